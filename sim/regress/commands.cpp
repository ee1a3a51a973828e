// rmesim regress and rmesim merge.
#include <fmt/core.h>
#include <sched.h>

#include <charconv>
#include <filesystem>
#include <limits>
#include <set>

#include "sim/regress/farm.hpp"
#include "sim/regress/output.hpp"
#include "sim/regress/pool.hpp"
#include "sim/regress/runner.hpp"
#include "sim/run/arguments.hpp"
#include "sim/run/run.hpp"
#include "sim/run/shell.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::regress {
namespace {

constexpr std::uint64_t kMaxJobs = 256;
constexpr std::uint64_t kMaxTimeoutSeconds = 30ULL * 24 * 3600;

struct OutputOptions {
  std::string folder = "rmesim-results";
  std::string rtl_coverage;

  void declare(cli::Arguments& arguments) {
    arguments.text("--out", folder, "The folder for results.json, junit.xml and index.html");
    arguments.text("--rtl-coverage", rtl_coverage, "Show this summary from `make coverage` in the report");
  }
};

struct RegressOptions {
  std::vector<std::string> scenarios;
  std::uint64_t seeds = 10;
  std::uint64_t first_seed = 1;
  std::uint64_t jobs = 0;
  std::uint64_t timeout_seconds = 600;
  std::string shard;
  std::uint64_t slurm_shards = 0;
  RunOptions run;
  OutputOptions output;
};

Shard parse_shard(const std::string& text) {
  if (text.empty()) return {};
  Shard shard{0, 0};
  const char* const end = text.data() + text.size();
  const char* const slash = std::from_chars(text.data(), end, shard.index).ptr;
  const bool whole = *slash == '/' && std::from_chars(slash + 1, end, shard.count).ptr == end;
  if (!whole || shard.index == 0 || shard.index > shard.count || shard.count > kMaxShards) {
    throw InputError(
        fmt::format("--shard {}: expected I/N, with I from 1 to N and N at most {}", text, kMaxShards));
  }
  return shard;
}

Plan make_plan(const RegressOptions& options) {
  Plan plan{{}, options.first_seed, options.seeds, run_argument_words(options.run)};
  std::set<std::string> named;
  for (const std::string& name : options.scenarios) {
    if (named.insert(name).second) plan.scenarios.push_back({name, find_scenario(name).summary});
  }
  if (named.empty()) {
    for (const Scenario& scenario : scenarios()) plan.scenarios.push_back({scenario.name, scenario.summary});
  }
  if (plan.size() > kMaxRuns)
    throw InputError(fmt::format("--seeds: {} runs are more than the limit of {}", plan.size(), kMaxRuns));
  return plan;
}

/// Changes with the program, its configurations, the arguments and every file that they name.
std::string fingerprint(const Plan& plan) {
  namespace fs = std::filesystem;
  const fs::path program = own_path();
  std::set<fs::path> files(plan.arguments.begin(), plan.arguments.end());
  files.insert(program);
  for (const PlannedScenario& scenario : plan.scenarios) files.insert(scenario.name);
  std::error_code ignored;
  for (const char* folder : {"configs", "../lib/rmesim"}) {
    for (const auto& entry : fs::directory_iterator(program.parent_path() / folder, ignored))
      files.insert(entry.path());
  }
  std::string identity = shell_command(plan.arguments);
  for (const fs::path& file : files) {
    if (!fs::is_regular_file(file, ignored)) continue;
    identity += fmt::format("\n{} {} {}", file.string(), fs::file_size(file),
                            fs::last_write_time(file).time_since_epoch().count());
  }
  return fmt::format("{:016x}", std::hash<std::string>{}(identity));
}

std::uint64_t usable_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0
             ? std::min<std::uint64_t>(CPU_COUNT(&cores), kMaxJobs)
             : 1;
}

Results run_farm(const RegressOptions& options, const Plan& plan) {
  if (!options.shard.empty()) throw InputError("--slurm makes its own shards; leave out --shard");
  std::vector<std::string> words = options.scenarios;
  words.insert(words.end(),
               {"--seeds", std::to_string(plan.seeds), "--first-seed", std::to_string(plan.first_seed),
                "--timeout", std::to_string(options.timeout_seconds)});
  words.insert(words.end(), plan.arguments.begin(), plan.arguments.end());
  return run_on_slurm(words, options.slurm_shards, std::max<std::uint64_t>(options.jobs, 1),
                      options.output.folder);
}

Outcome regress(const RegressOptions& options) {
  const Shard shard = parse_shard(options.shard);
  const Plan plan = make_plan(options);
  check_options(options.run);
  const std::vector<RtlCoverage> rtl = read_rtl_coverage(options.output.rtl_coverage);
  if (options.slurm_shards != 0) return publish(run_farm(options, plan), rtl, options.output.folder);
  const RunnerOptions runner{options.output.folder, options.jobs != 0 ? options.jobs : usable_cores(),
                             options.timeout_seconds, fingerprint(plan), options.run.dut == "rtl"};
  return publish(run_shard(plan, shard, runner), rtl, options.output.folder);
}

cli::Action declare_regress(cli::Arguments& arguments) {
  const auto options = std::make_shared<RegressOptions>();
  arguments.list("scenarios", options->scenarios, "Names or files; by default every built-in scenario");
  arguments.number("--seeds", options->seeds, 1, kMaxRuns, "How many seeds for each scenario");
  arguments.number("--first-seed", options->first_seed, 0, std::numeric_limits<std::int64_t>::max(),
                   "The first of them");
  arguments.number("-j,--jobs", options->jobs, 0, kMaxJobs,
                   "Runs at once; 0 is one a core, or one a Slurm task");
  arguments.number("--timeout", options->timeout_seconds, 1, kMaxTimeoutSeconds,
                   "The seconds that one run may take");
  arguments.text("--shard", options->shard, "I/N: run only part I of N, counted from 1");
  arguments.number("--slurm", options->slurm_shards, 1, kMaxShards,
                   "Submit N shards as a Slurm job array, wait, and merge");
  options->output.declare(arguments);
  declare_run_arguments(arguments, options->run);
  return [options] { return regress(*options); };
}

cli::Action declare_merge(cli::Arguments& arguments) {
  const auto shards = std::make_shared<std::vector<std::string>>();
  const auto output = std::make_shared<OutputOptions>();
  arguments.list("shards", *shards, "Each shard's folder, or its results.json");
  output->declare(arguments);
  return [shards, output] {
    const std::vector<RtlCoverage> rtl = read_rtl_coverage(output->rtl_coverage);
    return publish(merge_shards(*shards, output->folder), rtl, output->folder);
  };
}

const cli::Command kRegress("regress", "Run scenarios on many seeds, and write a report", declare_regress);
const cli::Command kMerge("merge", "Join the shards of a regression into one result", declare_merge);

}  // namespace
}  // namespace rmesim::regress
