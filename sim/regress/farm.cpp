#include "sim/regress/farm.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <utility>

#include "sim/regress/output.hpp"
#include "sim/regress/pool.hpp"
#include "sim/run/shell.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::regress {
namespace {

namespace fs = std::filesystem;

struct Part {
  std::string path;
  Results results;
};

/// By shard index. A folder without results is a shard that has not finished, and counts as missing.
std::map<std::uint64_t, Part> read_parts(const std::vector<std::string>& shards) {
  std::map<std::uint64_t, Part> parts;
  for (const std::string& shard : shards) {
    std::error_code ignored;
    const bool is_folder = fs::is_directory(shard, ignored);
    const std::string path = is_folder ? shard + "/results.json" : shard;
    if (is_folder && !fs::exists(path, ignored)) continue;
    Results results = parse_results(path, read_bytes(path, kMaxResultsBytes));
    if (!parts.empty()) {
      const Part& other = parts.begin()->second;
      if (results.revision != other.results.revision) {
        throw InputError(fmt::format("{} is of revision {}, and {} of {}", path, results.revision, other.path,
                                     other.results.revision));
      }
      if (results.plan != other.results.plan || results.shard.count != other.results.shard.count) {
        throw InputError(fmt::format("{} and {} are shards of different regressions", path, other.path));
      }
    }
    const Shard which = results.shard;
    const auto [part, added] = parts.try_emplace(which.index, Part{path, std::move(results)});
    if (!added)
      throw InputError(
          fmt::format("{} and {} are both shard {}/{}", part->second.path, path, which.index, which.count));
  }
  return parts;
}

void require_all(const std::map<std::uint64_t, Part>& parts) {
  if (parts.empty()) throw InputError("none of the shards has a results.json");
  const std::uint64_t count = parts.begin()->second.results.shard.count;
  std::string missing;
  for (std::uint64_t index = 1; index <= count; ++index) {
    if (!parts.contains(index)) missing += fmt::format("{}{}/{}", missing.empty() ? "" : ", ", index, count);
  }
  if (!missing.empty()) throw InputError("missing shard " + missing);
}

}  // namespace

Results merge_shards(const std::vector<std::string>& shards, const std::string& folder) {
  const std::map<std::uint64_t, Part> parts = read_parts(shards);
  require_all(parts);
  const Results& first = parts.begin()->second.results;
  Results merged{first.revision, first.plan, {}, {}, {}};
  for (const auto& [index, part] : parts) {
    std::error_code ignored;
    if (parts.size() > 1 && fs::equivalent(part.path, folder + "/results.json", ignored)) {
      throw InputError(fmt::format("--out {} would overwrite shard {}", folder, index));
    }
    add_counts(merged.coverage, part.results.coverage);
  }
  const auto part_of = [&](std::uint64_t run) -> const Part& { return parts.at(run % parts.size() + 1); };
  for (std::uint64_t run = 0; run < merged.plan.size(); ++run)
    merged.runs.push_back(part_of(run).results.runs[run / parts.size()]);

  // Each shard traced its own first failure of a cause; the whole keeps the first of all.
  for (const FailureGroup& group : group_failures(merged.runs)) {
    for (const std::size_t index : group.runs) {
      RunRecord& run = merged.runs[index];
      if (index != group.runs.front()) {
        run.waves.clear();
        if (!shows_flow(merged.plan, run)) run.timeline.reset();
      } else if (!run.waves.empty()) {
        make_folder(folder + "/waves");
        std::error_code error;
        const fs::path copy = fs::path(folder) / run.waves;
        fs::copy_file(fs::path(part_of(index).path).parent_path() / run.waves, copy,
                      fs::copy_options::overwrite_existing, error);
        if (!fs::exists(copy, error)) run.waves.clear();
      }
    }
  }
  return merged;
}

Results run_on_slurm(const std::vector<std::string>& arguments, std::uint64_t shards, std::uint64_t jobs,
                     const std::string& folder) {
  std::vector<std::string> folders;
  for (std::uint64_t index = 1; index <= shards; ++index) {
    folders.push_back(fmt::format("{}/shard-{}", folder, index));
    make_folder(folders.back());
    // A task that dies must not pass for finished on an old result; its journal keeps the runs.
    fs::remove(folders.back() + "/results.json");
  }
  std::vector<std::string> words{own_path(), "regress"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  const std::string script = fs::absolute(folder) / "job.sh";
  // The script opens its own log, as Slurm would read a % in the folder's name as a pattern.
  write_file(script, fmt::format(R"(#!/bin/sh
cd {} || exit 2
out={}$SLURM_ARRAY_TASK_ID
exec {} -j {} --shard "$SLURM_ARRAY_TASK_ID/{}" --out "$out" >"$out/slurm.log" 2>&1
)",
                                 shell_command({fs::current_path()}), shell_command({folder + "/shard-"}),
                                 shell_command(words), jobs, shards));

  Ended ended;
  std::optional<Job> submit =
      Job{{"sbatch", "--wait", "--parsable", "--job-name=rmesim", fmt::format("--array=1-{}", shards),
           fmt::format("--cpus-per-task={}", jobs), "--output=/dev/null", script},
          [&](const Ended& result) { ended = result; }};
  fmt::print(stderr, "Submitting {} shards to Slurm, and waiting\n", shards);
  run_jobs(1, {}, [&] { return std::exchange(submit, std::nullopt); });
  // It prints the job's number once that is queued; after that, its exit code is a task's.
  if (ended.output.empty()) throw InputError("the job was not submitted: " + ended.errors);
  return merge_shards(folders, folder);
}

}  // namespace rmesim::regress
