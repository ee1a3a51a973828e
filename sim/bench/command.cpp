#include "sim/cli/command.hpp"

#include <fmt/core.h>

#include "sim/bench/figures.hpp"
#include "sim/bench/rig.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::bench {
namespace {

struct Options {
  std::string config = "default";
  std::string only;
  std::string plot;
  bool json = false;
};

Outcome run(const Options& options) {
  if (!options.plot.empty() && options.only == "simulation") {
    throw InputError("--plot draws hardware figures, which --only simulation leaves out");
  }
  Figures figures;
  try {
    if (options.only != "simulation") figures = measure_hardware(options.config);
    if (options.only != "hardware") {
      const Figures timed = measure_simulation(options.config);
      figures.insert(figures.end(), timed.begin(), timed.end());
    }
  } catch (const RunFailed& failure) {
    fmt::print(stderr, "FAIL bench: {}\n", failure.what());
    return failure.outcome;
  }
  fmt::print("{}", options.json ? as_json(options.config, figures) : as_text(figures));
  if (!options.plot.empty()) write_file(options.plot, as_plot(figures));
  return Outcome::Passed;
}

cli::Action declare(cli::Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.flag("--json", options->json, "Print the figures as one JSON object");
  arguments.text("--config", options->config, "The configuration to measure");
  arguments.choice("--only", options->only, {"hardware", "simulation"},
                   "Count cycles only, or time the simulation only");
  arguments.text("--plot", options->plot, "Write the slowdowns to this SVG file");
  return [options] { return run(*options); };
}

const cli::Command kBench("bench", "Measure the hardware in cycles, and the simulation in CPU time", declare);

}  // namespace
}  // namespace rmesim::bench
