#include "tb/check/coverage_plan.hpp"

#include "tb/model/gpc.hpp"

namespace rmesim::check {
namespace {

using Axis = Cross::Axis;
using Bin = Cross::Bin;
using Channel = FunctionalCoverage::Channel;
using model::MecidSource;

template <typename Values>
Axis names_of(const Values& values) {
  Axis names;
  for (const auto value : values) names.emplace_back(name(value));
  return names;
}

bool check_can_happen(const Bin& bin) { return gpi_admits(kGpis[bin[1]], kAllPas[bin[0]]) == (bin[3] == 0); }

// Only a device port can be closed, and it does not support the Root PAS.
bool ending_can_happen(const Bin& bin) {
  return kAllPas[bin[0]] != Pas::Root || Ending(bin[2]) != Ending::PortClosed;
}

bool tlbi_can_happen(const Bin& bin) {
  const bool covers = bin[2] != 0;
  return DuringTlbi(bin[1]) == DuringTlbi::Idle ? !covers : covers || TlbiOp(bin[0]) != TlbiOp::Paallos;
}

bool clean_can_happen(const Bin& bin) {
  const auto during = DuringClean(bin[3]);
  if (during == DuringClean::OwnWriteBack) return LineState(bin[2]) == LineState::Dirty;
  return during < DuringClean::OwnMiss || LineState(bin[2]) == LineState::Absent;
}

bool source_can_happen(const Bin& bin) {
  const auto regime = Regime(bin[0]);
  const bool walk = bin[1] != 0;
  const auto source = MecidSource(bin[2]);
  if (bin[3] != 0 && source != MecidSource::A0 && source != MecidSource::A1) return false;
  switch (source) {
    case MecidSource::Default:
      return true;
    case MecidSource::P0:
      return regime == Regime::El2 || regime == Regime::El20;
    case MecidSource::A0:
      return !walk && (regime == Regime::El2 || regime == Regime::El20);
    case MecidSource::P1:
      return regime == Regime::El20;
    case MecidSource::A1:
      return !walk && regime == Regime::El20;
    case MecidSource::VmP:
      return regime == Regime::El10;
    case MecidSource::VmA:
      return !walk && regime == Regime::El10;
    case MecidSource::RlA:
      return !walk && regime == Regime::El3;
  }
  return false;
}

bool sysreg_can_happen(const Bin& bin) {
  for (const El el : {El::El1, El::El2, El::El3}) {
    const auto encoding = static_cast<std::uint16_t>(model::kMecRegisters[bin[0]]);
    if (model::MecBlock(1).access({bin[1] != 0, el, Pas::Realm, encoding}).status == SysregStatus(bin[2]))
      return true;
  }
  return false;
}

// The memory port has room for every response that it asks for.
bool stall_can_happen(const Bin& bin) {
  return Side(bin[0]) != Side::Memory || (Channel(bin[1]) != Channel::R && Channel(bin[1]) != Channel::B);
}

Axis source_names() {
  Axis names;
  for (unsigned source = 0; source <= static_cast<unsigned>(MecidSource::RlA); ++source) {
    names.emplace_back(name(MecidSource(source)));
  }
  return names;
}

}  // namespace

Cross::Cross(std::string name, std::vector<Axis> axes, bool (*legal)(const Bin&))
    : name_(std::move(name)), axes_(std::move(axes)), legal_(legal) {
  std::size_t bins = 1;
  for (const Axis& axis : axes_) bins *= axis.size();
  hits_.resize(bins);
}

void Cross::count(std::initializer_list<unsigned> bin) {
  std::size_t index = 0;
  const Axis* axis = axes_.data();
  for (const unsigned value : bin) {
    // Faulty hardware can give a value that has no name. The verdict reports it.
    if (value >= axis->size()) return;
    index = index * (axis++)->size() + value;
  }
  ++hits_[index];
}

void Cross::add_to(CoverageCounts& counts) const {
  for (std::size_t index = 0; index < hits_.size(); ++index) {
    Bin bin(axes_.size());
    std::string label;
    for (std::size_t axis = axes_.size(), rest = index; axis-- > 0; rest /= axes_[axis].size()) {
      bin[axis] = rest % axes_[axis].size();
      const std::string& part = axes_[axis][bin[axis]];
      label.insert(0, part.empty() || label.empty() ? part : part + " ");
    }
    if (legal_ == nullptr || legal_(bin)) counts[name_][label] += hits_[index];
  }
}

CoveragePlan::CoveragePlan()
    : check(
          "pas-gpi-descriptor-fault",
          {names_of(kAllPas), names_of(kGpis), {"block", "2MB", "32MB", "512MB", "granules"}, {"ok", "gpf"}},
          check_can_happen),
      ending("pas-operation-ending",
             {names_of(kAllPas),
              {"read", "write"},
              {"checks-off", "invalid-configuration", "beyond-protected-size", "base-too-high",
               "level-0-abort", "level-0-invalid", "table-too-high", "level-1-abort", "level-1-invalid",
               "port-closed", "no-key", "memory-error", "unsupported"}},
             ending_can_happen),
      geometry("pps-pgs-l0gptsz", {{"4GB", "64GB", "1TB", "4TB", "16TB", "256TB", "4PB"},
                                   {"4KB", "64KB", "16KB"},
                                   {"1GB", "16GB", "64GB", "512GB"}}),
      tlbi_in_flight("tlbi-walk-in-flight",
                     {names_of(std::array{TlbiOp::Rpaos, TlbiOp::Rpalos, TlbiOp::Paallos, TlbiOp::Paall}),
                      {"idle", "access", "level-0-read", "level-1-read"},
                      {"", "covered"}},
                     tlbi_can_happen),
      tlbi_range("tlbi-range", {{"rpaos", "rpalos"},
                                {"4KB", "16KB", "64KB", "2MB", "32MB", "512MB", "1GB", "16GB", "64GB",
                                 "512GB", "reserved", "misaligned"}}),
      sync("sync-in-flight", {{"no-read", "read"}, {"no-write", "write"}}),
      maintenance("maintenance-line-state-in-flight",
                  {{"poe", "popa"},
                   {"", "tags"},
                   {"absent", "clean", "dirty"},
                   {"", "other-miss", "other-write-back", "own-miss", "own-early-read", "own-write-back"}},
                  clean_can_happen),
      mismatch("mismatch-policy-hit", {{"ones", "share", "retag"}, {"read", "partial-write", "full-write"}}),
      mecid_source("regime-mecid-source",
                   {{"EL1&0", "EL2", "EL2&0", "EL3"}, {"output", "walk"}, source_names(), {"", "amec-fault"}},
                   source_can_happen),
      sysreg("sysreg-access", {names_of(model::kMecRegisters), {"mrs", "msr"}, {"done", "undefined", "trap"}},
             sysreg_can_happen),
      memory("memory-transfer", {names_of(kAllPas), {"data", "tags"}, {"read", "write"}, {"", "error"}}),
      back_pressure("back-pressure", {{"pe", "device", "memory"}, {"ar", "r", "aw", "w", "b"}},
                    stall_can_happen) {}

CoverageCounts CoveragePlan::counts() const {
  CoverageCounts counts;
  for (const Cross* cross : {&check, &ending, &geometry, &tlbi_in_flight, &tlbi_range, &sync, &maintenance,
                             &mismatch, &mecid_source, &sysreg, &memory, &back_pressure}) {
    cross->add_to(counts);
  }
  return counts;
}

}  // namespace rmesim::check
