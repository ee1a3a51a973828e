#include "sim/explore/story.hpp"

#include <fmt/core.h>

#include <bit>

#include "sim/explore/names.hpp"
#include "sim/litmus/grammar.hpp"
#include "sim/litmus/text.hpp"
#include "tb/agents/pe/event.hpp"

namespace rmesim::explore {
namespace {

using litmus::Action;

std::string describe(const model::GptEntry& entry) {
  if (entry.kind == model::GptKind::Invalid) return "invalid";
  if (entry.kind == model::GptKind::Granules) return std::string(title(entry.gpi));
  return fmt::format("{} for {}", title(entry.gpi), litmus::print_size(std::uint64_t{1} << entry.span.bits));
}

class Narrator {
 public:
  Narrator(const Machine& machine, const State& before, const State& after, const Scene& scene)
      : machine_(machine),
        problem_(machine.problem()),
        before_(before),
        after_(after),
        move_(scene.move),
        outcome_(scene.consequence) {}

  [[nodiscard]] std::string sentence() const {
    const bool of_agent = move_.kind == Move::Kind::Event || move_.kind == Move::Kind::Forward;
    return of_agent ? agent_sentence(problem_.events[move_.index]) : unasked_sentence();
  }

 private:
  [[nodiscard]] std::string line() const {
    const TrackedLine& tracked = problem_.lines[move_.line];
    return fmt::format("{}line {:#x}", tracked.tags ? "the tags of " : "", raw(tracked.pa));
  }
  [[nodiscard]] std::string under() const {
    return move_.pas == Pas::Realm && problem_.mecids.size() > 1
               ? fmt::format(" under MECID {}", raw(outcome_.mecid))
               : "";
  }
  [[nodiscard]] std::string holding(const Cells& cells) const {
    if (problem_.question != Question::Guarantees) return "";
    const auto secret = problem_.tokens[cells.front() & kTokenBits].secret_of;
    return secret ? fmt::format(", which holds {} secrets", title(*secret)) : "";
  }
  [[nodiscard]] const Copy& copy_after() const {
    return after_.lines.at(move_.line).upper.at(raw(move_.pas));
  }
  [[nodiscard]] bool filled() const {
    return copy_after().present() && !before_.lines.at(move_.line).upper.at(raw(move_.pas)).present();
  }

  /// How the check went, and what the port's TLB took from it.
  [[nodiscard]] std::string check(std::size_t port) const {
    std::string text = move_.cause == Cause::None ? "passes" : "fails";
    if (outcome_.stale) return "Its check " + text + " on a stale TLB entry.";
    const unsigned fetched =
        after_.lines.at(move_.line).tlb.at(port) & ~before_.lines.at(move_.line).tlb.at(port);
    if (machine_.hardware().replayable && fetched != 0) {
      text += fmt::format(", and the TLB keeps the GPI, {}",
                          describe(problem_.table.entries.at(
                              move_.line)[static_cast<std::size_t>(std::countr_zero(fetched))]));
    }
    return "Its check " + text + ".";
  }

  [[nodiscard]] std::string written_back() const {
    std::string spaces;
    for (const Pas pas : kAllPas) {
      if ((outcome_.reached_memory >> raw(pas) & 1) != 0)
        spaces += fmt::format("{}{}", spaces.empty() ? "" : " and ", title(pas));
    }
    return spaces.empty() ? "" : fmt::format(" The dirty {} copy goes to memory.", spaces);
  }

