// Blocking tasks. Each is a SystemC thread; they run one at a time, in an order that the seed fixes.
//
// When a run ends, or a task is cancelled, its blocking call throws TaskCancelled. Let that pass
// through, and never block in a destructor or a catch block.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <vector>

#include "tb/arch/types.hpp"

namespace rmesim {

/// Not a std::exception, so that ordinary handlers leave it alone.
struct TaskCancelled {};

struct Waiter;
struct TaskState;

/// Wakes tasks in the order in which they began to wait. It remembers no notification.
class Signal {
 public:
  Signal() = default;
  Signal(const Signal&) = delete;
  Signal& operator=(const Signal&) = delete;
  ~Signal();

  void wait();
  template <typename Condition>
  void wait_until(const Condition& condition) {
    while (!condition()) wait();
  }
  /// Does not block, so a callback may call it. The tasks run in the same cycle.
  void notify();

 private:
  friend struct Waiter;
  Waiter* first_ = nullptr;
};

/// Destroying the handle cancels its task, which may therefore borrow from its parent's stack.
class [[nodiscard]] Task {
 public:
  Task() = default;
  explicit Task(std::shared_ptr<TaskState> state) : state_(std::move(state)) {}
  Task(Task&&) noexcept = default;
  Task& operator=(Task&& other) noexcept;
  ~Task() { cancel(); }

  [[nodiscard]] bool done() const;
  void join();
  /// Returns once the task has unwound.
  void cancel();
  /// Lets the task go on until it returns or the run ends.
  void detach() { state_.reset(); }

 private:
  std::shared_ptr<TaskState> state_;
};

/// The task starts in this cycle, once the caller blocks. An exception that leaves it ends the run
/// and reaches the caller of Env::run. A callback may spawn, too.
Task spawn(std::function<void()> body);
/// Runs the bodies side by side, and returns when all have.
void in_parallel(std::vector<std::function<void()>> bodies);

void wait_cycles(Cycle cycles);

/// Makes a blocking call of one that takes a callback:
///   const auto response = await<Response>([&](auto done) { subsystem.issue(port, access, done); });
///   await([&](auto done) { subsystem.sync(done); });
template <typename Result = void, typename Start>
Result await(const Start& start) {
  // Shared, because the callback outlives a task that is cancelled.
  struct Slot {
    Signal filled;
    std::optional<std::conditional_t<std::is_void_v<Result>, bool, Result>> value;
  };
  const auto slot = std::make_shared<Slot>();
  start([slot](const auto&... result) {
    slot->value.emplace(result...);
    slot->filled.notify();
  });
  while (!slot->value) slot->filled.wait();
  if constexpr (!std::is_void_v<Result>) return std::move(*slot->value);
}

}  // namespace rmesim
