#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <tuple>
#include <utility>

#include "firmware/hal/encodings.hpp"
#include "sim/explore/order.hpp"
#include "sim/explore/translations.hpp"
#include "sim/litmus/grammar.hpp"
#include "tb/arch/registers.hpp"

namespace rmesim::explore {
namespace {

namespace hal = rmefw::hal;
using Kind = Event::Kind;
using litmus::Action;
using litmus::Step;

constexpr unsigned kCipherBlockBytes = 16;

ByteMask whole_blocks(ByteMask mask) {
  for (unsigned offset = 0; offset < kLineBytes; offset += kCipherBlockBytes) {
    if ((mask & byte_mask(offset, kCipherBlockBytes)) != 0) mask |= byte_mask(offset, kCipherBlockBytes);
  }
  return mask;
}

ByteMask nonzero_bytes(const Access& write) {
  ByteMask mask = 0;
  for (unsigned byte = 0; byte < kLineBytes; ++byte) mask |= ByteMask{write.data.at(byte) != 0} << byte;
  return mask & write.mask;
}

class Projector {
 public:
  explicit Projector(Problem& problem)
      : problem_(problem),
        trace_(problem.trace),
        granule_(align_down(problem.lines.front().pa, kPageBytes)) {}

  void run() {
    for (index_ = 0; index_ < trace_.operations.size(); ++index_) {
      if (index_ == 0 || operation().stage != trace_.operations[index_ - 1].stage) agents_.clear();
      if (agents_.empty()) stage_start_ = all_;
      take(operation().step);
    }
    place_adversary();
  }

 private:
  /// A place whose writes keep their order: a line in one address space, a descriptor or a register.
  using Location = std::tuple<Action, Pas, std::uint64_t>;

  struct Agent {
    AgentOrder order;
    std::map<Location, EventSet> on_location{};
    /// Its accesses through translations, which its later changes of translation cannot affect.
    EventSet translated{};
    /// Its TLBIs of translations, which keep the VMID that they were issued under.
    EventSet invalidations{};
    /// By line and address space: what it has stored there since its last clean, and the last store.
    std::map<std::pair<std::size_t, Pas>, std::pair<Access, std::size_t>> stored{};
  };

  [[nodiscard]] const Operation& operation() const { return trace_.operations[index_]; }
  [[nodiscard]] bool for_results() const { return problem_.question == Question::Results; }
  Agent& agent() {
    const PortId port = operation().step.agent.port(trace_.config);
    return agents_.try_emplace(port, Agent{AgentOrder(stage_start_)}).first->second;
  }
  static std::uint8_t narrow(std::size_t index) { return static_cast<std::uint8_t>(index); }

  std::uint8_t port() {
    const std::size_t index = intern(problem_.ports, operation().step.agent);
    check_limit(trace_, index + 1, kMaxPorts, "agents");
    return narrow(index);
  }
  std::uint8_t mecid(Mecid given) {
    const auto kept = static_cast<Mecid>(raw(given) % (1U << trace_.config.mecid_bits));
    const std::size_t index = intern(problem_.mecids, kept);
    check_limit(trace_, index + 1, kMaxTokens, "MECIDs");
    return narrow(index);
  }

  /// Adds the current operation as an event.
  std::size_t add(Event::Effect effect, Ordering ordering, const std::optional<Location>& location = {},
                  EventSet also_after = {}) {
    Agent& issuer = agent();
    if (operation().step.agent.device) ordering = Ordering::Blocking;
    Event event{effect,  issuer.order.before(ordering) | also_after, issuer.order.issued(), {}, {}, {},
                {index_}};
    if (location)
      (ordering == Ordering::Load ? event.after_unless_forwarded : event.after) |=
          issuer.on_location[*location];
    if (operation().setup) {
      event.after = event.after_in_order = all_;
      event.effect.continues =
          !problem_.events.empty() && problem_.operation(problem_.events.back()).origin == operation().origin;
    }
    const std::size_t index = problem_.events.size();
    check_limit(trace_, index + 1, kMaxEvents, "operations that bear on one line");
    problem_.events.push_back(std::move(event));
    all_.set(index);
    issuer.order.issue(index, ordering);
    if (location) issuer.on_location[*location].set(index);
    return index;
  }

  /// The last event, if the current operation follows it with no barrier between.
  Event* adjacent(Kind kind) {
    if (problem_.events.empty() || problem_.events.back().effect.kind != kind) return nullptr;
    Event& last = problem_.events.back();
    const Operation& before = problem_.operation(last);
    return before.epoch == operation().epoch && before.origin == operation().origin ? &last : nullptr;
  }

