// The bench's clock, which runs timed callbacks, steps the RTL and wakes tasks.
#pragma once

#include <functional>
#include <memory>

#include "tb/arch/types.hpp"

namespace rmesim {

/// Hardware that has to be stepped in every cycle.
class Clocked {
 public:
  virtual ~Clocked() = default;
  /// Runs cycle `now`, up to and including the clock edge that ends it.
  virtual void tick(Cycle now) = 0;
  /// Runs the callbacks of what that cycle completed. The time is now one later.
  virtual void deliver() = 0;
  /// False if no callback is owed.
  [[nodiscard]] virtual bool busy() const = 0;
};

/// One exists at a time. With nothing Clocked, time jumps from one callback to the next.
class Scheduler {
 public:
  /// A cycle in SystemC time.
  static constexpr unsigned kCycleNanoseconds = 1;

  enum class End : std::uint8_t { Returned, Stopped, Deadlock, CycleLimit };

  Scheduler();
  ~Scheduler();

  void attach(Clocked& hardware);
  [[nodiscard]] Cycle now() const { return now_; }
  /// Callbacks of one cycle run in the order in which they were given.
  void after(Cycle delay, std::function<void()> callback);
  /// Drops every callback that after() was given. Tasks in wait_cycles() still wake.
  void forget_callbacks();

  /// Runs `body` as a task until it returns, then cancels every other task. Rethrows the first
  /// exception of a task or a callback. A limit of 0 is none.
  End run(const std::function<void()>& body, Cycle limit = 0);
  /// From a task: cancels all the others, and returns when they have unwound.
  void cancel_other_tasks();
  /// Ends the run. Each task stops at its next blocking call.
  void stop();

  struct State;

 private:
  Cycle now_ = 0;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
