#include "sim/scenarios/random/contested.hpp"

#include <algorithm>

#include "tb/check/firmware_verdict.hpp"

namespace rmesim::stimulus {
namespace {

constexpr std::uint64_t kBlockBytes = 2U << 20;

}  // namespace

// Two share a descriptor, and the third shares their contiguous range.
ContestedGranules::ContestedGranules(Platform& platform)
    : platform_(platform),
      block_(platform.reserve(kBlockBytes)),
      granules_{{{block_}, {block_ + kPageBytes}, {block_ + kBlockBytes / 2}}} {}

BurstResult ContestedGranules::send(PortId port, Burst burst) {
  const Pa pa = align_down(burst.address, kPageBytes);
  Granule& granule =
      *std::find_if(granules_.begin(), granules_.end(), [pa](const Granule& each) { return each.pa == pa; });
  if (burst.op == Op::Write && granule.leaving && burst.pas == granule.owner) burst.op = Op::Read;
  const bool early = granule.arriving && burst.pas == granule.owner;
  if (early) std::fill(burst.data.begin(), burst.data.end(), 0);
  if (burst.op != Op::Write || early) return platform_.env().burst(port, burst);

  unsigned& open = granule.open_writes[raw(burst.pas)];
  ++open;
  BurstResult result = platform_.env().burst(port, burst);
  if (--open == 0) write_ended_.notify();
  return result;
}

void ContestedGranules::take(Granule& granule, PortId pe, Pas owner) {
  granule.owner = owner;
  granule.arriving = true;
  write_ended_.wait_until([&] { return granule.open_writes[raw(owner)] == 0; });
  platform_.require(platform_.delegate(granule.pa, owner, pe), "Delegate");
  granule.arriving = false;
}

void ContestedGranules::give_up(Granule& granule, PortId pe, bool scrub_by_firmware) {
  granule.leaving = true;
  write_ended_.wait_until([&] { return granule.open_writes[raw(granule.owner)] == 0; });
  if (scrub_by_firmware) {
    platform_.require(platform_.scrub(granule.pa, granule.owner, pe), "the scrub");
  } else {
    Env& env = platform_.env();
    env.firmware_verdict().scrubbing(granule.pa, kPageBytes);
    env.write(pe, granule.owner, Mecid{}, granule.pa, std::vector<std::uint8_t>(kPageBytes));
    env.firmware_verdict().scrubbed(env.now(), granule.pa, kPageBytes);
  }
  platform_.require(platform_.undelegate(granule.pa, granule.owner, pe), "Undelegate");
  granule.owner = Pas::NonSecure;
  granule.leaving = false;
}

void ContestedGranules::run_flow(PortId pe, Rng& rng, bool realm_el2_translates) {
  Granule& granule = granules_[rng.below(granules_.size())];
  if (granule.in_flow || rng.percent(15)) {
    // Either may be refused, depending on who owns what.
    rng.percent(60) ? platform_.merge(block_, kBlockBytes, pe) : platform_.split(block_, kBlockBytes, pe);
    return;
  }
  granule.in_flow = true;
  if (granule.owner == Pas::NonSecure) {
    take(granule, pe, rng.percent(60) ? Pas::Realm : Pas::Secure);
  } else {
    give_up(granule, pe, granule.owner == Pas::Secure || !realm_el2_translates);
  }
  granule.in_flow = false;
  ++transitions_;
}

}  // namespace rmesim::stimulus
