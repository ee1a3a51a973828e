#include "sim/litmus/realm_flows.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <list>
#include <map>

#include "sim/litmus/grammar.hpp"
#include "sim/platform/realm_world.hpp"
#include "tb/agents/tasks.hpp"

namespace rmesim::litmus {
namespace {

namespace rmm = rmefw::rmm;

/// In the order of RealmClaim::Kind.
constexpr std::array kClaims{Action::Assigned, Action::Mapped,    Action::Freed,
                             Action::InUse,    Action::Scrubbing, Action::Scrubbed};

RealmOptions options_for(const std::function<void(const Step&)>& on_claim) {
  RealmOptions options;
  // A file may name the MECIDs that its Realms get, so they must not depend on the seed.
  options.first_mecid = Mecid{1};
  options.on_claim = [on_claim](const RealmClaim& claim) {
    const Action action = kClaims.at(static_cast<std::size_t>(claim.kind));
    if (on_claim)
      on_claim({.action = action, .address = claim.granule, .bytes = verb_of(action).default_bytes});
  };
  return options;
}

/// A PE's time in a Realm or at Realm EL2. Its task waits there while the file's steps use the PE.
struct Visit {
  bool in_a_realm = false;
  bool arrived = false;
  bool leaving = false;
  Signal changed;
  Task task;
};

}  // namespace

struct RealmFlows::State {
  const Program& program;
  RealmWorld world;
  std::map<std::string, RealmWorld::Realm> realms{};
  /// By PE, the innermost last.
  std::map<PortId, std::list<Visit>> visits{};

  [[nodiscard]] RealmWorld::Realm realm(const Step& step) const {
    const auto found = realms.find(step.realm);
    if (found == realms.end())
      program.reject(step.line, fmt::format("no Realm named '{}' exists here", step.realm));
    return found->second;
  }

  void create(const Step& step) {
    if (realms.contains(step.realm))
      program.reject(step.line, fmt::format("Realm '{}' exists already", step.realm));
    const bool shares = step.action == Action::RmmCreateSharing;
    const RealmWorld::Realm made =
        world.create_realm(step.address, step.address + kPageBytes, shares, step.agent.index);
    realms.emplace(step.realm, made);
  }

  void enter(const Step& step) {
    const PortId pe = step.agent.index;
    const auto entered = step.action == Action::RmmEnter ? std::optional(realm(step)) : std::nullopt;
    Visit& visit = visits[pe].emplace_back();
    visit.in_a_realm = entered.has_value();
    visit.task = spawn([this, &visit, pe, entered] {
      const auto stay = [&](Pe&) {
        visit.arrived = true;
        visit.changed.notify();
        visit.changed.wait_until([&] { return visit.leaving; });
      };
      entered ? world.run(*entered, pe, stay) : world.at_el2(pe, stay);
    });
    visit.changed.wait_until([&] { return visit.arrived; });
  }

  void leave(const Step& step) {
    auto& open = visits[step.agent.index];
    if (open.empty())
      program.reject(step.line, name(step.agent) + " has entered nothing that it could leave");
    open.back().leaving = true;
    open.back().changed.notify();
    open.back().task.join();
    open.pop_back();
  }

  /// The flows that are firmware's own functions, with no claim to make.
  void call_at_level(const Step& step) {
    const PortId port = step.agent.index;
    const auto window = static_cast<rmm::Window>(step.code);
    const auto mecid = static_cast<std::uint16_t>(step.mecid);
    const std::array granules{raw(step.address)};
    world.boot(port);
    if (step.action == Action::RmmEnableEmecFromEl3)
      return world.at_el3(port, [](Pe& pe) { rmm::monitor::enable_emec(pe, 0, 0); });
    if (step.action == Action::RmmUpdate && window == rmm::Window::Primary0) {
      return world.at_el3(port, [&](Pe& pe) { rmm::monitor::update_primary0(pe, mecid, granules); });
    }
    world.at_el2(port, [&](Pe& pe) {
      if (step.action == Action::RmmEnableEmec) return rmm::enable_emec(pe);
      if (step.action == Action::RmmUpdate) return rmm::update_alternate(pe, window, mecid, granules);
      if (step.action == Action::RmmMap) {
        rmm::fill_slot(pe, window, window_slot(step.code), raw(step.address));
        return rmm::publish_slots(pe);
      }
      std::uint64_t address = 0;
      world.require(world.rmm().attach(pe, realm(step)), "attaching to a Realm");
      world.require(world.rmm().hold(pe, raw(step.address), address), "mapping a granule at EL2");
    });
  }

  void call(const Step& step) {
    const PortId pe = step.agent.index;
    if (!visits[pe].empty() && visits[pe].back().in_a_realm && step.action != Action::RmmLeave) {
      program.reject(step.line, name(step.agent) + " is running a Realm; 'rmm leave' comes first");
    }
    switch (step.action) {
      case Action::RmmBoot:
        return world.boot(pe);
      case Action::RmmDelegate:
        return world.delegate(step.address, pe);
      case Action::RmmScrub:
        return world.scrub({step.address}, pe);
      case Action::RmmUndelegate:
        return world.undelegate(step.address, pe);
      case Action::RmmCreate:
      case Action::RmmCreateSharing:
        return create(step);
      case Action::RmmDestroy:
        world.destroy_realm(realm(step), pe);
        realms.erase(step.realm);
        return;
      case Action::RmmAdd:
        return world.add(realm(step), {{step.address, step.value}}, pe);
      case Action::RmmAddShared:
        return world.add_shared(realm(step), {{step.address, step.value}}, pe);
      case Action::RmmRemove:
        return world.remove({step.address}, pe);
      case Action::RmmRetire:
        return world.retire(realm(step), {step.address}, pe);
      case Action::RmmUpdateAmec:
        return world.update_amec(realm(step), step.address, pe);
      case Action::RmmEnter:
      case Action::RmmEnterEl2:
        return enter(step);
      case Action::RmmLeave:
        return leave(step);
      default:
        return call_at_level(step);
    }
  }
};

RealmFlows::RealmFlows(Platform& platform, const Program& program,
                       const std::function<void(const Step&)>& on_claim)
    : state_(new State{program, RealmWorld(platform, options_for(on_claim))}) {}

RealmFlows::~RealmFlows() = default;

void RealmFlows::call(const Step& step) { state_->call(step); }

void RealmFlows::claim(const Step& step) {
  const auto kind = std::find(kClaims.begin(), kClaims.end(), step.action) - kClaims.begin();
  state_->world.claim(static_cast<RealmClaim::Kind>(kind), {step.address});
}

}  // namespace rmesim::litmus
