// Realm management: who owns each granule, under which MECID, and the flows that change that.
#pragma once

#include "firmware/el3/lock.hpp"
#include "firmware/rmm/address_space.hpp"
#include "firmware/rmm/mecid_pool.hpp"

namespace rmefw::rmm {

using RealmId = unsigned;

inline constexpr unsigned kMostRealms = 16;
/// Granules in one call.
inline constexpr unsigned kMostInBulk = 32;
/// A Realm's address space: what one level 3 table maps.
inline constexpr std::uint64_t kIpaBytes = 2 * map::kMiB;
/// The granules that can be given to Realms.
inline constexpr map::Range kManaged = map::kNonSecurePool;

enum class GranuleState : std::uint8_t {
  Undelegated,
  /// In the Realm PAS, in no table and in no cache. It may hold an earlier owner's secrets.
  Free,
  /// Overwritten, but still in the cache: all that it can become is Undelegated.
  Scrubbed,
  /// A Realm's stage 2 table.
  Table,
  /// Mapped with AMEC=0, under its Realm's MECID.
  Private,
  /// Mapped with AMEC=1, under the shared MECID.
  Shared,
};

struct Page {
  std::uint64_t granule = 0;
  std::uint64_t ipa = 0;
  bool writable = true;
  /// The first bytes, a multiple of 8, come from this Non-secure granule. The rest are zero.
  std::uint64_t source = 0;
  std::uint64_t source_bytes = 0;
};

using Granules = std::span<const std::uint64_t>;

/// Runs at Realm EL2, on any PE that has booted. A call that is refused has changed nothing:
/// BadAddress for an address, BadPas for a granule in the wrong state, NoMemory when Realms or MECIDs
/// have run out, and Invalid for anything else.
class Rmm {
 public:
  /// On each PE in turn. `own` is P1, and `first_mecid` is where searches for a free MECID start.
  void boot(hal::Cpu& cpu, std::uint16_t own, std::uint16_t first_mecid);

  Status delegate(hal::Cpu& cpu, std::uint64_t granule);
  /// Free granules become Scrubbed.
  Status scrub(hal::Cpu& cpu, Granules granules);
  /// For a Free granule that other code has overwritten under the firmware's own MECID.
  Status record_scrub(hal::Cpu& cpu, std::uint64_t granule);
  /// Refuses a granule that is not Scrubbed.
  Status undelegate(hal::Cpu& cpu, std::uint64_t granule);

  /// Two Free granules become its stage 2 tables. A Realm that `shares` gets VMECID_A.
  Status create_realm(hal::Cpu& cpu, std::uint64_t level2, std::uint64_t level3, bool shares, RealmId& realm);
  /// It must have no granule left but its tables, which become Free. Its MECID is refreshed; if EL3
  /// refuses that, the Realm is gone all the same, and the status is EL3's.
  Status destroy_realm(hal::Cpu& cpu, RealmId realm);

  /// `as` is Private or Shared.
  Status add(hal::Cpu& cpu, RealmId realm, std::span<const Page> pages, GranuleState as);
  /// Maps another Realm's Shared granule, at the same IPA, with its contents.
  Status share(hal::Cpu& cpu, RealmId realm, std::uint64_t granule, bool writable);
  /// Takes granules from every Realm that maps them. They become Free.
  Status remove(hal::Cpu& cpu, Granules granules);
  /// The same for Private granules on their way out of the Realm PAS. They are scrubbed under their
  /// Realm's MECID, and EL3's transition stands in for the clean to the PoE.
  Status retire(hal::Cpu& cpu, RealmId realm, Granules granules);
  /// Flips a granule between Private and Shared. It is zero and writable afterwards.
  Status update_amec(hal::Cpu& cpu, RealmId realm, std::uint64_t granule);

  /// Gives this PE's P0 and A0 to a Realm. Until detach(), calls on this PE can serve only that Realm.
  Status attach(hal::Cpu& cpu, RealmId realm);
  /// Maps one of its granules at EL2, until detach() or the granule's removal.
  Status hold(hal::Cpu& cpu, std::uint64_t granule, std::uint64_t& address);
  Status detach(hal::Cpu& cpu);

  /// Around the exception return to a Realm's EL1.
  Status enter(hal::Cpu& cpu, RealmId realm);
  Status leave(hal::Cpu& cpu);

  /// For the firmware's own contexts.
  Status take_mecid(hal::Cpu& cpu, std::uint16_t& mecid);
  Status give_back_mecid(hal::Cpu& cpu, std::uint16_t mecid);

  [[nodiscard]] GranuleState state(std::uint64_t granule) const;
  [[nodiscard]] std::uint16_t mecid(RealmId realm) const { return realms_[realm % kMostRealms].mecid; }
  [[nodiscard]] const MecidPool& mecids() const { return mecids_; }

 private:
  using RealmSet = std::uint16_t;
  static constexpr RealmId kNoRealm = kMostRealms;
  static constexpr unsigned kMostHeld = 8;

  struct Granule {
    GranuleState state = GranuleState::Undelegated;
    /// Those that map it; for a Scrubbed granule, the one under whose MECID it is cached.
    RealmSet realms = 0;
    std::uint16_t page = 0;
  };
  struct Realm {
    bool exists = false;
    bool shares = false;
    std::uint16_t mecid = 0;
    std::uint64_t level2 = 0;
    std::uint64_t level3 = 0;
    unsigned granules = 0;
    std::array<bool, kIpaBytes / kGranuleBytes> mapped{};
    /// MAIR, TCR, TTBR0 and SCTLR.
    std::array<std::uint64_t, 4> el1{};
  };
  struct PeState {
    RealmId attached = kNoRealm;
    RealmId running = kNoRealm;
    std::array<std::uint64_t, kMostHeld> held{};
  };

  static constexpr RealmSet only(RealmId realm) { return static_cast<RealmSet>(1U << realm); }
  Granule& entry(std::uint64_t granule) { return granules_[(granule - kManaged.base) / kGranuleBytes]; }
  PeState& this_pe(hal::Cpu& cpu) { return pes_[pe_index(cpu)]; }
  [[nodiscard]] bool exists(RealmId realm) const { return realm < kMostRealms && realms_[realm].exists; }
  bool can_serve(hal::Cpu& cpu, RealmId realm);
  [[nodiscard]] Status check(Granules granules, GranuleState one, GranuleState other) const;
  [[nodiscard]] Status check(Granules granules, GranuleState state) const {
    return check(granules, state, state);
  }
  Status check_removal(hal::Cpu& cpu, Granules granules);

  void load_mecids(hal::Cpu& cpu, RealmId realm);
  void clear_mecids(hal::Cpu& cpu);
  void select_vmid(hal::Cpu& cpu, RealmId realm);
  void overwrite(hal::Cpu& cpu, Granules granules);
  void fill(hal::Cpu& cpu, std::span<const Page> pages, Window window);
  void map_stage2(hal::Cpu& cpu, RealmId realm, std::span<const Page> pages, GranuleState as);
  void unmap(hal::Cpu& cpu, Granules granules);
  void unmap_stage2(hal::Cpu& cpu, RealmId realm, Granules granules);
  void clean(hal::Cpu& cpu, const char* name, Granules granules);

  el3::LockSet lock_{0};
  bool booted_ = false;
  std::uint16_t own_mecid_ = 0;
  MecidPool mecids_;
  std::array<Realm, kMostRealms> realms_{};
  std::array<PeState, kMostPes> pes_{};
  std::array<Granule, kManaged.bytes / kGranuleBytes> granules_{};
};

}  // namespace rmefw::rmm
