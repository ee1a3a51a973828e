// Machine: what a move does, and whether that breaks a guarantee. The rules are those of
// FirmwareVerdict and TranslationVerdict, which judge the replay.
#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "sim/explore/machine.hpp"
#include "sim/explore/names.hpp"
#include "sim/litmus/text.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/check/rules.hpp"

namespace rmesim::explore {

using litmus::Action;

class Machine::Application {
 public:
  Application(Machine& machine, State& state, const Move& move)
      : machine_(machine),
        problem_(machine.problem_),
        state_(state),
        move_(move),
        line_(state.lines.at(move.line)),
        caches_(caches_of(move.line)) {}

  Consequence run() && {
    if (move_.kind == Move::Kind::Event || move_.kind == Move::Kind::Forward) {
      event(problem_.events[move_.index]);
    } else {
      unasked();
    }
    outcome_.reached_memory = caches_.reached_memory();
    judge_write_backs();
    return std::move(outcome_);
  }

  /// Lets every TLB fetch all that it may.
  void refill_tlbs() {
    const bool keeps = machine_.has(Freedom::StaleTlbs);
    if (view() != nullptr) {
      state_.routes = view()->may_hold(keeps ? state_.routes : 0);
      state_.fetched &= keeps ? state_.routes : view()->may_hold(0);
    }
    if (replayable() || !keeps) return;
    for (std::size_t line = 0; line < problem_.lines.size(); ++line) {
      for (std::size_t port = 0; port < problem_.ports.size(); ++port)
        state_.lines.at(line).tlb.at(port) |= node().fetchable.at(line);
    }
  }

 private:
  [[nodiscard]] const Progress::Node& node() const { return machine_.progress_[state_.progress]; }
  [[nodiscard]] const RouteView* view() const { return node().view.get(); }
  [[nodiscard]] const std::vector<Route>& routes() const { return machine_.progress_.routes(); }
  [[nodiscard]] bool replayable() const { return machine_.hardware_.replayable; }
  [[nodiscard]] Mecid mecid_at(std::size_t index) const { return machine_.mecids_[index]; }
  std::uint8_t index_of(Mecid mecid) { return static_cast<std::uint8_t>(intern(machine_.mecids_, mecid)); }
  Caches caches_of(std::size_t line) {
    return {problem_, machine_.hardware_.freedoms, machine_.hardware_.system_cache, state_.lines.at(line)};
  }

  void broken(std::string_view rule, std::string how) {
    const auto& waived = problem_.trace.program.waived;
    if (!outcome_.rule.empty() || std::find(waived.begin(), waived.end(), rule) != waived.end()) return;
    if (rule != kExpectation && !machine_.judging()) return;
    outcome_.rule = rule;
    outcome_.how = std::move(how);
  }

  // ---- Accesses ----

  void cache_entry(std::size_t port, std::uint16_t entry) {
    for (std::size_t line = 0; line < problem_.lines.size(); ++line) {
      std::uint16_t& cached = state_.lines.at(line).tlb.at(port);
      const bool same_granule = align_down(problem_.lines[line].pa, kPageBytes) ==
                                align_down(problem_.lines[move_.line].pa, kPageBytes);
      if (same_granule && cached == 0) cached = entry;
    }
  }

  bool check(std::size_t port, Pas pas) {
    const std::uint16_t own = node().own.at(move_.line);
    outcome_.stale =
        (machine_.causes_of(own, move_.line, pas) >> static_cast<unsigned>(move_.cause) & 1) == 0;
    if (replayable()) cache_entry(port, own & node().fetchable.at(move_.line));
    const bool passed = move_.cause == Cause::None;
    const Claims& claims = state_.claims;
    if (machine_.judging() && !claims.changing && passed != gpi_admits(claims.owner, pas)) {
      broken(passed ? rule::kStaleAccess : rule::kOwnerRefused,
             fmt::format("The granule is {}, yet a {} access {}.", title(claims.owner), title(pas),
                         passed ? "has passed" : "has been refused"));
    }
    return passed;
  }

