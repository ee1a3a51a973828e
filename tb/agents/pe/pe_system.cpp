// A PE's system instructions: registers, maintenance, barriers and changes of Exception level.
#include <utility>

#include "firmware/hal/encodings.hpp"
#include "tb/agents/pe/line_access.hpp"
#include "tb/agents/pe/mmu.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/agents/pe/pending_queue.hpp"
#include "tb/agents/pe/system_registers.hpp"

namespace rmesim {
namespace {

namespace dc = rmefw::hal::dc;
namespace field = rmefw::hal::field;
namespace sysreg = rmefw::hal::sysreg;
namespace tlbi = rmefw::hal::tlbi;
using Kind = PeEvent::Kind;

/// Higher than between accesses: it is around barriers that firmware's windows open.
constexpr unsigned kSpeculationPercent = 15;

template <typename Name>
constexpr std::uint16_t bits_of(Name name) {
  return static_cast<std::uint16_t>(name);
}

std::optional<TlbiOp> gpt_invalidation(rmefw::hal::SysOp op) {
  if (op == tlbi::kRpaos) return TlbiOp::Rpaos;
  if (op == tlbi::kRpalos) return TlbiOp::Rpalos;
  if (op == tlbi::kPaallos) return TlbiOp::Paallos;
  if (op == tlbi::kPaall) return TlbiOp::Paall;
  return std::nullopt;
}

/// The address with its top byte as bit 55.
std::uint64_t untagged(std::uint64_t address) {
  constexpr std::uint64_t kTopByte = 0xFFULL << 56;
  return is_upper(address) ? address | kTopByte : address & ~kTopByte;
}

}  // namespace

// ---- Registers ----

Tried<std::uint64_t> Pe::try_mrs(SysReg reg) {
  const SysregResult result = registers_->read(reg, el_, state_);
  if (result.status != SysregStatus::Done) {
    return {.fault = take(instruction_fault(registers_->controls(), el_, result.status, bits_of(reg), true))};
  }
  announce({.kind = Kind::Mrs, .value = result.value, .encoding = bits_of(registers_->resolve(reg, el_))});
  return {result.value};
}

std::optional<Fault> Pe::try_msr(SysReg reg, std::uint64_t value) {
  if (dropped(Part::Other)) return std::nullopt;
  const SysReg reached = registers_->resolve(reg, el_);
  const SysregStatus status = registers_->write(reg, value, el_, state_);
  if (status != SysregStatus::Done) {
    return take(instruction_fault(registers_->controls(), el_, status, bits_of(reg), false));
  }
  announce({.kind = Kind::Msr, .value = value, .encoding = bits_of(reached)});
  return std::nullopt;
}

std::uint64_t Pe::mrs(SysReg reg) {
  const auto [value, fault] = try_mrs(reg);
  unhandled(fault, origin(0));
  return value;
}

void Pe::msr(SysReg reg, std::uint64_t value) { unhandled(try_msr(reg, value), origin(0)); }

// ---- Maintenance ----

void Pe::sys(SysOp op, std::uint64_t operand) {
  if (const auto fault = try_sys(op, operand)) unhandled(fault, origin(operand));
}

std::optional<Fault> Pe::try_sys(SysOp op, std::uint64_t operand) {
  const Encoding code(bits_of(op));
  const bool is_tlbi = code.crn == 8 || code.crn == 9;
  if (dropped(is_tlbi ? Part::Tlbi : Part::Other)) return std::nullopt;
  if (code.op0 != 1 || el_ < code.lowest_el() || (code.crn != 7 && !is_tlbi)) return undefined(op);
  return is_tlbi ? invalidate_tlb(op, operand) : data_cache(op, operand);
}

Fault Pe::undefined(SysOp op) {
  return take(instruction_fault(registers_->controls(), el_, SysregStatus::Undefined, bits_of(op), false));
}

std::optional<Fault> Pe::invalidate_tlb(SysOp op, std::uint64_t operand) {
  if (const auto of_gpt = gpt_invalidation(op)) {
    announce({.kind = Kind::TlbiPa, .value = operand, .encoding = bits_of(op), .tlbi = *of_gpt});
    queue_->push(Tlbi{*of_gpt, operand, port_});
    return std::nullopt;
  }
  const auto of_translations = decode_va_tlbi(bits_of(op), operand, registers_->controls(), state_);
  if (!of_translations) return undefined(op);
  announce({.kind = Kind::TlbiVa, .value = operand, .encoding = bits_of(op)});
  mmu_->invalidate(*of_translations);
  return std::nullopt;
}

std::optional<Fault> Pe::data_cache(SysOp op, std::uint64_t operand) {
  const Encoding code(bits_of(op));
  const bool mte = shared_.subsystem.config().mte;
  const bool to_poe = op == dc::kCipae || op == dc::kCigdpae;
  if (to_poe || op == dc::kCipapa || op == dc::kCigdpapa) {
    const bool tags = op == dc::kCigdpae || op == dc::kCigdpapa;
    if ((tags && !mte) || (el_ == El::El2 && state_ != Pas::Realm)) return undefined(op);
    const Access clean{.op = to_poe ? Op::CleanToPoe : Op::CleanToPopa,
                       .tags = tags,
                       .pas = static_cast<Pas>((operand >> 62 & 1) << 1 | operand >> 63),
                       .line = line_of(Pa{operand & ((1ULL << kPaBits) - 1)})};
    announce({.kind = Kind::Clean,
              .address = raw(clean.line),
              .at = {clean.line, clean.pas},
              .value = operand,
              .access = &clean,
              .encoding = bits_of(op),
              .clean = clean.op,
              .tags = tags});
    queue_->push(clean, origin(raw(clean.line)));
    return std::nullopt;
  }

  const bool sets_tags = op == dc::kGva || op == dc::kGzva;
  if (sets_tags && !mte) return undefined(op);
  if (sets_tags || op == dc::kZva) {
    const std::uint64_t address = sets_tags ? untagged(operand) : operand;
    if (op != dc::kGva) buffer_store(address, {.op = Op::Write});
    if (!sets_tags) return std::nullopt;
    Access tags = value_access(Op::Write, 0, 4, (operand >> 56 & 0xF) * 0x0101'0101);
    tags.tags = true;
    buffer_store(address, tags);
    return std::nullopt;
  }

  if (code.op1 != 0 && code.op1 != 3) return undefined(op);
  const bool of_instructions = code.crm == 1 || code.crm == 5;
  const bool by_set_and_way = code.op2 % 2 == 0;
  if (!of_instructions && code.crm != 6 && code.crm < 10) return undefined(op);
  if (of_instructions || by_set_and_way) return std::nullopt;
  const Mmu::InUse in_use(*mmu_);
  const auto [at, fault] = mmu_->translate(operand, Mmu::Use::Maintenance);
  if (fault) return take(*fault);
  announce(
      {.kind = Kind::CleanToPoc, .address = operand, .at = at, .value = operand, .encoding = bits_of(op)});
  return std::nullopt;
}

// ---- Barriers ----

void Pe::dsb(Barrier barrier) {
  if (dropped(Part::Dsb)) return;
  mmu_->maybe_speculate(kSpeculationPercent);
  announce({.kind = Kind::Dsb, .barrier = barrier});
  const auto crm = static_cast<unsigned>(barrier);
  const BarrierScope scope(crm);
  if (scope.full) {
    mmu_->complete_invalidations(crm);
    queue_->complete_all(scope.outer);
  } else if (scope.stores) {
    queue_->complete_stores();
  }
}

void Pe::dmb(Barrier barrier) {
  if (dropped(Part::Other)) return;
  announce({.kind = Kind::Dmb, .barrier = barrier});
  // Loads wait for their data, so a barrier that orders only them has nothing to do.
  const BarrierScope scope(static_cast<unsigned>(barrier));
  if (scope.stores) queue_->fence(scope.full);
}

void Pe::honour_barriers() { queue_->complete_fences(); }

void Pe::isb() {
  if (dropped(Part::Isb)) return;
  registers_->synchronize();
  announce({.kind = Kind::Isb});
  mmu_->maybe_speculate(kSpeculationPercent);
}

void Pe::relax() { wait_cycles(shared_.seeded() ? rng_.between(4, 40) : 4); }

// ---- Exception levels ----

void Pe::enter(El el, Pas state) {
  if ((el == El::El3) != (state == Pas::Root))
    throw InputError("EL3 is in Root state, and no other level is");
  registers_->synchronize();
  if (el != El::El3) {
    const std::uint64_t scr = registers_->written(sysreg::kScrEl3) & ~(field::kScrNs | field::kScrNse);
    registers_->set(sysreg::kScrEl3, scr | (raw(state) & 1U) | (state == Pas::Realm ? field::kScrNse : 0));
  }
  el_ = el;
  state_ = state;
  announce({.kind = Kind::Enter});
  mmu_->maybe_speculate(kSpeculationPercent);
}

void Pe::run_at(El el, Pas state, const std::function<void()>& software) {
  const El el_before = el_;
  const Pas state_before = state_;
  enter(el, state);
  software();
  enter(el_before, state_before);
}

std::int64_t Pe::smc(std::uint64_t function, std::uint64_t argument) {
  if (dropped(Part::Other)) return 0;
  announce({.kind = Kind::Smc, .address = function, .value = argument});
  if (!shared_.smc) return -1;
  const Pas caller = state_;
  StepRecord* const step = std::exchange(step_, nullptr);
  const std::uint64_t pc = std::exchange(pc_, 0);
  std::int64_t result = 0;
  run_at(El::El3, Pas::Root, [&] { result = shared_.smc(*this, caller, function, argument); });
  step_ = step;
  pc_ = pc;
  return result;
}

}  // namespace rmesim
