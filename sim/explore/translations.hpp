// The translations that reach one granule, as tables and registers change.
#pragma once

#include <set>

#include "sim/explore/trace.hpp"
#include "tb/agents/pe/table_shadow.hpp"

namespace rmesim::explore {

/// The stores of a trace that change a descriptor on some path to the granule.
std::set<std::size_t> writes_that_map(const Trace& trace, Pa granule);

/// Whether a write to this system register can change a translation or its MECID.
bool shapes_translation(std::uint16_t encoding);

/// A translation as one PE's TLB may hold it.
struct Route {
  PortId pe = 0;
  Translation translation;

  bool operator==(const Route&) const = default;
};

/// "pe1's entry for address 0x1000 of VMID 1".
std::string describe(const Route& route);

/// Every PE's registers, and the tables in memory, at one moment.
class Contexts {
 public:
  Contexts(const Trace& trace, Pa granule) : granule_(granule), pes_(trace.contexts) {}

  /// Takes a table write, a register write, a change of Exception level or a claim.
  void apply(const Operation& operation);

  /// What walks could fetch now, in the regimes that are in context.
  [[nodiscard]] std::vector<Route> fetchable() const;
  /// The Exception level whose regime is in context and could use the entry, if there is one.
  [[nodiscard]] std::optional<El> user(const Route& route) const;
  /// The MECID that the entry gives under the registers as they are now.
  [[nodiscard]] Mecid mecid(const Route& route, El el) const;
  /// Whether the stage 2 tables of any Realm, running or not, lead to the granule.
  [[nodiscard]] bool in_a_realm() const;

  [[nodiscard]] const PeContext& pe(PortId index) const { return pes_.at(index); }
  [[nodiscard]] RegimeView regime(PortId index, El el) const {
    return regime_at(pe(index).controls, el, pe(index).state);
  }
  /// The lowest Exception level of each regime that is in context.
  [[nodiscard]] std::vector<El> levels(PortId index) const;

 private:
  [[nodiscard]] bool reaches(const Translation& translation) const {
    return translation.pas == Pas::Realm && translation.reaches(granule_);
  }

  Pa granule_;
  std::vector<PeContext> pes_;
  TableShadow tables_;
  /// Each stage 2 tree that VTTBR_EL2 has named, until its first table is freed.
  std::map<Pa, RegimeView> realms_;
  std::set<Pa> free_;
};

}  // namespace rmesim::explore