  void use(Pas pas, std::uint8_t mecid) {
    if (pas != Pas::Realm || problem_.lines[move_.line].tags) return;
    outcome_.mecid = mecid_at(mecid);
    if (line_.used_under != 0 && line_.used_under != mecid + 1) {
      broken(rule::kMecidNotCleaned,
             fmt::format("The line may still be cached under MECID {}, and is now used under MECID {}.",
                         raw(mecid_at(line_.used_under - 1U)), raw(mecid_at(mecid))));
    }
    // With one MECID nothing can come of it, and states that differ in it alone are one.
    if (!machine_.exposures_[move_.line].mecid) line_.used_under = static_cast<std::uint8_t>(mecid + 1);
  }

  const Copy& read(Pas pas, std::uint8_t mecid, bool sees_cell) {
    const Copy& copy = caches_.fill(pas, mecid);
    const Cell cell = copy.cells.front();
    const auto secret = problem_.tokens[cell & kTokenBits].secret_of;
    if (sees_cell && secret && pas != Pas::Root && state_.claims.owner != Gpi::Any) {
      if (*secret != pas) {
        broken(rule::kSecretLeak, fmt::format("A {} read has returned bytes that came from {} secrets.",
                                              title(pas), title(*secret)));
      } else if ((cell & kFormerRealm) != 0 && state_.claims.mapped) {
        broken(rule::kSecretLeak, "The new Realm has read bytes that came from the last one's secrets.");
      }
    }
    use(pas, mecid);
    return copy;
  }

  void write(const Event::Effect& store) {
    caches_.write(store);
    use(store.pas, store.mecid);
  }

  void judge_write_backs() {
    if (outcome_.reached_memory == 0 || state_.claims.changing) return;
    for (const Pas pas : kAllPas) {
      if ((outcome_.reached_memory >> raw(pas) & 1) == 0 || gpi_admits(state_.claims.owner, pas)) continue;
      broken(rule::kLateWrite, fmt::format("A {} write has reached memory, though the granule is now {}.",
                                           title(pas), title(state_.claims.owner)));
    }
  }

  void unasked() {
    using Kind = Move::Kind;
    const Pas pas = move_.pas;
    const std::uint8_t mecid = machine_.adversary_mecid(state_, move_.line, pas);
    const bool tags = problem_.lines[move_.line].tags;
    const Event::Effect zeros{.pas = pas, .mecid = mecid, .cells = 1, .whole_line = true};
    if (pas == Pas::Realm) outcome_.mecid = mecid_at(mecid);
    switch (move_.kind) {
      case Kind::Read:
        if (check(problem_.adversary, pas) && !tags) read(pas, mecid, true);
        if (move_.fills || (tags && move_.cause == Cause::None && !machine_.judging()))
          caches_.fill(pas, mecid);
        return;
      case Kind::Write:
        check(problem_.adversary, pas);
        return write(zeros);
      case Kind::BeginWrite:
        check(problem_.adversary, pas);
        line_.write_in_flight = static_cast<std::uint8_t>(raw(pas) + 1);
        return;
      case Kind::EndWrite:
        line_.write_in_flight = 0;
        return write(zeros);
      case Kind::ReadNeighbour:
        return cache_entry(problem_.adversary,
                           static_cast<std::uint16_t>(1U << node().says[move_.index].front()));
      case Kind::Speculate:
        read(pas, go_through(move_.index), true);
        return;
      case Kind::EarlyRead:
        caches_.fill(pas, mecid);
        return;
      case Kind::BeginEarlyRead:
        if (replayable()) check(problem_.adversary, pas);
        caches_.fill(pas, mecid, Copy::Status::Filling);
        return;
      case Kind::EndEarlyRead:
        line_.upper.at(raw(pas)).status = Copy::Status::Clean;
        return;
      case Kind::EvictUpper:
        return caches_.evict_upper(pas);
      case Kind::EvictLower:
        return caches_.evict_lower(pas);
      default:
        return evict_all();
    }
  }

  void evict_all() {
    for (const Pas pas : kAllPas) caches_.evict_upper(pas);
    for (const Pas pas : kAllPas) caches_.evict_lower(pas);
  }

  // ---- Agents' operations ----

