// Spin locks in the firmware's own data.
#pragma once

#include <atomic>
#include <cstdint>

#include "firmware/hal/cpu.hpp"

namespace rmefw::el3 {

/// Sixty-four locks in one word. A holder takes all that it needs at once, so there is no lock order.
using LockSet = std::atomic<std::uint64_t>;

/// Holds some of a set's locks while it lives. Releasing them orders no access made through the
/// Cpu, so a holder that has written must end with a barrier.
class LockGuard {
 public:
  LockGuard(hal::Cpu& cpu, LockSet& set, std::uint64_t wanted) : set_(set), held_(wanted) {
    std::uint64_t taken = set.load(std::memory_order_relaxed);
    do {
      while ((taken & wanted) != 0) {
        cpu.relax();
        taken = set.load(std::memory_order_relaxed);
      }
    } while (!set.compare_exchange_weak(taken, taken | wanted, std::memory_order_acquire));
  }
  ~LockGuard() { set_.fetch_and(~held_, std::memory_order_release); }
  LockGuard(const LockGuard&) = delete;
  LockGuard& operator=(const LockGuard&) = delete;

 private:
  LockSet& set_;
  std::uint64_t held_;
};

}  // namespace rmefw::el3
