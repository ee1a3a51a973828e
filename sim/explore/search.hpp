// Breadth-first search of a Machine, so that the first violation found has the shortest story.
#pragma once

#include "sim/explore/machine.hpp"

namespace rmesim::explore {

struct SearchLimits {
  std::uint64_t states = 0;
  /// If not empty, a move that breaks any other rule is not made.
  std::string_view only_rule{};
};

struct Searched {
  std::uint64_t states = 0;
  /// Whether a limit ended it, in which case nothing follows from the lack of a violation.
  bool cut_short = false;
  /// From the start to a violation; empty if none was found.
  std::vector<Move> path{};
  std::string_view rule{};
  /// For Question::Results: those of each way to finish, by label.
  std::vector<std::vector<litmus::Result>> outcomes{};
};

/// Stops short of 768MB, whatever the limit on states.
Searched search(Machine& machine, const SearchLimits& limits);

}  // namespace rmesim::explore
