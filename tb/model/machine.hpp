// The whole subsystem as a fast, untimed model: GPT TLBs, caches, cipher and registers.
#pragma once

#include <memory>

#include "tb/arch/observer.hpp"
#include "tb/model/register_file.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim {

/// Every call is complete when it returns, so a sync has nothing to wait for. Like the RTL, it keeps
/// stale TLB entries, PAS aliases and early reads until they are removed or evicted.
class Machine {
 public:
  /// `observer`, if any, hears the memory-side transfers alone. The seed picks eviction victims.
  Machine(const HardwareConfig& config, SparseMemory& memory, Observer* observer = nullptr,
          std::uint64_t seed = 1);
  ~Machine();

  /// The cycle that the observer is told.
  void set_now(Cycle now);
  /// The chance that a read or write also evicts some line at random. It starts at 0.
  void set_eviction_percent(unsigned percent);
  /// Forgets all but memory.
  void reset();

  Response access(PortId port, const Access& access);
  void tlbi(const Tlbi& tlbi);
  RegisterResult access_register(const RegisterAccess& access);
  SysregResult access_sysreg(PortId pe, const SysregAccess& access);
  [[nodiscard]] MecChoice choose_mecid(PortId pe, const MecQuery& query) const;

  [[nodiscard]] const model::RegisterFile& registers() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
