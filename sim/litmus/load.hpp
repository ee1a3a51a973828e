// Scenario files as scenarios.
#pragma once

#include <map>
#include <memory>

#include "sim/litmus/program.hpp"
#include "sim/run/scenario.hpp"

namespace rmesim {

/// Throws InputError, naming the file, the line and the cause.
Scenario load_scenario_file(const std::string& path);

namespace litmus {

/// By the names given with `as`.
using Results = std::map<std::string, Result>;

/// `on_end` hears the results of each run that gets to its end.
Scenario to_scenario(Program program, std::function<void(const Results&)> on_end = {});

}  // namespace litmus
}  // namespace rmesim
