// hal::Cpu as real instructions.
#pragma once

#include "firmware/hal/cpu.hpp"

namespace rmefw::aarch64 {

/// An instruction holds its register or operation, so only those that EL3 uses are here. Any other
/// is a breakpoint.
class Cpu final : public hal::Cpu {
 public:
  std::uint64_t load(std::uint64_t address, unsigned bytes) override;
  void store(std::uint64_t address, std::uint64_t value, unsigned bytes) override;
  std::uint64_t mrs(hal::SysReg reg) override;
  void msr(hal::SysReg reg, std::uint64_t value) override;
  void sys(hal::SysOp op, std::uint64_t operand) override;
  void dsb(hal::Barrier barrier) override;
  void dmb(hal::Barrier barrier) override;
  void isb() override;
  std::int64_t smc(std::uint64_t function, std::uint64_t argument) override;
  void relax() override;
  void step(const char* name) override;
};

}  // namespace rmefw::aarch64
