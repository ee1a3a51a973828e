// Rmm: the life of a granule.
#include <algorithm>

#include "firmware/rmm/slots.hpp"

namespace rmefw::rmm {
namespace {

using el3::LockGuard;
using hal::Barrier;

constexpr std::uint64_t kTableAddress = slot_address(Window::Primary0, kTableSlot);

bool is_managed(std::uint64_t granule) { return granule % kGranuleBytes == 0 && kManaged.contains(granule); }

void open_table(hal::Cpu& cpu, std::uint64_t table) {
  const Step step(cpu, "table-map");
  fill_slot(cpu, Window::Primary0, kTableSlot, table);
  publish_slots(cpu);
}

void close_table(hal::Cpu& cpu) {
  const Step step(cpu, "table-unmap");
  empty_slots(cpu, Window::Primary0, kTableSlot, 1);
}

Status transition(hal::Cpu& cpu, const char* name, std::uint64_t function, std::uint64_t granule) {
  const Step step(cpu, name);
  return Status{cpu.smc(function, granule)};
}

}  // namespace

GranuleState Rmm::state(std::uint64_t granule) const {
  return is_managed(granule) ? granules_[(granule - kManaged.base) / kGranuleBytes].state
                             : GranuleState::Undelegated;
}

Status Rmm::check(Granules granules, GranuleState one, GranuleState other) const {
  if (granules.empty() || granules.size() > kMostInBulk) return Status::Invalid;
  for (auto each = granules.begin(); each != granules.end(); ++each) {
    if (!is_managed(*each) || std::find(granules.begin(), each, *each) != each) return Status::BadAddress;
    if (state(*each) != one && state(*each) != other) return Status::BadPas;
  }
  return Status::Ok;
}

// ---- Into the Realm PAS, and out of it ----

Status Rmm::delegate(hal::Cpu& cpu, std::uint64_t granule) {
  const LockGuard guard(cpu, lock_, 1);
  Status status = check({&granule, 1}, GranuleState::Undelegated);
  if (status == Status::Ok) status = transition(cpu, "delegate", el3::call::kGtsiDelegate, granule);
  if (status == Status::Ok) entry(granule) = {GranuleState::Free};
  return status;
}

/// Under whatever P0 holds.
void Rmm::overwrite(hal::Cpu& cpu, Granules granules) {
  const auto count = static_cast<unsigned>(granules.size());
  Step step(cpu, "scrub-map");
  for (unsigned index = 0; index < count; ++index)
    fill_slot(cpu, Window::Primary0, kFirstDataSlot + index, granules[index]);
  publish_slots(cpu);
  step.next("scrub-zero");
  zero_with_tags(cpu, slot_address(Window::Primary0, kFirstDataSlot), count * kGranuleBytes);
  cpu.dsb(Barrier::Osh);
  step.next("scrub-unmap");
  empty_slots(cpu, Window::Primary0, kFirstDataSlot, count);
}

Status Rmm::scrub(hal::Cpu& cpu, Granules granules) {
  const LockGuard guard(cpu, lock_, 1);
  if (const Status status = check(granules, GranuleState::Free); status != Status::Ok) return status;
  if (this_pe(cpu).attached != kNoRealm) return Status::Invalid;
  overwrite(cpu, granules);
  for (const std::uint64_t granule : granules) entry(granule) = {GranuleState::Scrubbed};
  return Status::Ok;
}

Status Rmm::record_scrub(hal::Cpu& cpu, std::uint64_t granule) {
  const LockGuard guard(cpu, lock_, 1);
  const Status status = check({&granule, 1}, GranuleState::Free);
  if (status == Status::Ok) entry(granule) = {GranuleState::Scrubbed};
  return status;
}

Status Rmm::undelegate(hal::Cpu& cpu, std::uint64_t granule) {
  const LockGuard guard(cpu, lock_, 1);
  Status status = check({&granule, 1}, GranuleState::Scrubbed);
  if (status == Status::Ok) status = transition(cpu, "undelegate", el3::call::kGtsiUndelegate, granule);
  if (status != Status::Ok) return status;
  for (RealmId realm = 0; realm < kMostRealms; ++realm) {
    if ((entry(granule).realms & only(realm)) != 0) --realms_[realm].granules;
  }
  entry(granule) = {};
  return Status::Ok;
}

// ---- Into a Realm ----

void Rmm::fill(hal::Cpu& cpu, std::span<const Page> pages, Window window) {
  const auto count = static_cast<unsigned>(pages.size());
  // Under the owner's MECID: zeros stored under another would read back as noise.
  Step step(cpu, "add-map");
  for (unsigned index = 0; index < count; ++index)
    fill_slot(cpu, window, kFirstDataSlot + index, pages[index].granule);
  publish_slots(cpu);
  // All of each granule, or the Realm would find what its last owner left.
  step.next("add-fill");
  zero_with_tags(cpu, slot_address(window, kFirstDataSlot), count * kGranuleBytes);
  for (unsigned index = 0; index < count; ++index) {
    if (pages[index].source_bytes == 0) continue;
    step.next("add-copy");
    fill_slot(cpu, Window::NonSecure, kSourceSlot, pages[index].source);
    publish_slots(cpu);
    copy(cpu, slot_address(window, kFirstDataSlot + index), slot_address(Window::NonSecure, kSourceSlot),
         pages[index].source_bytes);
    empty_slots(cpu, Window::NonSecure, kSourceSlot, 1);
    step.next("add-fill");
  }
  cpu.dsb(Barrier::Ish);
  // Only after this may P0 or A0 change. The MECID of the lines stays, so they need no clean.
  step.next("add-unmap");
  empty_slots(cpu, window, kFirstDataSlot, count);
}

void Rmm::map_stage2(hal::Cpu& cpu, RealmId realm, std::span<const Page> pages, GranuleState as) {
  open_table(cpu, realms_[realm].level3);
  {
    const Step step(cpu, "add-leaf");
    for (const Page& page : pages) {
      const auto index = static_cast<std::uint16_t>(page.ipa / kGranuleBytes);
      set_entry(cpu, kTableAddress, index,
                page.granule | descriptor::kStage2Page | (page.writable ? descriptor::kStage2Writable : 0) |
                    (as == GranuleState::Shared ? descriptor::kAmec : 0));
      Granule& granule = entry(page.granule);
      granule = {as, static_cast<RealmSet>(granule.realms | only(realm)), index};
      realms_[realm].mapped[index] = true;
      ++realms_[realm].granules;
    }
    cpu.dsb(Barrier::IshSt);
  }
  close_table(cpu);
}

Status Rmm::add(hal::Cpu& cpu, RealmId realm, std::span<const Page> pages, GranuleState as) {
  const LockGuard guard(cpu, lock_, 1);
  if (!exists(realm) || !can_serve(cpu, realm) || pages.size() > kMostInBulk) return Status::Invalid;
  if (as != GranuleState::Private && (as != GranuleState::Shared || !realms_[realm].shares))
    return Status::Invalid;
  std::array<std::uint64_t, kMostInBulk> granules{};
  for (auto page = pages.begin(); page != pages.end(); ++page) {
    granules[static_cast<std::size_t>(page - pages.begin())] = page->granule;
    const auto same_ipa = [&](const Page& other) { return other.ipa == page->ipa; };
    if (page->ipa % kGranuleBytes != 0 || page->ipa >= kIpaBytes ||
        realms_[realm].mapped[page->ipa / kGranuleBytes] || std::any_of(pages.begin(), page, same_ipa)) {
      return Status::BadAddress;
    }
    if (page->source_bytes == 0) continue;
    if (page->source_bytes % 8 != 0 || page->source_bytes > kGranuleBytes) return Status::Invalid;
    if (const Status status = check({&page->source, 1}, GranuleState::Undelegated); status != Status::Ok)
      return status;
  }
  if (const Status status = check({granules.data(), pages.size()}, GranuleState::Free);
      status != Status::Ok) {
    return status;
  }

  load_mecids(cpu, realm);
  fill(cpu, pages, as == GranuleState::Shared ? Window::Alternate0 : Window::Primary0);
  map_stage2(cpu, realm, pages, as);
  clear_mecids(cpu);
  return Status::Ok;
}

Status Rmm::share(hal::Cpu& cpu, RealmId realm, std::uint64_t granule, bool writable) {
  const LockGuard guard(cpu, lock_, 1);
  if (!exists(realm) || !realms_[realm].shares || !can_serve(cpu, realm)) return Status::Invalid;
  if (const Status status = check({&granule, 1}, GranuleState::Shared); status != Status::Ok) return status;
  if (realms_[realm].mapped[entry(granule).page]) return Status::BadAddress;
  const Page page{granule, entry(granule).page * kGranuleBytes, writable};
  load_mecids(cpu, realm);
  map_stage2(cpu, realm, {&page, 1}, GranuleState::Shared);
  clear_mecids(cpu);
  return Status::Ok;
}

// ---- Out of a Realm ----

Status Rmm::check_removal(hal::Cpu& cpu, Granules granules) {
  const Status status = check(granules, GranuleState::Private, GranuleState::Shared);
  if (status != Status::Ok) return status;
  const PeState& here = this_pe(cpu);
  for (const std::uint64_t granule : granules) {
    if (here.attached != kNoRealm && entry(granule).realms != only(here.attached)) return Status::Invalid;
    for (const PeState& pe : pes_) {
      if (&pe != &here && std::count(pe.held.begin(), pe.held.end(), granule) != 0) return Status::Invalid;
    }
  }
  return Status::Ok;
}

void Rmm::unmap_stage2(hal::Cpu& cpu, RealmId realm, Granules granules) {
  const auto in_realm = [&](std::uint64_t granule) { return (entry(granule).realms & only(realm)) != 0; };
  if (std::none_of(granules.begin(), granules.end(), in_realm)) return;
  load_mecids(cpu, realm);
  open_table(cpu, realms_[realm].level3);
  select_vmid(cpu, realm);
  {
    Step step(cpu, "remove-leaf");
    for (const std::uint64_t granule : granules) {
      if (!in_realm(granule)) continue;
      set_entry(cpu, kTableAddress, entry(granule).page, 0);
      realms_[realm].mapped[entry(granule).page] = false;
      --realms_[realm].granules;
    }
    // Or the TLBI overtakes the store, and a PE that is running the Realm caches the leaf again.
    cpu.dsb(Barrier::IshSt);
    step.next("remove-tlbi");
    for (const std::uint64_t granule : granules) {
      if (in_realm(granule)) cpu.sys(hal::tlbi::kIpas2e1is, entry(granule).page);
    }
    cpu.dsb(Barrier::Ish);
    // An entry that combines both stages is found by VA, so a TLBI by IPA leaves it.
    step.next("remove-combined");
    cpu.sys(hal::tlbi::kVmalle1is, 0);
    cpu.dsb(Barrier::Ish);
  }
  select_vmid(cpu, kNoRealm);
  close_table(cpu);
  clear_mecids(cpu);
}

void Rmm::unmap(hal::Cpu& cpu, Granules granules) {
  for (RealmId realm = 0; realm < kMostRealms; ++realm) unmap_stage2(cpu, realm, granules);
  auto& held = this_pe(cpu).held;
  for (unsigned place = 0; place < held.size(); ++place) {
    if (std::find(granules.begin(), granules.end(), held[place]) == granules.end()) continue;
    const Step step(cpu, "remove-el2");
    empty_slots(cpu, Window::Primary0, kFirstHeldSlot + place, 1);
    held[place] = 0;
  }
  for (const std::uint64_t granule : granules) entry(granule) = {GranuleState::Free};
}

void Rmm::clean(hal::Cpu& cpu, const char* name, Granules granules) {
  // A line left behind would meet the granule's next MECID, or be written back after a refresh.
  const Step step(cpu, name);
  for (const std::uint64_t granule : granules) clean_to_poe(cpu, granule);
  cpu.dsb(Barrier::Osh);
}

Status Rmm::remove(hal::Cpu& cpu, Granules granules) {
  const LockGuard guard(cpu, lock_, 1);
  if (const Status status = check_removal(cpu, granules); status != Status::Ok) return status;
  unmap(cpu, granules);
  clean(cpu, "remove-clean", granules);
  return Status::Ok;
}

Status Rmm::retire(hal::Cpu& cpu, RealmId realm, Granules granules) {
  const LockGuard guard(cpu, lock_, 1);
  if (!exists(realm)) return Status::Invalid;
  if (const Status status = check_removal(cpu, granules); status != Status::Ok) return status;
  for (const std::uint64_t granule : granules) {
    if (entry(granule).state != GranuleState::Private || entry(granule).realms != only(realm))
      return Status::BadPas;
  }
  unmap(cpu, granules);
  load_mecids(cpu, realm);
  overwrite(cpu, granules);
  clear_mecids(cpu);
  // The Realm, and so its MECID, lives until these lines have left the cache.
  for (const std::uint64_t granule : granules) entry(granule) = {GranuleState::Scrubbed, only(realm)};
  realms_[realm].granules += static_cast<unsigned>(granules.size());
  return Status::Ok;
}

Status Rmm::update_amec(hal::Cpu& cpu, RealmId realm, std::uint64_t granule) {
  const LockGuard guard(cpu, lock_, 1);
  if (!exists(realm) || !realms_[realm].shares) return Status::Invalid;
  if (const Status status = check_removal(cpu, {&granule, 1}); status != Status::Ok) return status;
  if (entry(granule).realms != only(realm)) return Status::BadPas;
  const Page page{granule, entry(granule).page * kGranuleBytes};
  const bool to_shared = entry(granule).state == GranuleState::Private;

  // Break before make: the old and the new leaf must never be usable together.
  unmap(cpu, {&granule, 1});
  clean(cpu, "remove-clean", {&granule, 1});
  load_mecids(cpu, realm);
  fill(cpu, {&page, 1}, to_shared ? Window::Alternate0 : Window::Primary0);
  map_stage2(cpu, realm, {&page, 1}, to_shared ? GranuleState::Shared : GranuleState::Private);
  clear_mecids(cpu);
  return Status::Ok;
}

}  // namespace rmefw::rmm
