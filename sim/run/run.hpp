// Runs one scenario on a fresh testbench.
#pragma once

#include "sim/run/result.hpp"

namespace rmesim {

/// A built-in scenario by name, or else a scenario file. Throws InputError.
Scenario find_scenario(const std::string& name_or_file);

/// Throws InputError for options that no run could use, so that a regression need not try them all.
void check_options(const RunOptions& options);

/// `on_step` hears each step as it ends. Throws InputError.
RunResult run_scenario(const Scenario& scenario, const RunOptions& options,
                       const std::function<void(const StepResult&)>& on_step = {});

}  // namespace rmesim
