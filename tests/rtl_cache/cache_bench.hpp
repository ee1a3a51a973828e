// rme_cache between a requester and a memory, both at the level of the line bus.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "tb/arch/config.hpp"
#include "tb/arch/rng.hpp"

namespace rmesim::cache_test {

enum class Shape : std::uint8_t {
  Wide,    ///< 64 sets of 4 ways, 80 misses, 8 waiters.
  Upper,   ///< 2 sets of 3 ways, 5 misses, 3 waiters, MTE, above a system cache.
  System,  ///< 2 sets of 2 ways, 4 misses, 2 waiters, MTE, below the engine.
};

enum class Op : std::uint8_t { Read, Write, Prefetch, CleanPoe, CleanPopa };
enum class Space : std::uint8_t { Secure, NonSecure, Root, Realm };

using Bytes = std::array<std::uint8_t, 64>;
inline constexpr std::uint64_t kWhole = ~std::uint64_t{0};
inline constexpr std::uint64_t kAllTags = 0xF;

/// A line's data, or its allocation tags.
struct Place {
  std::uint64_t line = 0;
  Space pas = Space::Realm;
  bool tags = false;

  bool operator==(const Place&) const = default;
  std::strong_ordering operator<=>(const Place&) const = default;
};

struct Request {
  Op op = Op::Read;
  Place place{};
  unsigned mecid = 0;
  Bytes data{};
  std::uint64_t strobes = kWhole;
};

/// A request on either bus, and what became of it.
struct Transfer {
  Request request;
  unsigned id = 0;
  std::uint64_t accepted = 0;
  std::optional<std::uint64_t> answered{};
  bool error = false;
  Bytes data{};

  [[nodiscard]] std::uint64_t latency() const { return answered.value_or(0) - accepted; }
};

struct Mismatch {
  std::uint64_t line = 0;
  unsigned request_mecid = 0;
  unsigned line_mecid = 0;

  bool operator==(const Mismatch&) const = default;
};

struct Events {
  unsigned hits = 0;
  unsigned misses = 0;
  unsigned writebacks = 0;
  unsigned writeback_errors = 0;
  std::vector<Mismatch> mismatches;
};

/// Reads sample the memory when they are accepted, and writes change it when they are answered,
/// with or without an error.
struct Surroundings {
  MismatchPolicy policy = MismatchPolicy::Ones;
  unsigned latency = 10;
  unsigned jitter = 0;
  unsigned stall_percent = 0;
  /// Requests below that are not answered for now.
  std::function<bool(const Request&)> holds = [](const Request&) { return false; };
  std::function<bool(const Request&)> fails = [](const Request&) { return false; };
};

Bytes filled(std::uint8_t value);
/// `base` with the strobed bytes, or tags, of a write.
Bytes merged(Bytes base, const Request& write);

class Dut;

/// Starts from random state, or from zeros with seed 0. Fails the test if the cache breaks its
/// promises to the memory.
class CacheBench {
 public:
  explicit CacheBench(Shape shape, std::uint64_t seed = 1);
  CacheBench(const CacheBench&) = delete;
  CacheBench& operator=(const CacheBench&) = delete;
  ~CacheBench();

  Surroundings& surroundings() { return surroundings_; }
  /// Queues a request. The result stays in place and is updated.
  const Transfer& post(const Request& request);
  /// Posts a request and runs until it is answered.
  const Transfer& complete(const Request& request);
  void run(unsigned cycles);
  /// Runs until nothing is in flight on either bus.
  void drain();
  void reset();

  [[nodiscard]] Bytes memory(const Place& place) const;
  void poke(const Place& place, const Bytes& data) { memory_[place] = data; }
  [[nodiscard]] const std::deque<Transfer>& above() const { return above_; }
  [[nodiscard]] const std::deque<Transfer>& below() const { return below_; }
  [[nodiscard]] std::vector<Transfer> below(Op op) const;
  [[nodiscard]] const Events& events() const { return events_; }

 private:
  struct Flight {
    Transfer* transfer;
    std::uint64_t due;
  };

  void step();
  void drive();
  void take_response();
  void take_request_below();
  void finish_below();
  void count_events();
  void run_until(const std::function<bool()>& done);

  std::unique_ptr<Dut> dut_;
  Rng rng_;
  Surroundings surroundings_;
  std::uint64_t cycle_ = 0;
  std::deque<Transfer> above_;
  std::deque<Transfer> below_;
  std::size_t next_request_ = 0;
  bool offering_ = false;
  std::map<unsigned, Transfer*> unanswered_;
  std::vector<Flight> flights_;
  Transfer* answering_ = nullptr;
  std::map<Place, Bytes> memory_;
  Events events_;
};

}  // namespace rmesim::cache_test
