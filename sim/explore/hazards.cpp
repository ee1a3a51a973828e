// rmesim hazards
#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "sim/cli/command.hpp"
#include "sim/explore/explorer.hpp"
#include "sim/explore/flows.hpp"
#include "sim/litmus/load.hpp"
#include "sim/litmus/text.hpp"
#include "sim/run/run.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::explore {
namespace {

constexpr std::string_view kBegin = "<!-- hazards:begin -->\n";
constexpr std::string_view kEnd = "<!-- hazards:end -->";
constexpr std::size_t kMaxPageBytes = std::size_t{1} << 20;

struct Request {
  std::vector<std::string> flows;
  std::string page;
};

/// "F2 + F5", with "or" between the sets.
std::string describe(const std::vector<Freedoms>& sets) {
  std::string text;
  for (const Freedoms set : sets) {
    std::string members;
    for (const std::string& label : set.labels()) members += (members.empty() ? "" : " + ") + label;
    text += (text.empty() ? "" : ", or ") + (members.empty() ? "none needed" : members);
  }
  return text;
}

/// A step of EL3's flows has a row in one flow only: that whose table it is.
bool listed_elsewhere(const std::string& flow, const std::string& step) {
  constexpr std::array<std::pair<char, std::string_view>, 4> kHomes{
      {{'D', "delegate"}, {'U', "undelegate"}, {'M', "contig-merge"}, {'S', "contig-split"}}};
  const bool scrub = step.substr(0, step.find('.')) == "scrub";
  return std::any_of(kHomes.begin(), kHomes.end(), [&](const auto& home) {
    return home.first == (scrub ? 'U' : step.front()) && home.second != flow;
  });
}

class Table {
 public:
  void add(const std::string& flow) {
    const std::vector<Trace> intact = record_subject(flow, {});
    const Exploration explored = explore(intact, settings_);
    if (!explored.holds()) fail(Outcome::FirmwareFault, flow + " does not hold as it stands");
    text_ += fmt::format("\n### `{}`\n\nIntact: {}; states visited: {}.\n", flow,
                         explored.holds() ? "no violation" : "**does not hold**", explored.states);
    std::string rows;
    for (const std::string& step : droppable(intact)) {
      if (!listed_elsewhere(flow, step)) rows += row(flow, intact, step);
    }
    if (!rows.empty())
      text_ +=
          "\n| Left out | Guarantee lost | Freedoms used | On the RTL |\n| --- | --- | --- | --- |\n" + rows;
  }

  [[nodiscard]] const std::string& text() const { return text_; }
  [[nodiscard]] Outcome outcome() const { return outcome_; }

 private:
  void fail(Outcome outcome, const std::string& why) {
    fmt::print(stderr, "FAIL {}\n", why);
    if (outcome_ == Outcome::Passed) outcome_ = outcome;
  }

  std::string row(const std::string& flow, std::vector<Trace> traces, const std::string& step) {
    drop_steps(traces, {step});
    const Exploration explored = explore(traces, settings_);
    if (explored.cut_short) throw InputError(fmt::format("{} --drop {}: a search was cut short", flow, step));
    if (!explored.violation) return fmt::format("| `{}` | none within the bound | | |\n", step);

    const Violation& violation = *explored.violation;
    std::string replay = "no witness";
    if (violation.witness) {
      // Through its text, as a user's replay goes.
      const Scenario scenario = litmus::to_scenario(litmus::parse("witness", print(*violation.witness)));
      const std::optional<Finding> finding = run_scenario(scenario, {}).finding;
      replay = !finding ? "passes" : finding->rule == violation.rule ? "replays" : finding->rule;
    }
    if (replay != "replays")
      fail(Outcome::HardwareFault,
           fmt::format("{} --drop {}: {} is not replayed: {}", flow, step, violation.rule, replay));
    return fmt::format("| `{}` | `{}` | {} | {} |\n", step, violation.rule,
                       describe(least_harmful_freedoms(traces, settings_)), replay);
  }

  const Settings settings_{.any_hierarchy = true};
  std::string text_;
  Outcome outcome_ = Outcome::Passed;
};

Outcome run(Request request) {
  std::string page = request.page.empty() ? "" : read_bytes(request.page, kMaxPageBytes);
  const std::size_t begin = page.find(kBegin);
  const std::size_t end = page.find(kEnd, begin);
  if (!request.page.empty() && end == std::string::npos) {
    throw InputError(fmt::format("{}: the table goes between a line {} and a line {}", request.page,
                                 kBegin.substr(0, kBegin.size() - 1), kEnd));
  }
  if (request.flows.empty()) request.flows = flow_names();
  Table table;
  for (const std::string& flow : request.flows) {
    const std::size_t printed = table.text().size();
    table.add(flow);
    fmt::print("{}", table.text().substr(printed));
    std::fflush(stdout);
  }
  if (!request.page.empty() && table.outcome() == Outcome::Passed) {
    write_file(request.page, page.replace(begin, end - begin, std::string(kBegin) + table.text() + "\n"));
  }
  return table.outcome();
}

cli::Action declare(cli::Arguments& arguments) {
  const auto request = std::make_shared<Request>();
  arguments.list("flows", request->flows, "Flows or scenario files; every flow if none is given");
  arguments.text("--update", request->page,
                 "Write the tables into this Markdown page, between its hazards:begin and hazards:end");
  return [request] { return run(*request); };
}

const cli::Command kHazards("hazards",
                            "Leave out each step in turn, explore, and replay each hazard on the RTL",
                            declare);

}  // namespace
}  // namespace rmesim::explore
