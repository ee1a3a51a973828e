// Realm management firmware on a booted platform, with each call's claims put to the verdicts.
#pragma once

#include "firmware/rmm/monitor.hpp"
#include "firmware/rmm/rmm.hpp"
#include "sim/platform/platform.hpp"
#include "tb/agents/pe/pe.hpp"

namespace rmesim {

class TranslationVerdict;

namespace rule {
/// Software did not find in its own memory what it, or firmware for it, had put there.
inline constexpr std::string_view kWrongContents = "wrong-contents";
/// An address has another MECID, or another outcome, than firmware promised.
inline constexpr std::string_view kWrongTranslation = "wrong-translation";
}  // namespace rule

/// A claim as it is made to the FirmwareVerdict and the TranslationVerdict.
struct RealmClaim {
  /// InUse: the granule is no longer free, though no Realm is to have it. Scrubbed: it is also in no
  /// table or TLB, as a free granule is, but it may be in the cache.
  enum class Kind : std::uint8_t { Assigned, Mapped, Freed, InUse, Scrubbing, Scrubbed };

  Kind kind = Kind::Freed;
  Pa granule{};
};

struct RealmOptions {
  /// MECID_P1_EL2, under which the firmware keeps its own memory.
  Mecid own{};
  /// Otherwise the firmware boots with SCTLR2_EL2.EMEC off.
  bool emec = true;
  /// Where the search for a free MECID starts. Otherwise the seed says.
  std::optional<Mecid> first_mecid{};
  /// Hears every claim. It must not block.
  std::function<void(const RealmClaim&)> on_claim{};
};

struct RealmPage {
  Pa granule{};
  std::uint64_t ipa = 0;
  bool writable = true;
  /// The first bytes come from this Non-secure granule.
  Pa source{};
  std::uint64_t source_bytes = 0;
};

/// Every call blocks its task, and leaves its PE at the level and in the world that it was in. A
/// refusal ends the run; to test one, call rmm() from at_el2(). Transitions and refreshes are SMCs, so
/// a user's ELF serves them, and its fw_scrub takes the place of the built-in scrub.
class RealmWorld {
 public:
  using Realm = rmefw::rmm::RealmId;
  using Software = std::function<void(Pe&)>;

  /// The firmware boots on a PE when that is first used.
  explicit RealmWorld(Platform& platform, RealmOptions options = {});
  ~RealmWorld();

  Platform& platform() { return platform_; }
  rmefw::rmm::Rmm& rmm();
  TranslationVerdict& translation_verdict();
  /// PE 1, or PE 0 if that is the only one.
  [[nodiscard]] PortId other_pe() const;
  /// Throws UnsuitedConfiguration unless there are this many MECIDs beside 0.
  void need_mecids(unsigned count) const;

  void boot(PortId pe = 0);
  void at_el3(PortId pe, const Software& software);
  /// At Realm EL2, with the firmware's translation on.
  void at_el2(PortId pe, const Software& software);
  /// At EL1 of a Realm. Until it turns stage 1 on, an address is an IPA.
  void run(Realm realm, PortId pe, const Software& software);
  /// The same in two halves. The PE is at EL3 before the first and after the second.
  void enter(Realm realm, PortId pe);
  void leave(PortId pe);

  /// Tells both verdicts. The flows below make their own claims.
  void claim(RealmClaim::Kind kind, const std::vector<Pa>& granules);

  void delegate(Pa granule, PortId pe = 0);
  /// Reserves a granule and delegates it.
  Pa new_granule(PortId pe = 0);
  void scrub(const std::vector<Pa>& granules, PortId pe = 0);
  void undelegate(Pa granule, PortId pe = 0);

  Realm create_realm(Pa level2, Pa level3, bool shares = false, PortId pe = 0);
  /// With new granules for its tables.
  Realm create_realm(bool shares = false, PortId pe = 0);
  /// Returns its tables, which are free again.
  std::array<Pa, 2> destroy_realm(Realm realm, PortId pe = 0);
  [[nodiscard]] Mecid mecid(Realm realm) const;
  [[nodiscard]] Mecid shared_mecid() const;

  void add(Realm realm, const std::vector<RealmPage>& pages, PortId pe = 0);
  void add_shared(Realm realm, const std::vector<RealmPage>& pages, PortId pe = 0);
  void share(Realm realm, Pa granule, bool writable, PortId pe = 0);
  void remove(const std::vector<Pa>& granules, PortId pe = 0);
  /// Unmaps and scrubs, with no clean to the PoE. Undelegate them next.
  void retire(Realm realm, const std::vector<Pa>& granules, PortId pe = 0);
  void update_amec(Realm realm, Pa granule, PortId pe = 0);
  Mecid take_mecid(PortId pe = 0);
  void give_back_mecid(Mecid mecid, PortId pe = 0);

  /// Unless `status` is `expected`, fails the run against the firmware and stops the task.
  void require(rmefw::rmm::Status status, const std::string& call,
               rmefw::rmm::Status expected = rmefw::rmm::Status::Ok);
  /// Loads from `address`, and fails the run with rule::kWrongContents if `value` is not there.
  void expect_word(Pe& pe, std::uint64_t address, std::uint64_t value);

 private:
  struct State;

  void call(PortId pe, const std::string& name, const std::function<rmefw::rmm::Status(Pe&)>& flow);
  void switch_world(PortId pe);
  void add(Realm realm, const std::vector<RealmPage>& pages, rmefw::rmm::GranuleState as, PortId pe);
  void expect_refreshed(Mecid mecid, std::uint64_t since);

  Platform& platform_;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
