#include "tb/agents/pe/system_registers.hpp"

#include <algorithm>

#include "firmware/hal/encodings.hpp"
#include "tb/arch/registers.hpp"

namespace rmesim {
namespace {

using namespace rmefw::hal::sysreg;
using rmefw::hal::SysReg;
namespace field = rmefw::hal::field;

constexpr std::uint16_t bits_of(SysReg reg) { return static_cast<std::uint16_t>(reg); }
constexpr SysReg with_op1(SysReg reg, unsigned op1) {
  return static_cast<SysReg>((bits_of(reg) & ~(7U << 11)) | op1 << 11);
}

/// The bits that the MEC block holds.
std::uint64_t mec_bits(SysReg reg) {
  if (reg == kScrEl3) return field::kScrMecEn | field::kScrSctlr2En | field::kScrTcr2En;
  if (reg == kSctlr2El2 || reg == kSctlr2El3) return field::kSctlr2Emec;
  if (reg == kTcr2El2) return field::kTcr2Amec0 | field::kTcr2Amec1;
  const auto& all = mec_registers();
  return reg == kMecidrEl2 || std::find(all.begin(), all.end(), reg) != all.end() ? ~0ULL : 0;
}

}  // namespace

void copy_to(Controls& controls, SysReg reg, std::uint64_t value) {
  const std::array<std::pair<SysReg, std::uint64_t*>, 15> places{{
      {kSctlrEl1, &controls.el1.sctlr},
      {kTcrEl1, &controls.el1.tcr},
      {kTtbr0El1, &controls.el1.ttbr[0]},
      {kTtbr1El1, &controls.el1.ttbr[1]},
      {kSctlrEl2, &controls.el2.sctlr},
      {kTcrEl2, &controls.el2.tcr},
      {kTtbr0El2, &controls.el2.ttbr[0]},
      {kTtbr1El2, &controls.el2.ttbr[1]},
      {kSctlrEl3, &controls.el3.sctlr},
      {kTcrEl3, &controls.el3.tcr},
      {kTtbr0El3, &controls.el3.ttbr[0]},
      {kScrEl3, &controls.scr},
      {kHcrEl2, &controls.hcr},
      {kVtcrEl2, &controls.vtcr},
      {kVttbrEl2, &controls.vttbr},
  }};
  for (const auto& [name, place] : places) {
    if (name == reg) *place = value;
  }
}

const std::array<SysReg, 11>& mec_registers() {
  static constexpr std::array kAll{kScrEl3,     kSctlr2El2,  kSctlr2El3,  kTcr2El2,
                                   kMecidP0El2, kMecidA0El2, kMecidP1El2, kMecidA1El2,
                                   kVmecidPEl2, kVmecidAEl2, kMecidRlAEl3};
  return kAll;
}

SysReg SystemRegisters::resolve(SysReg name, El el) const {
  static constexpr std::array kRedirected{kSctlrEl1, kSctlr2El1, kTtbr0El1, kTtbr1El1, kTcrEl1,
                                          kTcr2El1,  kEsrEl1,    kFarEl1,   kMairEl1};
  if ((controls_.hcr & field::kHcrE2h) == 0 || el < El::El2) return name;
  for (const SysReg reg : kRedirected) {
    if (name == reg && el == El::El2) return with_op1(reg, 4);
    if (name == with_op1(reg, 5)) return reg;
  }
  return name;
}

std::optional<std::uint64_t> SystemRegisters::read_only(SysReg reg, El el) const {
  // Implementer 0 is reserved for software.
  if (reg == kMidrEl1) return 0x000F'0000;
  if (reg == kMpidrEl1) return 1ULL << 31 | port_;
  // Four AArch64 Exception levels, Secure EL2 and RME.
  if (reg == kIdAa64Pfr0El1) return 1ULL << field::kPfr0RmeShift | 1ULL << 36 | 0x1111;
  if (reg == kIdAa64Pfr1El1) return shared_.subsystem.config().mte ? 2U << field::kPfr1MteShift : 0;
  // Atomics, and TLBIs to the Outer Shareable domain.
  if (reg == kIdAa64Isar0El1) return 1ULL << 56 | 2U << 20;
  // 52-bit physical addresses, 16-bit ASIDs, and each granule size for the GPT.
  if (reg == kIdAa64Mmfr0El1) return 1U << 20 | 2U << 4 | 6U;
  // E2H and 16-bit VMIDs.
  if (reg == kIdAa64Mmfr1El1) return 1U << 8 | 2U << 4;
  // MEC, SCTLR2 and TCR2.
  if (reg == kIdAa64Mmfr3El1) return 1U << field::kMmfr3MecShift | 0x11;
  // Every line and granule is 64 bytes.
  if (reg == kCtrEl0) return 0x8444'C004;
  if (reg == kDczidEl0) return 4;
  if (reg == kCurrentEl) return static_cast<unsigned>(el) << 2;
  if (reg == kCntpctEl0 || reg == kCntvctEl0) return shared_.subsystem.now();
  const Encoding code(bits_of(reg));
  if (code.op0 == 3 && code.op1 == 0 && code.crn == 0) return 0;
  return std::nullopt;
}

std::uint64_t SystemRegisters::written(SysReg reg) const {
  const auto found = values_.find(reg);
  return found == values_.end() ? 0 : found->second;
}

std::uint32_t SystemRegisters::transfer(bool write, std::uint32_t offset, std::uint64_t value) {
  const RegisterAccess access{write, Pas::Root, offset, static_cast<std::uint32_t>(value)};
  return await<RegisterResult>([&](auto done) { shared_.subsystem.access_register(access, done); }).value;
}

SysregResult SystemRegisters::ask_mec_block(const SysregAccess& access) {
  return await<SysregResult>([&](auto done) { shared_.subsystem.access_sysreg(port_, access, done); });
}

SysregResult SystemRegisters::read(SysReg name, El el, Pas state) {
  const SysReg reg = resolve(name, el);
  if (const std::uint64_t held = mec_bits(reg); held != 0) {
    // An MRS sees an earlier MSR without an ISB, so that write cannot wait any longer.
    apply(reg);
    SysregResult result = ask_mec_block({false, el, state, bits_of(reg), 0});
    if (result.status == SysregStatus::Done) result.value |= written(reg) & ~held;
    return result;
  }
  if (el < Encoding(bits_of(name)).lowest_el()) return {SysregStatus::Undefined, 0};
  if (reg == kGpccrEl3 || reg == kGptbrEl3) {
    apply(reg);
    if (reg == kGpccrEl3) return {SysregStatus::Done, transfer(false, reg::kGpccr)};
    const std::uint64_t high = transfer(false, reg::kGptbrHigh);
    return {SysregStatus::Done, high << 32 | transfer(false, reg::kGptbrLow)};
  }
  // A delay loop must see time pass.
  if (reg == kCntpctEl0 || reg == kCntvctEl0) wait_cycles(1);
  const auto fixed = read_only(reg, el);
  return {SysregStatus::Done, fixed ? *fixed : written(reg)};
}

SysregStatus SystemRegisters::write(SysReg name, std::uint64_t value, El el, Pas state) {
  const SysReg reg = resolve(name, el);
  const SysregAccess access{true, el, state, bits_of(reg), value};
  if (reg == kMecidrEl2) return ask_mec_block(access).status;
  if (mec_bits(reg) != 0) {
    // The exception is taken now, though the write may wait. A read has the same access rule.
    const SysregStatus status = ask_mec_block({false, el, state, bits_of(reg), 0}).status;
    if (status != SysregStatus::Done) return status;
  } else if (el < Encoding(bits_of(name)).lowest_el() || read_only(reg, el)) {
    return SysregStatus::Undefined;
  }
  values_[reg] = value;
  copy_to(written_controls_, reg, value);
  // A binary may write a register for ever and never synchronise.
  constexpr std::size_t kMostWaiting = 64;
  if (waiting_.size() == kMostWaiting) synchronize();
  waiting_.push_back(access);
  if (!shared_.seeded() || rng_.percent(20)) apply(reg);
  return SysregStatus::Done;
}

void SystemRegisters::apply(SysReg reg) {
  const auto is_write = [&](const SysregAccess& access) { return access.encoding == bits_of(reg); };
  for (;;) {
    const auto found = std::find_if(waiting_.begin(), waiting_.end(), is_write);
    if (found == waiting_.end()) return;
    const SysregAccess access = *found;
    waiting_.erase(found);
    copy_to(controls_, reg, access.value);
    if (mec_bits(reg) != 0) {
      ask_mec_block(access);
    } else if (reg == kGpccrEl3) {
      transfer(true, reg::kGpccr, access.value);
    } else if (reg == kGptbrEl3) {
      transfer(true, reg::kGptbrHigh, access.value >> 32 & 0xFF);
      transfer(true, reg::kGptbrLow, access.value);
    }
  }
}

void SystemRegisters::synchronize() {
  while (!waiting_.empty()) apply(static_cast<SysReg>(rng_.pick(waiting_).encoding));
}

void SystemRegisters::set(SysReg reg, std::uint64_t value) {
  values_[reg] = value;
  copy_to(written_controls_, reg, value);
  copy_to(controls_, reg, value);
}

void SystemRegisters::clear() {
  values_.clear();
  waiting_.clear();
  written_controls_ = controls_ = {};
}

}  // namespace rmesim
