// rmesim explore
#include "sim/cli/command.hpp"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <memory>
#include <nlohmann/json.hpp>

#include "sim/explore/explorer.hpp"
#include "sim/explore/flows.hpp"
#include "sim/litmus/text.hpp"
#include "sim/run/shell.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::explore {
namespace {

constexpr unsigned kJsonVersion = 1;
constexpr std::uint64_t kMostStates = 1'000'000'000;

struct Request {
  RunOptions run;
  std::vector<std::string> without;
  std::uint64_t max_states = kDefaultMaxStates;
  std::string witness;

  /// What names the question, without the options that only shape the answer.
  [[nodiscard]] std::vector<std::string> words() const {
    std::vector<std::string> all{"rmesim", "explore", run.scenario};
    const auto add = [&](const char* flag, const std::vector<std::string>& values) {
      for (const std::string& value : values) {
        if (!value.empty()) all.insert(all.end(), {flag, value});
      }
    };
    add("--config", {run.config});
    add("--elf", {run.elf});
    add("--bind", run.bind);
    add("--drop", run.drop);
    add("--without", without);
    return all;
  }
};

struct Answer {
  std::vector<Trace> traces;
  Settings settings;
  Exploration exploration;
  Freedoms needed{0};
  bool witness_written = false;

  [[nodiscard]] const std::string& failed_case() const {
    return traces[exploration.violation->trace].program.source;
  }
};

bool same_file(const std::string& one, const std::string& other) {
  struct stat first {};
  struct stat second {};
  return stat(one.c_str(), &first) == 0 && stat(other.c_str(), &second) == 0 &&
         first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

std::string counted(std::uint64_t count, const char* one, const char* many) {
  return fmt::format("{} {}", count, count == 1 ? one : many);
}

std::string outcome_text(const Exploration& explored, const std::vector<litmus::Result>& outcome) {
  std::string text;
  for (std::size_t label = 0; label < outcome.size(); ++label) {
    text +=
        fmt::format("{}{} = {}", text.empty() ? "" : ", ", explored.labels[label], describe(outcome[label]));
  }
  return text;
}

void print_violation(const Request& request, const Answer& answer) {
  const Violation& violation = *answer.exploration.violation;
  fmt::print("\nThe shortest story, in {}:\n", answer.failed_case());
  for (std::size_t index = 0; index + 1 < violation.story.size(); ++index)
    fmt::print("  {:>2}. {}\n", index + 1, violation.story[index]);
  fmt::print("      {}\n\n", violation.story.back());
  fmt::print("FAIL {}: {}\n", request.run.scenario, violation.rule);
  fmt::print("  needs:   {}\n", answer.needed.bits == 0 ? "no one freedom: it remains with any one turned off"
                                                        : describe(answer.needed));
  if (answer.witness_written) {
    fmt::print("  replay:  {}\n", shell_command({"rmesim", "run", request.witness}));
  } else if (violation.witness) {
    fmt::print("  witness: {} --witness FILE\n", shell_command(request.words()));
  } else {
    fmt::print("  witness: none, as no steps of a scenario file take the RTL there\n");
  }
}

void print_text(const Request& request, const Answer& answer) {
  const Exploration& explored = answer.exploration;
  fmt::print("{}\n", shell_command(request.words()));
  fmt::print("  freedoms: {}\n", describe(answer.settings.freedoms));
  fmt::print("  hardware: configuration {}, {} cache below the PoE{}\n", answer.traces.front().config.name,
             explored.system_cache ? "a" : "no", answer.traces.front().config.mte ? ", allocation tags" : "");
  fmt::print("  bound:    {} at a time, {}, and adversaries in the Non-secure, Realm and Secure spaces\n",
             counted(explored.lines_together, "line", "lines"), counted(explored.agents, "agent", "agents"));
  fmt::print("  visited:  {} in {}, which stand for {} in {}\n", counted(explored.states, "state", "states"),
             counted(explored.searches, "search", "searches"), counted(explored.lines, "line", "lines"),
             counted(explored.traces, "case", "cases"));
  if (explored.violation) return print_violation(request, answer);
  if (explored.cut_short) {
    return fmt::print(
        "INCOMPLETE {}: a search reached its limit of {} states or of memory, so nothing is shown to hold\n",
        request.run.scenario, request.max_states);
  }
  std::vector<std::string> outcomes;
  for (const auto& outcome : explored.outcomes) outcomes.push_back(outcome_text(explored, outcome));
  std::sort(outcomes.begin(), outcomes.end());
  if (!outcomes.empty()) fmt::print("  outcomes: {}\n", outcomes.size());
  for (const std::string& outcome : outcomes) fmt::print("    {}\n", outcome);
  fmt::print("PASS {}: no violation within the bound\n", request.run.scenario);
}

void print_json(const Request& request, const Answer& answer) {
  using Json = nlohmann::ordered_json;
  const Exploration& explored = answer.exploration;
  Json json{{"version", kJsonVersion},
            {"subject", request.run.scenario},
            {"result", explored.violation   ? "violation"
                       : explored.cut_short ? "incomplete"
                                            : "pass"},
            {"config", answer.traces.front().config.name},
            {"drop", request.run.drop},
            {"freedoms", answer.settings.freedoms.labels()},
            {"bound",
             {{"lines", explored.lines_together},
              {"agents", explored.agents},
              {"adversaries", {"nonsecure", "realm", "secure"}},
              {"system_cache", explored.system_cache}}},
            {"states", explored.states},
            {"searches", explored.searches},
            {"lines_covered", explored.lines},
            {"cases", explored.traces},
            {"outcomes", Json::array()},
            {"violation", nullptr}};
  for (const auto& outcome : explored.outcomes) {
    Json& results = json["outcomes"].emplace_back();
    for (std::size_t label = 0; label < outcome.size(); ++label)
      results[explored.labels[label]] = describe(outcome[label]);
  }
  if (const auto& violation = explored.violation) {
    json["violation"] = {{"rule", violation->rule},
                         {"case", answer.failed_case()},
                         {"story", violation->story},
                         {"needs", answer.needed.labels()},
                         {"replayable", violation->witness.has_value()},
                         {"witness", answer.witness_written ? Json(request.witness) : Json()}};
  }
  fmt::print("{}\n", json.dump(2, ' ', false, Json::error_handler_t::replace));
}

Outcome run(const Request& request) {
  if (same_file(request.witness, request.run.scenario) || same_file(request.witness, request.run.elf)) {
    throw InputError(fmt::format("--witness {}: that would overwrite the input", request.witness));
  }
  const std::vector<std::string> flows = flow_names();
  const bool is_flow = std::find(flows.begin(), flows.end(), request.run.scenario) != flows.end();
  Answer answer;
  answer.settings = {all_freedoms_but(request.without), request.max_states,
                     is_flow && request.run.config.empty()};
  answer.traces = record_subject(request.run.scenario, request.run);
  answer.exploration = explore(answer.traces, answer.settings);

  const auto& violation = answer.exploration.violation;
  if (violation) answer.needed = needed_freedoms(answer.traces, answer.settings);
  if (violation && violation->witness && !request.witness.empty()) {
    litmus::Program witness = *violation->witness;
    witness.comments = {
        "Found by: " + shell_command(request.words()),
        fmt::format("On the RTL it ends in {}. {}", violation->rule, violation->story.back())};
    write_file(request.witness, print(witness));
    answer.witness_written = true;
  }
  request.run.json ? print_json(request, answer) : print_text(request, answer);
  return violation ? violation->outcome : answer.exploration.cut_short ? Outcome::BadInput : Outcome::Passed;
}

cli::Action declare(cli::Arguments& arguments) {
  const auto request = std::make_shared<Request>();
  std::string flows;
  for (const std::string& flow : flow_names()) flows += flow + ", ";
  arguments.required("flow", request->run.scenario, flows + "or a scenario file");
  arguments.list("--drop", request->run.drop,
                 "Leave out a step such as U4, or with .dsb, .isb or .tlbi that part of it");
  arguments.list("--without", request->without,
                 "Turn off a freedom, by number or name: " + describe(Freedoms{}));
  arguments.text("--elf", request->run.elf, "An AArch64 binary to explore in place of the built-in firmware");
  arguments.list("--bind", request->run.bind, "ENTRY=SYMBOL: the binary's name for an entry point");
  arguments.text("--config", request->run.config, "The hardware configuration");
  arguments.text("--witness", request->witness,
                 "Write a scenario file that replays the violation on the RTL");
  arguments.number("--max-states", request->max_states, 1, kMostStates,
                   "Give up a search after this many states");
  arguments.flag("--json", request->run.json, "Print the result as JSON");
  return [request] { return run(*request); };
}

const cli::Command kExplore("explore", "Search every interleaving of a flow with its adversaries", declare);

}  // namespace
}  // namespace rmesim::explore
