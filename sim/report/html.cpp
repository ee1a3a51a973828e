#include <fmt/core.h>

#include <array>
#include <cmath>
#include <utility>

#include "sim/report/embedded.hpp"
#include "sim/report/report.hpp"
#include "sim/run/shell.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::report {
namespace {

using regress::Results;
using regress::RtlCoverage;
using regress::RunRecord;

constexpr std::size_t kMaxListed = 200;

struct Share {
  std::uint64_t part = 0;
  std::uint64_t whole = 0;

  /// Rounded down, so that 100% means all.
  [[nodiscard]] double percent() const {
    return whole == 0 ? 0 : std::floor(1000.0 * static_cast<double>(part) / static_cast<double>(whole)) / 10;
  }
  [[nodiscard]] std::string cells() const {
    if (whole == 0) return R"(<td class="number">not run</td><td></td><td></td>)";
    return fmt::format(
        R"(<td class="number">{} / {}</td><td class="number">{:.1f}%</td><td><span class="bar"><i style="width:{:.1f}%"></i></span></td>)",
        part, whole, percent(), percent());
  }
};

struct CoverageRow {
  std::string name;
  Share share;
  std::vector<std::string> holes;
};

std::vector<CoverageRow> functional_rows(const regress::Counts& counts) {
  std::vector<CoverageRow> rows;
  for (const auto& [cross, bins] : counts) {
    CoverageRow row{cross, {0, bins.size()}, {}};
    for (const auto& [bin, hits] : bins) {
      if (hits == 0) row.holes.push_back(bin);
    }
    row.share.part = bins.size() - row.holes.size();
    rows.push_back(std::move(row));
  }
  return rows;
}

std::string folded_list(const std::string& summary, const std::vector<std::string>& items) {
  std::string text;
  for (std::size_t index = 0; index < std::min(items.size(), kMaxListed); ++index)
    text += escape(items[index]) + "\n";
  if (items.size() > kMaxListed) text += fmt::format("and {} more\n", items.size() - kMaxListed);
  return fmt::format("<details><summary>{}</summary><pre>{}</pre></details>", summary, text);
}

std::string headline(const Results& results) {
  const auto [passed, failed, skipped] = regress::tally(results.runs);
  std::uint64_t cycles = 0;
  for (const RunRecord& run : results.runs) cycles += run.cycles;
  Share bins;
  for (const CoverageRow& row : functional_rows(results.coverage))
    bins = {bins.part + row.share.part, bins.whole + row.share.whole};

  std::string about = fmt::format("Revision <code>{}</code>, {} seeds from {}", escape(results.revision),
                                  results.plan.seeds, results.plan.first_seed);
  if (!results.plan.arguments.empty())
    about += fmt::format(", with <code>{}</code>", escape(shell_command(results.plan.arguments)));
  if (skipped != 0) about += fmt::format(", {} runs skipped", skipped);
  if (results.shard.count > 1)
    about += fmt::format(", shard {} of {} only", results.shard.index, results.shard.count);
  return fmt::format(R"(<h1>rmesim regression</h1><p class="soft">{}</p>
<div class="tiles"><div><b class="{}">{}</b>runs passed</div><div><b class="{}">{}</b>failed</div>
<div><b>{}</b>cycles</div><div><b>{:.1f}%</b>functional coverage</div></div>
)",
                     about, passed == 0 ? "" : "good", passed, failed == 0 ? "" : "bad", failed, cycles,
                     bins.percent());
}

std::string timeline_of(const RunRecord& run) {
  if (!run.timeline || run.timeline->rows.empty()) return "";
  const std::string& granule = run.timeline->granule;
  return fmt::format(
      R"(<p class="soft">{} seed {}{}</p>{})", escape(run.scenario), run.seed,
      granule.empty() ? "" : ": what happened to the granule at <code>" + escape(granule) + "</code>",
      draw(*run.timeline));
}

std::string failures(const Results& results) {
  std::string html;
  for (const regress::FailureGroup& group : regress::group_failures(results.runs)) {
    const RunRecord& first = results.runs[group.runs.front()];
    html += fmt::format(R"(<h3 class="bad">{} <span class="soft">in {} of {} runs</span></h3><pre>{}
rerun: {}</pre>)",
                        escape(group.cause), group.runs.size(), results.runs.size(), escape(first.message),
                        escape(first.rerun));
    if (!first.waves.empty())
      html += fmt::format("<p>Waveform of the last cycles: <code>{}</code></p>", escape(first.waves));
    html += timeline_of(first);
    std::vector<std::string> reruns;
    for (const std::size_t index : group.runs) reruns.push_back(results.runs[index].rerun);
    if (reruns.size() > 1) html += folded_list("Each run with this cause", reruns);
  }
  return html;
}

