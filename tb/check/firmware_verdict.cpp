#include "tb/check/firmware_verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <vector>

#include "tb/arch/registers.hpp"
#include "tb/check/enable_sequence.hpp"
#include "tb/check/ownership.hpp"
#include "tb/check/provenance.hpp"
#include "tb/check/rules.hpp"
#include "tb/model/line.hpp"

namespace rmesim {
namespace {

struct TrackedLine {
  Provenance provenance;
  /// The MECID that a Realm access may have left the line cached under, and when it was answered.
  std::optional<Mecid> cached_under;
  Cycle cached_at = 0;
};

struct Granule {
  Claim claim;
  bool scrubbing = false;
  /// Since when the Realm that holds it can reach it.
  std::optional<Cycle> mapped_since;
  std::array<std::unique_ptr<TrackedLine>, kPageBytes / kLineBytes> lines;

  TrackedLine* find(Pa line) { return slot(line).get(); }
  TrackedLine& track(Pa line) {
    auto& tracked = slot(line);
    if (!tracked) tracked = std::make_unique<TrackedLine>();
    return *tracked;
  }
  template <typename Visit>
  void each_line(Pa base, Visit visit) {
    for (std::uint64_t index = 0; index < lines.size(); ++index) {
      if (lines.at(index)) visit(base + index * kLineBytes, *lines.at(index));
    }
  }

  [[nodiscard]] ByteMask secret_bytes(const Access& write) const {
    const bool trusted = write.pas == Pas::Realm || write.pas == Pas::Secure;
    if (!trusted || scrubbing || claim.owner == Gpi::Any) return 0;
    return model::nonzero_bytes(write.data) & write.mask;
  }

 private:
  std::unique_ptr<TrackedLine>& slot(Pa line) { return lines[raw(line) % kPageBytes / kLineBytes]; }
};

/// An external abort is a GPC fault too, but not one that firmware caused.
bool is_table_fault(Cause cause) { return cause >= Cause::Gpf && cause <= Cause::AddressSize; }

Pa first_byte(Pa line, ByteMask bytes) { return line + static_cast<unsigned>(std::countr_zero(bytes)); }

}  // namespace

struct FirmwareVerdict::State {
  FindingSink sink;
  unsigned mecid_bits = 0;
  std::vector<std::string> waived;
  std::uint64_t judged = 0;

  Ownership ownership;
  /// The claimed granules that have been touched.
  std::map<Pa, Granule> granules;
  std::pair<const Pa, Granule>* recent = nullptr;

  EnableSequence enable;
  std::uint64_t tag_base = 0;
  std::uint64_t tag_cover_base = 0;
  /// The refreshes that firmware has been asked for, and whether each has been seen.
  std::map<Mecid, bool> refreshes;

  /// Null if nothing was claimed of it.
  Granule* granule(Pa pa) {
    const Pa base = align_down(pa, kPageBytes);
    if (recent != nullptr && recent->first == base) return &recent->second;
    auto found = granules.find(base);
    if (found == granules.end()) {
      const auto claim = ownership.at(base);
      if (!claim) return nullptr;
      found = granules.try_emplace(base).first;
      found->second.claim = *claim;
    }
    recent = &*found;
    return &found->second;
  }

  template <typename Visit>
  void each_granule(Pa base, std::uint64_t bytes, Visit visit) {
    const auto end = granules.lower_bound(base + bytes);
    for (auto each = granules.lower_bound(base); each != end; ++each) visit(each->first, each->second);
  }

  template <typename Visit>
  void each_line(Pa base, std::uint64_t bytes, Visit visit) {
    each_granule(base, bytes, [&](Pa first, Granule& each) {
      each.each_line(first, [&](Pa pa, TrackedLine& line) { visit(pa, each, line); });
    });
  }
  template <typename Visit>
  void each_line(Visit visit) {
    each_line(Pa{0}, std::uint64_t{1} << kPaBits, visit);
  }

  void report(const Finding& finding) const {
    if (std::find(waived.begin(), waived.end(), finding.rule) == waived.end()) sink(finding);
  }

  struct Place {
    std::optional<Pa> pa{};
    std::optional<Pas> pas{};
    std::optional<Mecid> mecid{};
  };
  [[gnu::cold]] void broken(std::string_view rule, Cycle now, const Place& place, std::string expected,
                            std::string seen) const {
    report({Outcome::FirmwareFault, std::string(rule), now, place.pa, place.pas, place.mecid,
            std::move(expected), std::move(seen)});
  }

