#include "firmware/rmm/monitor.hpp"

#include "firmware/hal/memory_map.hpp"
#include "firmware/rmm/tables.hpp"

namespace rmefw::rmm::monitor {
namespace {

using namespace hal::sysreg;
using hal::Barrier;
namespace field = hal::field;

// 33 bits, from level 1: four 1GB blocks, then one page on the Realm PAS.
constexpr std::uint64_t kLevel1 = map::kEl3Tables.base;
constexpr std::uint64_t kLevel2 = kLevel1 + kGranuleBytes;
constexpr std::uint64_t kLevel3 = kLevel2 + kGranuleBytes;
constexpr std::uint64_t kBlocks = 4;
constexpr std::uint64_t kWindow = kBlocks << 30;
constexpr std::uint64_t kTcr = 31 | kCachedWalks | kOutputIs48Bits << field::kTcrPsShift;

}  // namespace

void switch_world(hal::Cpu& cpu, El2Context& saved) {
  const El2Context leaving{cpu.mrs(kSctlrEl2), cpu.mrs(kHcrEl2)};
  cpu.msr(kSctlrEl2, saved.sctlr);
  cpu.msr(kHcrEl2, saved.hcr);
  saved = leaving;
}

void allow_mec(hal::Cpu& cpu) {
  const Step step(cpu, "mec-allow");
  set_bits(cpu, kScrEl3,
           field::kScrMecEn | field::kScrSctlr2En | field::kScrTcr2En | field::kScrNse | field::kScrNs);
  cpu.isb();
}

void enable_emec(hal::Cpu& cpu, std::uint16_t primary0, std::uint16_t primary1) {
  Step step(cpu, "emec-mecids");
  cpu.msr(kMecidP0El2, primary0);
  cpu.msr(kMecidP1El2, primary1);
  for (const hal::SysReg reg : {kMecidA0El2, kMecidA1El2, kVmecidPEl2, kVmecidAEl2}) cpu.msr(reg, 0);
  set_emec(cpu, step);
}

void update_primary0(hal::Cpu& cpu, std::uint16_t mecid, std::span<const std::uint64_t> granules) {
  Step step(cpu, "primary-clean");
  // EL2 may have left stores in flight, and the clean must find them in the cache.
  cpu.dsb(Barrier::Ish);
  for (const std::uint64_t granule : granules) clean_to_poe(cpu, granule);
  cpu.dsb(Barrier::Osh);
  // No TLB holds a MECID, and the return to EL2 synchronises the write.
  step.next("primary-write");
  cpu.msr(kMecidP0El2, mecid);
}

void enable_realm_access(hal::Cpu& cpu) {
  Step step(cpu, "el3-tables");
  zero(cpu, kLevel1, 3 * kGranuleBytes);
  for (std::uint64_t block = 0; block < kBlocks; ++block) {
    set_entry(cpu, kLevel1, block, block << 30 | descriptor::kBlock | descriptor::kNse);
  }
  set_entry(cpu, kLevel1, kBlocks, kLevel2 | descriptor::kTable);
  set_entry(cpu, kLevel2, 0, kLevel3 | descriptor::kTable);
  cpu.dsb(Barrier::Ish);
  // Without it MECID_RL_A_EL3 is ignored.
  step.next("el3-emec");
  cpu.msr(kMecidRlAEl3, 0);
  set_bits(cpu, kSctlr2El3, field::kSctlr2Emec);
  step.next("el3-mmu");
  cpu.msr(kMairEl3, kMair);
  cpu.msr(kTcrEl3, kTcr);
  cpu.msr(kTtbr0El3, kLevel1);
  cpu.sys(hal::tlbi::kAlle3, 0);
  cpu.dsb(Barrier::Ish);
  cpu.isb();
  set_bits(cpu, kSctlrEl3, field::kSctlrM);
  cpu.isb();
}

el3::Status write_realm(hal::Cpu& cpu, std::uint64_t pa, std::uint16_t mecid,
                        std::span<const std::uint64_t> words) {
  const std::uint64_t offset = pa % kGranuleBytes;
  if (offset % 8 != 0 || words.size() > (kGranuleBytes - offset) / 8) return el3::Status::BadAddress;
  Step step(cpu, "el3-mecid");
  cpu.msr(kMecidRlAEl3, mecid);
  cpu.isb();
  step.next("el3-map");
  set_entry(cpu, kLevel3, 0, (pa - offset) | descriptor::kPage | descriptor::kNse | descriptor::kNs);
  cpu.dsb(Barrier::IshSt);
  cpu.isb();
  step.next("el3-write");
  for (std::size_t word = 0; word < words.size(); ++word)
    cpu.store(kWindow + offset + 8 * word, words[word], 8);
  // EL3's regime is never out of context, so the mapping must be gone before the register changes.
  step.next("el3-unmap");
  set_entry(cpu, kLevel3, 0, 0);
  cpu.dsb(Barrier::IshSt);
  cpu.sys(hal::tlbi::kVae3, hal::tlbi::va_operand(kWindow));
  cpu.dsb(Barrier::Ish);
  cpu.isb();
  step.next("el3-clear");
  cpu.msr(kMecidRlAEl3, 0);
  cpu.isb();
  return el3::Status::Ok;
}

}  // namespace rmefw::rmm::monitor