  void take(const Step& step) {
    switch (step.action) {
      case Action::Load:
      case Action::Store:
      case Action::Clean:
      case Action::Evict:
        if (!for_results() && problem_.table.mapping.contains(index_))
          return change_context({Action::Store, step.pas, raw(line_of(step.address))}, Ordering::Store);
        for (std::size_t line = 0; line < problem_.lines.size(); ++line) {
          if (problem_.lines[line].pa == line_of(step.address)) touch(step, line);
        }
        return;
      case Action::SetDescriptor:
        return set_entry();
      case Action::Tlbi:
      case Action::TlbiRange:
        return invalidate(step);
      case Action::Dsb:
        return agent().order.dsb(step.code);
      case Action::Dmb:
        return agent().order.dmb(step.code);
      case Action::Isb:
        return agent().order.complete(Ordering::SystemRegisterWrite);
      case Action::Msr:
        return write_system_register(step);
      case Action::Enter:
        agent().order.complete(Ordering::SystemRegisterWrite);
        return change_context({Action::Enter, Pas::Root, 0}, Ordering::Blocking);
      case Action::ReadRegister:
        return agent().order.complete(Ordering::RegisterWrite);
      case Action::WriteRegister:
        if (step.code == reg::kRefresh)
          add({.kind = Kind::Refresh, .mecid = mecid(static_cast<Mecid>(step.value))},
              Ordering::RegisterWrite);
        return;
      case Action::Signal:
        signals_[step.label] = {agent().order.before(Ordering::Blocking), agent().order.issued()};
        return;
      case Action::Wait:
        return agent().order.wait_for(signals_[step.label].first, signals_[step.label].second);
      default:
        return claim(step);
    }
  }

  void touch(const Step& step, std::size_t line) {
    const TrackedLine& tracked = problem_.lines[line];
    if (step.action == Action::Evict) {
      add({.kind = Kind::Evict, .line = narrow(line)}, Ordering::Blocking);
      return;
    }
    const Access access = litmus::access_of(step);
    const Location location{Action::Store, step.pas, raw(tracked.pa)};
    if (step.action == Action::Clean) {
      if (tracked.tags && !access.tags) return;
      agent().stored.erase({line, step.pas});
      add({.kind = Kind::Clean,
           .line = narrow(line),
           .pas = step.pas,
           .to_popa = access.op == Op::CleanToPopa},
          Ordering::Clean, location);
    } else if (tracked.tags == step.tags) {
      load_or_store(step, access, line, location);
    }
  }

  std::uint8_t token(const Access& write, const TrackedLine& line) {
    Token made;
    const bool trusted = write.pas == Pas::Realm || write.pas == Pas::Secure;
    if (for_results()) {
      made = {std::nullopt, write.data, write.pas, mecid(write.mecid)};
    } else if (trusted && !line.tags && !scrubbing_ && (nonzero_bytes(write) & line.cells.front()) != 0) {
      made.secret_of = write.pas;
    }
    const std::size_t index = intern(problem_.tokens, made);
    check_limit(trace_, index + 1, kMaxTokens, "values stored");
    return narrow(index);
  }

  void load_or_store(const Step& step, const Access& access, std::size_t line, const Location& location) {
    const TrackedLine& tracked = problem_.lines[line];
    const bool store = step.action == Action::Store;
    const ByteMask everything = tracked.tags ? byte_mask(0, kLineBytes / litmus::kTagSpan) : kWholeLine;
    Event::Effect effect{store ? Kind::Store : Kind::Load, port(), narrow(line), step.pas, mecid(step.mecid)};
    for (std::size_t cell = 0; cell < tracked.cells.size(); ++cell) {
      effect.cells |= narrow(std::size_t{(tracked.cells[cell] & access.mask) != 0} << cell);
      if (for_results())
        effect.blocks |= narrow(std::size_t{(tracked.cells[cell] & whole_blocks(access.mask)) != 0} << cell);
    }
    effect.whole_line = store && access.mask == everything;
    if (store && effect.cells != 0) effect.token = token(access, tracked);
    if (operation().virtual_address && !for_results())
      effect.virtual_page = *operation().virtual_address & ~(kPageBytes - 1);
    if (for_results() && !step.label.empty()) {
      effect.result = narrow(intern(problem_.labels, step.label));
      check_limit(trace_, problem_.labels.size(), kMaxResults, "named results");
    }
    if (!for_results() && absorb(effect)) return;

    const std::size_t index = add(effect, store ? Ordering::Store : Ordering::Load, location);
    if (effect.virtual_page) agent().translated.set(index);
    if (for_results() && !step.agent.device) forward(index, step, access);
  }

