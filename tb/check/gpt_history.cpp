#include "tb/check/gpt_history.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

namespace rmesim::check {
namespace {

using model::GptEntry;
using model::GptGeometry;
using model::GptKind;
using model::Span;

/// The geometry under which the most descriptors are valid.
constexpr GptGeometry kLoosest{kPaBits, 16, 30};
constexpr std::array kGranuleBits{12U, 14U, 16U};
constexpr unsigned kCauses = static_cast<unsigned>(Cause::Unsupported) + 1;

Syndrome syndrome_of(Cause cause, unsigned level) {
  return model::is_gpc_fault(cause) ? model::gpc_fault(cause, level) : Syndrome{cause};
}

constexpr unsigned contiguous_bits(unsigned size) { return 17 + 4 * size; }
/// The level 1 entries of one span fill 2^this bytes of their table.
constexpr unsigned group_bits(unsigned size, unsigned granule_bits) {
  return contiguous_bits(size) - granule_bits - 1;
}

std::uint64_t group_key(Pa descriptor_address, unsigned size, unsigned granule_bits) {
  return raw(descriptor_address) >> group_bits(size, granule_bits) << 8 | granule_bits << 2 | size;
}

std::uint64_t range_key(Span span) { return raw(span.base) | span.bits; }

}  // namespace

std::uint32_t SyndromeSet::bit(Syndrome syndrome) {
  const auto cause = static_cast<unsigned>(syndrome.cause);
  if (cause >= kCauses || syndrome != syndrome_of(syndrome.cause, syndrome.level())) return 0;
  return 1U << (2 * cause + syndrome.level());
}

std::string SyndromeSet::describe() const {
  std::string text;
  for (unsigned index = 0; index < 2 * kCauses; ++index) {
    if ((bits_ >> index & 1) == 0) continue;
    text +=
        (text.empty() ? "" : " or ") + check::describe(syndrome_of(static_cast<Cause>(index / 2), index % 2));
  }
  return text.empty() ? "a GPT read first: no walk has fetched this entry since it was invalidated" : text;
}

std::string describe(Syndrome syndrome) {
  if (syndrome != syndrome_of(syndrome.cause, syndrome.level())) {
    return fmt::format("{} with GPCSC {:#04x}", name(syndrome.cause), syndrome.gpcsc);
  }
  if (!model::is_gpc_fault(syndrome.cause)) return std::string(name(syndrome.cause));
  return fmt::format("{} level {}", name(syndrome.cause), syndrome.level());
}

void GptHistory::changed(Stamp now) {
  ++changes_;
  changed_at_ = std::max(changed_at_, now);
}

void GptHistory::publish(Stamp now, Pa address, std::span<const Word> words, bool known, FailedFill failed) {
  changed(now);
  RootLine& line = lines_[address];
  line.failed = failed;
  line.unknown_until = known ? std::min(line.unknown_until, now) : kLive;

  for (auto& [word, until] : line.words) {
    if (until != kLive || std::find(words.begin(), words.end(), word) != words.end()) continue;
    const GptKind as_level0 = decode_level0(kLoosest, word.value, {}).kind;
    const GptKind as_level1 = decode_level1(kLoosest, word.value, {}).kind;
    if (as_level0 == GptKind::Invalid) line.invalid_until[0][word.offset / 8] = now;
    if (as_level1 == GptKind::Invalid) line.invalid_until[1][word.offset / 8] = now;
    count_contiguous(now, address + word.offset, word.value, -1);
    until = as_level0 != GptKind::Invalid || as_level1 == GptKind::Granules ? now : 0;
  }
  std::erase_if(line.words, [](const auto& item) { return item.until == 0; });

  for (const Word& word : words) {
    const auto held = std::find_if(line.words.begin(), line.words.end(),
                                   [&](const auto& item) { return item.value == word; });
    if (held != line.words.end()) {
      held->until = kLive;
    } else {
      line.words.push_back({word});
      count_contiguous(now, address + word.offset, word.value, +1);
    }
  }
  if (line.words.size() > line.prune_at) prune(line);
}

void GptHistory::count_contiguous(Stamp now, Pa address, std::uint64_t descriptor, int change) {
  if (descriptor >> 10 != 0) return;
  const GptEntry entry = decode_level1(kLoosest, descriptor, {});
  if (entry.kind != GptKind::Contiguous) return;
  const auto size = static_cast<unsigned>(descriptor >> 8);
  contiguous_sizes_ |= 1U << size;
  for (const unsigned granule_bits : kGranuleBits) {
    ContiguousGroup& group = groups_[group_key(address, size, granule_bits)];
    group.live[raw(entry.gpi)] += change;
    group.until[raw(entry.gpi)] = group.live[raw(entry.gpi)] != 0 ? kLive : now;
  }
}

// Keeps memory flat: an old Granules descriptor adds nothing once each of its GPIs has been seen in
// the same place since.
void GptHistory::prune(RootLine& line) const {
  const Stamp oldest = *std::min_element(emptied_.begin(), emptied_.end());
  std::stable_sort(line.words.begin(), line.words.end(),
                   [](const auto& a, const auto& b) { return a.until > b.until; });
  std::array<std::array<std::uint16_t, 16>, 8> gpis_seen{};
  for (auto& [word, until] : line.words) {
    bool adds = true;
    if (decode_level1(kLoosest, word.value, {}).kind == GptKind::Granules) {
      const auto before = gpis_seen[word.offset / 8];
      for (unsigned index = 0; index < 16; ++index)
        gpis_seen[word.offset / 8][index] |= 1U << (word.value >> 4 * index & 0xF);
      adds = before != gpis_seen[word.offset / 8];
    }
    if (until != kLive && (!adds || until < oldest)) until = 0;
  }
  std::erase_if(line.words, [](const auto& item) { return item.until == 0; });
  line.prune_at = 2 * line.words.size() + 16;
}

void GptHistory::tlbi(Stamp now, const Tlbi& tlbi) {
  tlbis_.push_back({now, tlbi, model::tlbi_range(tlbi.operand, registers_.file().gpc().gpccr)});
}

void GptHistory::sync_begin(Stamp now) { sync_began_ = now; }

void GptHistory::sync_end(Stamp now) {
  changed(now);
  drain_ = {sync_began_, now};
  for (const auto& [at, tlbi, range] : tlbis_) {
    if (at > sync_began_) break;
    if (tlbi.op == TlbiOp::Paallos) {
      std::fill(emptied_.begin(), emptied_.end(), at);
      ranges_.clear();
      range_sizes_ = 0;
      registers_.forget_gpc_before(at);
    } else if (tlbi.op == TlbiOp::Paall) {
      if (tlbi.pe < emptied_.size()) emptied_[tlbi.pe] = at;
    } else if (range) {
      Invalidated& invalidated = ranges_[range_key(*range)];
      invalidated.leaves = at;
      if (tlbi.op == TlbiOp::Rpaos) invalidated.tables = at;
      range_sizes_ |= 1ULL << range->bits;
    }
  }
  std::erase_if(tlbis_, [&](const AcceptedTlbi& accepted) { return accepted.at < sync_began_; });
}

Stamp GptHistory::oldest_cached(PortId port, Span span, bool table) const {
  Stamp oldest = emptied_[port];
  for (std::uint64_t sizes = range_sizes_ >> span.bits << span.bits; sizes != 0; sizes &= sizes - 1) {
    const auto found = ranges_.find(range_key(Span::around(span.base, std::countr_zero(sizes))));
    if (found != ranges_.end())
      oldest = std::max(oldest, table ? found->second.tables : found->second.leaves);
  }
  return oldest;
}

/// Every path that one check can take under one geometry.
class GptHistory::Walk {
 public:
  Walk(const GptHistory& history, const Check& check, const GptGeometry& geometry, SyndromeSet& results)
      : history_(history), check_(check), geometry_(geometry), results_(results) {}

