#include "firmware/rmm/address_space.hpp"

namespace rmefw::rmm {
namespace {

using namespace hal::sysreg;
using hal::Barrier;
namespace field = hal::field;

// TTBR1 has 39 bits and starts at level 1. TTBR0 has 30 and starts at level 2.
constexpr std::uint64_t kUpperLevel1 = kOwnMemory.base;
constexpr std::uint64_t kUpperLevel2 = kUpperLevel1 + kGranuleBytes;
constexpr std::uint64_t kUpperLevel3 = kUpperLevel2 + kGranuleBytes;
constexpr std::uint64_t lower_level2(unsigned pe) { return kUpperLevel3 + (1 + 2 * pe) * kGranuleBytes; }
constexpr std::uint64_t lower_level3(unsigned pe) { return lower_level2(pe) + kGranuleBytes; }
static_assert(lower_level2(kMostPes) <= kOwnData.base);

constexpr std::uint64_t kTcr = (34 | kCachedWalks) | (25 | kCachedWalks) << field::kTcrT1szShift |
                               field::kTcrTg1Is4K | kOutputIs48Bits << field::kTcrIpsShift;

std::uint64_t slot_table(hal::Cpu& cpu, Window window) {
  return own_address(window == Window::Alternate1 ? kUpperLevel3 : lower_level3(pe_index(cpu)));
}

}  // namespace

unsigned pe_index(hal::Cpu& cpu) { return cpu.mrs(kMpidrEl1) % kMostPes; }

void enable_mmu(hal::Cpu& cpu, bool first) {
  const unsigned pe = pe_index(cpu);
  Step step(cpu, "mmu-tables");
  if (first) {
    zero(cpu, kUpperLevel1, 3 * kGranuleBytes);
    set_entry(cpu, kUpperLevel1, 0, kUpperLevel2 | descriptor::kTable);
    set_entry(cpu, kUpperLevel2, 0, kOwnMemory.base | descriptor::kBlock);
    set_entry(cpu, kUpperLevel2, 1, kUpperLevel3 | descriptor::kTable);
  }
  zero(cpu, lower_level2(pe), 2 * kGranuleBytes);
  set_entry(cpu, lower_level2(pe), 1, lower_level3(pe) | descriptor::kTable);
  cpu.dsb(Barrier::Ish);

  step.next("mmu-enable");
  cpu.msr(kHcrEl2, field::kHcrE2h | field::kHcrVm);
  cpu.isb();
  cpu.msr(kMairEl2, kMair);
  cpu.msr(kTcrEl2, kTcr);
  cpu.msr(kTcr2El2, field::kTcr2Amec0);
  cpu.msr(kTtbr0El2, lower_level2(pe));
  cpu.msr(kTtbr1El2, kUpperLevel1);
  cpu.sys(hal::tlbi::kAlle2, 0);
  cpu.dsb(Barrier::Ish);
  cpu.isb();
  set_bits(cpu, kSctlrEl2, field::kSctlrM);
  cpu.isb();
}

void enable_emec(hal::Cpu& cpu) {
  // They reset to unknown values, and EMEC would move live memory to those.
  Step step(cpu, "emec-zero");
  for (const hal::SysReg reg :
       {kMecidP0El2, kMecidA0El2, kMecidP1El2, kMecidA1El2, kVmecidPEl2, kVmecidAEl2}) {
    cpu.msr(reg, 0);
  }
  cpu.isb();
  set_emec(cpu, step);
}

void fill_slot(hal::Cpu& cpu, Window window, unsigned slot, std::uint64_t pa) {
  std::uint64_t entry = pa | descriptor::kPage;
  if (window == Window::NonSecure) entry |= descriptor::kNs;
  if (window == Window::Alternate0 || window == Window::Alternate1) entry |= descriptor::kAmec;
  set_entry(cpu, slot_table(cpu, window), slot, entry);
}

void publish_slots(hal::Cpu& cpu) {
  cpu.dsb(Barrier::IshSt);
  cpu.isb();
}

void empty_slots(hal::Cpu& cpu, Window window, unsigned first, unsigned count) {
  const std::uint64_t table = slot_table(cpu, window);
  for (unsigned slot = first; slot < first + count; ++slot) set_entry(cpu, table, slot, 0);
  cpu.dsb(Barrier::IshSt);
  const hal::SysOp tlbi = window == Window::Alternate1 ? hal::tlbi::kVae2is : hal::tlbi::kVae2;
  for (unsigned slot = first; slot < first + count; ++slot) {
    cpu.sys(tlbi, hal::tlbi::va_operand(slot_address(window, slot)));
  }
  cpu.dsb(Barrier::Ish);
  cpu.isb();
}

void set_window_mecids(hal::Cpu& cpu, std::uint16_t primary, std::uint16_t alternate) {
  cpu.msr(kMecidP0El2, primary);
  cpu.msr(kMecidA0El2, alternate);
  cpu.isb();
}

void update_alternate(hal::Cpu& cpu, Window window, std::uint16_t mecid,
                      std::span<const std::uint64_t> granules) {
  const bool upper = window == Window::Alternate1;
  const std::uint64_t allow = upper ? field::kTcr2Amec1 : field::kTcr2Amec0;
  // From here a walk that finds AMEC=1 faults.
  Step step(cpu, "alternate-block");
  cpu.msr(kTcr2El2, cpu.mrs(kTcr2El2) & ~allow);
  cpu.isb();
  // The bit is checked on a miss only, so an entry made earlier would go on hitting.
  step.next("alternate-tlbi");
  cpu.sys(hal::tlbi::kAlle2, 0);
  cpu.dsb(Barrier::Ish);
  cpu.isb();
  step.next("alternate-clean");
  for (const std::uint64_t granule : granules) clean_to_poe(cpu, granule);
  cpu.dsb(Barrier::Osh);
  step.next("alternate-write");
  cpu.msr(upper ? kMecidA1El2 : kMecidA0El2, mecid);
  cpu.isb();
  step.next("alternate-allow");
  set_bits(cpu, kTcr2El2, allow);
  cpu.isb();
}

}  // namespace rmefw::rmm
