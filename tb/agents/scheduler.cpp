#include "tb/agents/scheduler.hpp"

#define SC_INCLUDE_DYNAMIC_PROCESSES
#include <algorithm>
#include <stdexcept>
#include <systemc>
#include <utility>

#include "tb/agents/tasks.hpp"
#include "tb/agents/timer_queue.hpp"

// libsystemc refers to sc_main, which a program with its own main() has no use for.
extern "C" __attribute__((weak)) int sc_main(int /*argc*/, char** /*argv*/) { return 1; }

namespace rmesim {

struct TaskState {
  std::function<void()> body;
  Waiter* waiter = nullptr;
  bool cancelled = false;
  bool done = false;
  Signal finished;
};

namespace {

constexpr std::size_t kStackBytes = 1U << 20;

/// SystemC threads are slow to make, so each serves one task after another.
struct Worker {
  sc_core::sc_event wake;
  std::shared_ptr<TaskState> task;
};

// SystemC's processes last as long as the program, and so does what they refer to.
struct Kernel {
  std::vector<std::unique_ptr<Worker>> workers;
  std::vector<Worker*> idle;
  /// Null while the clock process or another bench's thread runs.
  Worker* running = nullptr;
  Scheduler::State* scheduler = nullptr;
  sc_core::sc_event start;
  bool has_clock = false;
  /// A task is ready, so the clock has to give way.
  bool woken = false;
  /// Threads that have been woken, and have not yet run.
  unsigned ready = 0;
  /// A blocked task is running the clock. It collects the wake-ups, as its own may be among them.
  bool task_runs_clock = false;
  std::vector<sc_core::sc_event*> wake_ups;
  sc_core::sc_event pass_on_wake_ups;
};

Kernel& kernel() {
  static auto* const only = new Kernel;
  return *only;
}

void wake(sc_core::sc_event& event) {
  Kernel& all = kernel();
  all.woken = true;
  ++all.ready;
  if (all.task_runs_clock) {
    all.wake_ups.push_back(&event);
  } else if (sc_core::sc_get_status() == sc_core::SC_RUNNING) {
    event.notify();
  } else {
    event.notify(sc_core::SC_ZERO_TIME);
  }
}

// A thread cannot notify itself, so a method does, in the order of the wake-ups.
void pass_on_wake_ups() {
  for (sc_core::sc_event* event : kernel().wake_ups) event->notify();
  kernel().wake_ups.clear();
}

bool woken_by_own_clock(const sc_core::sc_event& own);

}  // namespace

/// A blocked thread. It lives on that thread's stack.
struct Waiter {
  sc_core::sc_event& event;
  Signal* signal = nullptr;
  Waiter* next = nullptr;
  bool woken = false;

  void block_on(Signal& awaited) {
    signal = &awaited;
    Waiter** end = &awaited.first_;
    while (*end != nullptr) end = &(*end)->next;
    *end = this;
    Worker* const self = std::exchange(kernel().running, nullptr);
    if (self == nullptr || !woken_by_own_clock(event)) sc_core::wait(event);
    --kernel().ready;
    kernel().running = self;
  }

  void interrupt() {
    if (signal != nullptr) {
      Waiter** link = &signal->first_;
      while (*link != this) link = &(*link)->next;
      *link = next;
      signal = nullptr;
    }
    if (!std::exchange(woken, true)) wake(event);
  }
};

struct Scheduler::State {
  explicit State(Cycle& clock) : now(clock) {}

  void finish(End how) {
    if (!end) end = how;
    resume();
  }
  void abort(std::exception_ptr thrown) {
    if (!error) error = std::move(thrown);
    finish(End::Stopped);
  }
  [[nodiscard]] bool due() const { return timers.first_due() <= now; }
  void add_timer(Cycle delay, std::function<void()>&& callback, bool wakes_task) {
    resume();
    timers.add(now, delay, std::move(callback), wakes_task);
  }
  void resume() {
    if (!std::exchange(dormant, false)) return;
    now = (sc_core::sc_time_stamp() - origin).value() / period.value();
    kernel().start.notify(until_next_cycle());
  }
  [[nodiscard]] sc_core::sc_time until_next_cycle() const {
    return origin + sc_core::sc_time::from_value(period.value() * (now + 1)) - sc_core::sc_time_stamp();
  }
  void run_timers();
  void advance();
  void run_until_woken();
  void activate();
  void wind_up();

