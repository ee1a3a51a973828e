#include "sim/regress/runner.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "sim/regress/journal.hpp"
#include "sim/regress/output.hpp"
#include "sim/regress/pool.hpp"
#include "sim/run/result.hpp"
#include "sim/run/revision.hpp"
#include "sim/run/shell.hpp"

namespace rmesim::regress {
namespace {

using Json = nlohmann::json;

/// Redrawn in place on a terminal; elsewhere a line for each tenth.
class ProgressBar {
 public:
  explicit ProgressBar(std::size_t total) : total_(total) {}

  void show(std::size_t done, std::size_t failed) {
    constexpr std::size_t kWidth = 30;
    const std::size_t tenth = done * 10 / total_;
    if (!terminal_ && tenth == tenth_) return;
    tenth_ = tenth;
    fmt::print(stderr, "[{:<{}}] {}/{} runs, {} failed{}", std::string(done * kWidth / total_, '#'), kWidth,
               done, total_, failed, terminal_ && done != total_ ? '\r' : '\n');
  }

 private:
  std::size_t total_;
  std::size_t tenth_ = 0;
  bool terminal_ = isatty(STDERR_FILENO) != 0;
};

std::string finding_message(const Json& finding) {
  std::string message = fmt::format("cycle={}", finding.value("cycle", std::uint64_t{0}));
  for (const char* key : {"pa", "pas", "mecid"}) {
    if (!finding.contains(key)) continue;
    message += fmt::format(" {}={}", key,
                           finding[key].is_string() ? finding[key].get<std::string>() : finding[key].dump());
  }
  for (const char* key : {"expected", "seen", "where"}) {
    if (finding.contains(key)) message += fmt::format("\n{}: {}", key, finding.value(key, ""));
  }
  return message;
}

/// Fills in what the program printed, or else how it ended. Returns its coverage.
Counts interpret(const Ended& ended, RunRecord& run) {
  const Json json = ended.how == Ended::How::Exited ? Json::parse(ended.output, nullptr, false) : Json();
  if (json.is_object() && json.value("exit_code", -1) == ended.code) {
    run.outcome = json.value("outcome", "");
    run.cycles = json.value("cycles", std::uint64_t{0});
    if (run.skipped()) run.message = ended.errors;
    if (json.contains("finding")) {
      run.rule = json["finding"].value("rule", "");
      run.message = finding_message(json["finding"]);
      run.rerun = json.value("rerun", "");
    }
    if (json.contains("timeline")) run.timeline = json["timeline"].get<Timeline>();
    return json.value("coverage", Counts{});
  }
  run.message = ended.errors;
  if (ended.how == Ended::How::TimedOut) {
    run.outcome = "timed-out";
    run.message += "no result within the time limit";
  } else if (ended.how == Ended::How::Signalled) {
    run.outcome = "crashed";
    run.rule = strsignal(ended.code);
  } else {
    run.outcome = ended.code == static_cast<int>(Outcome::BadInput) ? "bad-input" : "crashed";
  }
  return {};
}

class ShardRun {
 public:
  ShardRun(const Plan& plan, const Shard& shard, const RunnerOptions& options)
      : options_(options), journal_(options.folder, options.key), results_{revision(), plan, shard, {}, {}} {
    for (std::uint64_t run = 0; run < plan.size(); ++run) {
      if (shard.holds(run)) results_.runs.push_back({plan.scenario_of(run), plan.seed_of(run), ""});
    }
  }

  Results finish() && {
    resume();
    run_missing();
    trace_failures();
    return std::move(results_);
  }

 private:
  void resume() {
    std::map<std::pair<std::string, std::uint64_t>, RunRecord*> slots;
    for (RunRecord& run : results_.runs) slots[{run.scenario, run.seed}] = &run;
    journal_.replay([&](RunRecord saved, const Counts& coverage) {
      const auto slot = slots.find({saved.scenario, saved.seed});
      if (slot == slots.end() || !slot->second->outcome.empty()) return;
      *slot->second = std::move(saved);
      count(*slot->second, coverage);
    });
    if (done_ != 0)
      fmt::print(stderr, "Resuming: {} of {} runs are saved in {}\n", done_, results_.runs.size(),
                 options_.folder);
  }