  /// A loop over the words of a line is one event.
  bool absorb(const Event::Effect& effect) {
    Event* last = adjacent(effect.kind);
    if (last == nullptr || last->effect.pas != effect.pas || last->effect.mecid != effect.mecid ||
        last->effect.virtual_page != effect.virtual_page || (last->effect.cells & effect.cells) != 0) {
      return false;
    }
    if (effect.cells != 0) last->effect.token = effect.token;
    last->effect.cells |= effect.cells;
    last->operations.push_back(index_);
    return true;
  }

  void forward(std::size_t index, const Step& step, const Access& access) {
    Event& event = problem_.events[index];
    auto& [stored, last] =
        agent().stored.try_emplace({event.effect.line, step.pas}, Access{.mask = 0}, 0).first->second;
    if (stored.mecid != access.mecid) stored = {.mecid = access.mecid, .mask = 0};
    if (access.op == Op::Write) {
      for (unsigned byte = 0; byte < kLineBytes; ++byte) {
        if ((access.mask >> byte & 1) != 0) stored.data.at(byte) = access.data.at(byte);
      }
      stored.mask |= access.mask;
      last = index;
    } else if ((access.mask & ~stored.mask) == 0) {
      event.forwarded_from = last;
      event.forwarded = litmus::result_of(step, {{}, stored.data});
    }
  }

  void set_entry() {
    const auto write = problem_.table.writes.find(index_);
    if (write == problem_.table.writes.end()) return;
    const auto [source, ordinal, says] = write->second;
    if (const auto known = entry_events_.find({source, ordinal}); known != entry_events_.end()) {
      return problem_.events[known->second].operations.push_back(index_);
    }
    const std::size_t index = add({.kind = Kind::SetEntry, .details = index_}, Ordering::Store,
                                  Location{Action::SetDescriptor, Pas::Root, source});
    entry_events_[{source, ordinal}] = index;
    // What firmware writes depends on what it read, and only one order was recorded.
    if (ordinal != 0 && !problem_.events[index].after.test(entry_events_.at({source, ordinal - 1}))) {
      trace_.program.reject(
          operation().step.line,
          "the explorer does not model two agents changing one granule's GPT entry in no fixed order");
    }
  }

  void invalidate(const Step& step) {
    const auto of_gpt = gpt_tlbi(step);
    if (!of_gpt) {
      if (!trace_.translated || for_results()) return;
      const auto scope = decode_va_tlbi(step.code, step.value, {}, operation().state);
      const Ordering ordering = !scope || scope->outer ? Ordering::OuterTlbi
                                : scope->broadcast     ? Ordering::InnerTlbi
                                                       : Ordering::LocalTlbi;
      agent().invalidations.set(
          add({.kind = Kind::TlbiVa, .details = index_}, ordering, {}, agent().translated));
      return;
    }
    const auto range = model::tlbi_range(of_gpt->operand, trace_.gpccr);
    const bool ranged = of_gpt->op == TlbiOp::Rpaos || of_gpt->op == TlbiOp::Rpalos;
    const auto in_range = [&](const TrackedLine& line) { return range && range->contains(line.pa); };
    if (ranged && std::none_of(problem_.lines.begin(), problem_.lines.end(), in_range)) return;
    // With nothing to order them, a second TLBI can take effect together with the first.
    for (auto event = problem_.events.rbegin(); event != problem_.events.rend(); ++event) {
      const Operation& before = problem_.operation(*event);
      if (before.epoch != operation().epoch) break;
      if (before.step == step) return event->operations.push_back(index_);
    }
    add({.kind = Kind::TlbiPa, .details = index_},
        of_gpt->op == TlbiOp::Paall ? Ordering::LocalTlbi : Ordering::OuterTlbi);
  }

  void write_system_register(const Step& step) {
    if (!shapes_translation(step.code)) return;
    const auto [last, first] = register_values_.try_emplace({step.agent.index, step.code}, step.value);
    if (!first && std::exchange(last->second, step.value) == step.value &&
        hal::SysReg{step.code} != hal::sysreg::kScrEl3)
      return;
    const bool names_vm =
        hal::SysReg{step.code} == hal::sysreg::kVttbrEl2 || hal::SysReg{step.code} == hal::sysreg::kHcrEl2;
    change_context({Action::Msr, Pas::Root, step.code}, Ordering::SystemRegisterWrite,
                   names_vm ? agent().invalidations : EventSet{});
  }

  void change_context(const Location& location, Ordering ordering, const EventSet& also_after = {}) {
    if (!for_results())
      add({.kind = Kind::Context, .details = index_}, ordering, location, agent().translated | also_after);
  }