  /// `reachable_until` is when the registers last led to this entry.
  void visit(unsigned level, Pa address, Stamp reachable_until) {
    const bool fresh = reachable_until >= check_.start;
    if (fresh && history_.registers_.key_ready(Pas::Root, check_.start).no)
      add_fault(Cause::ExternalAbort, level);
    if (level == 1) visit_contiguous(address);

    const auto found = history_.lines_.find(line_of(address));
    if (found == history_.lines_.end()) return;
    const RootLine& line = found->second;
    if (fresh && line.failed.may_reach(check_.start, history_.drain_)) add_fault(Cause::ExternalAbort, level);
    if (fresh && line.invalid_until[level][line_offset(address) / 8] >= check_.start)
      add_fault(Cause::Walk, level);
    if (line.unknown_until != 0 &&
        usable(line.unknown_until, Span::around(check_.pa, geometry_.level0_bits), true)) {
      add_anything();
    }
    for (const auto& [word, until] : line.words) {
      if (word.offset == line_offset(address)) use(level, word.value, std::min(until, reachable_until));
    }
  }

 private:
  void use(unsigned level, std::uint64_t descriptor, Stamp until) {
    const GptEntry entry = level == 0 ? decode_level0(geometry_, descriptor, check_.pa)
                                      : decode_level1(geometry_, descriptor, check_.pa);
    const auto result = check_entry(geometry_, entry, level, check_.pas);
    const bool cacheable = !result || result->ok() || result->cause == Cause::Gpf;
    if (cacheable ? !usable(until, entry.span, entry.kind == GptKind::Table) : until < check_.start) return;
    if (result) return results_.add(*result);
    visit(1, level1_address(geometry_, entry.table, check_.pa), kLive);
  }

