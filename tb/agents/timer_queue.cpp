#include "tb/agents/timer_queue.hpp"

#include <algorithm>
#include <bit>
#include <utility>

namespace rmesim {

void TimerQueue::add(Cycle now, Cycle delay, Callback&& callback, bool wakes_task) {
  if (free_ == kNone) {
    free_ = static_cast<std::uint32_t>(timers_.size());
    timers_.emplace_back();
  }
  const std::uint32_t index = free_;
  Timer& timer = timers_[index];
  free_ = std::exchange(timer.next, kNone);
  timer.callback.swap(callback);
  timer.wakes_task = wakes_task;

  const Cycle due = now + std::min(delay, kNever - 1 - now);
  if (due - std::min(now, first_due_) >= kSlots) {
    distant_.emplace(due, index);
  } else {
    Slot& slot = slots_[due % kSlots];
    (slot.first == kNone ? slot.first : timers_[slot.last].next) = index;
    slot.last = index;
    occupied_[due % kSlots / 64] |= 1ULL << due % 64;
    ++on_wheel_;
  }
  first_due_ = std::min(first_due_, due);
}

TimerQueue::Callback TimerQueue::take_first() {
  std::uint32_t index = kNone;
  if (!distant_.empty() && distant_.begin()->first == first_due_) {
    index = distant_.begin()->second;
    distant_.erase(distant_.begin());
  } else {
    Slot& slot = slots_[first_due_ % kSlots];
    index = std::exchange(slot.first, timers_[slot.first].next);
    if (slot.first == kNone) occupied_[first_due_ % kSlots / 64] &= ~(1ULL << first_due_ % 64);
    --on_wheel_;
  }
  first_due_ = std::min(first_on_wheel(first_due_), distant_.empty() ? kNever : distant_.begin()->first);

  Callback callback;
  callback.swap(timers_[index].callback);
  timers_[index].next = std::exchange(free_, index);
  return callback;
}

Cycle TimerQueue::first_on_wheel(Cycle from) const {
  if (on_wheel_ == 0) return kNever;
  for (;; from += 64 - from % 64) {
    const std::uint64_t ahead = occupied_[from % kSlots / 64] >> from % 64;
    if (ahead != 0) return from + std::countr_zero(ahead);
  }
}

void TimerQueue::forget_callbacks(Cycle now) {
  now = std::min(now, first_due_);
  std::vector<std::pair<Cycle, Callback>> kept;
  while (!empty()) {
    const Cycle due = first_due_;
    Callback callback = take_first();
    // The timer that was taken now heads the free list.
    if (timers_[free_].wakes_task) kept.emplace_back(due, std::move(callback));
  }
  for (auto& [due, callback] : kept) add(now, due - now, std::move(callback), true);
}

}  // namespace rmesim
