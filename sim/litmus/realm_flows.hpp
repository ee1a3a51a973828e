// The steps of a scenario file that need Realm management firmware.
#pragma once

#include <functional>
#include <memory>

#include "sim/litmus/program.hpp"

namespace rmesim {
class Platform;
}  // namespace rmesim

namespace rmesim::litmus {

/// Every call blocks its task. A flow that firmware refuses ends the run.
class RealmFlows {
 public:
  /// `on_claim` hears the claims that the flows make, as steps.
  RealmFlows(Platform& platform, const Program& program, const std::function<void(const Step&)>& on_claim);
  ~RealmFlows();

  void call(const Step& step);
  /// That a granule is assigned, mapped, freed or in use.
  void claim(const Step& step);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim::litmus