  /// A Contiguous descriptor anywhere in a span may have been cached for all of it.
  void visit_contiguous(Pa address) {
    for (unsigned size = 1; size <= 3; ++size) {
      if ((history_.contiguous_sizes_ >> size & 1) == 0) continue;
      const auto found = history_.groups_.find(group_key(address, size, geometry_.granule_bits));
      if (found == history_.groups_.end()) continue;
      for (const Gpi gpi : {Gpi::NoAccess, Gpi::Secure, Gpi::NonSecure, Gpi::Root, Gpi::Realm, Gpi::Any}) {
        const Stamp until = found->second.until[raw(gpi)];
        if (until == 0 || !usable(until, Span::around(check_.pa, contiguous_bits(size)), false)) continue;
        add_gpi(gpi);
        if (check_.misprogrammed && until >= check_.start)
          add_gpis_in(address, group_bits(size, geometry_.granule_bits));
      }
    }
  }

  void add_gpis_in(Pa address, unsigned bits) {
    const Span group = Span::around(address, bits);
    for (std::uint64_t offset = 0; offset < 1ULL << bits; offset += kLineBytes) {
      const auto found = history_.lines_.find(line_of(group.base + offset));
      if (found == history_.lines_.end()) continue;
      for (const auto& [word, until] : found->second.words) {
        if (until < check_.start || !group.contains(found->first + word.offset)) continue;
        for (std::uint64_t granule = 0; granule < 16; ++granule) {
          const GptEntry entry = decode_level1(geometry_, word.value, Pa{granule << geometry_.granule_bits});
          if (entry.kind != GptKind::Invalid) add_gpi(entry.gpi);
        }
      }
    }
  }

  [[nodiscard]] bool usable(Stamp until, Span span, bool table) const {
    return until >= check_.start || until >= history_.oldest_cached(check_.port, span, table);
  }

  void add_fault(Cause cause, unsigned level) { results_.add(model::gpc_fault(cause, level)); }
  void add_gpi(Gpi gpi) {
    results_.add(gpi_admits(gpi, check_.pas) ? Syndrome{} : model::gpc_fault(Cause::Gpf, 1));
  }

  void add_anything() {
    results_.add(Syndrome{});
    add_fault(Cause::AddressSize, 0);
    for (const Cause cause : {Cause::Gpf, Cause::Walk, Cause::ExternalAbort}) {
      add_fault(cause, 0);
      add_fault(cause, 1);
    }
  }

  const GptHistory& history_;
  const Check& check_;
  const GptGeometry& geometry_;
  SyndromeSet& results_;
};

// A TLB may keep GPCCR_EL3's fields until it is emptied, and entries reached from an old GPTBR_EL3
// until they are invalidated.
SyndromeSet GptHistory::follow_every_path(const Check& check) const {
  SyndromeSet results;
  const Stamp oldest = std::min(check.start, emptied_[check.port]);
  for (const auto& gpccr : registers_.gpccrs()) {
    if (gpccr.until < oldest) continue;
    for (const auto& gptbr : registers_.gptbrs()) {
      if (gptbr.until < oldest) continue;
      if (const auto result = model::check_without_table({gpccr.value, gptbr.value}, check.pa, check.pas)) {
        const bool cacheable = result->ok() || result->cause == Cause::Gpf;
        const Stamp until = result->cause == Cause::Walk ? gpccr.until : gptbr.until;
        if (cacheable || until >= check.start) results.add(*result);
        continue;
      }
      const GptGeometry geometry = *model::gpt_geometry(gpccr.value);
      Walk(*this, check, geometry, results)
          .visit(0, level0_address(geometry, gptbr.value, check.pa), gptbr.until);
    }
  }
  return results;
}

SyndromeSet GptHistory::permitted(const Check& check) const {
  if (check.misprogrammed || check.start <= changed_at_) return follow_every_path(check);
  LastCheck& last = last_checks_[check.port];
  const Pa granule = align_down(check.pa, kPageBytes);
  if (last.changes != changes_ || last.granule != granule || last.pas != check.pas)
    last = {changes_, granule, check.pas, follow_every_path(check)};
  return last.results;
}

}  // namespace rmesim::check