  void run_missing() {
    ProgressBar progress(results_.runs.size());
    auto next = results_.runs.begin();
    run_all([&]() -> std::optional<Job> {
      next =
          std::find_if(next, results_.runs.end(), [](const RunRecord& run) { return run.outcome.empty(); });
      if (next == results_.runs.end()) return std::nullopt;
      RunRecord& run = *next++;
      std::vector<std::string> extra{"--coverage", "-"};
      if (shows_flow(results_.plan, run)) extra.insert(extra.end(), {"--timeline", "-"});
      return Job{command(run, extra), [&](const Ended& ended) {
                   run.rerun = shell_command(words("rmesim", run));
                   const Counts coverage = interpret(ended, run);
                   // A crash or a time-out may be the machine's doing, so a resumed regression tries again.
                   if (ended.how == Ended::How::Exited) journal_.append(run, coverage);
                   count(run, coverage);
                   progress.show(done_, failed_);
                 }};
    });
  }

  /// Reruns the first failure of each cause, for its timeline and a waveform of its last cycles.
  void trace_failures() {
    std::vector<FailureGroup> groups = group_failures(results_.runs);
    std::erase_if(groups, [&](const FailureGroup& group) {
      return !results_.runs[group.runs.front()].outcome.ends_with("-fault");
    });
    run_all([&]() -> std::optional<Job> {
      if (groups.empty()) return std::nullopt;
      RunRecord& run = results_.runs[groups.back().runs.front()];
      groups.pop_back();
      std::vector<std::string> extra{"--timeline", "-"};
      const std::string waves = options_.waves ? waves_name(run) : "";
      if (options_.waves) {
        make_folder(options_.folder + "/waves");
        extra.insert(extra.end(), {"--waves", options_.folder + "/" + waves, "--waves-from",
                                   std::to_string(waves_start(run.cycles))});
      }
      return Job{command(run, extra), [&run, waves](const Ended& ended) {
                   RunRecord again;
                   interpret(ended, again);
                   if (again.cause() != run.cause()) return;
                   run.timeline = std::move(again.timeline);
                   run.waves = waves;
                 }};
    });
  }

  [[nodiscard]] std::string waves_name(const RunRecord& run) const {
    const auto& planned = results_.plan.scenarios;
    const auto position = std::find_if(planned.begin(), planned.end(),
                                       [&](const auto& each) { return each.name == run.scenario; }) -
                          planned.begin();
    std::string stem = std::filesystem::path(run.scenario).stem();
    std::replace_if(
        stem.begin(), stem.end(), [](unsigned char c) { return std::isalnum(c) == 0; }, '-');
    return fmt::format("waves/{}-{}-seed{}.fst", position + 1, stem, run.seed);
  }

  void count(const RunRecord& run, const Counts& coverage) {
    ++done_;
    if (run.failed()) ++failed_;
    add_counts(results_.coverage, coverage);
  }

  [[nodiscard]] std::vector<std::string> words(const std::string& program, const RunRecord& run) const {
    std::vector<std::string> all{program, "run", run.scenario, "--seed", std::to_string(run.seed)};
    all.insert(all.end(), results_.plan.arguments.begin(), results_.plan.arguments.end());
    return all;
  }

  [[nodiscard]] std::vector<std::string> command(const RunRecord& run,
                                                 const std::vector<std::string>& extra) const {
    std::vector<std::string> all = words(program_, run);
    all.emplace_back("--json");
    all.insert(all.end(), extra.begin(), extra.end());
    return all;
  }

  void run_all(const std::function<std::optional<Job>()>& next) const {
    run_jobs(options_.jobs, std::chrono::seconds(options_.timeout_seconds), next);
  }

  const RunnerOptions& options_;
  const std::string program_ = own_path();
  Journal journal_;
  Results results_;
  std::size_t done_ = 0;
  std::size_t failed_ = 0;
};

}  // namespace

Results run_shard(const Plan& plan, const Shard& shard, const RunnerOptions& options) {
  return ShardRun(plan, shard, options).finish();
}

}  // namespace rmesim::regress
