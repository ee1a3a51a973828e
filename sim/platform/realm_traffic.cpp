#include "sim/platform/realm_traffic.hpp"

#include <algorithm>

#include "tb/env/env.hpp"

namespace rmesim {
namespace {

using rmefw::rmm::GranuleState;

constexpr unsigned kGranules = 5;

bool has(const std::vector<RealmWorld::Realm>& realms, RealmWorld::Realm realm) {
  return std::find(realms.begin(), realms.end(), realm) != realms.end();
}

}  // namespace

RealmTraffic::RealmTraffic(Platform& platform)
    : world_(platform),
      most_realms_(std::min(3U, platform.env().config().mecid_bits)),
      can_share_(platform.env().config().mecid_bits > 1) {
  for (unsigned index = 0; index < kGranules; ++index) granules_.push_back({platform.reserve(kPageBytes)});
}

std::uint64_t RealmTraffic::ipa(const Granule& granule) const {
  return static_cast<std::uint64_t>(&granule - granules_.data()) * 5 * kPageBytes;
}

void RealmTraffic::act(PortId pe, Rng& rng) {
  if (realms_ < most_realms_ && (tenants_.empty() || rng.percent(10))) return create(pe);
  Granule& granule = granules_[rng.below(granules_.size())];
  if (tenants_.empty() || granule.busy) return wait_cycles(rng.between(10, 100));

  Realm realm = std::next(tenants_.begin(), static_cast<std::ptrdiff_t>(rng.below(tenants_.size())))->first;
  const auto maps_it = [&](const Granule& each) { return has(each.realms, realm); };
  if (tenants_[realm].acts == 0 && std::none_of(granules_.begin(), granules_.end(), maps_it) &&
      rng.percent(25)) {
    return destroy(realm, pe);
  }
  if (!granule.realms.empty() && rng.percent(75)) realm = rng.pick(granule.realms);

  granule.busy = true;
  ++tenants_[realm].acts;
  if (rng.percent(has(granule.realms, realm) ? 75 : 15)) {
    use(granule, realm, pe, rng);
  } else {
    change(granule, realm, pe, rng);
  }
  --tenants_[realm].acts;
  granule.busy = false;
}

void RealmTraffic::create(PortId pe) {
  const bool shares = can_share_ && ++created_ % 4 != 0;
  ++realms_;
  Realm realm = 0;
  if (spare_tables_.empty()) {
    realm = world_.create_realm(shares, pe);
  } else {
    // The other way round, so that a table comes back in another role.
    const auto [level3, level2] = spare_tables_.back();
    spare_tables_.pop_back();
    realm = world_.create_realm(level2, level3, shares, pe);
  }
  tenants_[realm] = {shares};
}

void RealmTraffic::destroy(Realm realm, PortId pe) {
  tenants_.erase(realm);
  const auto tables = world_.destroy_realm(realm, pe);
  spare_tables_.push_back(tables);
  --realms_;
}

void RealmTraffic::use(Granule& granule, Realm realm, PortId pe, Rng& rng) {
  world_.run(realm, pe, [&](Pe& core) {
    if (!has(granule.realms, realm)) {
      const auto fault = core.try_load(ipa(granule), 8).fault;
      world_.platform().env().expect(fault && fault->stage2 && fault->kind == Fault::Kind::Translation,
                                     "a stage 2 translation fault on a granule that the Realm lacks");
      return;
    }
    for (auto accesses = rng.between(4, 40); accesses > 0; --accesses) {
      const std::uint64_t offset = rng.below(8) * 9 * kLineBytes + rng.below(3) * 24;
      std::uint64_t& word = granule.words[offset];
      if (rng.percent(50)) {
        word = rng.next();
        core.store(ipa(granule) + offset, word, 8);
      } else {
        world_.expect_word(core, ipa(granule) + offset, word);
        ++loads_checked_;
      }
    }
  });
}

void RealmTraffic::change(Granule& granule, Realm realm, PortId pe, Rng& rng) {
  const bool shares = tenants_[realm].shares;
  if (granule.realms.empty()) {
    if (world_.rmm().state(raw(granule.pa)) == GranuleState::Undelegated) world_.delegate(granule.pa, pe);
    granule.shared = shares && rng.percent(40);
    if (granule.shared) {
      world_.add_shared(realm, {{granule.pa, ipa(granule)}}, pe);
    } else {
      world_.add(realm, {{granule.pa, ipa(granule)}}, pe);
    }
    granule.realms = {realm};
    return;
  }
  const bool alone = granule.realms == std::vector{realm};
  if (granule.shared && shares && !has(granule.realms, realm)) {
    world_.share(realm, granule.pa, true, pe);
    granule.realms.push_back(realm);
    return;
  }

  granule.words.clear();
  if (alone && shares && rng.percent(30)) {
    world_.update_amec(realm, granule.pa, pe);
    granule.shared = !granule.shared;
    return;
  }
  if (alone && !granule.shared && rng.percent(25)) {
    world_.retire(realm, {granule.pa}, pe);
    world_.undelegate(granule.pa, pe);
  } else {
    world_.remove({granule.pa}, pe);
    if (rng.percent(25)) {
      world_.scrub({granule.pa}, pe);
      world_.undelegate(granule.pa, pe);
    }
  }
  granule.realms.clear();
}

}  // namespace rmesim
