// The rules on MECIDs that only translation tables and TLBs can show.
#pragma once

#include <set>

#include "tb/agents/pe/shared.hpp"
#include "tb/agents/pe/table_shadow.hpp"
#include "tb/model/mec.hpp"

namespace rmesim {

/// Reports mecid-alias, mecid-live-update and free-granule-mapped, at the operation that breaks them.
///
/// A translation is active on a PE while its regime is in context and either the tables give it or
/// a TLB may still hold it. That counts every entry that the architecture lets a TLB hold, not those
/// that this run happened to fetch, so the verdict does not depend on the seed. Make it before the
/// tables are written. It also aims the PEs' speculative reads at active translations.
class TranslationVerdict final : public PeListener {
 public:
  TranslationVerdict(PeCluster& pes, FindingSink sink);
  ~TranslationVerdict() override;
  TranslationVerdict(const TranslationVerdict&) = delete;
  TranslationVerdict& operator=(const TranslationVerdict&) = delete;

  /// From now until in_use(), nothing may map the granule in the Realm PAS.
  void freed(Pa granule);
  void in_use(Pa granule) { free_.erase(granule); }

  struct Resolved {
    Translation translation;
    MecQuery query;
    Mecid mecid{};
  };
  /// What the tables and the registers last written give a regime now, in context or not. Of
  /// EL1&0 with stage 2 on, it is stage 2 alone: the Realm's own stage 1 can reach all of that.
  [[nodiscard]] std::vector<Resolved> from_tables(PortId pe, El el, Pas state) const;
  /// The number of times that the active translations were judged.
  [[nodiscard]] std::uint64_t checks() const { return checks_; }

  void on_operation(const PeEvent& event) override;

 private:
  struct Context {
    Controls controls;
    model::MecBlock mec;
    /// What `mec` was made from, by mec_registers().
    std::array<std::uint64_t, 11> values{};

    bool operator==(const Context&) const = default;
  };
  struct PendingTlbi {
    PortId pe = 0;
    VaInvalidation tlbi;
  };
  struct Active {
    PortId pe = 0;
    El el = El::El3;
    Translation translation;
    Mecid mecid{};
    bool stale = false;
  };
  struct PeState {
    /// Between a register write and its ISB, either may be in effect.
    Context synchronized;
    Context written;
    /// Or a mixture: the new enables with the old MECIDs, and the other way round.
    std::vector<Context> mixtures{};
    /// What its TLBs may hold, each with the TLBIs that will remove it when they complete.
    std::map<Translation, std::vector<PendingTlbi>> cached{};
  };

  [[nodiscard]] Context context_of(PortId pe) const;
  static Context mixture(const Context& enables, const Context& mecids);
  [[nodiscard]] std::vector<Translation> walk(const Context& context, const RegimeView& view) const;
  void invalidate(const PeEvent& event);
  bool complete(PortId pe, unsigned crm);

  void judge();
  void collect(PortId pe, El el, const Context& context);
  void judge_update(PortId pe, El el, const Translation* translation);
  void judge_aliases();
  void judge_free();
  void report(std::string_view rule, std::optional<Pa> pa, std::optional<Mecid> mecid, std::string expected,
              std::string seen) const;

  PeCluster& pes_;
  FindingSink sink_;
  TableShadow shadow_;
  std::vector<PeState> states_;
  std::vector<Active> active_;
  /// The pages that some walk reads. Only a store to one of them can change a translation.
  std::set<std::pair<Pas, Pa>> table_pages_;
  /// Each stage 2 tree that VTTBR_EL2 has named, until its first table is freed.
  std::map<Pa, RegimeView> realm_trees_;
  std::set<Pa> free_;
  std::optional<PortId> acting_;
  std::uint64_t checks_ = 0;
};

}  // namespace rmesim
