#include "sim/run/result.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "sim/run/arguments.hpp"
#include "sim/run/revision.hpp"
#include "sim/run/shell.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim {
namespace {

using Json = nlohmann::json;

std::string text_of(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string rerun_command(const RunOptions& options, const std::optional<Finding>& finding) {
  std::vector<std::string> words = run_argument_words(options);
  words.insert(words.begin(), {"rmesim", "run", options.scenario, "--seed", std::to_string(options.seed)});
  if (finding && options.dut == "rtl") {
    words.insert(words.end(),
                 {"--waves", "fail.fst", "--waves-from", std::to_string(waves_start(finding->cycle))});
  }
  return shell_command(words);
}

Json finding_json(const Finding& finding) {
  Json json{{"rule", finding.rule}, {"cycle", finding.cycle}};
  if (finding.pa) json["pa"] = fmt::format("{:#x}", raw(*finding.pa));
  if (finding.pas) json["pas"] = name(*finding.pas);
  if (finding.mecid) json["mecid"] = raw(*finding.mecid);
  json["expected"] = finding.expected;
  json["seen"] = finding.seen;
  if (!finding.where.empty()) json["where"] = finding.where;
  return json;
}

std::string checked_text(const RunResult& result) {
  std::string kinds;
  std::uint64_t total = 0;
  for (auto [kind, count] : result.checked) {
    std::replace(kind.begin(), kind.end(), '_', ' ');
    if (count != 0) kinds += fmt::format("{}{} {}", kinds.empty() ? "\n  " : ", ", count, kind);
    total += count;
  }
  if (result.lines_given_up != 0) {
    kinds += fmt::format(
        "\n  {} times a line had too many possible states, and went unchecked until its next clean",
        result.lines_given_up);
  }
  return fmt::format(
      "Hardware: {} results checked against the golden model, {} of them exactly{}\n"
      "Firmware: {} accesses checked against its guarantees\n",
      total, result.exact, kinds, result.firmware_accesses);
}

const char* outcome_name(Outcome outcome) {
  return outcome == Outcome::Passed          ? "passed"
         : outcome == Outcome::FirmwareFault ? "firmware-fault"
                                             : "hardware-fault";
}

}  // namespace

std::string step_text(const StepResult& step) {
  std::string text;
  if (!step.title.empty())
    text =
        fmt::format("{:>8} cycles  {}{}\n", step.cycles, step.title, step.finished ? "" : " (stopped here)");
  for (const std::string& note : step.notes) text += fmt::format("{:19}{}\n", "", note);
  return text;
}

std::string verdict_text(const RunOptions& options, const RunResult& result) {
  const std::string run =
      fmt::format("{} seed={} dut={} config={}", options.scenario, options.seed, options.dut, result.config);
  if (!result.finding) return fmt::format("{}PASS {} cycles={}\n", checked_text(result), run, result.cycles);
  const Finding& finding = *result.finding;
  std::string text =
      fmt::format("FAIL {} cycle={}: {} broke {}", run, finding.cycle,
                  finding.outcome == Outcome::FirmwareFault ? "firmware" : "hardware", finding.rule);
  if (finding.pa) text += fmt::format(" pa={:#x}", raw(*finding.pa));
  if (finding.pas) text += fmt::format(" pas={}", name(*finding.pas));
  if (finding.mecid) text += fmt::format(" mecid={}", raw(*finding.mecid));
  text += fmt::format("\n  expected: {}\n  seen:     {}\n", finding.expected, finding.seen);
  if (!finding.where.empty()) text += fmt::format("  where:    {}\n", finding.where);
  return text + fmt::format("  rerun:    {}\n", rerun_command(options, finding));
}

std::string result_json(const RunOptions& options, const RunResult& result) {
  Json json{{"version", 1},
            {"revision", revision()},
            {"scenario", options.scenario},
            {"seed", options.seed},
            {"dut", options.dut},
            {"config", result.config},
            {"outcome", outcome_name(result.outcome())},
            {"exit_code", static_cast<int>(result.outcome())},
            {"cycles", result.cycles},
            {"steps", Json::array()},
            {"checked",
             {{"exact", result.exact},
              {"lines_given_up", result.lines_given_up},
              {"firmware_accesses", result.firmware_accesses}}}};
  for (const StepResult& step : result.steps) {
    json["steps"].push_back({{"title", step.title},
                             {"start", step.start},
                             {"cycles", step.cycles},
                             {"finished", step.finished},
                             {"notes", step.notes}});
  }
  for (const auto& [kind, count] : result.checked) json["checked"][kind] = count;
  if (result.finding) json["finding"] = finding_json(*result.finding);
  json["rerun"] = rerun_command(options, result.finding);
  if (options.coverage == "-") json["coverage"] = result.coverage;
  if (options.timeline == "-") json["timeline"] = result.timeline;
  return text_of(json);
}

void write_result_files(const RunOptions& options, const RunResult& result) {
  const auto is_file = [](const std::string& path) { return !path.empty() && path != "-"; };
  if (is_file(options.coverage))
    write_file(options.coverage, text_of({{"version", 1}, {"coverage", result.coverage}}));
  if (is_file(options.timeline)) write_file(options.timeline, text_of(result.timeline));
}

}  // namespace rmesim
