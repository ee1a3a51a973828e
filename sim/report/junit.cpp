#include <fmt/core.h>

#include <algorithm>

#include "sim/report/report.hpp"

namespace rmesim::report {
namespace {

using regress::RunRecord;
using Runs = std::vector<RunRecord>::const_iterator;

/// JUnit calls a wrong result a failure, and a run without a result an error.
bool is_failure(const RunRecord& run) { return run.outcome.ends_with("-fault"); }

std::string totals(Runs first, Runs last) {
  const auto failures = std::count_if(first, last, is_failure);
  const regress::Tally counts = regress::tally({first, last});
  return fmt::format(R"(tests="{}" failures="{}" errors="{}" skipped="{}")", last - first, failures,
                     counts.failed - static_cast<std::size_t>(failures), counts.skipped);
}

std::string test_case(const RunRecord& run, const std::string& revision) {
  const std::string head =
      fmt::format(R"(    <testcase classname="{0}" name="{0} seed {1}")", escape(run.scenario), run.seed);
  if (run.passed()) return head + "/>\n";
  if (run.skipped()) return fmt::format("{}><skipped>{}</skipped></testcase>\n", head, escape(run.message));
  return fmt::format(
      "{0}>\n      <{1} type=\"{2}\" message=\"{3}\">{4}\nrevision: {5}\nrerun: {6}</{1}>\n    </testcase>\n",
      head, is_failure(run) ? "failure" : "error", escape(run.outcome), escape(run.cause()),
      escape(run.message), escape(revision), escape(run.rerun));
}

}  // namespace

std::string junit(const regress::Results& results) {
  const auto& runs = results.runs;
  std::string xml =
      fmt::format("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"rmesim\" {}>\n",
                  totals(runs.begin(), runs.end()));
  for (auto first = runs.begin(); first != runs.end();) {
    const auto last = std::find_if(first, runs.end(),
                                   [&](const RunRecord& run) { return run.scenario != first->scenario; });
    xml += fmt::format("  <testsuite name=\"{}\" {}>\n", escape(first->scenario), totals(first, last));
    for (; first != last; ++first) xml += test_case(*first, results.revision);
    xml += "  </testsuite>\n";
  }
  return xml + "</testsuites>\n";
}

}  // namespace rmesim::report
