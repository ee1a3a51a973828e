// Puts the hardware where a witness needs it, through its ports alone.
#pragma once

#include <map>
#include <memory>

#include "sim/litmus/program.hpp"
#include "tb/agents/tasks.hpp"

namespace rmesim {
class Env;
}  // namespace rmesim

namespace rmesim::litmus {

/// Every call blocks its task.
class Steering {
 public:
  Steering(Env& env, const Program& program) : env_(env), program_(program) {}

  /// Returns once memory has been sampled for the read. Its data stays on the way until release().
  void hold_load(const Step& step);
  /// Returns once the write's address has been checked. Its data follows at release().
  void hold_store(const Step& step);
  void release(const Step& step);
  /// Lets go of all that is still held, and waits for none of it.
  void release_all();
  /// Pushes the line out of every cache, in every address space, by reading others of its set.
  void evict(const Step& step);
  /// Gives a fill or a write-back that no response tells of the time to finish.
  static void settle();

 private:
  struct Held {
    PortId port = 0;
    bool store = false;
    bool answered = false;
    Signal changed;
  };

  void start(const Step& step, bool store);

  Env& env_;
  const Program& program_;
  std::map<std::pair<Pas, Pa>, std::shared_ptr<Held>> held_;
  std::uint64_t next_conflict_ = 0;
};

}  // namespace rmesim::litmus
