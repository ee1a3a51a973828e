// The scheduler's timed callbacks, on a wheel with a slot for each of the coming cycles.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <vector>

#include "tb/arch/types.hpp"

namespace rmesim {

/// Timers leave in the order of their cycles, and within a cycle in the order in which they came.
class TimerQueue {
 public:
  using Callback = std::function<void()>;

  /// `now` never goes back.
  void add(Cycle now, Cycle delay, Callback&& callback, bool wakes_task);
  [[nodiscard]] bool empty() const { return first_due_ == kNever; }
  [[nodiscard]] Cycle first_due() const { return first_due_; }
  Callback take_first();
  /// Drops every timer but those that wake tasks.
  void forget_callbacks(Cycle now);

 private:
  static constexpr std::size_t kSlots = 4096;
  static constexpr std::uint32_t kNone = ~0U;

  struct Timer {
    Callback callback;
    bool wakes_task = false;
    std::uint32_t next = kNone;
  };
  struct Slot {
    std::uint32_t first = kNone;
    std::uint32_t last = kNone;
  };

  [[nodiscard]] Cycle first_on_wheel(Cycle from) const;

  Cycle first_due_ = kNever;
  std::vector<Timer> timers_;
  std::uint32_t free_ = kNone;
  std::size_t on_wheel_ = 0;
  /// Too far ahead for the wheel when they came, and so older than any on it of the same cycle.
  std::multimap<Cycle, std::uint32_t> distant_;
  std::array<std::uint64_t, kSlots / 64> occupied_{};
  std::array<Slot, kSlots> slots_{};
};

}  // namespace rmesim
