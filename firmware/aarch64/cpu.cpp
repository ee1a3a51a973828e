#include "firmware/aarch64/cpu.hpp"

#include "firmware/hal/encodings.hpp"

/// rmesim watches for calls of this function, which lets --drop work on a binary.
extern "C" [[gnu::noipa]] void fw_step(const char* /*name*/) {}

namespace rmefw::aarch64 {
namespace {

using hal::Barrier;
namespace dc = hal::dc;
namespace sysreg = hal::sysreg;
namespace tlbi = hal::tlbi;

// Each with X0 as its register.
constexpr std::uint32_t kMrs = 0xD520'0000;
constexpr std::uint32_t kMsrOrSys = 0xD500'0000;
constexpr std::uint32_t kDsb = 0xD503'309F;
constexpr std::uint32_t kDmb = 0xD503'30BF;

template <std::uint32_t kInstruction>
[[gnu::always_inline]] inline std::uint64_t execute(std::uint64_t value) {
  register std::uint64_t x0 asm("x0") = value;
  asm volatile(".inst %c1" : "+r"(x0) : "i"(std::uint64_t{kInstruction}) : "memory");
  return x0;
}

/// Executes the form of an instruction that has `field` at bit `kShift`.
template <std::uint32_t kOpcode, unsigned kShift, auto... kFields, typename Field>
[[gnu::always_inline]] inline std::uint64_t execute_one_of(Field field, std::uint64_t value = 0) {
  const bool known =
      ((field == kFields &&
        (value = execute<kOpcode | static_cast<std::uint32_t>(kFields) << kShift>(value), true)) ||
       ...);
  if (!known) __builtin_trap();
  return value;
}

template <std::uint32_t kOpcode>
[[gnu::always_inline]] inline void barrier(Barrier kind) {
  execute_one_of<kOpcode, 8, Barrier::OshSt, Barrier::Osh, Barrier::IshSt, Barrier::Ish, Barrier::Sy>(kind);
}

template <typename Word>
volatile Word& at(std::uint64_t address) {
  return *reinterpret_cast<volatile Word*>(address);
}

}  // namespace

std::uint64_t Cpu::load(std::uint64_t address, unsigned bytes) {
  if (bytes == 1) return at<std::uint8_t>(address);
  if (bytes == 2) return at<std::uint16_t>(address);
  if (bytes == 4) return at<std::uint32_t>(address);
  return at<std::uint64_t>(address);
}

void Cpu::store(std::uint64_t address, std::uint64_t value, unsigned bytes) {
  if (bytes == 1) at<std::uint8_t>(address) = static_cast<std::uint8_t>(value);
  if (bytes == 2) at<std::uint16_t>(address) = static_cast<std::uint16_t>(value);
  if (bytes == 4) at<std::uint32_t>(address) = static_cast<std::uint32_t>(value);
  if (bytes == 8) at<std::uint64_t>(address) = value;
}

std::uint64_t Cpu::mrs(hal::SysReg reg) {
  return execute_one_of<kMrs, 5, sysreg::kGpccrEl3, sysreg::kGptbrEl3, sysreg::kCtrEl0, sysreg::kDczidEl0,
                        sysreg::kIdAa64Pfr1El1>(reg);
}

void Cpu::msr(hal::SysReg reg, std::uint64_t value) {
  execute_one_of<kMsrOrSys, 5, sysreg::kGpccrEl3, sysreg::kGptbrEl3>(reg, value);
}

void Cpu::sys(hal::SysOp op, std::uint64_t operand) {
  // An operation without an operand names XZR.
  if (op == tlbi::kPaallos) {
    execute_one_of<kMsrOrSys | 31, 5, tlbi::kPaallos>(op);
  } else {
    execute_one_of<kMsrOrSys, 5, dc::kCipapa, dc::kCigdpapa, dc::kZva, tlbi::kRpalos>(op, operand);
  }
}

void Cpu::dsb(Barrier kind) { barrier<kDsb>(kind); }
void Cpu::dmb(Barrier kind) { barrier<kDmb>(kind); }
void Cpu::isb() { asm volatile("isb" ::: "memory"); }
void Cpu::relax() { asm volatile("yield" ::: "memory"); }
void Cpu::step(const char* name) { fw_step(name); }

std::int64_t Cpu::smc(std::uint64_t function, std::uint64_t argument) {
  register std::uint64_t x0 asm("x0") = function;
  register std::uint64_t x1 asm("x1") = argument;
  asm volatile("smc #0" : "+r"(x0), "+r"(x1) : : "x2", "x3", "memory");
  return static_cast<std::int64_t>(x0);
}

}  // namespace rmefw::aarch64