std::string flows(const Results& results) {
  std::string html;
  for (const RunRecord& run : results.runs) {
    if (run.passed()) html += timeline_of(run);
  }
  return html;
}

std::string test_plan(const Results& results) {
  std::map<std::string, Share> shares;
  for (const RunRecord& run : results.runs) {
    if (!run.skipped()) ++shares[run.scenario].whole;
    if (run.passed()) ++shares[run.scenario].part;
  }
  std::string html =
      R"(<table><tr><th>Scenario</th><th>What it shows</th><th class="number">Passed</th><th></th><th></th></tr>)";
  for (const regress::PlannedScenario& scenario : results.plan.scenarios) {
    html += fmt::format("<tr><td><code>{}</code></td><td>{}</td>{}</tr>\n", escape(scenario.name),
                        escape(scenario.summary), shares[scenario.name].cells());
  }
  return html + "</table>";
}

std::string coverage(const Results& results, const std::vector<RtlCoverage>& rtl) {
  std::vector<CoverageRow> rows = functional_rows(results.coverage);
  for (const RtlCoverage& each : rtl)
    rows.push_back({"RTL " + each.kind, {each.hit, each.total}, each.holes});
  std::string html =
      R"(<table><tr><th>Group</th><th class="number">Hit</th><th></th><th></th><th style="width:45%">Holes</th></tr>)";
  for (const CoverageRow& row : rows) {
    html +=
        fmt::format("<tr><td>{}</td>{}<td>{}</td></tr>\n", escape(row.name), row.share.cells(),
                    row.holes.empty() ? "none" : folded_list(std::to_string(row.holes.size()), row.holes));
  }
  html += "</table>";
  if (rtl.empty())
    html += R"(<p class="soft">Line, branch and toggle coverage come from <code>make coverage</code>.</p>)";
  return html;
}

std::string with_code_spans(std::string_view markdown) {
  std::string html;
  bool in_code = false;
  for (const char c : escape(markdown)) {
    if (c == '`') in_code = !in_code;
    html += c != '`' ? std::string(1, c) : in_code ? "<code>" : "</code>";
  }
  return html;
}

std::string table_row(std::string_view line, const char* cell) {
  std::string html = "<tr>";
  line.remove_prefix(1);
  for (std::size_t bar = line.find('|'); bar != std::string_view::npos; bar = line.find('|')) {
    html += fmt::format("<{0}>{1}</{0}>", cell, with_code_spans(line.substr(0, bar)));
    line.remove_prefix(bar + 1);
  }
  return html + "</tr>\n";
}

/// The table is ours, and has only headings, lines of text and pipe tables.
std::string hazards() {
  std::string html =
      R"(<p class="soft">What leaving out each step of the built-in firmware loses, as <code>make hazards</code> found it.</p>)";
  bool in_table = false;
  for (const std::string& line : decode_lines("hazard table", std::string(kHazardTable) + "\n\n")) {
    const bool was_in_table = std::exchange(in_table, line.starts_with('|'));
    if (was_in_table != in_table) html += in_table ? "<table>" : "</table>";
    if (line.find_first_not_of("|-: ") == std::string::npos) continue;
    if (in_table) {
      html += table_row(line, was_in_table ? "td" : "th");
    } else {
      html += fmt::format("<{0}>{1}</{0}>", line.starts_with('#') ? "h3" : "p",
                          with_code_spans(line.substr(line.find_first_not_of('#'))));
    }
  }
  return html;
}

}  // namespace

std::string html(const Results& results, const std::vector<RtlCoverage>& rtl) {
  const std::array<std::array<std::string, 3>, 5> sections{{{"failures", "Failures", failures(results)},
                                                            {"flows", "Flows", flows(results)},
                                                            {"plan", "Test plan", test_plan(results)},
                                                            {"coverage", "Coverage", coverage(results, rtl)},
                                                            {"hazards", "Hazards", hazards()}}};
  std::string links;
  std::string body;
  for (const auto& [id, title, content] : sections) {
    if (content.empty()) continue;
    links += fmt::format(R"(<a href="#{}">{}</a>)", id, title);
    body += fmt::format("<h2 id=\"{}\">{}</h2>\n{}\n", id, title, content);
  }
  return fmt::format(R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>rmesim regression</title><style>{}</style></head><body>
{}<nav>{}</nav>
{}</body></html>
)",
                     kStyleSheet, headline(results), links, body);
}

}  // namespace rmesim::report