  void event(const Event& event) {
    using Kind = Event::Kind;
    const Event::Effect& effect = event.effect;
    const RouteView* before = view();
    const std::uint32_t routes_before = state_.routes;
    state_.progress = machine_.progress_.advance(state_.progress, move_.index);
    switch (effect.kind) {
      case Kind::Load:
      case Kind::Store:
        access(event);
        break;
      case Kind::Clean:
        caches_.clean(effect.pas, effect.to_popa);
        if (effect.pas == Pas::Realm) line_.used_under = 0;
        break;
      case Kind::Evict:
        evict_all();
        break;
      case Kind::TlbiPa:
        invalidate_gpt(*gpt_tlbi(problem_.operation(event).step));
        break;
      case Kind::TlbiVa:
        invalidate_routes(problem_.operation(event));
        break;
      case Kind::Refresh:
        refresh(effect.mecid);
        break;
      case Kind::Claim:
        claim(problem_.operation(event).step, effect.mecid);
        break;
      default:
        break;
    }
    refill_tlbs();
    const litmus::Step& step = problem_.operation(event).step;
    if (before != nullptr && step.action == Action::Msr)
      judge_update(*before, routes_before, step.agent.index);
    if (before != nullptr) judge_routes();
    if (!machine_.judging() && node().ready.empty()) judge_forbidden();
  }

  void access(const Event& event) {
    Event::Effect effect = event.effect;
    if (move_.kind == Move::Kind::Forward) return give(event, event.forwarded);
    if (effect.virtual_page && !translate(event, effect.mecid)) return;
    if (effect.pas == Pas::Realm) outcome_.mecid = mecid_at(effect.mecid);
    litmus::Result result{move_.cause};
    if (!check(effect.port, effect.pas)) {
      if (move_.fills) caches_.fill(effect.pas, effect.mecid);
    } else if (effect.kind == Event::Kind::Store) {
      write(effect);
    } else {
      const Copy& copy = read(effect.pas, effect.mecid, effect.cells != 0);
      if (!machine_.judging()) result = value_read(event, copy);
    }
    if (!machine_.judging()) give(event, result);
  }

  litmus::Result value_read(const Event& event, const Copy& copy) {
    const TrackedLine& line = problem_.lines[move_.line];
    Response response;
    for (std::size_t index = 0; index < line.cells.size(); ++index) {
      if ((event.effect.cells >> index & 1) == 0) continue;
      const Cell cell = copy.cells.at(index);
      const auto& data = problem_.tokens[cell & kTokenBits].data;
      // Tags are not encrypted.
      if (!data || (!line.tags && !caches_.readable(cell, event.effect.pas, copy, event.effect.mecid)))
        return {};
      for (unsigned byte = 0; byte < kLineBytes; ++byte) {
        if ((line.cells[index] >> byte & 1) != 0) response.data.at(byte) = data->at(byte);
      }
    }
    return litmus::result_of(problem_.operation(event).step, response);
  }

  void give(const Event& event, const litmus::Result& result) {
    const litmus::Step& step = problem_.operation(event).step;
    if (event.effect.result) {
      const std::size_t index = intern(machine_.results_, result) + 1;
      check_limit(problem_.trace, index, UINT8_MAX, "different results");
      state_.results.at(*event.effect.result) = static_cast<std::uint8_t>(index);
    }
    if (litmus::satisfies(result, step.expected)) return;
    const bool unknown = step.action == Action::Load && result == litmus::Result{};
    broken(kExpectation,
           fmt::format("Line {} expects {}, and has got {}.", step.line, litmus::describe(step.expected),
                       unknown ? "bytes that no store of the file gives it" : litmus::describe(result)));
  }

  void judge_forbidden() {
    for (const litmus::Forbidden& forbidden : problem_.trace.program.forbidden) {
      const auto holds = [&](const litmus::Forbidden::Term& term) {
        const auto label =
            std::find(problem_.labels.begin(), problem_.labels.end(), term.label) - problem_.labels.begin();
        return term.pattern.matches(machine_.result(state_, static_cast<std::size_t>(label)));
      };
      if (!std::all_of(forbidden.terms.begin(), forbidden.terms.end(), holds)) continue;
      broken(kExpectation,
             fmt::format("Line {} forbids this outcome: {}.", forbidden.line, litmus::describe(forbidden)));
    }
  }

