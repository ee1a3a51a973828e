#include "tb/agents/pe/event.hpp"

#include <fmt/core.h>

#include "firmware/hal/encodings.hpp"
#include "tb/agents/pe/regime.hpp"

namespace rmesim {
namespace {

namespace dc = rmefw::hal::dc;
namespace sysreg = rmefw::hal::sysreg;
namespace tlbi = rmefw::hal::tlbi;

struct Named {
  template <typename Name>
  constexpr Named(Name name, std::string_view spelling)
      : encoding(static_cast<std::uint16_t>(name)), text(spelling) {}

  std::uint16_t encoding;
  std::string_view text;
};

constexpr std::array<Named, 89> kNames{{
    {sysreg::kMidrEl1, "MIDR_EL1"},
    {sysreg::kMpidrEl1, "MPIDR_EL1"},
    {sysreg::kIdAa64Pfr0El1, "ID_AA64PFR0_EL1"},
    {sysreg::kIdAa64Pfr1El1, "ID_AA64PFR1_EL1"},
    {sysreg::kIdAa64Isar0El1, "ID_AA64ISAR0_EL1"},
    {sysreg::kIdAa64Mmfr0El1, "ID_AA64MMFR0_EL1"},
    {sysreg::kIdAa64Mmfr1El1, "ID_AA64MMFR1_EL1"},
    {sysreg::kIdAa64Mmfr3El1, "ID_AA64MMFR3_EL1"},
    {sysreg::kCtrEl0, "CTR_EL0"},
    {sysreg::kDczidEl0, "DCZID_EL0"},
    {sysreg::kCurrentEl, "CurrentEL"},
    {sysreg::kCntpctEl0, "CNTPCT_EL0"},
    {sysreg::kCntvctEl0, "CNTVCT_EL0"},
    {sysreg::kSctlrEl1, "SCTLR_EL1"},
    {sysreg::kSctlr2El1, "SCTLR2_EL1"},
    {sysreg::kTtbr0El1, "TTBR0_EL1"},
    {sysreg::kTtbr1El1, "TTBR1_EL1"},
    {sysreg::kTcrEl1, "TCR_EL1"},
    {sysreg::kTcr2El1, "TCR2_EL1"},
    {sysreg::kEsrEl1, "ESR_EL1"},
    {sysreg::kFarEl1, "FAR_EL1"},
    {sysreg::kMairEl1, "MAIR_EL1"},
    {sysreg::kSctlrEl2, "SCTLR_EL2"},
    {sysreg::kSctlr2El2, "SCTLR2_EL2"},
    {sysreg::kHcrEl2, "HCR_EL2"},
    {sysreg::kTtbr0El2, "TTBR0_EL2"},
    {sysreg::kTtbr1El2, "TTBR1_EL2"},
    {sysreg::kTcrEl2, "TCR_EL2"},
    {sysreg::kTcr2El2, "TCR2_EL2"},
    {sysreg::kVttbrEl2, "VTTBR_EL2"},
    {sysreg::kVtcrEl2, "VTCR_EL2"},
    {sysreg::kEsrEl2, "ESR_EL2"},
    {sysreg::kFarEl2, "FAR_EL2"},
    {sysreg::kMairEl2, "MAIR_EL2"},
    {sysreg::kMecidP0El2, "MECID_P0_EL2"},
    {sysreg::kMecidA0El2, "MECID_A0_EL2"},
    {sysreg::kMecidP1El2, "MECID_P1_EL2"},
    {sysreg::kMecidA1El2, "MECID_A1_EL2"},
    {sysreg::kMecidrEl2, "MECIDR_EL2"},
    {sysreg::kVmecidPEl2, "VMECID_P_EL2"},
    {sysreg::kVmecidAEl2, "VMECID_A_EL2"},
    {sysreg::kSctlrEl3, "SCTLR_EL3"},
    {sysreg::kSctlr2El3, "SCTLR2_EL3"},
    {sysreg::kScrEl3, "SCR_EL3"},
    {sysreg::kTtbr0El3, "TTBR0_EL3"},
    {sysreg::kTcrEl3, "TCR_EL3"},
    {sysreg::kGptbrEl3, "GPTBR_EL3"},
    {sysreg::kGpccrEl3, "GPCCR_EL3"},
    {sysreg::kEsrEl3, "ESR_EL3"},
    {sysreg::kFarEl3, "FAR_EL3"},
    {sysreg::kMfarEl3, "MFAR_EL3"},
    {sysreg::kMairEl3, "MAIR_EL3"},
    {sysreg::kMecidRlAEl3, "MECID_RL_A_EL3"},
    {dc::kCipapa, "DC CIPAPA"},
    {dc::kCigdpapa, "DC CIGDPAPA"},
    {dc::kCipae, "DC CIPAE"},
    {dc::kCigdpae, "DC CIGDPAE"},
    {dc::kZva, "DC ZVA"},
    {dc::kGva, "DC GVA"},
    {dc::kGzva, "DC GZVA"},
    {dc::kIvac, "DC IVAC"},
    {dc::kCvac, "DC CVAC"},
    {dc::kCgdvac, "DC CGDVAC"},
    {dc::kCvau, "DC CVAU"},
    {dc::kCvap, "DC CVAP"},
    {dc::kCivac, "DC CIVAC"},
    {dc::kCigdvac, "DC CIGDVAC"},
    {tlbi::kRpaos, "TLBI RPAOS"},
    {tlbi::kRpalos, "TLBI RPALOS"},
    {tlbi::kPaallos, "TLBI PAALLOS"},
    {tlbi::kPaall, "TLBI PAALL"},
    {tlbi::kAlle3, "TLBI ALLE3"},
    {tlbi::kAlle3is, "TLBI ALLE3IS"},
    {tlbi::kVae3, "TLBI VAE3"},
    {tlbi::kVae3is, "TLBI VAE3IS"},
    {tlbi::kAlle2, "TLBI ALLE2"},
    {tlbi::kAlle2is, "TLBI ALLE2IS"},
    {tlbi::kVae2, "TLBI VAE2"},
    {tlbi::kVae2is, "TLBI VAE2IS"},
    {tlbi::kAlle1, "TLBI ALLE1"},
    {tlbi::kAlle1is, "TLBI ALLE1IS"},
    {tlbi::kVmalls12e1, "TLBI VMALLS12E1"},
    {tlbi::kVmalls12e1is, "TLBI VMALLS12E1IS"},
    {tlbi::kIpas2e1, "TLBI IPAS2E1"},
    {tlbi::kIpas2e1is, "TLBI IPAS2E1IS"},
    {tlbi::kVmalle1, "TLBI VMALLE1"},
    {tlbi::kVmalle1is, "TLBI VMALLE1IS"},
    {tlbi::kVae1, "TLBI VAE1"},
    {tlbi::kVae1is, "TLBI VAE1IS"},
}};

std::string barrier_name(rmefw::hal::Barrier barrier) {
  static constexpr std::array kOptions{"#0", "OSHLD", "OSHST", "OSH", "#4",  "NSHLD", "NSHST", "NSH",
                                       "#8", "ISHLD", "ISHST", "ISH", "#12", "LD",    "ST",    "SY"};
  return kOptions[static_cast<unsigned>(barrier) % kOptions.size()];
}

std::string place(const Location& at) {
  const std::string text = fmt::format("{:#x} {}", raw(at.pa), name(at.pas));
  return at.pas == Pas::Realm ? fmt::format("{} mecid {}", text, raw(at.mecid)) : text;
}

std::string target(const PeEvent& event) {
  const bool physical = line_of(Pa{event.address}) == line_of(event.at.pa);
  return physical ? place(event.at) : fmt::format("{:#x} -> {}", event.address, place(event.at));
}

std::string operation(const PeEvent& event) {
  using Kind = PeEvent::Kind;
  const auto transfer = [&](std::string_view verb) {
    return fmt::format("{} {} = {:#x}", verb, target(event), event.value);
  };
  switch (event.kind) {
    case Kind::Load:
      return transfer("load");
    case Kind::Store:
      return transfer("store");
    case Kind::ZeroLine:
      return "DC ZVA " + target(event);
    case Kind::LoadTags:
      return transfer("load tags");
    case Kind::StoreTags:
      return transfer("store tags");
    case Kind::Clean:
      return fmt::format("DC CI{}{} {:#x} {}", event.tags ? "GD" : "",
                         event.clean == Op::CleanToPoe ? "PAE" : "PAPA", raw(event.at.pa),
                         name(event.at.pas));
    case Kind::CleanToPoc:
      return encoding_name(event.encoding) + " " + target(event);
    case Kind::TlbiPa:
    case Kind::TlbiVa:
      return fmt::format("{} {:#x}", encoding_name(event.encoding), event.value);
    case Kind::Dsb:
      return "DSB " + barrier_name(event.barrier);
    case Kind::Dmb:
      return "DMB " + barrier_name(event.barrier);
    case Kind::Isb:
      return "ISB";
    case Kind::Mrs:
      return fmt::format("MRS {} = {:#x}", encoding_name(event.encoding), event.value);
    case Kind::Msr:
      return fmt::format("MSR {} = {:#x}", encoding_name(event.encoding), event.value);
    case Kind::RegisterRead:
      return fmt::format("read register {:#05x} = {:#x}", event.address, event.value);
    case Kind::RegisterWrite:
      return fmt::format("write register {:#05x} = {:#x}", event.address, event.value);
    case Kind::Smc:
      return fmt::format("SMC {:#x}, {:#x}", event.address, event.value);
    case Kind::Enter:
      return fmt::format("enter {} state", name(event.state));
    case Kind::Step:
      return event.step.empty() ? "step ends" : "step begins";
    case Kind::Walk:
      return transfer("walk");
    case Kind::SpeculativeRead:
      return "speculative read " + target(event);
  }
  return {};
}

std::string cause(const Fault& fault) {
  using Kind = Fault::Kind;
  const auto of_mmu = [&](std::string_view kind) {
    return fmt::format("stage {} {} fault at level {}, address {:#x}", fault.stage2 ? 2 : 1, kind,
                       fault.level, fault.far);
  };
  switch (fault.kind) {
    case Kind::Translation:
      return of_mmu("translation");
    case Kind::AddressSize:
      return of_mmu("address size");
    case Kind::AccessFlag:
      return of_mmu("access flag");
    case Kind::Permission:
      return of_mmu("permission");
    case Kind::Alignment:
      return fmt::format("alignment fault, address {:#x}", fault.far);
    case Kind::GranuleProtection:
      return fmt::format("granule protection check failed at {}: {} at level {}", place(fault.at),
                         name(fault.syndrome.cause), fault.syndrome.level());
    case Kind::External:
      return fmt::format("external abort at {}: {}", place(fault.at), name(fault.syndrome.cause));
    case Kind::Undefined:
      return encoding_name(fault.encoding) + " is UNDEFINED here";
    case Kind::TrapToEl3:
      return encoding_name(fault.encoding) + " trapped to EL3";
  }
  return {};
}

}  // namespace

std::string encoding_name(std::uint16_t encoding) {
  for (const Named& known : kNames) {
    if (known.encoding == encoding) return std::string(known.text);
  }
  const Encoding code(encoding);
  return fmt::format("S{}_{}_C{}_C{}_{}", code.op0, code.op1, code.crn, code.crm, code.op2);
}

std::string describe(const PeEvent& event) {
  return fmt::format("pe{} EL{}{}{}: {}", event.pe, static_cast<unsigned>(event.el),
                     event.step.empty() ? "" : " ", event.step, operation(event));
}

std::string describe(const Fault& fault) {
  const std::string mfar = fault.mfar == 0 ? "" : fmt::format(", MFAR_EL3 {:#x}", fault.mfar);
  return fmt::format("{} (ESR_EL{} {:#x}{})", cause(fault), static_cast<unsigned>(fault.target), fault.esr,
                     mfar);
}

}  // namespace rmesim
