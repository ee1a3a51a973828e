#include "sim/regress/output.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "sim/regress/json_input.hpp"
#include "sim/report/report.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::regress {
namespace {

Outcome worst_outcome(const std::vector<RunRecord>& runs) {
  Outcome worst = Outcome::Passed;
  for (const RunRecord& run : runs) {
    if (!run.failed()) continue;
    const Outcome outcome = run.outcome == "firmware-fault" ? Outcome::FirmwareFault
                            : run.outcome == "bad-input"    ? Outcome::BadInput
                                                            : Outcome::HardwareFault;
    worst = worst == Outcome::Passed ? outcome : std::min(worst, outcome);
  }
  return worst;
}

}  // namespace

std::vector<RtlCoverage> read_rtl_coverage(const std::string& path) {
  constexpr std::size_t kMaxBytes = 64 << 20;
  std::vector<RtlCoverage> kinds;
  if (path.empty()) return kinds;
  read_json(path, read_bytes(path, kMaxBytes), 1, [&](const nlohmann::json& json) {
    for (const char* kind : {"line", "branch", "toggle"}) {
      const nlohmann::json& each = json.at("rtl").at(kind);
      kinds.push_back({kind, each.at("hit"), each.at("total"), each.at("holes")});
    }
  });
  return kinds;
}

void make_folder(const std::string& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) throw InputError(folder + ": cannot make this folder: " + error.message());
}

Outcome publish(const Results& results, const std::vector<RtlCoverage>& rtl, const std::string& folder) {
  make_folder(folder);
  write_file(folder + "/results.json", format_results(results));
  write_file(folder + "/junit.xml", report::junit(results));
  write_file(folder + "/index.html", report::html(results, rtl));

  for (const FailureGroup& group : group_failures(results.runs)) {
    const RunRecord& first = results.runs[group.runs.front()];
    fmt::print("FAIL {} ({} runs), first in {} seed={} at revision {}\n{}\nrerun: {}\n", group.cause,
               group.runs.size(), first.scenario, first.seed, results.revision, first.message, first.rerun);
    if (!first.waves.empty()) fmt::print("waves: {}/{}\n", folder, first.waves);
    fmt::print("\n");
  }
  const Tally counts = tally(results.runs);
  fmt::print("Report: {}/index.html\n{} passed, {} failed{}\n", folder, counts.passed, counts.failed,
             counts.skipped == 0 ? "" : fmt::format(", {} skipped", counts.skipped));
  return worst_outcome(results.runs);
}

}  // namespace rmesim::regress
