#include "sim/platform/realm_world.hpp"

#include <fmt/core.h>

#include <utility>

#include "sim/run/unsuited.hpp"
#include "tb/agents/pe/translation_verdict.hpp"
#include "tb/arch/registers.hpp"
#include "tb/check/firmware_verdict.hpp"
#include "tb/check/rules.hpp"
#include "tb/env/env.hpp"

namespace rmesim {
namespace {

namespace monitor = rmefw::rmm::monitor;
using Claim = RealmClaim::Kind;
using rmefw::rmm::GranuleState;
using rmefw::rmm::Status;

std::vector<std::uint64_t> addresses(const std::vector<Pa>& granules) {
  std::vector<std::uint64_t> all;
  all.reserve(granules.size());
  for (const Pa granule : granules) all.push_back(raw(granule));
  return all;
}

std::uint16_t narrow(Mecid mecid) { return static_cast<std::uint16_t>(mecid); }

/// Numbers the refreshes that the hardware has carried out.
struct Refreshes final : Observer {
  void on_register_end(Cycle /*now*/, const RegisterAccess& access, const RegisterResult& result) override {
    if (access.write && access.offset == reg::kRefresh && !result.error)
      last[static_cast<Mecid>(access.value)] = ++count;
  }

  std::uint64_t count = 0;
  std::map<Mecid, std::uint64_t> last;
};

}  // namespace

struct RealmWorld::State {
  State(Env& bench, RealmOptions chosen)
      : env(bench),
        options(std::move(chosen)),
        verdict(env.pes(), [this](const Finding& finding) { env.firmware_verdict().report(finding); }),
        pes(env.pes().size()),
        first_mecid(narrow(options.first_mecid.value_or(static_cast<Mecid>(env.rng().next())))) {}

  struct PerPe {
    bool booted = false;
    bool in_realm_world = false;
    monitor::El2Context saved;
  };

