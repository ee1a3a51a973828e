// A PE's system registers: its own, those of its MEC block, and the two that the GPC holds.
#pragma once

#include <unordered_map>

#include "tb/agents/pe/regime.hpp"
#include "tb/agents/pe/shared.hpp"

namespace rmesim {

class SystemRegisters {
 public:
  using SysReg = rmefw::hal::SysReg;

  SystemRegisters(PeShared& shared, PortId port, Rng rng) : shared_(shared), port_(port), rng_(rng) {}

  /// The register that a name reaches, which depends on HCR_EL2.E2H.
  [[nodiscard]] SysReg resolve(SysReg name, El el) const;
  SysregResult read(SysReg name, El el, Pas state);
  SysregStatus write(SysReg name, std::uint64_t value, El el, Pas state);
  /// Brings every write into effect.
  void synchronize();
  /// A write by the PE itself, in effect at once.
  void set(SysReg reg, std::uint64_t value);
  void clear();

  /// The last value written, whether or not it is in effect.
  [[nodiscard]] std::uint64_t written(SysReg reg) const;
  [[nodiscard]] const Controls& written_controls() const { return written_controls_; }
  [[nodiscard]] const Controls& controls() const { return controls_; }

 private:
  [[nodiscard]] std::optional<std::uint64_t> read_only(SysReg reg, El el) const;
  void apply(SysReg reg);
  std::uint32_t transfer(bool write, std::uint32_t offset, std::uint64_t value = 0);
  SysregResult ask_mec_block(const SysregAccess& access);

  PeShared& shared_;
  PortId port_;
  Rng rng_;
  std::unordered_map<SysReg, std::uint64_t> values_;
  std::vector<SysregAccess> waiting_;
  Controls written_controls_;
  Controls controls_;
};

/// Does nothing for a register that Controls lacks.
void copy_to(Controls& controls, rmefw::hal::SysReg reg, std::uint64_t value);

/// The registers of which the MEC block holds all or part. MECIDR_EL2 is not among them.
const std::array<rmefw::hal::SysReg, 11>& mec_registers();

}  // namespace rmesim
