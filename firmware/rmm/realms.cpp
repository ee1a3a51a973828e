// Rmm: boot, and the life of a Realm.
#include <algorithm>

#include "firmware/rmm/slots.hpp"

namespace rmefw::rmm {
namespace {

using namespace hal::sysreg;
using el3::LockGuard;
using hal::Barrier;
namespace field = hal::field;

/// 25 bits, from level 2, with 16-bit VMIDs.
constexpr std::uint64_t kVtcr = 39 | kCachedWalks | kOutputIs48Bits << field::kTcrPsShift | 1U << 19;

/// With E2H set, EL2 reaches EL1's registers by the names that end in _EL12.
constexpr hal::SysReg el12(hal::SysReg reg) {
  return static_cast<hal::SysReg>(static_cast<unsigned>(reg) | 5U << 11);
}
constexpr std::array kEl1Context{el12(kMairEl1), el12(kTcrEl1), el12(kTtbr0El1), el12(kSctlrEl1)};

}  // namespace

void Rmm::boot(hal::Cpu& cpu, std::uint16_t own, std::uint16_t first_mecid) {
  const LockGuard guard(cpu, lock_, 1);
  enable_mmu(cpu, !booted_);
  cpu.msr(kVtcrEl2, kVtcr);
  cpu.isb();
  if (booted_) return;
  booted_ = true;
  own_mecid_ = own;
  mecids_.init(cpu, own, first_mecid);
}

bool Rmm::can_serve(hal::Cpu& cpu, RealmId realm) {
  const RealmId attached = this_pe(cpu).attached;
  return attached == kNoRealm || attached == realm;
}

void Rmm::load_mecids(hal::Cpu& cpu, RealmId realm) {
  if (this_pe(cpu).attached != kNoRealm) return;
  const Step step(cpu, "mecid-load");
  set_window_mecids(cpu, realms_[realm].mecid, realms_[realm].shares ? mecids_.shared() : 0);
}

void Rmm::clear_mecids(hal::Cpu& cpu) {
  if (this_pe(cpu).attached != kNoRealm) return;
  const Step step(cpu, "mecid-clear");
  set_window_mecids(cpu, own_mecid_, 0);
}

void Rmm::select_vmid(hal::Cpu& cpu, RealmId realm) {
  cpu.msr(kVttbrEl2,
          realm == kNoRealm ? 0 : std::uint64_t{realm + 1} << field::kTtbrIdShift | realms_[realm].level2);
  cpu.isb();
}

Status Rmm::create_realm(hal::Cpu& cpu, std::uint64_t level2, std::uint64_t level3, bool shares,
                         RealmId& realm) {
  const LockGuard guard(cpu, lock_, 1);
  const std::array tables{level2, level3};
  if (const Status status = check(tables, GranuleState::Free); status != Status::Ok) return status;
  if (this_pe(cpu).attached != kNoRealm) return Status::Invalid;
  RealmId id = 0;
  while (exists(id)) ++id;
  const unsigned wanted = shares && mecids_.sharers() == 0 ? 2 : 1;
  if (id == kNoRealm || mecids_.available() < wanted) return Status::NoMemory;

  std::uint16_t mecid = 0;
  if (const Status status = mecids_.take(cpu, mecid); status != Status::Ok) return status;
  if (const Status status = shares ? mecids_.join_shared(cpu) : Status::Ok; status != Status::Ok) {
    mecids_.give_back(cpu, mecid);
    return status;
  }
  Realm& created = realms_[id];
  created.exists = true;
  created.shares = shares;
  created.mecid = mecid;
  created.level2 = level2;
  created.level3 = level3;
  created.el1 = {};
  entry(level2) = entry(level3) = {GranuleState::Table, only(id)};

  // The walker reads stage 2 tables under VMECID_P, so they are written under it.
  load_mecids(cpu, id);
  {
    const Step step(cpu, "create-tables");
    for (unsigned table = 0; table < tables.size(); ++table) {
      fill_slot(cpu, Window::Primary0, kFirstDataSlot + table, tables[table]);
    }
    publish_slots(cpu);
    const std::uint64_t root = slot_address(Window::Primary0, kFirstDataSlot);
    zero(cpu, root, tables.size() * kGranuleBytes);
    set_entry(cpu, root, 0, level3 | descriptor::kTable);
    empty_slots(cpu, Window::Primary0, kFirstDataSlot, tables.size());
  }
  clear_mecids(cpu);
  realm = id;
  return Status::Ok;
}

Status Rmm::destroy_realm(hal::Cpu& cpu, RealmId realm) {
  const LockGuard guard(cpu, lock_, 1);
  const auto uses_it = [&](const PeState& pe) { return pe.attached == realm || pe.running == realm; };
  if (!exists(realm) || realms_[realm].granules != 0 || std::any_of(pes_.begin(), pes_.end(), uses_it)) {
    return Status::Invalid;
  }
  Realm& ending = realms_[realm];
  {
    // A walk cache may still point at the level 3 table, and the VMID will be used again.
    const Step step(cpu, "destroy-tlbi");
    select_vmid(cpu, realm);
    cpu.sys(hal::tlbi::kVmalls12e1is, 0);
    cpu.dsb(Barrier::Ish);
  }
  select_vmid(cpu, kNoRealm);
  // A refresh leaves the caches alone, so it comes last.
  clean(cpu, "destroy-clean", std::array{ending.level2, ending.level3});
  entry(ending.level2) = entry(ending.level3) = {GranuleState::Free};
  ending.exists = false;
  const Status shared = ending.shares ? mecids_.leave_shared(cpu) : Status::Ok;
  const Status own = mecids_.give_back(cpu, ending.mecid);
  return own != Status::Ok ? own : shared;
}

Status Rmm::attach(hal::Cpu& cpu, RealmId realm) {
  const LockGuard guard(cpu, lock_, 1);
  if (!exists(realm) || this_pe(cpu).attached != kNoRealm) return Status::Invalid;
  load_mecids(cpu, realm);
  this_pe(cpu).attached = realm;
  return Status::Ok;
}

Status Rmm::hold(hal::Cpu& cpu, std::uint64_t granule, std::uint64_t& address) {
  const LockGuard guard(cpu, lock_, 1);
  const Status status = check({&granule, 1}, GranuleState::Private, GranuleState::Shared);
  if (status != Status::Ok) return status;
  PeState& pe = this_pe(cpu);
  if (pe.attached == kNoRealm || (entry(granule).realms & only(pe.attached)) == 0) return Status::Invalid;
  auto* const place = std::find(pe.held.begin(), pe.held.end(), 0);
  if (place == pe.held.end()) return Status::NoMemory;
  *place = granule;

  const unsigned slot = kFirstHeldSlot + static_cast<unsigned>(place - pe.held.begin());
  const Window window = entry(granule).state == GranuleState::Shared ? Window::Alternate0 : Window::Primary0;
  const Step step(cpu, "hold-map");
  fill_slot(cpu, window, slot, granule);
  publish_slots(cpu);
  address = slot_address(window, slot);
  return Status::Ok;
}

Status Rmm::detach(hal::Cpu& cpu) {
  static_assert(kFirstHeldSlot + kMostHeld <= kFirstFreeSlot);
  const LockGuard guard(cpu, lock_, 1);
  PeState& pe = this_pe(cpu);
  if (pe.attached == kNoRealm) return Status::Invalid;
  {
    const Step step(cpu, "hold-unmap");
    empty_slots(cpu, Window::Primary0, kFirstHeldSlot, kMostHeld);
  }
  pe.held.fill(0);
  pe.attached = kNoRealm;
  clear_mecids(cpu);
  return Status::Ok;
}

Status Rmm::enter(hal::Cpu& cpu, RealmId realm) {
  const LockGuard guard(cpu, lock_, 1);
  if (!exists(realm) || this_pe(cpu).running != kNoRealm) return Status::Invalid;
  this_pe(cpu).running = realm;
  const Realm& next = realms_[realm];
  for (unsigned reg = 0; reg < kEl1Context.size(); ++reg) cpu.msr(kEl1Context[reg], next.el1[reg]);
  select_vmid(cpu, realm);
  // EL1&0 is out of context, so its MECIDs may change under valid translations.
  const Step step(cpu, "enter-mecid");
  cpu.msr(kVmecidPEl2, next.mecid);
  cpu.msr(kVmecidAEl2, next.shares ? mecids_.shared() : 0);
  return Status::Ok;
}

Status Rmm::leave(hal::Cpu& cpu) {
  // The Realm's stores must be in the cache before any PE cleans its granules.
  cpu.dsb(Barrier::Ish);
  const LockGuard guard(cpu, lock_, 1);
  PeState& pe = this_pe(cpu);
  if (pe.running == kNoRealm) return Status::Invalid;
  for (unsigned reg = 0; reg < kEl1Context.size(); ++reg) {
    realms_[pe.running].el1[reg] = cpu.mrs(kEl1Context[reg]);
    cpu.msr(kEl1Context[reg], 0);
  }
  pe.running = kNoRealm;
  cpu.msr(kVmecidPEl2, 0);
  cpu.msr(kVmecidAEl2, 0);
  select_vmid(cpu, kNoRealm);
  return Status::Ok;
}

Status Rmm::take_mecid(hal::Cpu& cpu, std::uint16_t& mecid) {
  const LockGuard guard(cpu, lock_, 1);
  return mecids_.take(cpu, mecid);
}

Status Rmm::give_back_mecid(hal::Cpu& cpu, std::uint16_t mecid) {
  const LockGuard guard(cpu, lock_, 1);
  const auto has_it = [&](const Realm& realm) { return realm.exists && realm.mecid == mecid; };
  if (std::any_of(realms_.begin(), realms_.end(), has_it) ||
      (mecids_.sharers() != 0 && mecid == mecids_.shared())) {
    return Status::Invalid;
  }
  return mecids_.give_back(cpu, mecid);
}

}  // namespace rmefw::rmm
