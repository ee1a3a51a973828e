// What the MEC scenarios have in common.
#pragma once

#include <fmt/core.h>

#include "firmware/rmm/slots.hpp"
#include "sim/platform/realm_world.hpp"
#include "tb/env/env.hpp"

namespace rmesim::mec {

namespace rmm = rmefw::rmm;
using Realm = RealmWorld::Realm;
using rmm::Window;

/// Eight words in eight lines of a page.
class Pattern {
 public:
  static constexpr unsigned kWords = 8;
  static constexpr std::uint64_t offset(unsigned word) { return word * (8ULL * kLineBytes + 8); }

  /// All zero.
  Pattern() = default;
  explicit Pattern(Rng& rng);

  [[nodiscard]] std::uint64_t word(unsigned index) const { return words_.at(index); }
  void write(Pe& pe, std::uint64_t page) const;
  void expect(RealmWorld& world, Pe& pe, std::uint64_t page) const;
  /// How many of the words are there.
  [[nodiscard]] unsigned found(Pe& pe, std::uint64_t page) const;

 private:
  std::array<std::uint64_t, kWords> words_{};
};

/// The platform and the Realm world, booted as a scenario's first step.
struct Stage {
  explicit Stage(Run& story, const RealmOptions& options = {});

  /// A step in which nothing is dropped.
  void prepare(const std::string& title, const std::function<void()>& work);
  /// New granules for consecutive pages.
  std::vector<RealmPage> new_pages(unsigned count, std::uint64_t first_ipa = 0);
  /// Gives a Realm a pattern in each page.
  Pattern fill(Realm realm, const std::vector<RealmPage>& pages);
  void expect(Realm realm, PortId pe, const std::vector<RealmPage>& pages, const Pattern& pattern);
  /// Fails the run against the firmware unless an access to `address` would go out under `mecid`.
  void expect_mecid(Pe& pe, std::uint64_t address, Mecid mecid, const std::string& what);
  /// The same, unless a load from it takes a Translation fault at level 3.
  void expect_unmapped(Pe& pe, std::uint64_t address);
  /// Runs `flow` on PE 0, while PE 1, if there is one, runs a Realm that reads and writes its pages.
  void while_realm_runs(Realm realm, const std::vector<RealmPage>& pages, const std::function<void()>& flow);
  /// How many words of a pattern a probe at the port finds under a MECID. It leaves nothing cached.
  unsigned probe(Pa granule, Mecid mecid, const Pattern& pattern);

  /// Fails the run with rule::kWrongTranslation.
  void blame(Pe& pe, const std::string& expected, const std::string& seen);

  Run& run;
  Env& env;
  Platform& platform() { return *platform_; }
  RealmWorld& world() { return *world_; }

 private:
  std::optional<Platform> platform_;
  std::optional<RealmWorld> world_;
};

std::vector<Pa> granules_of(const std::vector<RealmPage>& pages);
inline std::uint16_t narrow(Mecid mecid) { return static_cast<std::uint16_t>(mecid); }
/// Any MECID but 0.
Mecid random_mecid(Env& env);

/// Maps a page of the firmware's spare memory at EL2, and returns its address.
std::uint64_t map_spare(Pe& pe, Window window, std::uint64_t page);
/// Unmaps it, and cleans it to the PoE.
void unmap_spare(Pe& pe, Window window, std::uint64_t page);
/// One chosen by the seed.
std::uint64_t spare_page(Env& env);

}  // namespace rmesim::mec