  Env& env;
  RealmOptions options;
  TranslationVerdict verdict;
  Refreshes refreshes;
  std::vector<PerPe> pes;
  std::uint16_t first_mecid;
  std::map<Realm, std::array<Pa, 2>> tables;
  std::set<Realm> sharing;
  rmefw::rmm::Rmm rmm;
};

RealmWorld::RealmWorld(Platform& platform, RealmOptions options)
    : platform_(platform), state_(std::make_unique<State>(platform.env(), std::move(options))) {
  state_->env.add_observer(state_->refreshes);
}

RealmWorld::~RealmWorld() { state_->env.remove_observer(state_->refreshes); }

rmefw::rmm::Rmm& RealmWorld::rmm() { return state_->rmm; }
TranslationVerdict& RealmWorld::translation_verdict() { return state_->verdict; }
PortId RealmWorld::other_pe() const { return state_->pes.size() > 1 ? 1 : 0; }
Mecid RealmWorld::mecid(Realm realm) const { return Mecid{state_->rmm.mecid(realm)}; }
Mecid RealmWorld::shared_mecid() const { return Mecid{state_->rmm.mecids().shared()}; }

void RealmWorld::need_mecids(unsigned count) const {
  const HardwareConfig& config = state_->env.config();
  const unsigned available = (1U << config.mecid_bits) - 1;
  if (count <= available) return;
  throw UnsuitedConfiguration(fmt::format(
      "this scenario needs {} MECIDs beside 0, and configuration {} has {}", count, config.name, available));
}

void RealmWorld::require(Status status, const std::string& call, Status expected) {
  platform_.require(static_cast<std::int64_t>(status), call, static_cast<std::int64_t>(expected));
}

void RealmWorld::expect_word(Pe& pe, std::uint64_t address, std::uint64_t value) {
  const std::uint64_t seen = pe.load(address, 8);
  if (seen == value) return;
  const Location at = pe.translate(address).value;
  state_->env.fail({Outcome::FirmwareFault, std::string(rule::kWrongContents), 0, at.pa, at.pas, at.mecid,
                    fmt::format("{:#x} at address {:#x}", value, address), fmt::format("{:#x}", seen),
                    pe.where()});
}

// ---- Levels and worlds ----

void RealmWorld::at_el3(PortId pe, const Software& software) {
  Pe& core = platform_.pe(pe);
  core.run_at(El::El3, Pas::Root, [&] { software(core); });
}

void RealmWorld::boot(PortId pe) {
  Pe& core = platform_.pe(pe);
  if (std::exchange(state_->pes[pe].booted, true)) return;
  const std::uint16_t own = narrow(state_->options.own);
  platform_.intact([&] {
    at_el3(pe, [&](Pe&) {
      monitor::allow_mec(core);
      if (state_->options.emec) monitor::enable_emec(core, own, own);
    });
    at_el2(pe, [&](Pe&) { rmm().boot(core, own, state_->first_mecid); });
  });
}

void RealmWorld::switch_world(PortId pe) {
  State::PerPe& here = state_->pes[pe];
  monitor::switch_world(platform_.pe(pe), here.saved);
  here.in_realm_world = !here.in_realm_world;
}

void RealmWorld::at_el2(PortId pe, const Software& software) {
  boot(pe);
  Pe& core = platform_.pe(pe);
  const auto visit = [&] { core.run_at(El::El2, Pas::Realm, [&] { software(core); }); };
  if (state_->pes[pe].in_realm_world) return visit();
  at_el3(pe, [&](Pe&) {
    switch_world(pe);
    visit();
    switch_world(pe);
  });
}

void RealmWorld::enter(Realm realm, PortId pe) {
  boot(pe);
  switch_world(pe);
  Pe& core = platform_.pe(pe);
  core.enter(El::El2, Pas::Realm);
  require(rmm().enter(core, realm), "entering a Realm");
  core.enter(El::El1, Pas::Realm);
}

void RealmWorld::leave(PortId pe) {
  Pe& core = platform_.pe(pe);
  core.enter(El::El2, Pas::Realm);
  require(rmm().leave(core), "leaving a Realm");
  core.enter(El::El3, Pas::Root);
  switch_world(pe);
}

void RealmWorld::call(PortId pe, const std::string& name, const std::function<Status(Pe&)>& flow) {
  at_el2(pe, [&](Pe& core) { require(flow(core), name); });
}

void RealmWorld::run(Realm realm, PortId pe, const Software& software) {
  at_el3(pe, [&](Pe& core) {
    enter(realm, pe);
    software(core);
    leave(pe);
  });
}

// ---- Flows ----

void RealmWorld::claim(Claim kind, const std::vector<Pa>& granules) {
  FirmwareVerdict& verdict = state_->env.firmware_verdict();
  const Cycle now = state_->env.now();
  for (const Pa granule : granules) {
    switch (kind) {
      case Claim::Assigned:
        verdict.assigned(now, granule);
        state_->verdict.in_use(granule);
        break;
      case Claim::Mapped:
        verdict.mapped(now, granule);
        break;
      case Claim::Freed:
        state_->verdict.freed(granule);
        verdict.freed(now, granule);
        break;
      case Claim::InUse:
        state_->verdict.in_use(granule);
        break;
      case Claim::Scrubbing:
        verdict.scrubbing(granule, kPageBytes);
        break;
      case Claim::Scrubbed:
        verdict.scrubbed(now, granule, kPageBytes);
        state_->verdict.freed(granule);
        break;
    }
    if (state_->options.on_claim) state_->options.on_claim({kind, granule});
  }
}

void RealmWorld::delegate(Pa granule, PortId pe) {
  call(pe, "delegating a granule", [&](Pe& core) { return rmm().delegate(core, raw(granule)); });
  claim(Claim::Freed, {granule});
}

Pa RealmWorld::new_granule(PortId pe) {
  const Pa granule = platform_.reserve(kPageBytes);
  delegate(granule, pe);
  return granule;
}

void RealmWorld::scrub(const std::vector<Pa>& granules, PortId pe) {
  claim(Claim::InUse, granules);
  if (platform_.firmware().from_elf(Entry::Scrub)) {
    for (const Pa granule : granules) {
      platform_.scrub(granule, Pas::Realm, pe);
      call(pe, "recording a scrub", [&](Pe& core) { return rmm().record_scrub(core, raw(granule)); });
    }
    return;
  }
  claim(Claim::Scrubbing, granules);
  call(pe, "scrubbing", [&](Pe& core) { return rmm().scrub(core, addresses(granules)); });
  claim(Claim::Scrubbed, granules);
}

void RealmWorld::undelegate(Pa granule, PortId pe) {
  call(pe, "undelegating a granule", [&](Pe& core) { return rmm().undelegate(core, raw(granule)); });
  if (platform_.owner(granule) == Gpi::NonSecure) return;
  state_->env.fail({Outcome::FirmwareFault,
                    std::string(rule::kOwnerRefused),
                    0,
                    granule,
                    Pas::NonSecure,
                    {},
                    "an undelegated granule to be Non-secure",
                    "EL3 was never asked for the transition"});
}

RealmWorld::Realm RealmWorld::create_realm(Pa level2, Pa level3, bool shares, PortId pe) {
  Realm realm = 0;
  claim(Claim::Assigned, {level2, level3});
  call(pe, "creating a Realm",
       [&](Pe& core) { return rmm().create_realm(core, raw(level2), raw(level3), shares, realm); });
  claim(Claim::Mapped, {level2, level3});
  state_->tables[realm] = {level2, level3};
  if (shares) state_->sharing.insert(realm);
  return realm;
}

RealmWorld::Realm RealmWorld::create_realm(bool shares, PortId pe) {
  const Pa level2 = new_granule(pe);
  return create_realm(level2, new_granule(pe), shares, pe);
}

void RealmWorld::expect_refreshed(Mecid mecid, std::uint64_t since) {
  if (state_->refreshes.last[mecid] > since) return;
  state_->env.firmware_verdict().report({Outcome::FirmwareFault,
                                         std::string(rule::kMecidNotRefreshed),
                                         state_->env.now(),
                                         {},
                                         {},
                                         mecid,
                                         "a new context for a MECID that is given up",
                                         "its owner's data can still be decrypted"});
}

std::array<Pa, 2> RealmWorld::destroy_realm(Realm realm, PortId pe) {
  const std::array<Pa, 2> tables = state_->tables.at(realm);
  const Mecid own = mecid(realm);
  const std::uint64_t since = state_->refreshes.count;
  std::optional<Mecid> shared_ended;
  call(pe, "destroying a Realm", [&](Pe& core) {
    const Status status = rmm().destroy_realm(core, realm);
    if (state_->sharing.erase(realm) != 0 && rmm().mecids().sharers() == 0) shared_ended = shared_mecid();
    return status;
  });
  claim(Claim::Freed, {tables[0], tables[1]});
  expect_refreshed(own, since);
  if (shared_ended) expect_refreshed(*shared_ended, since);
  return tables;
}

void RealmWorld::add(Realm realm, const std::vector<RealmPage>& pages, GranuleState as, PortId pe) {
  std::vector<Pa> granules;
  std::vector<rmefw::rmm::Page> requests;
  for (const RealmPage& page : pages) {
    granules.push_back(page.granule);
    requests.push_back({raw(page.granule), page.ipa, page.writable, raw(page.source), page.source_bytes});
  }
  claim(Claim::Assigned, granules);
  call(pe, "adding granules", [&](Pe& core) { return rmm().add(core, realm, requests, as); });
  claim(Claim::Mapped, granules);
}

void RealmWorld::add(Realm realm, const std::vector<RealmPage>& pages, PortId pe) {
  add(realm, pages, GranuleState::Private, pe);
}

void RealmWorld::add_shared(Realm realm, const std::vector<RealmPage>& pages, PortId pe) {
  add(realm, pages, GranuleState::Shared, pe);
}

void RealmWorld::share(Realm realm, Pa granule, bool writable, PortId pe) {
  call(pe, "sharing a granule", [&](Pe& core) { return rmm().share(core, realm, raw(granule), writable); });
}

void RealmWorld::remove(const std::vector<Pa>& granules, PortId pe) {
  call(pe, "removing granules", [&](Pe& core) { return rmm().remove(core, addresses(granules)); });
  claim(Claim::Freed, granules);
}

void RealmWorld::retire(Realm realm, const std::vector<Pa>& granules, PortId pe) {
  claim(Claim::Scrubbing, granules);
  call(pe, "retiring granules", [&](Pe& core) { return rmm().retire(core, realm, addresses(granules)); });
  claim(Claim::Scrubbed, granules);
}

void RealmWorld::update_amec(Realm realm, Pa granule, PortId pe) {
  claim(Claim::Assigned, {granule});
  call(pe, "updating AMEC", [&](Pe& core) { return rmm().update_amec(core, realm, raw(granule)); });
  claim(Claim::Mapped, {granule});
}

Mecid RealmWorld::take_mecid(PortId pe) {
  std::uint16_t mecid = 0;
  call(pe, "taking a MECID", [&](Pe& core) { return rmm().take_mecid(core, mecid); });
  return Mecid{mecid};
}

void RealmWorld::give_back_mecid(Mecid mecid, PortId pe) {
  const std::uint64_t since = state_->refreshes.count;
  call(pe, "giving back a MECID", [&](Pe& core) { return rmm().give_back_mecid(core, narrow(mecid)); });
  expect_refreshed(mecid, since);
}

}  // namespace rmesim
