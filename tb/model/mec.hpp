// One PE's MEC registers and its choice of MECID (Arm DDI 0487, section D8.12).
#pragma once

#include "tb/arch/transactions.hpp"

namespace rmesim::model {

constexpr std::uint16_t sysreg_encoding(unsigned op0, unsigned op1, unsigned crn, unsigned crm,
                                        unsigned op2) {
  return static_cast<std::uint16_t>(op0 << 14 | op1 << 11 | crn << 7 | crm << 3 | op2);
}

/// The values are the encodings.
enum class MecRegister : std::uint16_t {
  MecidP0El2 = sysreg_encoding(3, 4, 10, 8, 0),
  MecidA0El2 = sysreg_encoding(3, 4, 10, 8, 1),
  MecidP1El2 = sysreg_encoding(3, 4, 10, 8, 2),
  MecidA1El2 = sysreg_encoding(3, 4, 10, 8, 3),
  MecidrEl2 = sysreg_encoding(3, 4, 10, 8, 7),
  VmecidPEl2 = sysreg_encoding(3, 4, 10, 9, 0),
  VmecidAEl2 = sysreg_encoding(3, 4, 10, 9, 1),
  MecidRlAEl3 = sysreg_encoding(3, 6, 10, 10, 1),
  Sctlr2El2 = sysreg_encoding(3, 4, 1, 0, 3),
  Sctlr2El3 = sysreg_encoding(3, 6, 1, 0, 3),
  Tcr2El2 = sysreg_encoding(3, 4, 2, 0, 3),
  ScrEl3 = sysreg_encoding(3, 6, 1, 1, 0),
};

inline constexpr std::array kMecRegisters{
    MecRegister::MecidP0El2, MecRegister::MecidA0El2, MecRegister::MecidP1El2, MecRegister::MecidA1El2,
    MecRegister::MecidrEl2,  MecRegister::VmecidPEl2, MecRegister::VmecidAEl2, MecRegister::MecidRlAEl3,
    MecRegister::Sctlr2El2,  MecRegister::Sctlr2El3,  MecRegister::Tcr2El2,    MecRegister::ScrEl3};
std::string_view name(MecRegister reg);

inline constexpr std::uint64_t kScrMecEn = 1ULL << 49;
inline constexpr std::uint64_t kScrSctlr2En = 1ULL << 44;
inline constexpr std::uint64_t kScrTcr2En = 1ULL << 43;
inline constexpr std::uint64_t kSctlr2Emec = 1ULL << 1;
inline constexpr std::uint64_t kTcr2Amec0 = 1ULL << 12;
inline constexpr std::uint64_t kTcr2Amec1 = 1ULL << 13;

/// Where a MECID comes from. Default is the fixed zero.
enum class MecidSource : std::uint8_t { Default, P0, A0, P1, A1, VmP, VmA, RlA };
std::string_view name(MecidSource source);

class MecBlock {
 public:
  explicit MecBlock(unsigned mecid_bits) : mecid_bits_(mecid_bits) {}

  SysregResult access(const SysregAccess& access);
  [[nodiscard]] MecChoice choose(const MecQuery& query) const;
  [[nodiscard]] MecidSource source(const MecQuery& query) const;
  /// The value that an access gets from a source, SCR_EL3.MECEn considered.
  [[nodiscard]] Mecid effective(MecidSource source) const;

  bool operator==(const MecBlock&) const = default;

 private:
  [[nodiscard]] bool scr(std::uint64_t bit) const { return (scr_el3_ & bit) != 0; }
  [[nodiscard]] SysregStatus permission(const SysregAccess& access) const;

  unsigned mecid_bits_;
  /// By MecidSource.
  std::array<std::uint64_t, 8> mecids_{};
  std::uint64_t scr_el3_ = 0;
  std::uint64_t sctlr2_el2_ = 0;
  std::uint64_t sctlr2_el3_ = 0;
  std::uint64_t tcr2_el2_ = 0;
};

}  // namespace rmesim::model
