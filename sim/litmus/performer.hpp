// Carries out the steps of a scenario file on a testbench.
#pragma once

#include <memory>

#include "sim/litmus/program.hpp"
#include "sim/run/scenario.hpp"

namespace rmesim {
class Platform;
}  // namespace rmesim

namespace rmesim::litmus {

/// Every call blocks its task.
class Performer {
 public:
  using ResultSink = std::function<void(const Step&, const Result&)>;
  using ClaimSink = std::function<void(const Step&)>;

  /// Boots the platform, unless the program says not to. `on_result` hears each step that gives a
  /// result, a buffered store's some time after its step; `on_claim` hears the claims that flows make,
  /// as steps. Neither may block.
  Performer(Run& run, const Program& program, ResultSink on_result, ClaimSink on_claim = {});
  ~Performer();

  /// Stores and maintenance may still be under way when it returns. `step` must outlive them.
  void perform(const Step& step, Phase::Kind phase);
  /// Waits until all that the agent has issued has taken effect.
  void complete(Agent agent);

  /// Releases what the file left held.
  void finish();

  /// Null without a boot.
  Platform* platform();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim::litmus
