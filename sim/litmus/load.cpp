#include "sim/litmus/load.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/litmus/performer.hpp"
#include "sim/litmus/text.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/env/env.hpp"

namespace rmesim {
namespace litmus {
namespace {

/// The most that an agent idles before a step, so that seeds give different interleavings.
constexpr std::array<Cycle, 6> kPauses{1, 1, 8, 40, 200, 600};

Finding unmet(const Program& program, unsigned line, std::string expected, std::string seen) {
  return {.rule = "expectation",
          .expected = std::move(expected),
          .seen = std::move(seen),
          .where = program.place(line)};
}

class Runner {
 public:
  Runner(Run& run, const Program& program) : run_(run), env_(run.env()), program_(program) {}

  Results run() {
    run_.step(program_.boot ? "Boot" : "Reset", [&] { performer_.emplace(run_, program_, judge()); });
    for (const Phase& phase : program_.phases) {
      phase.kind == Phase::Kind::Concurrent ? side_by_side(phase) : in_order(phase);
    }
    performer_->finish();
    for (const Forbidden& forbidden : program_.forbidden) {
      const auto holds = [&](const Forbidden::Term& term) {
        return term.pattern.matches(results_->at(term.label));
      };
      if (!std::all_of(forbidden.terms.begin(), forbidden.terms.end(), holds)) continue;
      env_.fail(unmet(program_, forbidden.line, "never " + describe(forbidden), "that outcome"));
    }
    return *results_;
  }

 private:
  /// A buffered store may be answered after a failure has ended this object's life.
  Performer::ResultSink judge() {
    return [results = results_, &env = env_, &program = program_](const Step& step, const Result& result) {
      if (!step.label.empty()) (*results)[step.label] = result;
      if (satisfies(result, step.expected)) return;
      const bool access = step.action == Action::Load || step.action == Action::Store;
      Finding finding = unmet(program, step.line, describe(step.expected),
                              access || result.cause == Cause::None ? describe(result) : "refused");
      if (access) {
        finding.pa = step.address;
        finding.pas = step.pas;
        finding.mecid = step.mecid;
      }
      env.fail(std::move(finding));
    };
  }

  void tell(const Step& step) {
    const auto result = results_->find(step.label);
    if (result == results_->end() || step.action == Action::Signal || step.action == Action::Wait) return;
    run_.say(fmt::format("{} = {}", step.label, describe(result->second)));
  }

  void in_order(const Phase& phase) {
    env_.pes().set_policy(PePolicy::Eager);
    for (const Step& step : phase.threads.front()) {
      run_.step(fmt::format("line {}: {} {}", step.line, name(step.agent), print(step)), [&] {
        performer_->perform(step, phase.kind);
        performer_->complete(step.agent);
        tell(step);
      });
    }
  }

  void side_by_side(const Phase& phase) {
    env_.pes().set_policy(PePolicy::Seeded);
    std::string agents;
    std::vector<std::function<void()>> bodies;
    for (const Thread& thread : phase.threads) {
      agents += (agents.empty() ? "" : ", ") + name(thread.front().agent);
      bodies.emplace_back([this, &thread, rng = env_.rng().fork()]() mutable {
        for (const Step& step : thread) {
          wait_cycles(rng.below(rng.pick(kPauses)));
          performer_->perform(step, Phase::Kind::Concurrent);
        }
      });
    }
    run_.step(fmt::format("line {}: {}", phase.threads.front().front().line, agents), [&] {
      in_parallel(std::move(bodies));
      // Only now, so that what one agent leaves unfinished can meet the others' last steps.
      for (const Thread& thread : phase.threads) performer_->complete(thread.front().agent);
      for (const Thread& thread : phase.threads) {
        for (const Step& step : thread) tell(step);
      }
    });
  }

  Run& run_;
  Env& env_;
  const Program& program_;
  std::shared_ptr<Results> results_ = std::make_shared<Results>();
  std::optional<Performer> performer_;
};

}  // namespace

Scenario to_scenario(Program program, std::function<void(const Results&)> on_end) {
  Scenario scenario{program.source, "A scenario file", {}};
  if (!program.config.empty()) scenario.config = program.config;
  scenario.body = [program = std::make_shared<const Program>(std::move(program)),
                   on_end = std::move(on_end)](Run& run) {
    const Results results = Runner(run, *program).run();
    if (on_end) on_end(results);
  };
  return scenario;
}

}  // namespace litmus

Scenario load_scenario_file(const std::string& path) { return litmus::to_scenario(litmus::parse_file(path)); }

}  // namespace rmesim