  [[nodiscard]] std::string unasked_sentence() const {
    using Kind = Move::Kind;
    const std::string who = fmt::format("A {} adversary", title(move_.pas));
    switch (move_.kind) {
      case Kind::Read:
        return fmt::format(
            "{} reads {}{}. {}{}", who, line(), under(), check(problem_.adversary),
            move_.cause != Cause::None && filled()
                ? fmt::format(" The read was early, and has cached the line{}.", holding(copy_after().cells))
                : "");
      case Kind::Write:
        return fmt::format("{} writes {}{}. {}{}", who, line(), under(), check(problem_.adversary),
                           written_back());
      case Kind::BeginWrite:
        return fmt::format("{} begins to write {}. {} The data is still on its way.", who, line(),
                           check(problem_.adversary));
      case Kind::EndWrite:
        return fmt::format("The {} write arrives in the cache.{}", title(move_.pas), written_back());
      case Kind::ReadNeighbour:
        return fmt::format("An adversary reads {:#x}, nearby. Its TLB keeps that Contiguous entry, {}.",
                           raw(problem_.table.sources[move_.index].sample),
                           describe(problem_.table.entries.front()[static_cast<std::uint8_t>(
                               machine_.progress()[before_.progress].says[move_.index].front())]));
      case Kind::Speculate:
        return fmt::format("A speculative read goes through {}{}, and caches {}{}.",
                           explore::describe(machine_.progress().routes()[move_.index]),
                           outcome_.stale ? ", now stale" : "", line(), under());
      case Kind::EarlyRead:
        return fmt::format("An early {} read caches {}{}.{}", title(move_.pas), line(),
                           holding(copy_after().cells), written_back());
      case Kind::BeginEarlyRead:
        return fmt::format("An early {} read samples {}{}. The data is still on its way.", title(move_.pas),
                           line(), holding(copy_after().cells));
      case Kind::EndEarlyRead:
        return fmt::format("The early read's data arrives, and is cached as {}.", title(move_.pas));
      case Kind::EvictAll:
        return fmt::format("Other traffic evicts {}.{}", line(), written_back());
      default:
        return fmt::format("The {}cache evicts its {} copy of {}.{}",
                           move_.kind == Kind::EvictLower ? "system " : "", title(move_.pas), line(),
                           written_back());
    }
  }

  [[nodiscard]] std::string claim(const Operation& operation) const {
    const litmus::Step& step = operation.step;
    switch (step.action) {
      case Action::Changing:
        return "the granule's transition begins";
      case Action::Owned:
        return fmt::format("the transition is reported complete, and the granule {}", title(step.gpi));
      case Action::Scrubbed:
        return "the scrub is reported complete";
      case Action::Assigned:
        return fmt::format("granule {:#x} is assigned to a Realm", raw(step.address));
      case Action::Mapped:
        return fmt::format("granule {:#x} is reported as the Realm's to use", raw(step.address));
      case Action::Freed:
        return fmt::format("granule {:#x} is reported free", raw(step.address));
      case Action::Refreshed:
        return fmt::format("the refresh of MECID {} is reported complete", raw(step.mecid));
      default:
        return "";
    }
  }

  [[nodiscard]] std::string deed(const Event& event) const {
    using Kind = Event::Kind;
    const Operation& operation = problem_.operation(event);
    const litmus::Step& step = operation.step;
    switch (event.effect.kind) {
      case Kind::Load:
      case Kind::Store: {
        const bool secret = problem_.tokens[event.effect.token].secret_of.has_value();
        const std::string what = event.effect.kind == Kind::Load ? "load from"
                                 : secret                        ? "store of secrets to"
                                                                 : "store to";
        const std::string result =
            event.effect.result ? fmt::format(", giving {} = {}", step.label,
                                              litmus::describe(machine_.result(after_, *event.effect.result)))
                                : "";
        const char* how = move_.kind == Move::Kind::Forward ? "is served from the store buffer"
                          : move_.cause != Cause::None      ? "is refused"
                                                            : "takes effect";
        return fmt::format("a {} {} {}{} {}{}{}", title(step.pas), what, line(), under(), how,
                           outcome_.stale ? " through a stale TLB entry" : "", result);
      }
      case Kind::Clean:
        return fmt::format("{} of {} in the {} space takes effect", encoding_name(step.code), line(),
                           title(step.pas));
      case Kind::Evict:
        return fmt::format("{} is evicted", line());
      case Kind::SetEntry: {
        const TableView::Write& write = problem_.table.writes.at(*event.effect.details);
        const unsigned owns = problem_.table.sources[write.source].owns;
        if (owns == 0) return "the neighbours' GPT descriptors are rewritten";
        const auto first = static_cast<std::size_t>(std::countr_zero(owns));
        return fmt::format(
            "the GPT entry of {:#x} becomes {}", raw(align_down(problem_.lines[first].pa, kPageBytes)),
            describe(problem_.table.entries.at(first)[static_cast<std::uint8_t>(write.says.at(first))]));
      }
      case Kind::TlbiPa:
      case Kind::TlbiVa:
        return fmt::format("{}{} completes", encoding_name(step.code),
                           step.action == Action::TlbiRange ? " of " + litmus::print_size(step.bytes) : "");
      case Kind::Refresh:
        return fmt::format("MECID {} gets a new context", step.value);
      case Kind::Claim:
        return claim(operation);
      default:
        // The switch of worlds around a call is no step of its flow.
        if (operation.place.empty() && outcome_.rule.empty()) return "";
        if (step.action == Action::Msr)
          return fmt::format("{} becomes {:#x}", encoding_name(step.code), step.value);
        if (step.action != Action::Store) return "";
        return fmt::format("the descriptor at {:#x} becomes {}", raw(step.address),
                           step.value % 2 == 0 ? "invalid" : fmt::format("{:#x}", step.value));
    }
  }

