#include "sim/explore/explorer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <list>
#include <set>

#include "sim/explore/focus.hpp"
#include "sim/explore/search.hpp"
#include "sim/explore/story.hpp"

namespace rmesim::explore {
namespace {

/// The problems that stand for one trace. They refer to the trace and to `tables`.
struct Problems {
  std::list<TableView> tables;
  std::list<Problem> all;
  std::uint64_t lines = 0;
};

Problems pose(const Trace& trace) {
  Problems problems;
  // An ELF's boot can stop the run before there is a table.
  if (trace.descriptors.empty()) return problems;
  for (const Pa granule : distinct_granules(trace)) {
    const TableView& table = problems.tables.emplace_back(view_table(trace, {{granule}}));
    problems.lines += kPageBytes / kLineBytes;
    std::list<Problem> distinct;
    for (const TrackedLine& line : lines_of(trace, granule)) {
      Problem problem = project(trace, table, {line}, Question::Guarantees);
      const auto same = [&](const Problem& known) { return known.same_as(problem); };
      if (std::none_of(distinct.begin(), distinct.end(), same)) distinct.push_back(std::move(problem));
    }
    problems.all.splice(problems.all.end(), distinct);
  }
  // A run that ended early has not made all of its accesses.
  if (const std::vector<TrackedLine> observed = observed_lines(trace); !observed.empty() && !trace.stopped) {
    problems.all.push_back(project(trace, problems.tables.emplace_back(view_table(trace, observed)), observed,
                                   Question::Results));
  }
  return problems;
}

bool cleans_only_to_poe(const Problem& problem) {
  const auto any = [&](auto test) {
    return std::any_of(problem.events.begin(), problem.events.end(), [&](const Event& event) {
      return !problem.operation(event).setup && test(event.effect);
    });
  };
  return any([](const Event::Effect& effect) {
           return effect.kind == Event::Kind::Clean && !effect.to_popa;
         }) &&
         any([](const Event::Effect& effect) { return effect.kind == Event::Kind::SetEntry; });
}

Hardware hardware_for(const Problem& problem, const Settings& settings) {
  return {settings.freedoms,
          problem.trace.config.system_cache || (settings.any_hierarchy && cleans_only_to_poe(problem))};
}

Violation from_finding(const Finding& finding, std::size_t trace) {
  const std::string where = finding.where.empty() ? "" : fmt::format(" ({})", finding.where);
  return {finding.rule,
          finding.outcome,
          trace,
          {fmt::format("With no adversary at all, the run on the golden model stops{}.", where),
           fmt::format("Expected {}; saw: {}.", finding.expected, finding.seen)}};
}

class Explorer {
 public:
  Explorer(const std::vector<Problems>& problems, const Settings& settings)
      : problems_(problems), settings_(settings) {}

  Exploration run(const std::vector<Trace>& traces) && {
    for (std::size_t index = 0; index < traces.size() && !result_.violation; ++index) {
      ++result_.traces;
      result_.lines += problems_[index].lines;
      explore_trace(index);
      if (!result_.violation && traces[index].stopped)
        result_.violation = from_finding(*traces[index].stopped, index);
    }
    if (result_.violation) result_.cut_short = false;
    return std::move(result_);
  }

 private:
  struct Found {
    const Problem* problem = nullptr;
    Hardware hardware;
    Searched searched;
  };

  void explore_trace(std::size_t index) {
    std::vector<Found> found;
    for (const Problem& problem : problems_[index].all) {
      if (!found.empty() && problem.question == Question::Results) break;
      const Hardware hardware = hardware_for(problem, settings_);
      Machine machine(problem, hardware);
      Searched searched = search(machine, {settings_.max_states});
      count(problem, hardware, searched);
      if (!searched.path.empty()) found.push_back({&problem, hardware, std::move(searched)});
    }
    if (found.empty()) return;
    // Of two lines' violations, a replay meets first the one that comes earlier in the trace.
    std::stable_sort(found.begin(), found.end(),
                     [](const Found& one, const Found& other) { return reach(one) < reach(other); });
    for (const Found& each : found) {
      Violation violation = explain(each, index);
      if (!result_.violation || violation.witness) result_.violation = std::move(violation);
      if (result_.violation->witness) return;
    }
  }

  /// The last operation that the path needs.
  static std::size_t reach(const Found& found) {
    std::size_t last = 0;
    for (const Move& move : found.searched.path) {
      if (move.kind == Move::Kind::Event)
        last = std::max(last, found.problem->events[move.index].operations.front());
    }
    return last;
  }