  Cycle& now;
  Cycle limit = 0;
  Clocked* hardware = nullptr;
  /// Oldest first.
  std::vector<std::shared_ptr<TaskState>> tasks;
  /// Another bench called sc_start, and its threads see SystemC time.
  bool hosted = false;
  bool active = false;
  /// Hosted, with nothing to step and no timer: the clock sleeps until there is one.
  bool dormant = false;
  sc_core::sc_time origin;
  const sc_core::sc_time period{kCycleNanoseconds, sc_core::SC_NS};
  std::optional<End> end;
  std::exception_ptr error;
  Signal wound_up;
  TimerQueue timers;
};

namespace {

Scheduler::State& scheduler() {
  if (kernel().scheduler == nullptr) throw std::logic_error("tasks need a running Env");
  return *kernel().scheduler;
}

void request_cancel(TaskState& task) {
  if (std::exchange(task.cancelled, true)) return;
  if (task.waiter != nullptr) task.waiter->interrupt();
}

void run_task(TaskState& task) {
  try {
    if (!task.cancelled && !scheduler().end) task.body();
  } catch (const TaskCancelled&) {
    // The task has unwound, which is all that was asked of it.
  } catch (const sc_core::sc_unwind_exception&) {
    throw;
  } catch (...) {
    scheduler().abort(std::current_exception());
  }
  task.body = nullptr;
  task.done = true;
  task.finished.notify();
}

void serve(Worker& worker) {
  for (;;) {
    --kernel().ready;
    kernel().running = &worker;
    run_task(*worker.task);
    std::erase(scheduler().tasks, worker.task);
    worker.task.reset();
    kernel().running = nullptr;
    kernel().idle.push_back(&worker);
    sc_core::wait(worker.wake);
  }
}

void block_uncancellably(Signal& signal) {
  if (Worker* const self = kernel().running) {
    Waiter{self->wake}.block_on(signal);
  } else {
    sc_core::sc_event event;
    Waiter{event}.block_on(signal);
  }
}

/// A switch of threads costs more than most cycles of the model. So the last task to block runs the
/// clock itself, and goes on with no switch if it is the only one to wake.
bool woken_by_own_clock(const sc_core::sc_event& own) {
  Kernel& all = kernel();
  if (all.ready != 0 || all.scheduler->hosted || all.scheduler->end) return false;
  all.task_runs_clock = true;
  all.scheduler->run_until_woken();
  all.task_runs_clock = false;
  if (all.ready == 1 && all.wake_ups.size() == 1 && all.wake_ups.front() == &own) {
    all.wake_ups.clear();
    return true;
  }
  all.pass_on_wake_ups.notify();
  return false;
}

void spawn_method(void (*method)(), const char* name, const sc_core::sc_event& trigger) {
  sc_core::sc_spawn_options options;
  options.spawn_method();
  options.dont_initialize();
  options.set_sensitivity(&trigger);
  sc_core::sc_spawn(method, name, &options);
}

void clock_process() {
  Scheduler::State* const state = kernel().scheduler;
  if (state != nullptr && state->active) {
    state->activate();
  } else {
    sc_core::next_trigger(kernel().start);
  }
}

}  // namespace

void Scheduler::State::run_timers() {
  while (due() && !end) timers.take_first()();
}

void Scheduler::State::advance() {
  if (!hosted && timers.empty() && (hardware == nullptr || !hardware->busy())) return finish(End::Deadlock);
  if (limit != 0 && now >= limit) return finish(End::CycleLimit);
  if (hardware != nullptr) {
    hardware->tick(now);
    if (end) return;
    ++now;
    hardware->deliver();
  } else {
    now = hosted ? now + 1 : timers.first_due();
  }
}

// On its own the bench runs ahead of SystemC time until a task has something to do.
void Scheduler::State::run_until_woken() {
  bool& woken = kernel().woken;
  woken = false;
  try {
    do {
      if (!end && !due()) advance();
      run_timers();
    } while (!end && !woken && !hosted);
  } catch (...) {
    abort(std::current_exception());
  }
}

void Scheduler::State::activate() {
  run_until_woken();
  if (end) return wind_up();
  dormant = hosted && hardware == nullptr && timers.empty();
  if (dormant) return sc_core::next_trigger(kernel().start);
  sc_core::next_trigger(until_next_cycle());
}

// Children unwind before the parents whose stacks they borrow.
void Scheduler::State::wind_up() {
  if (!tasks.empty()) {
    request_cancel(*tasks.back());
    return sc_core::next_trigger(sc_core::SC_ZERO_TIME);
  }
  active = false;
  sc_core::next_trigger(kernel().start);
  wound_up.notify();
  if (!hosted) sc_core::sc_pause();
}

Scheduler::Scheduler() : state_(std::make_unique<State>(now_)) {
  if (kernel().scheduler != nullptr) throw std::logic_error("only one Env can exist at a time");
  kernel().scheduler = state_.get();
}

Scheduler::~Scheduler() { kernel().scheduler = nullptr; }

void Scheduler::attach(Clocked& hardware) { state_->hardware = &hardware; }

void Scheduler::after(Cycle delay, std::function<void()> callback) {
  state_->add_timer(delay, std::move(callback), false);
}

void Scheduler::forget_callbacks() { state_->timers.forget_callbacks(now_); }

void Scheduler::stop() { state_->finish(End::Stopped); }

void Scheduler::cancel_other_tasks() {
  const Worker* const self = kernel().running;
  const auto& tasks = state_->tasks;
  for (;;) {
    const auto other = std::find_if(tasks.rbegin(), tasks.rend(), [self](const auto& task) {
      return self == nullptr || task != self->task;
    });
    if (other == tasks.rend()) return;
    Task(*other).cancel();
  }
}

Scheduler::End Scheduler::run(const std::function<void()>& body, Cycle limit) {
  State& state = *state_;
  if (state.active || state.end == End::Returned) throw std::logic_error("an Env runs once");
  state.limit = limit;
  state.hosted = sc_core::sc_get_status() == sc_core::SC_RUNNING;
  state.origin = sc_core::sc_time_stamp();
  state.active = true;
  if (!std::exchange(kernel().has_clock, true)) {
    spawn_method(&clock_process, "rmesim_clock", kernel().start);
    spawn_method(&pass_on_wake_ups, "rmesim_wake_ups", kernel().pass_on_wake_ups);
  }
  kernel().start.notify(state.period);
  spawn([&] {
    body();
    state.finish(End::Returned);
  }).detach();
  if (state.hosted) {
    block_uncancellably(state.wound_up);
  } else {
    sc_core::sc_start();
  }
  if (state.error) std::rethrow_exception(state.error);
  return state.end.value_or(End::Stopped);
}

Signal::~Signal() {
  for (Waiter* waiter = first_; waiter != nullptr; waiter = waiter->next) waiter->signal = nullptr;
}

void Signal::wait() {
  Worker* const self = kernel().running;
  if (self == nullptr) return block_uncancellably(*this);
  TaskState& task = *self->task;
  // Once the run has ended, only its cancellation wakes a task.
  Signal never;
  while (!task.cancelled) {
    Waiter waiter{self->wake};
    task.waiter = &waiter;
    waiter.block_on(scheduler().end ? never : *this);
    task.waiter = nullptr;
    if (!task.cancelled && !scheduler().end) return;
  }
  throw TaskCancelled{};
}

void Signal::notify() {
  while (first_ != nullptr) first_->interrupt();
}

Task& Task::operator=(Task&& other) noexcept {
  cancel();
  state_ = std::move(other.state_);
  return *this;
}

bool Task::done() const { return !state_ || state_->done; }

void Task::join() {
  while (!done()) state_->finished.wait();
}

void Task::cancel() {
  if (done()) return;
  const auto task = state_;
  request_cancel(*task);
  const Worker* const self = kernel().running;
  if (self == nullptr || self->task == task) return;
  while (!task->done) block_uncancellably(task->finished);
}

Task spawn(std::function<void()> body) {
  auto task = std::make_shared<TaskState>();
  task->body = std::move(body);
  scheduler().tasks.push_back(task);
  Kernel& all = kernel();
  if (all.idle.empty()) {
    Worker& worker = *all.workers.emplace_back(std::make_unique<Worker>());
    worker.task = task;
    sc_core::sc_spawn_options options;
    options.set_stack_size(kStackBytes);
    sc_core::sc_spawn([&worker] { serve(worker); }, sc_core::sc_gen_unique_name("rmesim_task"), &options);
    all.woken = true;
    ++all.ready;
  } else {
    all.idle.back()->task = task;
    wake(all.idle.back()->wake);
    all.idle.pop_back();
  }
  return Task(task);
}

void in_parallel(std::vector<std::function<void()>> bodies) {
  std::vector<Task> tasks;
  tasks.reserve(bodies.size());
  for (auto& body : bodies) tasks.push_back(spawn(std::move(body)));
  for (Task& task : tasks) task.join();
}

void wait_cycles(Cycle cycles) {
  await([&](auto done) { scheduler().add_timer(cycles, std::move(done), true); });
}

}  // namespace rmesim
