#include "firmware/rmm/tables.hpp"

#include "firmware/el3/types.hpp"

namespace rmefw::rmm {

using namespace hal::sysreg;
namespace field = hal::field;

namespace {

bool has_tags(hal::Cpu& cpu) { return (cpu.mrs(kIdAa64Pfr1El1) >> field::kPfr1MteShift & 0xF) >= 2; }

void each_block(hal::Cpu& cpu, hal::SysOp op, std::uint64_t address, std::uint64_t bytes) {
  const std::uint64_t block = 4ULL << (cpu.mrs(kDczidEl0) & 0xF);
  for (std::uint64_t offset = 0; offset < bytes; offset += block) cpu.sys(op, address + offset);
}

}  // namespace

void set_emec(hal::Cpu& cpu, Step& step) {
  step.next("emec-set");
  set_bits(cpu, kSctlr2El2, field::kSctlr2Emec);
  cpu.isb();
  // A TLB may hold EMEC.
  step.next("emec-tlbi");
  cpu.sys(hal::tlbi::kAlle2, 0);
  cpu.sys(hal::tlbi::kAlle1, 0);
  cpu.dsb(hal::Barrier::Ish);
  cpu.isb();
}

void zero(hal::Cpu& cpu, std::uint64_t address, std::uint64_t bytes) {
  each_block(cpu, hal::dc::kZva, address, bytes);
}

void zero_with_tags(hal::Cpu& cpu, std::uint64_t address, std::uint64_t bytes) {
  each_block(cpu, has_tags(cpu) ? hal::dc::kGzva : hal::dc::kZva, address, bytes);
}

void copy(hal::Cpu& cpu, std::uint64_t to, std::uint64_t from, std::uint64_t bytes) {
  for (std::uint64_t offset = 0; offset < bytes; offset += 8)
    cpu.store(to + offset, cpu.load(from + offset, 8), 8);
}

void clean_to_poe(hal::Cpu& cpu, std::uint64_t granule) {
  const std::uint64_t line = 4ULL << (cpu.mrs(kCtrEl0) >> field::kCtrDminLineShift & 0xF);
  const bool tags = has_tags(cpu);
  for (std::uint64_t offset = 0; offset < kGranuleBytes; offset += line) {
    cpu.sys(tags ? hal::dc::kCigdpae : hal::dc::kCipae,
            hal::dc::pa_operand(granule + offset, static_cast<unsigned>(el3::Pas::Realm)));
  }
}

}  // namespace rmefw::rmm