  void count(const Problem& problem, const Hardware& hardware, Searched& searched) {
    std::set<PortId> agents;
    for (const Event& event : problem.events)
      agents.insert(problem.operation(event).step.agent.port(problem.trace.config));
    result_.states += searched.states;
    ++result_.searches;
    result_.lines_together = std::max(result_.lines_together, problem.lines.size());
    result_.agents = std::max(result_.agents, agents.size());
    result_.system_cache |= hardware.system_cache;
    result_.cut_short |= searched.cut_short;
    if (problem.labels.empty() || !searched.path.empty() || searched.cut_short) return;
    result_.labels = problem.labels;
    result_.outcomes = std::move(searched.outcomes);
  }

  [[nodiscard]] Violation explain(const Found& found, std::size_t trace) const {
    Problem problem = *found.problem;
    Violation violation{
        std::string(found.searched.rule),
        problem.question == Question::Results ? Outcome::HardwareFault : Outcome::FirmwareFault, trace};
    attach_companions(problem);
    Machine general(problem, found.hardware);
    violation.story = tell(stage(general, found.searched.path));

    // The RTL has these two freedoms whatever the settings say. If it needs them, the story stays
    // the one without, and the witness only comes to the same end.
    const Freedoms of_rtl = settings_.freedoms.with(Freedom::Aliases).with(Freedom::LateWriteBack);
    const bool same_story = of_rtl == settings_.freedoms;
    for (const bool system_cache : {false, true}) {
      if (system_cache ? !found.hardware.system_cache : problem.trace.config.system_cache) continue;
      Machine replayable(problem, {of_rtl, system_cache, true});
      const Searched searched =
          search(replayable, {settings_.max_states, same_story ? "" : found.searched.rule});
      if (searched.path.empty()) continue;
      const std::vector<Scene> scenes = stage(replayable, searched.path);
      violation.rule = searched.rule;
      violation.witness = witness(replayable, scenes);
      if (same_story) violation.story = tell(scenes);
      break;
    }
    return violation;
  }

  const std::vector<Problems>& problems_;
  const Settings& settings_;
  Exploration result_;
};

std::vector<Problems> pose(const std::vector<Trace>& traces) {
  std::vector<Problems> problems;
  problems.reserve(traces.size());
  for (const Trace& trace : traces) problems.push_back(pose(trace));
  return problems;
}

/// Asks about fewer freedoms. Each only adds to what hardware can do, so the problems that hold
/// with all of the settings' freedoms need no second look.
class Culprits {
 public:
  Culprits(const std::vector<Trace>& traces, const Settings& settings)
      : problems_(pose(traces)), settings_(settings) {
    stopped_ = std::any_of(traces.begin(), traces.end(),
                           [](const Trace& trace) { return trace.stopped.has_value(); });
    for (Problems& each : problems_)
      each.all.remove_if([&](const Problem& problem) { return holds(problem, settings.freedoms); });
  }

  [[nodiscard]] bool hold(Freedoms freedoms) const {
    for (const Problems& each : problems_) {
      for (const Problem& problem : each.all) {
        if (!holds(problem, freedoms)) return false;
      }
    }
    return !stopped_;
  }

  [[nodiscard]] Freedoms needed() const {
    Freedoms needed{0};
    for (const Freedom freedom : kAllFreedoms) {
      if (settings_.freedoms.has(freedom) && hold(settings_.freedoms.without(freedom)))
        needed = needed.with(freedom);
    }
    return needed;
  }

 private:
  [[nodiscard]] bool holds(const Problem& problem, Freedoms freedoms) const {
    Machine machine(problem, {freedoms, hardware_for(problem, settings_).system_cache});
    const Searched searched = search(machine, {settings_.max_states});
    return searched.path.empty() && !searched.cut_short;
  }

  std::vector<Problems> problems_;
  const Settings& settings_;
  bool stopped_ = false;
};

}  // namespace

Exploration explore(const std::vector<Trace>& traces, const Settings& settings) {
  return Explorer(pose(traces), settings).run(traces);
}

Freedoms needed_freedoms(const std::vector<Trace>& traces, const Settings& settings) {
  return Culprits(traces, settings).needed();
}

std::vector<Freedoms> least_harmful_freedoms(const std::vector<Trace>& traces, const Settings& settings) {
  const Culprits culprits(traces, settings);
  const unsigned needed = culprits.needed().bits;
  std::vector<Freedoms> least;
  // A set comes after all of its subsets.
  for (unsigned bits = 0; bits <= Freedoms::kAll; ++bits) {
    const bool known =
        std::any_of(least.begin(), least.end(), [&](Freedoms each) { return (each.bits & ~bits) == 0; });
    if (!known && (needed & ~bits) == 0 && (bits & ~settings.freedoms.bits) == 0 && !culprits.hold({bits}))
      least.push_back({bits});
  }
  return least;
}

}  // namespace rmesim::explore
