// rmesim list and rmesim run.
#include <fmt/core.h>

#include <limits>
#include <memory>

#include "sim/run/arguments.hpp"
#include "sim/run/run.hpp"
#include "sim/run/unsuited.hpp"

namespace rmesim {
namespace {

cli::Action declare_list(cli::Arguments& /*arguments*/) {
  return [] {
    std::size_t width = 0;
    for (const Scenario& scenario : scenarios()) width = std::max(width, scenario.name.size());
    for (const Scenario& scenario : scenarios())
      fmt::print("{:{}}  {}\n", scenario.name, width, scenario.summary);
    return Outcome::Passed;
  };
}

Outcome run(const RunOptions& options) {
  if (!options.json && (options.coverage == "-" || options.timeline == "-"))
    throw InputError("--coverage - and --timeline - need --json");
  const auto print_step = [&](const StepResult& step) {
    if (!options.json) fmt::print("{}", step_text(step));
  };
  RunResult result;
  try {
    result = run_scenario(find_scenario(options.scenario), options, print_step);
  } catch (const UnsuitedConfiguration&) {
    if (options.json) fmt::print("{}\n", R"({"version": 1, "outcome": "skipped", "exit_code": 2})");
    throw;
  }
  fmt::print("{}", options.json ? result_json(options, result) : verdict_text(options, result));
  write_result_files(options, result);
  return result.outcome();
}

cli::Action declare_run(cli::Arguments& arguments) {
  const auto options = std::make_shared<RunOptions>();
  arguments.required("scenario", options->scenario, "A name from `rmesim list`, or a scenario file");
  arguments.number("--seed", options->seed, 0, std::numeric_limits<std::uint64_t>::max(),
                   "The same seed gives the same run");
  declare_run_arguments(arguments, *options);
  arguments.text("--waves", options->waves, "Write an FST waveform to this file");
  arguments.number("--waves-from", options->waves_from, 0, kMaxCycles, "The waveform's first cycle");
  arguments.flag("--trace", options->trace, "List every operation of the PEs");
  arguments.text("--coverage", options->coverage,
                 "Write functional coverage to this file; - adds it to --json");
  arguments.text("--timeline", options->timeline,
                 "Write the timeline of a granule to this file; - adds it to --json");
  arguments.text("--rtl-counts", options->rtl_counts,
                 "Write Verilator's counts here, if the configuration has coverage");
  arguments.flag("--json", options->json, "Print the result as JSON");
  return [options] { return run(*options); };
}

const cli::Command kList("list", "List the scenarios", declare_list);
const cli::Command kRun("run", "Run one scenario", declare_run);

}  // namespace
}  // namespace rmesim
