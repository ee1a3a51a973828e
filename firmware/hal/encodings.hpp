// System registers, system instructions and their fields, by Arm's names.
#pragma once

#include <cstdint>

#include "firmware/hal/cpu.hpp"

namespace rmefw::hal {

namespace sysreg {

// Identification.
inline constexpr SysReg kMidrEl1{encode(3, 0, 0, 0, 0)};
inline constexpr SysReg kMpidrEl1{encode(3, 0, 0, 0, 5)};
inline constexpr SysReg kIdAa64Pfr0El1{encode(3, 0, 0, 4, 0)};
inline constexpr SysReg kIdAa64Pfr1El1{encode(3, 0, 0, 4, 1)};
inline constexpr SysReg kIdAa64Isar0El1{encode(3, 0, 0, 6, 0)};
inline constexpr SysReg kIdAa64Mmfr0El1{encode(3, 0, 0, 7, 0)};
inline constexpr SysReg kIdAa64Mmfr1El1{encode(3, 0, 0, 7, 1)};
inline constexpr SysReg kIdAa64Mmfr3El1{encode(3, 0, 0, 7, 3)};
inline constexpr SysReg kCtrEl0{encode(3, 3, 0, 0, 1)};
inline constexpr SysReg kDczidEl0{encode(3, 3, 0, 0, 7)};
inline constexpr SysReg kCurrentEl{encode(3, 0, 4, 2, 2)};
inline constexpr SysReg kCntpctEl0{encode(3, 3, 14, 0, 1)};
inline constexpr SysReg kCntvctEl0{encode(3, 3, 14, 0, 2)};

// EL1.
inline constexpr SysReg kSctlrEl1{encode(3, 0, 1, 0, 0)};
inline constexpr SysReg kSctlr2El1{encode(3, 0, 1, 0, 3)};
inline constexpr SysReg kTtbr0El1{encode(3, 0, 2, 0, 0)};
inline constexpr SysReg kTtbr1El1{encode(3, 0, 2, 0, 1)};
inline constexpr SysReg kTcrEl1{encode(3, 0, 2, 0, 2)};
inline constexpr SysReg kTcr2El1{encode(3, 0, 2, 0, 3)};
inline constexpr SysReg kEsrEl1{encode(3, 0, 5, 2, 0)};
inline constexpr SysReg kFarEl1{encode(3, 0, 6, 0, 0)};
inline constexpr SysReg kMairEl1{encode(3, 0, 10, 2, 0)};

// EL2.
inline constexpr SysReg kSctlrEl2{encode(3, 4, 1, 0, 0)};
inline constexpr SysReg kSctlr2El2{encode(3, 4, 1, 0, 3)};
inline constexpr SysReg kHcrEl2{encode(3, 4, 1, 1, 0)};
inline constexpr SysReg kTtbr0El2{encode(3, 4, 2, 0, 0)};
inline constexpr SysReg kTtbr1El2{encode(3, 4, 2, 0, 1)};
inline constexpr SysReg kTcrEl2{encode(3, 4, 2, 0, 2)};
inline constexpr SysReg kTcr2El2{encode(3, 4, 2, 0, 3)};
inline constexpr SysReg kVttbrEl2{encode(3, 4, 2, 1, 0)};
inline constexpr SysReg kVtcrEl2{encode(3, 4, 2, 1, 2)};
inline constexpr SysReg kEsrEl2{encode(3, 4, 5, 2, 0)};
inline constexpr SysReg kFarEl2{encode(3, 4, 6, 0, 0)};
inline constexpr SysReg kMairEl2{encode(3, 4, 10, 2, 0)};
inline constexpr SysReg kMecidP0El2{encode(3, 4, 10, 8, 0)};
inline constexpr SysReg kMecidA0El2{encode(3, 4, 10, 8, 1)};
inline constexpr SysReg kMecidP1El2{encode(3, 4, 10, 8, 2)};
inline constexpr SysReg kMecidA1El2{encode(3, 4, 10, 8, 3)};
inline constexpr SysReg kMecidrEl2{encode(3, 4, 10, 8, 7)};
inline constexpr SysReg kVmecidPEl2{encode(3, 4, 10, 9, 0)};
inline constexpr SysReg kVmecidAEl2{encode(3, 4, 10, 9, 1)};

// EL3.
inline constexpr SysReg kSctlrEl3{encode(3, 6, 1, 0, 0)};
inline constexpr SysReg kSctlr2El3{encode(3, 6, 1, 0, 3)};
inline constexpr SysReg kScrEl3{encode(3, 6, 1, 1, 0)};
inline constexpr SysReg kTtbr0El3{encode(3, 6, 2, 0, 0)};
inline constexpr SysReg kTcrEl3{encode(3, 6, 2, 0, 2)};
inline constexpr SysReg kGptbrEl3{encode(3, 6, 2, 1, 4)};
inline constexpr SysReg kGpccrEl3{encode(3, 6, 2, 1, 6)};
inline constexpr SysReg kEsrEl3{encode(3, 6, 5, 2, 0)};
inline constexpr SysReg kFarEl3{encode(3, 6, 6, 0, 0)};
inline constexpr SysReg kMfarEl3{encode(3, 6, 6, 0, 5)};
inline constexpr SysReg kMairEl3{encode(3, 6, 10, 2, 0)};
inline constexpr SysReg kMecidRlAEl3{encode(3, 6, 10, 10, 1)};

}  // namespace sysreg

namespace dc {

// By physical address. The operand is pa_operand().
inline constexpr SysOp kCipapa{encode(1, 6, 7, 14, 1)};
inline constexpr SysOp kCigdpapa{encode(1, 6, 7, 14, 5)};
inline constexpr SysOp kCipae{encode(1, 4, 7, 14, 0)};
inline constexpr SysOp kCigdpae{encode(1, 4, 7, 14, 7)};

// By virtual address.
inline constexpr SysOp kZva{encode(1, 3, 7, 4, 1)};
inline constexpr SysOp kGva{encode(1, 3, 7, 4, 3)};
inline constexpr SysOp kGzva{encode(1, 3, 7, 4, 4)};
inline constexpr SysOp kIvac{encode(1, 0, 7, 6, 1)};
inline constexpr SysOp kCvac{encode(1, 3, 7, 10, 1)};
inline constexpr SysOp kCgdvac{encode(1, 3, 7, 10, 5)};
inline constexpr SysOp kCvau{encode(1, 3, 7, 11, 1)};
inline constexpr SysOp kCvap{encode(1, 3, 7, 12, 1)};
inline constexpr SysOp kCivac{encode(1, 3, 7, 14, 1)};
inline constexpr SysOp kCigdvac{encode(1, 3, 7, 14, 5)};

/// `pas` is {NSE, NS}.
constexpr std::uint64_t pa_operand(std::uint64_t pa, unsigned pas) {
  return std::uint64_t{pas & 1U} << 63 | std::uint64_t{pas >> 1 & 1U} << 62 | pa;
}

}  // namespace dc

namespace tlbi {

// Of GPT information. The operand of the first two is range_operand().
inline constexpr SysOp kRpaos{encode(1, 6, 8, 4, 3)};
inline constexpr SysOp kRpalos{encode(1, 6, 8, 4, 7)};
inline constexpr SysOp kPaallos{encode(1, 6, 8, 1, 4)};
inline constexpr SysOp kPaall{encode(1, 6, 8, 7, 4)};

// Of translations. A name without "is" reaches only the PE that runs it.
inline constexpr SysOp kAlle3{encode(1, 6, 8, 7, 0)};
inline constexpr SysOp kAlle3is{encode(1, 6, 8, 3, 0)};
inline constexpr SysOp kVae3{encode(1, 6, 8, 7, 1)};
inline constexpr SysOp kVae3is{encode(1, 6, 8, 3, 1)};
inline constexpr SysOp kAlle2{encode(1, 4, 8, 7, 0)};
inline constexpr SysOp kAlle2is{encode(1, 4, 8, 3, 0)};
inline constexpr SysOp kVae2{encode(1, 4, 8, 7, 1)};
inline constexpr SysOp kVae2is{encode(1, 4, 8, 3, 1)};
inline constexpr SysOp kAlle1{encode(1, 4, 8, 7, 4)};
inline constexpr SysOp kAlle1is{encode(1, 4, 8, 3, 4)};
inline constexpr SysOp kVmalls12e1{encode(1, 4, 8, 7, 6)};
inline constexpr SysOp kVmalls12e1is{encode(1, 4, 8, 3, 6)};
inline constexpr SysOp kIpas2e1{encode(1, 4, 8, 4, 1)};
inline constexpr SysOp kIpas2e1is{encode(1, 4, 8, 0, 1)};
inline constexpr SysOp kVmalle1{encode(1, 0, 8, 7, 0)};
inline constexpr SysOp kVmalle1is{encode(1, 0, 8, 3, 0)};
inline constexpr SysOp kVae1{encode(1, 0, 8, 7, 1)};
inline constexpr SysOp kVae1is{encode(1, 0, 8, 3, 1)};

/// The SIZE field of TLBI RPAOS and RPALOS.
enum class Size : std::uint8_t { k4K, k16K, k64K, k2M, k32M, k512M, k1G, k16G, k64G, k512G };

constexpr std::uint64_t range_operand(std::uint64_t pa, Size size) {
  return static_cast<std::uint64_t>(size) << 44 | pa >> 12;
}
/// For a TLBI by VA or IPA.
constexpr std::uint64_t va_operand(std::uint64_t address, std::uint16_t asid = 0) {
  return std::uint64_t{asid} << 48 | (address >> 12 & 0xFFF'FFFF'FFFF);
}

}  // namespace tlbi

namespace field {

inline constexpr std::uint64_t kScrNs = 1ULL << 0;
inline constexpr std::uint64_t kScrTcr2En = 1ULL << 43;
inline constexpr std::uint64_t kScrSctlr2En = 1ULL << 44;
inline constexpr std::uint64_t kScrGpf = 1ULL << 48;
inline constexpr std::uint64_t kScrMecEn = 1ULL << 49;
inline constexpr std::uint64_t kScrNse = 1ULL << 62;

inline constexpr std::uint64_t kSctlrM = 1ULL << 0;
inline constexpr std::uint64_t kSctlr2Emec = 1ULL << 1;
inline constexpr std::uint64_t kTcr2Amec0 = 1ULL << 12;
inline constexpr std::uint64_t kTcr2Amec1 = 1ULL << 13;

inline constexpr std::uint64_t kTcrEpd0 = 1ULL << 7;
inline constexpr unsigned kTcrT1szShift = 16;
inline constexpr std::uint64_t kTcrA1 = 1ULL << 22;
inline constexpr std::uint64_t kTcrEpd1 = 1ULL << 23;
inline constexpr std::uint64_t kTcrTg1Is4K = 2ULL << 30;
/// The output size: TCR_EL3.PS, VTCR_EL2.PS and, without E2H, TCR_EL2.PS.
inline constexpr unsigned kTcrPsShift = 16;
/// The output size in the regimes that have two ranges.
inline constexpr unsigned kTcrIpsShift = 32;
inline constexpr unsigned kVtcrSl0Shift = 6;
/// ASID in a TTBR, VMID in VTTBR_EL2.
inline constexpr unsigned kTtbrIdShift = 48;

inline constexpr std::uint64_t kHcrVm = 1ULL << 0;
inline constexpr std::uint64_t kHcrDc = 1ULL << 12;
inline constexpr std::uint64_t kHcrTge = 1ULL << 27;
inline constexpr std::uint64_t kHcrE2h = 1ULL << 34;
inline constexpr std::uint64_t kHcrGpf = 1ULL << 48;

inline constexpr std::uint64_t kGpccrGpc = 1ULL << 16;

/// ID_AA64PFR0_EL1.RME, ID_AA64PFR1_EL1.MTE (2 or more is FEAT_MTE2) and ID_AA64MMFR3_EL1.MEC.
inline constexpr unsigned kPfr0RmeShift = 52;
inline constexpr unsigned kPfr1MteShift = 8;
inline constexpr unsigned kMmfr3MecShift = 28;
/// CTR_EL0.DminLine: log2 of the words in a line.
inline constexpr unsigned kCtrDminLineShift = 16;

}  // namespace field

}  // namespace rmefw::hal
