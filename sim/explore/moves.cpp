// Machine: which moves are open in a state.
#include <algorithm>

#include "sim/explore/machine.hpp"

namespace rmesim::explore {
namespace {

using Kind = Move::Kind;
using Status = Copy::Status;
using litmus::Action;

constexpr unsigned bit(Cause cause) { return 1U << static_cast<unsigned>(cause); }

bool in_flight(const LineState& line) {
  return line.write_in_flight != 0 || std::any_of(line.upper.begin(), line.upper.end(), [](const Copy& copy) {
           return copy.status == Status::Filling;
         });
}

}  // namespace

Machine::Machine(const Problem& problem, const Hardware& hardware)
    : problem_(problem),
      hardware_(hardware),
      progress_(problem, !has(Freedom::Reordering)),
      mecids_(problem.mecids) {
  for (std::size_t line = 0; line < problem.lines.size(); ++line) exposures_.push_back(exposure(line));
}

Machine::Exposure Machine::exposure(std::size_t line) const {
  std::vector<Pas> accessed;
  std::vector<std::uint8_t> mecids;
  bool transition = false;
  bool managed = judging() && problem_.trace.translated;
  for (const Event& event : problem_.events) {
    const Event::Effect& effect = event.effect;
    const Operation& operation = problem_.operation(event);
    if ((effect.kind == Event::Kind::Load || effect.kind == Event::Kind::Store) && effect.line == line) {
      intern(accessed, effect.pas);
      if (effect.pas == Pas::Realm) intern(mecids, effect.mecid);
    }
    managed |= effect.kind == Event::Kind::Refresh || operation.step.action == Action::Freed;
    const bool trusted = operation.setup && litmus::is_flow(problem_.trace.origins[operation.origin].action);
    transition |=
        !trusted && (effect.kind == Event::Kind::SetEntry || operation.step.action == Action::Owned);
  }
  Exposure made;
  if (mecids.size() <= 1 && !managed) made.mecid = mecids.empty() ? 0 : mecids.front();
  if (!judging()) {
    // Caches cannot be told from memory where a line has one name.
    if (accessed.size() > 1 || !made.mecid) made.spaces = accessed;
  } else if (transition || !problem_.trace.translated) {
    made.spaces = {Pas::NonSecure, Pas::Realm, Pas::Secure};
  }
  return made;
}

std::uint8_t Machine::adversary_mecid(const State& state, std::size_t line, Pas pas) const {
  if (pas != Pas::Realm) return 0;
  const std::uint8_t used = state.lines.at(line).used_under;
  return used != 0 ? static_cast<std::uint8_t>(used - 1) : exposures_[line].mecid.value_or(0);
}

unsigned Machine::causes_of(unsigned entries, std::size_t line, Pas pas) const {
  const auto& known = problem_.table.entries.at(line);
  unsigned found = 0;
  for (std::size_t index = 0; index < known.size(); ++index) {
    if ((entries >> index & 1) == 0) continue;
    const model::GptEntry& entry = known[index];
    found |= bit(entry.kind == model::GptKind::Invalid ? Cause::Walk
                 : gpi_admits(entry.gpi, pas)          ? Cause::None
                                                       : Cause::Gpf);
  }
  return found;
}

unsigned Machine::causes(const State& state, std::size_t line, std::size_t port, Pas pas) const {
  const unsigned own = progress_[state.progress].own.at(line);
  const unsigned cached = state.lines.at(line).tlb.at(port);
  if (!hardware_.replayable) return causes_of(own | cached, line, pas);
  // The RTL uses what it has cached, so a replay without F4 must keep clear of that.
  if (cached != 0 && cached != own && !has(Freedom::StaleTlbs)) return 0;
  return causes_of(cached != 0 ? cached : own, line, pas);
}

/// A TLBI completes only after the accesses that are under way in its range.
bool Machine::waits(const State& state, const Event& event) const {
  const bool local = gpt_tlbi(problem_.operation(event).step)->op == TlbiOp::Paall;
  if (local && !hardware_.replayable) return false;
  const Tlbi tlbi = *gpt_tlbi(problem_.operation(event).step);
  const auto range = model::tlbi_range(tlbi.operand, problem_.trace.gpccr);
  for (std::size_t line = 0; line < problem_.lines.size(); ++line) {
    const bool reached = hardware_.replayable || tlbi.op == TlbiOp::Paallos ||
                         (range && range->contains(problem_.lines[line].pa));
    if (reached && in_flight(state.lines.at(line))) return true;
  }
  return false;
}

void Machine::list_event(const State& state, std::uint16_t index, std::vector<Move>& moves) const {
  const Event& event = problem_.events[index];
  const Event::Effect& effect = event.effect;
  Move move{Kind::Event, effect.line, effect.pas, Cause::None, index};
  if (effect.kind != Event::Kind::Load && effect.kind != Event::Kind::Store) {
    if (effect.kind != Event::Kind::TlbiPa || !waits(state, event)) moves.push_back(move);
    return;
  }
  const EventSet& done = progress_[state.progress].done;
  if (event.forwarded_from && !done.test(*event.forwarded_from) && !hardware_.replayable) {
    moves.push_back({Kind::Forward, effect.line, effect.pas, Cause::None, index});
  }
  if (effect.kind == Event::Kind::Load && (event.after_unless_forwarded & ~done).any()) return;

  const unsigned possible = causes(state, effect.line, effect.port, effect.pas);
  // An access that passes joins a fill that is on its way, which is as if that had ended first.
  const bool filling = state.lines.at(effect.line).upper.at(raw(effect.pas)).status == Status::Filling;
  const bool may_fill =
      effect.kind == Event::Kind::Load && has(Freedom::EarlyReads) && !problem_.lines[effect.line].tags;
  for (const Cause cause : {Cause::None, Cause::Gpf, Cause::Walk}) {
    if ((possible & bit(cause)) == 0 || (cause == Cause::None && filling)) continue;
    move.cause = cause;
    move.fills = cause != Cause::None && may_fill;
    moves.push_back(move);
    if (!move.fills || hardware_.replayable) continue;
    move.fills = false;
    moves.push_back(move);
  }
}

void Machine::list_accesses(const State& state, std::uint8_t line, Pas pas, std::vector<Move>& moves) const {
  const LineState& now = state.lines.at(line);
  const Status status = now.upper.at(raw(pas)).status;
  if (status == Status::Filling) return moves.push_back({Kind::EndEarlyRead, line, pas});

  const unsigned possible = causes(state, line, problem_.adversary, pas);
  const Cause refusal = (possible & bit(Cause::Gpf)) != 0 ? Cause::Gpf : Cause::Walk;
  const bool may_fail = (possible & ~bit(Cause::None)) != 0;
  // Where MECIDs are managed, a Realm reaches its granules through translations alone.
  const bool owns = state.claims.owner == Gpi::Realm;
  const bool free_to_act = pas != Pas::Realm || exposures_[line].mecid ||
                           (judging() ? owns == state.claims.changing : now.used_under != 0);
  const bool may_pass = (possible & bit(Cause::None)) != 0 && free_to_act;
  const bool early = has(Freedom::EarlyReads) && !problem_.lines[line].tags;

  if (may_pass) moves.push_back({Kind::Read, line, pas});
  if (may_fail) moves.push_back({Kind::Read, line, pas, refusal, 0, early && hardware_.replayable});
  if (early && status == Status::Absent && (judging() || pas != Pas::Realm || exposures_[line].mecid)) {
    if (!hardware_.replayable) moves.push_back({Kind::EarlyRead, line, pas});
    // Only data from memory can pass a clean, which must find any that comes from a cache.
    const bool can_hold = !now.lower.at(raw(pas)).present() && (may_fail || !hardware_.replayable);
    if (has(Freedom::InFlight) && can_hold) moves.push_back({Kind::BeginEarlyRead, line, pas, refusal});
  }

  if (!judging()) return;
  if (now.write_in_flight == raw(pas) + 1) moves.push_back({Kind::EndWrite, line, pas});
  if (now.write_in_flight != 0 || !may_pass) return;
  moves.push_back({Kind::Write, line, pas});
  if (has(Freedom::InFlight)) moves.push_back({Kind::BeginWrite, line, pas});
}

void Machine::list_evictions(const State& state, std::uint8_t line, std::vector<Move>& moves) const {
  if (hardware_.replayable) return moves.push_back({Kind::EvictAll, line});
  const LineState& now = state.lines.at(line);
  for (const Pas pas : kAllPas) {
    if (now.upper.at(raw(pas)).present()) moves.push_back({Kind::EvictUpper, line, pas});
    if (now.lower.at(raw(pas)).present()) moves.push_back({Kind::EvictLower, line, pas});
  }
}

void Machine::list_fetches(const State& state, std::vector<Move>& moves) const {
  const Progress::Node& node = progress_[state.progress];
  if (hardware_.replayable && judging() && state.lines.front().tlb.at(problem_.adversary) == 0) {
    for (std::size_t source = 0; source < node.says.size(); ++source) {
      if (problem_.table.sources[source].owns != 0 || node.says[source].front() == TableView::kSilent)
        continue;
      moves.push_back({.kind = Kind::ReadNeighbour, .index = static_cast<std::uint16_t>(source)});
    }
  }
  const LineState& line = state.lines.front();
  if (!node.view || problem_.lines.front().tags || line.upper.at(raw(Pas::Realm)).status == Status::Filling)
    return;
  if ((causes_of(node.own.front(), 0, Pas::Realm) & bit(Cause::None)) == 0) return;
  // A replay can use a stale entry only if it has made the PE fetch it.
  const std::uint32_t usable = hardware_.replayable ? node.view->may_hold(state.fetched) : state.routes;
  for (std::size_t route = 0; route < progress_.routes().size(); ++route) {
    if ((usable >> route & 1) == 0 || !progress_.routes()[route].translation.tag.leaf ||
        !node.view->mecid(route))
      continue;
    moves.push_back({.kind = Kind::Speculate, .pas = Pas::Realm, .index = static_cast<std::uint16_t>(route)});
  }
}

void Machine::list_moves(const State& state, std::vector<Move>& moves) {
  moves.clear();
  const Progress::Node& node = progress_[state.progress];
  for (const auto& ready : node.ready) list_event(state, ready.first, moves);
  if (node.uninterrupted || (!judging() && node.ready.empty())) return;
  const auto lines = static_cast<std::uint8_t>(problem_.lines.size());
  for (std::uint8_t line = 0; line < lines; ++line) {
    for (const Pas pas : exposures_[line].spaces) list_accesses(state, line, pas, moves);
    if (judging() || !exposures_[line].spaces.empty()) list_evictions(state, line, moves);
  }
  list_fetches(state, moves);
}

}  // namespace rmesim::explore