  void invalidate_gpt(const Tlbi& tlbi) {
    for (std::size_t line = 0; line < problem_.lines.size(); ++line) {
      const auto& entries = problem_.table.entries.at(line);
      for (std::size_t port = 0; port < problem_.ports.size(); ++port) {
        for (std::size_t entry = 0; entry < entries.size(); ++entry) {
          if (!model::tlbi_removes(tlbi, problem_.trace.gpccr,
                                   problem_.ports[port].port(problem_.trace.config), entries[entry]))
            continue;
          state_.lines.at(line).tlb.at(port) &= static_cast<std::uint16_t>(~(1U << entry));
        }
      }
    }
  }

  void refresh(std::uint8_t mecid) {
    Claims& claims = state_.claims;
    if (claims.refreshing == mecid + 1) {
      claims.refresh_seen = true;
    } else if (claims.refreshing != 0) {
      broken(rule::kMecidNotRefreshed,
             fmt::format("The refresh was for MECID {}.", raw(mecid_at(claims.refreshing - 1U))));
    }
    if (line_.used_under == mecid + 1)
      broken(rule::kMecidNotCleaned, "The line may still be cached under the context that has just ended.");
    for (std::size_t line = 0; line < problem_.lines.size(); ++line) caches_of(line).refresh(mecid);
  }

  void claim(const litmus::Step& step, std::uint8_t mecid) {
    Claims& claims = state_.claims;
    switch (step.action) {
      case Action::Changing:
        claims.changing = true;
        return;
      case Action::Owned:
        claims.owner = step.gpi;
        claims.changing = false;
        return;
      case Action::Scrubbed:
        for (const Pas pas : {Pas::Realm, Pas::Secure}) {
          if (problem_.tokens[caches_.view(pas).front() & kTokenBits].secret_of != pas ||
              !gpi_admits(claims.owner, pas))
            continue;
          broken(rule::kScrubIncomplete, "The line still shows its owner's secrets.");
        }
        return;
      case Action::Assigned:
        if (claims.owner != Gpi::Realm)
          broken(rule::kGranuleNotRealm, fmt::format("The granule is {}.", title(claims.owner)));
        claims.mapped = claims.free = false;
        return caches_.change_realm();
      case Action::Mapped:
        claims.mapped = true;
        return;
      case Action::InUse:
        claims.free = false;
        return;
      case Action::Freed:
        claims.mapped = false;
        claims.free = true;
        if (view() != nullptr) judge_routes();
        if (line_.used_under == 0) return;
        return broken(rule::kFreeGranuleCached, fmt::format("The line may still be cached under MECID {}.",
                                                            raw(mecid_at(line_.used_under - 1U))));
      case Action::Refreshing:
        claims.refreshing = static_cast<std::uint8_t>(mecid + 1);
        return;
      case Action::Refreshed:
        if (!claims.refresh_seen)
          broken(rule::kMecidNotRefreshed,
                 fmt::format("MECID {} still has its old context.", raw(step.mecid)));
        claims.refreshing = 0;
        claims.refresh_seen = false;
        return;
      default:
        return;
    }
  }

  // ---- Translations ----

  /// Returns the MECID that the route gives.
  std::uint8_t go_through(std::size_t route) {
    outcome_.stale = (view()->may_hold(0) >> route & 1) == 0;
    if (replayable()) {
      state_.fetched |= 1U << route;
      // A walk for both stages leaves its stage 2 entry as well.
      const TlbTag& tag = routes()[route].translation.tag;
      if (route != 0 && !tag.stage2 && routes()[route - 1].translation.tag.stage2) {
        state_.fetched |= view()->fresh() & 1U << (route - 1);
      }
    }
    return index_of(*view()->mecid(route));
  }

