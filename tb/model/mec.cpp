#include "tb/model/mec.hpp"

namespace rmesim::model {
namespace {

MecidSource source_held_by(MecRegister reg) {
  switch (reg) {
    case MecRegister::MecidP0El2:
      return MecidSource::P0;
    case MecRegister::MecidA0El2:
      return MecidSource::A0;
    case MecRegister::MecidP1El2:
      return MecidSource::P1;
    case MecRegister::MecidA1El2:
      return MecidSource::A1;
    case MecRegister::VmecidPEl2:
      return MecidSource::VmP;
    case MecRegister::VmecidAEl2:
      return MecidSource::VmA;
    case MecRegister::MecidRlAEl3:
      return MecidSource::RlA;
    default:
      return MecidSource::Default;
  }
}

}  // namespace

std::string_view name(MecRegister reg) {
  switch (reg) {
    case MecRegister::MecidrEl2:
      return "MECIDR_EL2";
    case MecRegister::Sctlr2El2:
      return "SCTLR2_EL2";
    case MecRegister::Sctlr2El3:
      return "SCTLR2_EL3";
    case MecRegister::Tcr2El2:
      return "TCR2_EL2";
    case MecRegister::ScrEl3:
      return "SCR_EL3";
    default:
      return name(source_held_by(reg));
  }
}

std::string_view name(MecidSource source) {
  constexpr std::array kNames{"default",      "MECID_P0_EL2", "MECID_A0_EL2", "MECID_P1_EL2",
                              "MECID_A1_EL2", "VMECID_P_EL2", "VMECID_A_EL2", "MECID_RL_A_EL3"};
  return kNames.at(static_cast<unsigned>(source));
}

SysregStatus MecBlock::permission(const SysregAccess& access) const {
  if (access.el < El::El2) return SysregStatus::Undefined;
  const bool el3 = access.el == El::El3;
  const auto enabled_by = [&](std::uint64_t bit) {
    return el3 || scr(bit) ? SysregStatus::Done : SysregStatus::TrapToEl3;
  };
  switch (const auto reg = static_cast<MecRegister>(access.encoding)) {
    case MecRegister::MecidrEl2:
      return access.write ? SysregStatus::Undefined : SysregStatus::Done;
    case MecRegister::Sctlr2El2:
      return enabled_by(kScrSctlr2En);
    case MecRegister::Tcr2El2:
      return enabled_by(kScrTcr2En);
    case MecRegister::MecidRlAEl3:
    case MecRegister::Sctlr2El3:
    case MecRegister::ScrEl3:
      return el3 ? SysregStatus::Done : SysregStatus::Undefined;
    default:
      if (source_held_by(reg) == MecidSource::Default) return SysregStatus::Undefined;
      return el3 || access.state == Pas::Realm ? enabled_by(kScrMecEn) : SysregStatus::Undefined;
  }
}

SysregResult MecBlock::access(const SysregAccess& access) {
  if (const SysregStatus status = permission(access); status != SysregStatus::Done) return {status, 0};

  const auto transfer = [&](std::uint64_t& held, std::uint64_t implemented) -> SysregResult {
    if (!access.write) return {SysregStatus::Done, held};
    held = access.value & implemented;
    return {};
  };
  switch (const auto reg = static_cast<MecRegister>(access.encoding)) {
    case MecRegister::MecidrEl2:
      return {SysregStatus::Done, mecid_bits_ - 1};
    case MecRegister::ScrEl3:
      return transfer(scr_el3_, kScrMecEn | kScrSctlr2En | kScrTcr2En);
    case MecRegister::Sctlr2El2:
      return transfer(sctlr2_el2_, kSctlr2Emec);
    case MecRegister::Sctlr2El3:
      return transfer(sctlr2_el3_, kSctlr2Emec);
    case MecRegister::Tcr2El2:
      return transfer(tcr2_el2_, kTcr2Amec0 | kTcr2Amec1);
    default:
      return transfer(mecids_[static_cast<unsigned>(source_held_by(reg))], (1U << mecid_bits_) - 1);
  }
}

MecidSource MecBlock::source(const MecQuery& query) const {
  if (query.pas != Pas::Realm) return MecidSource::Default;
  if (query.regime == Regime::El3) {
    return sctlr2_el3_ != 0 && !query.walk ? MecidSource::RlA : MecidSource::Default;
  }
  if (sctlr2_el2_ == 0 || !scr(kScrSctlr2En)) return MecidSource::Default;

  const bool alternate = query.translated && !query.walk && query.amec;
  if (query.regime == Regime::El10) return alternate ? MecidSource::VmA : MecidSource::VmP;
  if (query.regime == Regime::El20) {
    if (query.walk) return query.a1 ? MecidSource::P0 : MecidSource::P1;
    if (query.translated && query.upper) return alternate ? MecidSource::A1 : MecidSource::P1;
  }
  return alternate ? MecidSource::A0 : MecidSource::P0;
}

Mecid MecBlock::effective(MecidSource source) const {
  if (source != MecidSource::RlA && !scr(kScrMecEn)) return Mecid{};
  return static_cast<Mecid>(mecids_[static_cast<unsigned>(source)]);
}

MecChoice MecBlock::choose(const MecQuery& query) const {
  const MecidSource from = source(query);
  const std::uint64_t tcr2 = scr(kScrTcr2En) ? tcr2_el2_ : 0;
  const bool fault = (from == MecidSource::A0 && (tcr2 & kTcr2Amec0) == 0) ||
                     (from == MecidSource::A1 && (tcr2 & kTcr2Amec1) == 0);
  return {effective(from), fault};
}

}  // namespace rmesim::model
