// All that firmware knows of the processor that it runs on.
#pragma once

#include <cstdint>

namespace rmefw::hal {

/// Bits 20:5 of an MRS, MSR or SYS instruction.
constexpr std::uint16_t encode(unsigned op0, unsigned op1, unsigned crn, unsigned crm, unsigned op2) {
  return static_cast<std::uint16_t>(op0 << 14 | op1 << 11 | crn << 7 | crm << 3 | op2);
}

/// Values are encodings; hal/encodings.hpp names those in use.
enum class SysReg : std::uint16_t {};
enum class SysOp : std::uint16_t {};

/// The CRm field of DSB and DMB: the domain in bits 3:2, stores in bit 1, loads in bit 0.
enum class Barrier : std::uint8_t { OshSt = 0x2, Osh = 0x3, IshSt = 0xA, Ish = 0xB, Sy = 0xF };

class Cpu {
 public:
  /// Addresses go through the current translation regime. `bytes` is 1, 2, 4 or 8.
  virtual std::uint64_t load(std::uint64_t address, unsigned bytes) = 0;
  virtual void store(std::uint64_t address, std::uint64_t value, unsigned bytes) = 0;

  virtual std::uint64_t mrs(SysReg reg) = 0;
  virtual void msr(SysReg reg, std::uint64_t value) = 0;
  /// DC and TLBI.
  virtual void sys(SysOp op, std::uint64_t operand) = 0;

  virtual void dsb(Barrier barrier) = 0;
  virtual void dmb(Barrier barrier) = 0;
  virtual void isb() = 0;

  /// Calls EL3 and returns its x0.
  virtual std::int64_t smc(std::uint64_t function, std::uint64_t argument) = 0;
  /// Lets other PEs run while this one waits for a lock.
  virtual void relax() = 0;
  /// Names the operations that follow, up to the next call; nullptr ends the step. It does nothing
  /// on hardware. A testbench uses it to trace a step or leave it out.
  virtual void step(const char* name) = 0;

 protected:
  ~Cpu() = default;
};

}  // namespace rmefw::hal