  bool translate(const Event& event, std::uint8_t& mecid) {
    const PortId pe = problem_.operation(event).step.agent.index;
    const std::uint32_t usable = view()->may_hold(state_.fetched);
    for (std::size_t index = 0; index < routes().size(); ++index) {
      const TlbTag& tag = routes()[index].translation.tag;
      if ((usable >> index & 1) == 0 || routes()[index].pe != pe || !tag.leaf || tag.stage2 ||
          !tag.contains(*event.effect.virtual_page) || !view()->mecid(index)) {
        continue;
      }
      mecid = go_through(index);
      return true;
    }
    broken(rule::kUnhandledFault,
           fmt::format("Nothing maps address {:#x} to the granule.", *event.effect.virtual_page));
    return false;
  }

  void invalidate_routes(const Operation& operation) {
    const PortId pe = operation.step.agent.index;
    const auto tlbi = decode_va_tlbi(operation.step.code, operation.step.value,
                                     view()->contexts().pe(pe).controls, operation.state);
    for (std::size_t index = 0; tlbi && index < routes().size(); ++index) {
      const Route& route = routes()[index];
      if ((!tlbi->broadcast && route.pe != pe) || !tlbi->covers(route.translation.tag)) continue;
      state_.routes &= ~(1U << index);
      state_.fetched &= ~(1U << index);
    }
  }

  [[nodiscard]] std::string route_text(std::size_t index) const {
    const bool stale = (view()->may_hold(0) >> index & 1) == 0;
    return describe(routes()[index]) + (stale ? ", which a TLB may still hold," : "");
  }

  void judge_update(const RouteView& before, std::uint32_t routes_before, PortId pe) {
    const auto changed = [&](const std::string& what, Mecid from, Mecid to) {
      broken(rule::kMecidLiveUpdate,
             fmt::format("In the middle of its use, {} has gone from MECID {} to MECID {}.", what, raw(from),
                         raw(to)));
    };
    for (std::size_t index = 0; index < routes().size(); ++index) {
      if (((routes_before | state_.routes) >> index & 1) == 0) continue;
      const auto from = before.mecid(index);
      const auto to = view()->mecid(index);
      if (from && to && from != to) changed(route_text(index), *from, *to);
    }
    for (const El el : before.contexts().levels(pe)) {
      const RegimeView regime = before.contexts().regime(pe, el);
      if (regime.translates() || view()->contexts().regime(pe, el).translates()) continue;
      const MecQuery query{.regime = regime.regime, .pas = regime.state};
      const Mecid from = before.contexts().pe(pe).mec.choose(query).mecid;
      const Mecid to = view()->contexts().pe(pe).mec.choose(query).mecid;
      if (from != to) changed("all memory, with the MMU off,", from, to);
    }
  }

  void judge_routes() {
    std::optional<std::size_t> first;
    for (std::size_t index = 0; index < routes().size(); ++index) {
      if ((state_.routes >> index & 1) == 0 || !view()->mecid(index)) continue;
      if (!first) first = index;
      if (view()->mecid(index) == view()->mecid(*first)) continue;
      broken(rule::kMecidAlias,
             fmt::format("Now {} gives MECID {}, and {} gives MECID {}.", route_text(*first),
                         raw(*view()->mecid(*first)), route_text(index), raw(*view()->mecid(index))));
    }
    if (!state_.claims.free) return;
    if (view()->in_a_realm())
      broken(rule::kFreeGranuleMapped, "The granule is free, yet a Realm's stage 2 tables lead to it.");
    if (state_.routes == 0) return;
    broken(rule::kFreeGranuleMapped,
           fmt::format("The granule is free, yet {} leads to it.",
                       route_text(static_cast<std::size_t>(std::countr_zero(state_.routes)))));
  }

  Machine& machine_;
  const Problem& problem_;
  State& state_;
  const Move& move_;
  LineState& line_;
  Caches caches_;
  Consequence outcome_;
};

State Machine::start() {
  State state;
  if (judging()) {
    state.claims.owner =
        problem_.table.entries.front()[static_cast<std::size_t>(std::countr_zero(progress_[0].own.front()))]
            .gpi;
  }
  const Move none;
  Application(*this, state, none).refill_tlbs();
  return state;
}

Consequence Machine::apply(State& state, const Move& move) { return Application(*this, state, move).run(); }

}  // namespace rmesim::explore
