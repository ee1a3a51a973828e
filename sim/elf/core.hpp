// One AArch64 core under Unicorn. Whatever the memory system can see of it becomes a Request.
#pragma once

#include <unicorn/unicorn.h>

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "sim/elf/protocol.hpp"

namespace rmesim::elf {

class Core {
 public:
  /// Sends a batch, and returns the reply if one is due.
  using Exchange = std::function<std::uint64_t(std::span<const Request> batch, bool reply_due)>;

  /// Throws std::runtime_error if Unicorn refuses the set-up.
  Core(const Setup& setup, std::uint8_t* memory, Exchange exchange);
  ~Core();
  Core(const Core&) = delete;
  Core& operator=(const Core&) = delete;

  void run(const Call& call);

 private:
  using Kind = Request::Kind;
  struct Loaded {
    std::uint64_t address = 0;
    unsigned bytes = 0;
    std::uint64_t value = 0;
  };

  void map_modelled(std::uint64_t base, std::uint64_t end);
  /// Null unless the address is private.
  [[nodiscard]] std::uint8_t* host(std::uint64_t address) const;

  /// Register 31 is the zero register, but for base() the stack pointer.
  [[nodiscard]] std::uint64_t x(unsigned index) const;
  [[nodiscard]] std::uint64_t base(unsigned index) const;
  void set_x(unsigned index, std::uint64_t value);

  void on_instruction(std::uint64_t pc);
  // Each returns whether it has done the instruction's work.
  bool hint_or_barrier(std::uint32_t instruction);
  bool system(std::uint32_t instruction);
  bool exclusive_or_ordered(std::uint32_t instruction);
  bool atomic(std::uint32_t instruction);
  bool tags(std::uint32_t instruction);

  std::uint64_t load(std::uint64_t address, unsigned bytes);
  void store(std::uint64_t address, std::uint64_t value, unsigned bytes);
  [[nodiscard]] std::uint64_t loaded_piece(std::uint64_t address, unsigned bytes) const;
  /// The ordering that an atomic or a store-release is owed, before it touches memory.
  void before_synchronising(std::uint64_t address, bool release);
  void before_private_store();

  /// Queues a request that the program need not wait for.
  void post(Request request);
  std::uint64_t ask(const Request& request);
  void end(const Request& why);

  Setup setup_;
  std::uint8_t* memory_;
  Exchange exchange_;
  uc_engine* engine_ = nullptr;
  std::vector<std::pair<Core*, std::uint64_t>> modelled_bases_;

  std::vector<Request> batch_;
  std::optional<Request> ending_;
  std::uint64_t pc_ = 0;
  std::int64_t budget_ = 0;
  unsigned slice_ = 0;
  Loaded last_load_;
  std::optional<Loaded> monitor_;
  /// Stores or maintenance have been issued since the last barrier.
  bool unordered_ = false;
  /// A DMB has ordered operations that may not have taken effect yet.
  bool barrier_open_ = false;
};

}  // namespace rmesim::elf
