// Runs an image's functions in rmesim-aarch64, and does their operations on a PE.
#pragma once

#include <map>
#include <memory>

#include "sim/elf/protocol.hpp"
#include "sim/platform/elf_image.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/transactions.hpp"

namespace rmesim {

class Pe;

/// A binary hung or crashed. The finding lacks only its cycle.
class FirmwareStopped : public std::runtime_error {
 public:
  explicit FirmwareStopped(Finding why) : std::runtime_error(why.seen), finding(std::move(why)) {}
  Finding finding;
};

class ElfRunner {
 public:
  /// Loads the image, which must outlive this. Throws InputError.
  explicit ElfRunner(const ElfImage& image);
  ~ElfRunner();
  ElfRunner(const ElfRunner&) = delete;
  ElfRunner& operator=(const ElfRunner&) = delete;

  /// Blocks its task, and returns X0. PEs may call at the same time. Throws FirmwareStopped.
  std::uint64_t call(Pe& pe, const elf::Call& call);

  [[nodiscard]] bool is_private(std::uint64_t base, std::uint64_t bytes) const;
  /// "pc 0x4000104c in flush+0xc, called from fw_delegate+0x20": a PE's latest operation, or return.
  [[nodiscard]] std::string where(PortId pe) const;

 private:
  class Process;

  void lay_out();
  /// Null unless the address is private.
  [[nodiscard]] char* host(std::uint64_t address) const;
  [[nodiscard]] std::string step_name(std::uint64_t address) const;
  std::uint64_t perform(Pe& pe, const elf::Request& request);
  [[noreturn]] void stop(const Pe& pe, const elf::Request& why, std::uint64_t budget) const;

  const ElfImage& image_;
  elf::Setup setup_;
  std::uint64_t stacks_ = 0;
  int descriptor_ = -1;
  char* memory_ = nullptr;
  std::size_t memory_bytes_ = 0;
  std::map<PortId, std::unique_ptr<Process>> idle_;
  std::map<PortId, elf::Request> latest_;
  unsigned running_ = 0;
};

}  // namespace rmesim
