#include "tb/agents/pe/translation_verdict.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tb/agents/pe/system_registers.hpp"
#include "tb/check/rules.hpp"

namespace rmesim {
namespace {

std::string describe(const Translation& translation) {
  static constexpr std::array kRegimes{"EL1&0", "EL2", "EL2&0", "EL3"};
  const TlbTag& tag = translation.tag;
  const char* regime = kRegimes.at(static_cast<std::size_t>(tag.regime));
  if (!tag.leaf) return fmt::format("a table of {}{}", regime, tag.stage2 ? " stage 2" : "");
  if (tag.regime != Regime::El10) return fmt::format("{} address {:#x}", regime, translation.address());
  return fmt::format("address {:#x} of VMID {}", translation.address(), tag.vmid);
}

std::string describe(const Translation& translation, PortId pe, bool stale) {
  return fmt::format("{} {} pe{}", describe(translation), stale ? "in a stale TLB entry of" : "on", pe);
}

}  // namespace

TranslationVerdict::TranslationVerdict(PeCluster& pes, FindingSink sink) : pes_(pes), sink_(std::move(sink)) {
  for (PortId pe = 0; pe < pes.size(); ++pe) states_.push_back({context_of(pe), context_of(pe)});
  pes_.add_listener(*this);
  pes_.shared().live_address = [this](PortId pe, Rng& rng) -> std::optional<LiveAddress> {
    std::vector<const Active*> leaves;
    for (const Active& each : active_) {
      if (each.pe == pe && each.translation.tag.leaf) leaves.push_back(&each);
    }
    if (leaves.empty()) return std::nullopt;
    const Active& chosen = *rng.pick(leaves);
    const Translation& leaf = chosen.translation;
    std::uint64_t offset = rng.below(leaf.bytes);
    // One line in each page of a block, or a long run would slowly add them all to the scoreboards.
    if (const std::uint64_t page = offset / kPageBytes; leaf.bytes > kPageBytes)
      offset = page * kPageBytes + page * kLineBytes % kPageBytes;
    return LiveAddress{chosen.el, leaf.tag.stage2, leaf.address() + offset};
  };
}

TranslationVerdict::~TranslationVerdict() {
  pes_.shared().live_address = nullptr;
  pes_.remove_listener(*this);
}

TranslationVerdict::Context TranslationVerdict::context_of(PortId pe) const {
  const SystemRegisters& registers = pes_.pe(pe).registers();
  Context context{registers.written_controls(), model::MecBlock(pes_.shared().subsystem.config().mecid_bits)};
  std::transform(mec_registers().begin(), mec_registers().end(), context.values.begin(),
                 [&](auto reg) { return registers.written(reg); });
  return mixture(context, context);
}

TranslationVerdict::Context TranslationVerdict::mixture(const Context& enables, const Context& mecids) {
  Context context = enables;
  for (std::size_t index = 0; index < mec_registers().size(); ++index) {
    const auto encoding = static_cast<std::uint16_t>(mec_registers().at(index));
    const bool holds_mecid = Encoding(encoding).crn == 10;
    if (holds_mecid) context.values.at(index) = mecids.values.at(index);
    context.mec.access({true, El::El3, Pas::Root, encoding, context.values.at(index)});
  }
  return context;
}

std::vector<Translation> TranslationVerdict::walk(const Context& context, const RegimeView& view) const {
  std::vector<Translation> found;
  if (view.stage2_on) {
    shadow_.enumerate(view, view.stage2, false, found);
  } else {
    for (const bool upper : {false, true}) shadow_.enumerate(view, view.stage1[upper ? 1 : 0], upper, found);
  }
  std::erase_if(found,
                [&](const Translation& each) { return context.mec.choose(each.query(view)).amec_fault; });
  return found;
}

std::vector<TranslationVerdict::Resolved> TranslationVerdict::from_tables(PortId pe, El el, Pas state) const {
  const Context context = context_of(pe);
  const RegimeView view = regime_at(context.controls, el, state);
  std::vector<Resolved> resolved;
  for (const Translation& each : walk(context, view)) {
    resolved.push_back({each, each.query(view), context.mec.choose(each.query(view)).mecid});
  }
  return resolved;
}

// ---- Following the PEs ----

void TranslationVerdict::on_operation(const PeEvent& event) {
  using Kind = PeEvent::Kind;
  PeState& state = states_[event.pe];
  switch (event.kind) {
    case Kind::Store:
    case Kind::ZeroLine: {
      const bool in_table = table_pages_.contains({event.at.pas, align_down(event.at.pa, kPageBytes)});
      shadow_.store(event.pe, *event.access, in_table);
      if (!in_table) return;
      break;
    }
    case Kind::Msr:
      state.written = context_of(event.pe);
      if (state.written == state.synchronized) return;
      state.mixtures = {mixture(state.written, state.synchronized),
                        mixture(state.synchronized, state.written)};
      break;
    case Kind::Isb:
      if (state.written == state.synchronized) return;
      state.synchronized = state.written;
      break;
    case Kind::Enter:
      state.synchronized = state.written = context_of(event.pe);
      break;
    case Kind::TlbiVa:
      invalidate(event);
      break;
    case Kind::Dsb:
      if (!complete(event.pe, static_cast<unsigned>(event.barrier))) return;
      break;
    default:
      return;
  }
  acting_ = event.pe;
  judge();
}

void TranslationVerdict::invalidate(const PeEvent& event) {
  const auto tlbi =
      decode_va_tlbi(event.encoding, event.value, states_[event.pe].synchronized.controls, event.state);
  if (!tlbi) return;
  for (PortId pe = 0; pe < states_.size(); ++pe) {
    if (!tlbi->broadcast && pe != event.pe) continue;
    for (auto& [translation, pending] : states_[pe].cached) {
      if (tlbi->covers(translation.tag)) pending.push_back({event.pe, *tlbi});
    }
  }
}

bool TranslationVerdict::complete(PortId pe, unsigned crm) {
  bool changed = BarrierScope(crm).stores && shadow_.settle(pe);
  const auto completes = [&](const PendingTlbi& each) {
    return each.pe == pe && each.tlbi.completed_by(crm);
  };
  for (PeState& state : states_) {
    changed |= std::erase_if(state.cached, [&](const auto& entry) {
                 return std::any_of(entry.second.begin(), entry.second.end(), completes);
               }) != 0;
  }
  return changed;
}

void TranslationVerdict::freed(Pa granule) {
  free_.insert(granule);
  realm_trees_.erase(granule);
  acting_.reset();
  judge();
}

// ---- Judging ----

void TranslationVerdict::judge() {
  ++checks_;
  active_.clear();
  for (PortId pe = 0; pe < states_.size(); ++pe) {
    const PeState& state = states_[pe];
    // A regime is in context at its own Exception level and below it.
    for (const El el : {El::El0, El::El2, El::El3}) {
      if (std::max(el, El::El1) < pes_.pe(pe).el()) continue;
      collect(pe, el, state.synchronized);
      if (state.written != state.synchronized) collect(pe, el, state.written);
    }
    const RegimeView realm = regime_at(state.synchronized.controls, El::El1, Pas::Realm);
    const Pa root{realm.stage2.root.base};
    if (realm.stage2_on && realm.stage2.enabled && !free_.contains(root)) realm_trees_[root] = realm;
  }
  judge_aliases();
  judge_free();
}

void TranslationVerdict::collect(PortId pe, El el, const Context& context) {
  const RegimeView view = regime_at(context.controls, el, pes_.pe(pe).state());
  if (!view.translates()) return judge_update(pe, el, nullptr);

  auto& cached = states_[pe].cached;
  std::vector<Translation> fresh = walk(context, view);
  std::sort(fresh.begin(), fresh.end());
  const auto activate = [&](const Translation& translation, bool stale) {
    judge_update(pe, el, &translation);
    active_.push_back({pe, el, translation, context.mec.choose(translation.query(view)).mecid, stale});
  };
  // What can be fetched now can be fetched after any TLBI so far, which therefore does not remove it.
  for (const Translation& each : fresh) {
    for (std::uint64_t offset = 0; !each.tag.leaf && offset < each.bytes; offset += kPageBytes) {
      table_pages_.emplace(each.pas, align_down(each.pa + offset, kPageBytes));
    }
    if (each.root) {
      activate(each, false);
    } else {
      cached[each].clear();
    }
  }
  // An entry for both stages can be built again for as long as the stage 2 entry is there.
  for (const auto& entry : cached) {
    Translation combined = entry.first;
    if (!combined.tag.stage2 || !combined.tag.leaf || !combined.tag.serves(view)) continue;
    combined.tag.stage2 = false;
    cached[combined].clear();
  }
  for (const auto& entry : cached) {
    Translation source = entry.first;
    if (!source.tag.serves(view)) continue;
    source.tag.stage2 = view.stage2_on;
    activate(entry.first, !std::binary_search(fresh.begin(), fresh.end(), source));
  }
}

/// With no translation, the regime has its MMU off and reaches all memory under one MECID.
void TranslationVerdict::judge_update(PortId pe, El el, const Translation* translation) {
  const PeState& state = states_[pe];
  if (state.written == state.synchronized) return;
  const auto mecid_under = [&](const Context& context) {
    const RegimeView view = regime_at(context.controls, el, pes_.pe(pe).state());
    if (translation == nullptr) return context.mec.choose({.regime = view.regime, .pas = view.state}).mecid;
    MecQuery query = translation->query(view);
    query.regime = translation->tag.regime;
    query.upper = is_upper(translation->tag.base);
    query.translated = query.regime != Regime::El10 || query.translated;
    return context.mec.choose(query).mecid;
  };
  const Mecid before = mecid_under(state.synchronized);
  Mecid after = mecid_under(state.written);
  for (const Context& mixed : state.mixtures) {
    if (after == before) after = mecid_under(mixed);
  }
  if (before == after) return;
  report(rule::kMecidLiveUpdate, translation != nullptr ? std::optional(translation->pa) : std::nullopt,
         after, "no active translation under a MECID register while it changes",
         fmt::format("{} on pe{} goes from MECID {} to {}",
                     translation != nullptr ? describe(*translation) : "all memory, with the MMU off,", pe,
                     raw(before), raw(after)));
}

void TranslationVerdict::judge_aliases() {
  std::vector<const Active*> by_address;
  for (const Active& each : active_) {
    if (each.translation.pas == Pas::Realm) by_address.push_back(&each);
  }
  std::stable_sort(by_address.begin(), by_address.end(), [](const Active* one, const Active* other) {
    return one->translation.pa < other->translation.pa;
  });
  // Until the first alias, all that overlap agree, so the one that reaches furthest stands for them.
  const Active* furthest = nullptr;
  const auto end = [](const Active* each) {
    return each->translation.pa + std::max(each->translation.bytes, kPageBytes);
  };
  for (const Active* each : by_address) {
    const Pa granule = align_down(each->translation.pa, kPageBytes);
    if (furthest != nullptr && furthest->translation.reaches(granule) && furthest->mecid != each->mecid) {
      return report(
          rule::kMecidAlias, granule, each->mecid, "one MECID in every active translation of a granule",
          fmt::format("{} gives MECID {}, and {} gives MECID {}",
                      describe(furthest->translation, furthest->pe, furthest->stale), raw(furthest->mecid),
                      describe(each->translation, each->pe, each->stale), raw(each->mecid)));
    }
    if (furthest == nullptr || end(each) > end(furthest)) furthest = each;
  }
}

void TranslationVerdict::judge_free() {
  // `how` is called only for a report.
  const auto check = [&](const Translation& translation, const auto& how) {
    const auto granule = free_.lower_bound(align_down(translation.pa, kPageBytes));
    if (translation.pas != Pas::Realm || granule == free_.end() || !translation.reaches(*granule)) return;
    report(rule::kFreeGranuleMapped, *granule, std::nullopt, "a free granule in no table and no TLB", how());
  };
  std::vector<Translation> in_trees;
  for (const auto& [root, view] : realm_trees_) shadow_.enumerate(view, view.stage2, false, in_trees);
  for (const Translation& each : in_trees) {
    if (!each.tag.leaf) table_pages_.emplace(each.pas, align_down(each.pa, kPageBytes));
    check(each, [&] { return "it is still " + describe(each); });
  }
  for (const Active& each : active_) {
    check(each.translation, [&] { return "it is still " + describe(each.translation, each.pe, each.stale); });
  }
  for (PortId pe = 0; pe < states_.size(); ++pe) {
    for (const auto& entry : states_[pe].cached) {
      check(entry.first, [&] { return "it is still " + describe(entry.first, pe, true); });
    }
  }
}

void TranslationVerdict::report(std::string_view rule, std::optional<Pa> pa, std::optional<Mecid> mecid,
                                std::string expected, std::string seen) const {
  sink_({Outcome::FirmwareFault, std::string(rule), pes_.shared().subsystem.now(), pa, Pas::Realm, mecid,
         std::move(expected), std::move(seen), acting_ ? pes_.pe(*acting_).where() : ""});
}

}  // namespace rmesim
