// rmesim vectors.
#include "sim/cli/command.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "sim/vectors/gpc_runner.hpp"
#include "sim/xts_vectors/xts_vectors.hpp"

namespace rmesim::vectors {
namespace {

struct Options {
  std::string file;
  std::string dut = "rtl";
  std::string config;
};

bool has_extension(std::string path, std::string_view extension) {
  for (char& letter : path) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return path.ends_with(extension);
}

xts::VectorResults run_gpc(const Options& options) {
  EnvOptions env{.dut = parse_dut(options.dut)};
  if (!options.config.empty()) env.config = options.config;
  xts::VectorResults results;
  for (const GpcSetUp& set_up : read_gpc_file(options.file)) {
    const GpcOutcome outcome = run_gpc_set_up(set_up, env);
    results.failed += outcome.failed;
    results.passed += set_up.checks.size() - outcome.failed;
    results.failures.insert(results.failures.end(), outcome.messages.begin(), outcome.messages.end());
    ++env.seed;
  }
  return results;
}

xts::VectorResults run_file(const Options& options) {
  if (has_extension(options.file, ".jsonl")) return run_gpc(options);
  if (!has_extension(options.file, ".rsp")) {
    throw InputError(options.file + ": the name must end in .jsonl (GPC vectors) or .rsp (NIST XTS vectors)");
  }
  if (!options.config.empty())
    throw InputError("--config is for GPC vectors: XTS vectors run on the datapath alone");
  return xts::run_vectors(options.file, options.dut == "rtl" ? xts::Target::Rtl : xts::Target::Model);
}

Outcome run(const Options& options) {
  const xts::VectorResults results = run_file(options);
  for (const std::string& failure : results.failures) fmt::print("FAIL {}\n", failure);
  fmt::print("{} passed, {} failed{}\n", results.passed, results.failed,
             results.skipped != 0 ? fmt::format(", {} skipped", results.skipped) : "");
  return results.failures.empty() ? Outcome::Passed : Outcome::HardwareFault;
}

cli::Action declare(cli::Arguments& arguments) {
  const auto options = std::make_shared<Options>();
  arguments.required("file", options->file, "GPC vectors (.jsonl) or NIST XTS vectors (.rsp)");
  arguments.choice("--dut", options->dut, {"rtl", "model"}, "What to run them on");
  arguments.text("--config", options->config, "For GPC vectors: a configuration's name or library");
  return [options] { return run(*options); };
}

const cli::Command kVectors("vectors", "Run a file of conformance vectors", declare);

}  // namespace
}  // namespace rmesim::vectors
