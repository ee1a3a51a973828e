#include "tb/agents/pe/mmu.hpp"

#include <algorithm>

#include "firmware/hal/encodings.hpp"
#include "firmware/hal/memory_map.hpp"
#include "tb/agents/pe/line_access.hpp"
#include "tb/agents/pe/pending_queue.hpp"
#include "tb/agents/pe/system_registers.hpp"

namespace rmesim {
namespace {

using Kind = Fault::Kind;

constexpr std::size_t kTlbEntries = 256;

template <typename Value>
Tried<Value> failed(const std::optional<Fault>& fault) {
  return {.fault = fault};
}

bool permits(const Leaf& leaf, const AbortContext& context, bool two_privileges) {
  if (two_privileges && context.el == El::El0 && !leaf.el0) return false;
  return context.maintenance || (context.write ? leaf.writable : leaf.readable);
}

/// The stage 1 tree that covers an address, if one does.
const Tree* tree_for(const RegimeView& view, std::uint64_t address) {
  const bool upper = view.two_ranges() && is_upper(address);
  const Tree& tree = view.stage1[upper ? 1 : 0];
  return (upper ? ~address : address) >> tree.input_bits == 0 ? &tree : nullptr;
}

AbortContext in_stage2(AbortContext context) {
  context.stage2 = true;
  return context;
}

}  // namespace

Mmu::InUse::~InUse() {
  ++mmu_.uses_ended_;
  mmu_.use_ended_.notify();
}

void Mmu::clear() {
  entries_.clear();
  issued_.clear();
}

MecChoice Mmu::choose(const MecQuery& query) {
  if (query.pas != Pas::Realm) return {};
  return await<MecChoice>([&](auto done) { pe_.shared_.subsystem.choose_mecid(pe_.port_, query, done); });
}

// The walker and speculation do not see the store buffer, so a descriptor needs its DSB.
Response Mmu::read_port(const Location& at, PeEvent::Kind kind, std::uint64_t address) {
  const Access access = placed(value_access(Op::Read, raw(at.pa), 8), at);
  const auto response =
      await<Response>([&](auto done) { pe_.shared_.subsystem.issue(pe_.port_, access, done); });
  pe_.announce({.kind = kind,
                .address = address,
                .at = at,
                .value = value_in(response.data, line_offset(at.pa), 8),
                .bytes = 8});
  return response;
}

// ---- Translation ----

Tried<Location> Mmu::translate(std::uint64_t address, Use use) {
  const Controls& controls = pe_.registers_->controls();
  const bool el3_untranslated = pe_.el_ == El::El3 && (controls.el3.sctlr & rmefw::hal::field::kSctlrM) == 0;
  if (el3_untranslated && address >> kPaBits == 0) return {{Pa{address}, Pas::Root}};
  return translate(regime_at(controls, pe_.el_, pe_.state_),
                   {controls, pe_.el_, address, use == Use::Write, use == Use::Maintenance}, false);
}

Tried<Location> Mmu::translate(const RegimeView& view, const AbortContext& context, bool is_ipa) {
  const std::uint64_t address = context.address;
  if (!view.stage1_on && address >> kPaBits != 0)
    return failed<Location>(mmu_fault(context, Kind::AddressSize, 0));
  if (!view.translates()) {
    return {{Pa{address}, view.state, choose(view.query(view.state, false, false, false)).mecid}};
  }
  const auto [entry, fault] = is_ipa ? second_stage(view, context, address) : both_stages(view, context);
  if (fault) return failed<Location>(fault);
  if (!permits(entry.stage1, context, view.two_ranges())) {
    return failed<Location>(mmu_fault(context, Kind::Permission, entry.stage1.level));
  }
  if (!permits(entry.stage2, context, false)) {
    return failed<Location>(mmu_fault(in_stage2(context), Kind::Permission, entry.stage2.level));
  }
  const Mecid mecid = choose(view.query(entry.pas, false, is_upper(address), entry.amec)).mecid;
  return {{Pa{entry.map(address)}, entry.pas, mecid}};
}

Tried<Mmu::Entry> Mmu::both_stages(const RegimeView& view, const AbortContext& context) {
  const std::uint64_t address = context.address;
  const Tree* tree = view.stage1_on ? tree_for(view, address) : nullptr;
  if (view.stage1_on && tree == nullptr) return failed<Entry>(mmu_fault(context, Kind::Translation, 0));
  if (const Entry* hit = find(view, false, address)) return {*hit};

  const std::uint64_t generation = generation_;
  Leaf first{.output = address & ~(kPageBytes - 1), .pas = view.state};
  if (view.stage1_on) {
    const auto walked = walk(view, *tree, context, address);
    if (walked.fault) return failed<Entry>(walked.fault);
    first = walked.value;
  }
  unsigned bits = span_bits(first.level);
  std::uint64_t output = first.output | (address & ((1ULL << bits) - 1));
  Entry entry{.tag = {}, .stage1 = first, .stage2 = {}, .pas = first.pas, .amec = first.amec};
  if (view.stage2_on) {
    // A stage 1 Permission fault outranks every fault of stage 2.
    if (!permits(first, context, true))
      return failed<Entry>(mmu_fault(context, Kind::Permission, first.level));
    const auto second = second_stage(view, context, output);
    if (second.fault) return second;
    entry.stage2 = second.value.stage2;
    entry.amec = second.value.amec;
    if (view.state == Pas::Realm) entry.pas = second.value.pas;
    bits = std::min(bits, second.value.tag.bits);
    output = second.value.map(output);
  }
  entry.tag = TlbTag::of(view, false, first.global, address, bits);
  entry.output = output >> bits << bits;
  keep(entry, generation);
  return {entry};
}

Tried<Mmu::Entry> Mmu::second_stage(const RegimeView& view, AbortContext context, std::uint64_t ipa) {
  context.stage2 = true;
  if (ipa >> view.stage2.input_bits != 0) return failed<Entry>(mmu_fault(context, Kind::Translation, 0));
  if (const Entry* hit = find(view, true, ipa)) return {*hit};
  const std::uint64_t generation = generation_;
  const auto [leaf, fault] = walk(view, view.stage2, context, ipa);
  if (fault) return failed<Entry>(fault);
  const Entry entry{
      TlbTag::of(view, true, true, ipa, span_bits(leaf.level)), {}, leaf, leaf.output, leaf.pas, leaf.amec};
  keep(entry, generation);
  return {entry};
}

Tried<Location> Mmu::locate_descriptor(const RegimeView& view, const Tree& tree, AbortContext context,
                                       const Location& address) {
  if (tree.stage2 || !view.stage2_on) {
    return {{address.pa, address.pas,
             choose(view.query(address.pas, true, is_upper(context.address), false)).mecid}};
  }
  context.for_stage1_walk = true;
  const auto [entry, fault] = second_stage(view, context, raw(address.pa));
  if (fault) return failed<Location>(fault);
  if (!entry.stage2.readable || (view.state == Pas::Realm && entry.pas != Pas::Realm)) {
    return failed<Location>(mmu_fault(in_stage2(context), Kind::Permission, entry.stage2.level));
  }
  const Mecid mecid = choose(view.query(address.pas, false, false, entry.amec)).mecid;
  return {{Pa{entry.map(raw(address.pa))}, address.pas, mecid}};
}

Tried<Leaf> Mmu::walk(const RegimeView& view, const Tree& tree, const AbortContext& context,
                      std::uint64_t input) {
  const auto fault = [&](Kind kind, unsigned level) { return failed<Leaf>(mmu_fault(context, kind, level)); };
  if (!tree.enabled) return fault(Kind::Translation, 0);
  if (tree.root.base >> tree.output_bits != 0) return fault(Kind::AddressSize, 0);
  for (Table table = tree.root;;) {
    const std::uint64_t index = input >> span_bits(table.level) & ((1ULL << table.index_bits) - 1);
    const auto [at, unreachable] =
        locate_descriptor(view, tree, context, {Pa{table.base + 8 * index}, table.pas});
    if (unreachable) return failed<Leaf>(unreachable);
    const Response response = read_port(at, PeEvent::Kind::Walk, input);
    if (!response.syndrome.ok())
      return failed<Leaf>(refusal_fault(context, response.syndrome, at, table.level));

    const Descriptor descriptor =
        decode_descriptor(value_in(response.data, line_offset(at.pa), 8), table, tree, view);
    if (descriptor.kind == Descriptor::Kind::Invalid) return fault(Kind::Translation, table.level);
    const Leaf& leaf = descriptor.leaf;
    if (leaf.amec && choose(view.query(leaf.pas, false, is_upper(input), true)).amec_fault) {
      return fault(Kind::Translation, table.level);
    }
    if (descriptor.too_wide) return fault(Kind::AddressSize, table.level);
    if (descriptor.kind == Descriptor::Kind::Leaf) {
      return leaf.accessed ? Tried<Leaf>{leaf} : fault(Kind::AccessFlag, table.level);
    }
    table = descriptor.next;
  }
}

// ---- The TLB ----

const Mmu::Entry* Mmu::find(const RegimeView& view, bool stage2, std::uint64_t address) const {
  const auto found = std::find_if(entries_.begin(), entries_.end(), [&](const Entry& entry) {
    return entry.tag.contains(address) && entry.tag.stage2 == stage2 && entry.tag.serves(view);
  });
  return found == entries_.end() ? nullptr : &*found;
}

void Mmu::keep(const Entry& entry, std::uint64_t generation) {
  if (generation != generation_) return;
  if (entries_.size() < kTlbEntries) {
    entries_.push_back(entry);
  } else {
    entries_[rng_.below(kTlbEntries)] = entry;
  }
}

void Mmu::apply(const VaInvalidation& tlbi) {
  for (const auto& pe : pe_.shared_.pes) {
    if (!tlbi.broadcast && pe.get() != &pe_) continue;
    std::erase_if(pe->mmu_->entries_, [&](const Entry& entry) { return tlbi.covers(entry.tag); });
    ++pe->mmu_->generation_;
  }
}

void Mmu::invalidate(const VaInvalidation& tlbi) {
  const bool now = !pe_.shared_.seeded() || rng_.percent(40);
  if (now) apply(tlbi);
  issued_.push_back({tlbi, now});
}

void Mmu::complete_invalidations(unsigned crm) {
  if (issued_.empty()) return;
  bool broadcast = false;
  std::erase_if(issued_, [&](const Issued& issued) {
    if (!issued.tlbi.completed_by(crm)) return false;
    if (!issued.applied) apply(issued.tlbi);
    broadcast = broadcast || issued.tlbi.broadcast;
    return true;
  });
  if (!broadcast) return;
  // A TLBI is complete only when every access that used an old entry is.
  for (const auto& pe : pe_.shared_.pes) {
    if (pe.get() == &pe_) continue;
    Mmu& other = *pe->mmu_;
    other.use_ended_.wait_until([&other, begun = other.uses_begun_] { return other.uses_ended_ >= begun; });
    pe->queue_->complete_stores();
  }
}

// ---- Speculation ----

std::optional<LiveAddress> Mmu::pick_from_tlb() {
  if (entries_.empty()) return std::nullopt;
  const TlbTag& tag = rng_.pick(entries_).tag;
  const El el = tag.regime == Regime::El3 ? El::El3 : tag.regime == Regime::El10 ? El::El1 : El::El2;
  const std::uint64_t top = is_upper(tag.base) ? 0xFFULL << 56 : 0;
  return LiveAddress{el, tag.stage2, top | (tag.base + rng_.below(1ULL << tag.bits))};
}

void Mmu::maybe_speculate(unsigned percent) {
  const PeShared& shared = pe_.shared_;
  if (!shared.seeded() || !shared.speculation || (entries_.empty() && !shared.live_address)) return;
  if (!rng_.percent(percent)) return;
  if (const auto live = shared.live_address ? shared.live_address(pe_.port_, rng_) : pick_from_tlb())
    speculate(*live);
}

void Mmu::speculate(const LiveAddress& live) {
  // The regime of a lower Exception level is out of context.
  if (std::max(live.el, El::El1) < pe_.el_) return;
  const Controls& controls = pe_.registers_->controls();
  const RegimeView view = regime_at(controls, live.el, pe_.state_);
  if (!(live.is_ipa ? view.stage2_on : view.translates())) return;

  const InUse in_use(*this);
  const std::uint64_t address = live.address & ~7ULL;
  const auto [at, fault] = translate(view, {controls, live.el, address}, live.is_ipa);
  if (!fault && !rmefw::map::kRegisters.contains(raw(at.pa)))
    read_port(at, PeEvent::Kind::SpeculativeRead, address);
}

}  // namespace rmesim
