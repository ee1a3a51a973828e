// How each exception is routed, and its syndrome.
#pragma once

#include "tb/agents/pe/event.hpp"
#include "tb/agents/pe/regime.hpp"

namespace rmesim {

/// A data access that has gone wrong.
struct AbortContext {
  const Controls& controls;
  El el = El::El3;
  std::uint64_t address = 0;
  bool write = false;
  bool maintenance = false;
  /// In stage 2, or in a read of its tables.
  bool stage2 = false;
  /// Stage 2 was translating a stage 1 descriptor's address.
  bool for_stage1_walk = false;
};

/// A Translation, Address size, Access flag, Permission or Alignment fault.
Fault mmu_fault(const AbortContext& context, Fault::Kind kind, unsigned level);
/// The subsystem refused the access itself, or the read of a descriptor at `walk_level`.
Fault refusal_fault(const AbortContext& context, const Syndrome& syndrome, const Location& at,
                    std::optional<unsigned> walk_level = std::nullopt);
/// An MRS, MSR or SYS that is UNDEFINED or trapped.
Fault instruction_fault(const Controls& controls, El el, SysregStatus status, std::uint16_t encoding,
                        bool read);

}  // namespace rmesim
