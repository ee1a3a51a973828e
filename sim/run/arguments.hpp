// The arguments that `run` and `regress` have in common.
#pragma once

#include "sim/cli/command.hpp"
#include "sim/run/scenario.hpp"

namespace rmesim {

inline constexpr std::uint64_t kMaxCycles = 1'000'000'000'000;

void declare_run_arguments(cli::Arguments& arguments, RunOptions& options);
/// Those arguments as words again, without the ones that have their default.
std::vector<std::string> run_argument_words(const RunOptions& options);

}  // namespace rmesim