  /// The first earlier operation of its agent that has yet to take effect.
  [[nodiscard]] std::string overtaking(const Event& event) const {
    const EventSet passed = event.after_in_order & ~machine_.progress()[before_.progress].done;
    for (std::size_t index = 0; index < problem_.events.size(); ++index) {
      if (!passed.test(index)) continue;
      const Operation& earlier = problem_.operation(problem_.events[index]);
      const Action action = earlier.step.action;
      const char* what = action == Action::Clean                                 ? "DC"
                         : action == Action::Tlbi || action == Action::TlbiRange ? "TLBI"
                         : action == Action::Msr                                 ? "register write"
                                                                                 : "store";
      return fmt::format(", while the {} {}is still pending", what,
                         earlier.place.empty() ? "" : "of " + earlier.place + " ");
    }
    return "";
  }

  [[nodiscard]] std::string agent_sentence(const Event& event) const {
    const Operation& operation = problem_.operation(event);
    const litmus::Step& origin = problem_.trace.origins[operation.origin];
    if (operation.setup && outcome_.rule.empty()) {
      const bool about_granule =
          align_down(origin.address, kPageBytes) == align_down(problem_.lines.front().pa, kPageBytes);
      const bool told = !event.effect.continues &&
                        (about_granule || !problem_.trace.translated || !litmus::is_flow(origin.action));
      return told ? fmt::format("Set-up: {}.", litmus::print(origin)) : "";
    }
    const std::string done = deed(event);
    if (done.empty()) return "";
    return fmt::format("{}{}: {}{}.{}", litmus::name(operation.step.agent),
                       operation.place.empty() ? "" : ", " + operation.place, done, overtaking(event),
                       written_back());
  }

  const Machine& machine_;
  const Problem& problem_;
  const State& before_;
  const State& after_;
  const Move& move_;
  const Consequence& outcome_;
};

}  // namespace

std::vector<Scene> stage(Machine& machine, const std::vector<Move>& path) {
  std::vector<Scene> scenes;
  State state = machine.start();
  for (const Move& move : path) {
    const State before = state;
    Scene scene{move, machine.apply(state, move), {}};
    scene.sentence = Narrator(machine, before, state, scene).sentence();
    scenes.push_back(std::move(scene));
  }
  return scenes;
}

std::vector<std::string> tell(const std::vector<Scene>& scenes) {
  std::vector<std::string> sentences;
  for (const Scene& scene : scenes) {
    if (!scene.sentence.empty()) sentences.push_back(scene.sentence);
  }
  sentences.push_back(scenes.back().consequence.how);
  return sentences;
}

}  // namespace rmesim::explore