  void claim(const Step& step) {
    if (for_results()) return;
    const bool of_mecid = step.action == Action::Refreshing || step.action == Action::Refreshed;
    const bool covers = raw(granule_) - raw(step.address) < std::max(step.bytes, kPageBytes);
    if (covers && step.action == Action::Scrubbing) scrubbing_ = true;
    if (covers && step.action == Action::Scrubbed) scrubbing_ = false;
    if (of_mecid || covers) {
      add({.kind = Kind::Claim, .mecid = mecid(step.mecid), .details = index_}, Ordering::Blocking);
    } else if (trace_.translated && (step.action == Action::Freed || step.action == Action::Assigned)) {
      // It may be the root of a stage 2 tree.
      add({.kind = Kind::Context, .details = index_}, Ordering::Blocking);
    }
  }

  /// On a port of its own if there is one, so that its TLB is its own.
  void place_adversary() {
    std::vector<litmus::Agent> candidates;
    for (unsigned pe = 1; pe < trace_.config.pe_ports; ++pe) candidates.push_back({false, pe});
    for (unsigned device = 0; device < trace_.config.device_ports; ++device)
      candidates.push_back({true, device});
    const auto spare = std::find_if(candidates.begin(), candidates.end(), [&](litmus::Agent candidate) {
      return std::none_of(trace_.operations.begin(), trace_.operations.end(),
                          [&](const Operation& each) { return each.step.agent == candidate; });
    });
    const litmus::Agent chosen = spare != candidates.end() ? *spare
                                 : candidates.empty()      ? litmus::Agent{}
                                                           : candidates.back();
    problem_.adversary = narrow(intern(problem_.ports, chosen));
    check_limit(trace_, problem_.ports.size(), kMaxPorts, "agents");
  }

  Problem& problem_;
  const Trace& trace_;
  Pa granule_;

  std::size_t index_ = 0;
  EventSet all_;
  EventSet stage_start_;
  std::map<PortId, Agent> agents_;
  /// What was complete, and what was issued, when each signal was given.
  std::map<std::string, std::pair<EventSet, EventSet>> signals_;
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> entry_events_;
  std::map<std::pair<unsigned, std::uint16_t>, std::uint64_t> register_values_;
  bool scrubbing_ = false;
};

}  // namespace

bool Problem::same_as(const Problem& other) const {
  const auto same = [](const Event& one, const Event& another) {
    return one.effect == another.effect && one.after == another.after &&
           one.after_in_order == another.after_in_order &&
           one.after_unless_forwarded == another.after_unless_forwarded;
  };
  return &table == &other.table && lines.front().tags == other.lines.front().tags && tokens == other.tokens &&
         mecids == other.mecids && ports == other.ports &&
         std::equal(events.begin(), events.end(), other.events.begin(), other.events.end(), same);
}

Problem project(const Trace& trace, const TableView& table, std::vector<TrackedLine> lines,
                Question question) {
  Problem problem{trace, table, std::move(lines), question};
  Projector(problem).run();
  return problem;
}

void attach_companions(Problem& problem) {
  using Loop = std::tuple<unsigned, std::size_t, Action, Pas, std::uint16_t, bool, Pa, std::string_view>;
  const auto loop_of = [](const Operation& each) {
    const Step& step = each.step;
    const Pa granule = step.action == Action::SetDescriptor ? Pa{} : align_down(step.address, kPageBytes);
    return Loop{each.epoch, each.origin, step.action, step.pas,
                step.code,  step.tags,   granule,     each.step_name};
  };
  std::map<Loop, Event*> loops;
  std::vector<bool> taken(problem.trace.operations.size());
  for (Event& event : problem.events) {
    for (const std::size_t index : event.operations) taken[index] = true;
    const Kind kind = event.effect.kind;
    if (kind == Kind::Load || kind == Kind::Store || kind == Kind::Clean)
      loops.try_emplace(loop_of(problem.operation(event)), &event);
  }
  for (std::size_t index = 0; index < taken.size(); ++index) {
    const auto loop = taken[index] ? loops.end() : loops.find(loop_of(problem.trace.operations[index]));
    if (loop != loops.end()) loop->second->operations.push_back(index);
  }
}

std::optional<Tlbi> gpt_tlbi(const Step& step) {
  constexpr std::array kOps{hal::tlbi::kRpaos, hal::tlbi::kRpalos, hal::tlbi::kPaallos, hal::tlbi::kPaall};
  const auto* const found = std::find(kOps.begin(), kOps.end(), hal::SysOp{step.code});
  if (found == kOps.end() || (step.action != Action::Tlbi && step.action != Action::TlbiRange))
    return std::nullopt;
  return Tlbi{static_cast<TlbiOp>(found - kOps.begin()),
              step.action == Action::TlbiRange ? litmus::range_operand(step) : step.value, step.agent.index};
}

void check_limit(const Trace& trace, std::size_t count, std::size_t most, const char* what) {
  if (count > most)
    trace.program.reject(0, fmt::format("this is over the explorer's limit of {} {}", most, what));
}

}  // namespace rmesim::explore
