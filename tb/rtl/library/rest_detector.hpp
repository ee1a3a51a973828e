// Finds out when a clock edge no longer changes anything, so that idle cycles can be skipped.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <vector>

namespace rmesim {

/// If a cycle leaves every byte of a model as it was, so will each later one with the same inputs.
/// That holds only for RTL whose whole state lies in those bytes: no queues, $random or $time.
class RestDetector {
 public:
  RestDetector(const void* state, std::size_t bytes) : state_(state), bytes_(bytes) {}

  [[nodiscard]] bool at_rest() const { return at_rest_; }

  void inputs_changed() {
    steady_cycles_ = 0;
    at_rest_ = false;
  }

  /// It compares ever more rarely, since a short wait does not repay a copy of the state.
  void cycle_ended() {
    if (++steady_cycles_ < kFirstTry) return;
    if (std::has_single_bit(steady_cycles_)) {
      snapshot_.resize(bytes_);
      std::memcpy(snapshot_.data(), state_, bytes_);
    } else if (std::has_single_bit(steady_cycles_ - 1)) {
      at_rest_ = std::memcmp(snapshot_.data(), state_, bytes_) == 0;
    }
  }

 private:
  static constexpr std::uint64_t kFirstTry = 32;

  const void* state_;
  std::size_t bytes_;
  std::vector<std::uint8_t> snapshot_;
  std::uint64_t steady_cycles_ = 0;
  bool at_rest_ = false;
};

}  // namespace rmesim
