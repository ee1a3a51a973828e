// A path through a Machine, told in words and written as a scenario that replays it.
#pragma once

#include "sim/explore/machine.hpp"

namespace rmesim::explore {

struct Scene {
  Move move;
  Consequence consequence;
  /// Empty for what need not be told, such as the inside of a step of the set-up.
  std::string sentence;
};

std::vector<Scene> stage(Machine& machine, const std::vector<Move>& path);

/// The sentences, and last how the rule was broken.
std::vector<std::string> tell(const std::vector<Scene>& scenes);

/// The machine must be replayable. `rmesim run` then takes the RTL along the same path.
litmus::Program witness(const Machine& machine, const std::vector<Scene>& scenes);

}  // namespace rmesim::explore