  [[nodiscard]] Mecid mecid_of(const Access& access) const {
    return mecid_in_effect(access.pas, access.mecid, mecid_bits);
  }
  [[nodiscard]] Place place_of(const Access& access, ByteMask bytes) const {
    return {bytes == 0 ? access.line : first_byte(access.line, bytes), access.pas, mecid_of(access)};
  }

  void judge_check(Cycle now, const Observed& request, const Claim& claim, Cause cause) const;
  void judge_read(Cycle now, const Observed& request, const Granule& granule, const TrackedLine& line) const;
  void judge_mecid(Cycle now, const Access& access, TrackedLine& line) const;
  void judge_refresh(Cycle now, Mecid mecid);
  void late_write(Cycle now, const Place& place, const Claim& claim, std::string_view what) const;
};

void FirmwareVerdict::State::judge_check(Cycle now, const Observed& request, const Claim& claim,
                                         Cause cause) const {
  if (claim.changing || request.accepted <= claim.since) return;
  const Access& access = request.access;
  const bool admitted = claim.admits(access.pas);
  if (admitted ? !is_table_fault(cause) : cause != Cause::None) return;
  broken(admitted ? rule::kOwnerRefused : rule::kStaleAccess, now, place_of(access, access.mask),
         fmt::format("the {} to {} ({} since cycle {})", name(access.op), admitted ? "pass" : "fault",
                     name(claim.owner), claim.since),
         admitted ? fmt::format("a {} fault on port {}", name(cause), request.port)
                  : fmt::format("it passed on port {}", request.port));
}

void FirmwareVerdict::State::judge_read(Cycle now, const Observed& request, const Granule& granule,
                                        const TrackedLine& line) const {
  const Access& read = request.access;
  if (read.pas == Pas::Root || granule.claim.owner == Gpi::Any) return;
  const Secrets secrets = line.provenance.surely_seen_by(read.pas);
  const auto leak = [&](ByteMask bytes, std::string_view whose) {
    bytes &= read.mask;
    if (bytes == 0) return;
    broken(rule::kSecretLeak, now, place_of(read, bytes), "no unscrubbed data of an earlier owner",
           fmt::format("port {} read {} bytes that came from {}", request.port, std::popcount(bytes), whose));
  };
  if (read.pas != Pas::Secure) leak(secrets.of(Pas::Secure), "Secure data");
  if (read.pas != Pas::Realm) {
    leak(secrets.of(Pas::Realm), "Realm data");
  } else if (granule.mapped_since && request.accepted > *granule.mapped_since) {
    leak(secrets.former_realm, "the data of the granule's previous Realm");
  }
}

void FirmwareVerdict::State::judge_mecid(Cycle now, const Access& access, TrackedLine& line) const {
  const Mecid mecid = mecid_of(access);
  if (line.cached_under && *line.cached_under != mecid) {
    broken(rule::kMecidNotCleaned, now, place_of(access, access.mask),
           "a clean to the PoE before the line's MECID changes",
           fmt::format("a {} of a line used under MECID {} at cycle {}, and not cleaned since",
                       name(access.op), raw(*line.cached_under), line.cached_at));
  }
  line.cached_under = mecid;
  line.cached_at = now;
}

void FirmwareVerdict::State::judge_refresh(Cycle now, Mecid mecid) {
  if (const auto asked = refreshes.find(mecid); asked != refreshes.end()) {
    asked->second = true;
  } else if (!refreshes.empty()) {
    broken(rule::kMecidNotRefreshed, now, {.mecid = mecid},
           fmt::format("a refresh of MECID {}", raw(refreshes.begin()->first)),
           fmt::format("a refresh of MECID {}", raw(mecid)));
  }
  each_line([&](Pa pa, const Granule&, const TrackedLine& line) {
    if (line.cached_under != mecid) return;
    broken(rule::kMecidNotCleaned, now, {pa, Pas::Realm, mecid},
           "a clean to the PoE before the MECID is refreshed",
           fmt::format("a line used at cycle {}, and not cleaned since", line.cached_at));
  });
}

void FirmwareVerdict::State::late_write(Cycle now, const Place& place, const Claim& claim,
                                        std::string_view what) const {
  broken(rule::kLateWrite, now, place,
         fmt::format("no write from an earlier owner ({} since cycle {})", name(claim.owner), claim.since),
         std::string(what));
}

FirmwareVerdict::FirmwareVerdict(const HardwareConfig& config, FindingSink sink)
    : state_(std::make_unique<State>()) {
  state_->sink = std::move(sink);
  state_->mecid_bits = config.mecid_bits;
}

FirmwareVerdict::~FirmwareVerdict() = default;

void FirmwareVerdict::owned(Cycle now, Pa base, std::uint64_t bytes, Gpi owner) {
  const Claim claim{owner, now};
  state_->ownership.claim(base, bytes, claim);
  state_->each_granule(base, bytes, [&](Pa, Granule& granule) { granule.claim = claim; });
  state_->each_line(base, bytes, [&](Pa, const Granule&, TrackedLine& line) {
    for (const Pas pas : kAllPas) {
      if (!claim.admits(pas)) line.provenance.disown(pas);
    }
  });
}

void FirmwareVerdict::changing(Pa base, std::uint64_t bytes) {
  state_->ownership.mark_changing(base, bytes);
  state_->each_granule(base, bytes, [](Pa, Granule& granule) { granule.claim.changing = true; });
}

void FirmwareVerdict::scrubbing(Pa base, std::uint64_t bytes) {
  for (std::uint64_t offset = 0; offset < bytes; offset += kPageBytes) {
    if (Granule* granule = state_->granule(base + offset)) granule->scrubbing = true;
  }
}

void FirmwareVerdict::scrubbed(Cycle now, Pa base, std::uint64_t bytes) {
  state_->each_granule(base, bytes, [](Pa, Granule& granule) { granule.scrubbing = false; });
  state_->each_line(base, bytes, [&](Pa pa, const Granule& granule, const TrackedLine& line) {
    for (const Pas pas : {Pas::Realm, Pas::Secure}) {
      const ByteMask left = line.provenance.seen_by(pas).of(pas);
      if (left == 0 || !granule.claim.admits(pas)) continue;
      state_->broken(rule::kScrubIncomplete, now, {first_byte(pa, left), pas},
                     "every byte overwritten when the scrub returns",
                     fmt::format("{} bytes of the line still hold the owner's data", std::popcount(left)));
    }
  });
}

void FirmwareVerdict::assigned(Cycle now, Pa granule) {
  Granule* given = state_->granule(granule);
  if (given == nullptr) return;
  if (given->claim.owner != Gpi::Realm) {
    state_->broken(rule::kGranuleNotRealm, now, {granule}, "a granule that has been delegated",
                   fmt::format("its GPI is {}", name(given->claim.owner)));
  }
  given->mapped_since.reset();
  given->each_line(granule, [](Pa, TrackedLine& line) { line.provenance.change_realm(); });
}

void FirmwareVerdict::mapped(Cycle now, Pa granule) {
  if (Granule* given = state_->granule(granule)) given->mapped_since = now;
}

void FirmwareVerdict::freed(Cycle now, Pa granule) {
  Granule* taken = state_->granule(granule);
  if (taken == nullptr) return;
  taken->mapped_since.reset();
  taken->each_line(granule, [&](Pa pa, const TrackedLine& line) {
    if (!line.cached_under) return;
    state_->broken(rule::kFreeGranuleCached, now, {pa, Pas::Realm, line.cached_under},
                   "every line of a free granule cleaned to the PoE",
                   fmt::format("a line used at cycle {}, and not cleaned since", line.cached_at));
  });
}

void FirmwareVerdict::refreshing(Mecid mecid) { state_->refreshes[mecid] = false; }

void FirmwareVerdict::refreshed(Cycle now, Mecid mecid) {
  if (!state_->refreshes[mecid]) {
    state_->broken(rule::kMecidNotRefreshed, now, {.mecid = mecid}, "a new context when the refresh returns",
                   "the MECID keeps its old context");
  }
  state_->refreshes.erase(mecid);
}

void FirmwareVerdict::refresh_refused(Mecid mecid) { state_->refreshes.erase(mecid); }

void FirmwareVerdict::finish(Cycle now) {
  state_->each_line([&](Pa pa, const Granule& granule, const TrackedLine& line) {
    for (const Pas pas : kAllPas) {
      const bool excluded = !granule.claim.changing && !granule.claim.admits(pas);
      if (line.provenance.left_behind(pas) || (excluded && line.provenance.dirty(pas))) {
        state_->late_write(now, {pa, pas}, granule.claim,
                           "a dirty line is still in the cache, and will reach memory");
      }
    }
  });
}

void FirmwareVerdict::waive(std::string_view rule) { state_->waived.emplace_back(rule); }
void FirmwareVerdict::report(const Finding& finding) { state_->report(finding); }
std::uint64_t FirmwareVerdict::accesses_judged() const { return state_->judged; }

void FirmwareVerdict::on_reset(Cycle /*now*/) {
  // The claims went with the GPT registers, and the secrets with the keys.
  auto fresh = std::make_unique<State>();
  fresh->sink = std::move(state_->sink);
  fresh->mecid_bits = state_->mecid_bits;
  fresh->waived = std::move(state_->waived);
  fresh->judged = state_->judged;
  state_ = std::move(fresh);
}

void FirmwareVerdict::on_request(Cycle /*now*/, const Observed& request) {
  const Access& access = request.access;
  if (access.op != Op::Write || access.tags) return;
  if (Granule* granule = state_->granule(access.line)) {
    granule->track(access.line)
        .provenance.write_begins(access.pas, access.mask, granule->secret_bytes(access));
  }
}

void FirmwareVerdict::on_response(Cycle now, const Observed& request, const Response& response) {
  const Access& access = request.access;
  Granule* granule = state_->granule(access.line);
  if (granule == nullptr) return;
  TrackedLine* line = granule->find(access.line);

  if (is_clean(access.op)) {
    if (line == nullptr || (!response.syndrome.ok() && response.syndrome.cause != Cause::MemoryError)) return;
    if (access.op == Op::CleanToPopa) line->provenance.cleaned_to_popa(access.pas, access.tags);
    // An access that overlapped the clean may have come after it.
    if (access.pas == Pas::Realm && line->cached_at <= request.accepted) line->cached_under.reset();
    return;
  }

  ++state_->judged;
  const bool passed = response.syndrome.ok();
  state_->judge_check(now, request, granule->claim, response.syndrome.cause);
  if (access.tags) {
    if (passed && access.op == Op::Write) granule->track(access.line).provenance.tags_written(access.pas);
    return;
  }
  if (access.op == Op::Write) {
    granule->track(access.line)
        .provenance.write_ends(access.pas, access.mask, granule->secret_bytes(access),
                               passed && access.mask != 0);
  } else if (passed && line != nullptr) {
    state_->judge_read(now, request, *granule, *line);
  }
  if (passed && access.pas == Pas::Realm) state_->judge_mecid(now, access, granule->track(access.line));
}

void FirmwareVerdict::on_memory_read(Cycle /*now*/, const MemoryTransfer& transfer) {
  if (transfer.tags || transfer.error) return;
  Granule* granule = state_->granule(transfer.address);
  if (TrackedLine* line = granule != nullptr ? granule->find(transfer.address) : nullptr) {
    line->provenance.filled(transfer.pas, transfer.mecid);
  }
}

void FirmwareVerdict::on_memory_write(Cycle now, const MemoryTransfer& transfer) {
  constexpr unsigned kBytesPerTagByte = 32;
  const Pa pa = transfer.tags ? line_of(Pa{state_->tag_cover_base +
                                           (raw(transfer.address) - state_->tag_base) * kBytesPerTagByte})
                              : transfer.address;
  Granule* granule = state_->granule(pa);
  if (granule == nullptr || transfer.error) return;
  const Claim& claim = granule->claim;
  const bool left_behind =
      granule->track(pa).provenance.written_back(transfer.pas, transfer.mecid, transfer.tags);
  if (left_behind || (!claim.changing && !claim.admits(transfer.pas))) {
    state_->late_write(
        now, {pa, transfer.pas, transfer.mecid}, claim,
        transfer.tags ? "dirty allocation tags reached memory" : "a dirty line reached memory");
  }
}

void FirmwareVerdict::on_tlbi(Cycle /*now*/, const Tlbi& tlbi) { state_->enable.tlbi(tlbi.op); }
void FirmwareVerdict::on_sync_begin(Cycle /*now*/) { state_->enable.sync_begins(); }
void FirmwareVerdict::on_sync_end(Cycle /*now*/) { state_->enable.sync_ends(); }

void FirmwareVerdict::on_register_end(Cycle now, const RegisterAccess& access, const RegisterResult& result) {
  if (!access.write || result.error) return;
  switch (access.offset) {
    case reg::kGpccr:
      if (const char* wrong = state_->enable.write_gpccr(access.value)) {
        state_->broken(rule::kGpcEnableSequence, now, {},
                       "GPCCR_EL3 configured, a TLBI PAALLOS completed, and only then GPC set", wrong);
      }
      break;
    case reg::kTagBase:
      state_->tag_base = std::uint64_t{access.value} << reg::kTagUnitShift;
      break;
    case reg::kTagCoverBase:
      state_->tag_cover_base = std::uint64_t{access.value} << reg::kTagUnitShift;
      break;
    case reg::kRefresh:
      state_->judge_refresh(now, static_cast<Mecid>(access.value));
      break;
    default:
      break;
  }
}

}  // namespace rmesim
