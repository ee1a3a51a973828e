#include "tb/agents/timer_queue.hpp"

#include <gtest/gtest.h>

#include "tb/arch/rng.hpp"

namespace rmesim {
namespace {

TEST(TimerQueue, AgreesWithASortedList) {
  struct Expected {
    unsigned number;
    bool wakes_task;
  };
  Rng rng(1);
  TimerQueue queue;
  std::multimap<Cycle, Expected> expected;
  Cycle now = 0;
  unsigned called = 0;
  for (unsigned number = 1; number <= 200'000; ++number) {
    // Around the wheel's size, so that timers on it and beyond it share cycles.
    const Cycle delay = rng.pick(std::array<Cycle, 5>{0, 0, 60, 4090, 9000}) + rng.below(12);
    const bool wakes_task = rng.percent(50);
    queue.add(
        now, delay, [&called, number] { called = number; }, wakes_task);
    expected.emplace(now + delay, Expected{number, wakes_task});
    if (number % 10'000 == 0) {
      queue.forget_callbacks(now);
      std::erase_if(expected, [](const auto& timer) { return !timer.second.wakes_task; });
    }
    // Time may pass a timer before it is taken.
    now += rng.percent(1) ? rng.below(300) : rng.below(2);
    while (!expected.empty() && expected.begin()->first <= now && rng.percent(90)) {
      ASSERT_EQ(queue.first_due(), expected.begin()->first);
      queue.take_first()();
      ASSERT_EQ(called, expected.begin()->second.number);
      expected.erase(expected.begin());
    }
    ASSERT_EQ(queue.empty(), expected.empty());
  }
}

TEST(TimerQueue, TheLongestDelayDoesNotWrap) {
  TimerQueue queue;
  queue.add(
      5, kNever, [] {}, true);
  EXPECT_FALSE(queue.empty());
  EXPECT_EQ(queue.first_due(), kNever - 1);
}

}  // namespace
}  // namespace rmesim
