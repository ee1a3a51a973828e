// Random Realm activity through real translation tables, for open-ended scenarios.
#pragma once

#include <map>

#include "sim/platform/realm_world.hpp"

namespace rmesim {

/// Keeps up to three Realms and a few granules of its own, and knows what each granule holds.
class RealmTraffic {
 public:
  explicit RealmTraffic(Platform& platform);

  /// Runs a Realm for a while, or adds, shares, removes or recycles a granule, flips its AMEC bit, or
  /// creates or destroys a Realm. Call it from the task that runs the PE; PEs may overlap.
  void act(PortId pe, Rng& rng);
  /// The loads that were compared with what the Realm should see.
  [[nodiscard]] std::uint64_t loads_checked() const { return loads_checked_; }

 private:
  using Realm = RealmWorld::Realm;

  struct Granule {
    Pa pa{};
    bool shared = false;
    /// An act has it to itself.
    bool busy = false;
    std::vector<Realm> realms{};
    /// By offset. The rest is zero.
    std::map<std::uint64_t, std::uint64_t> words{};
  };
  struct Tenant {
    bool shares = false;
    unsigned acts = 0;
  };

  [[nodiscard]] std::uint64_t ipa(const Granule& granule) const;
  void create(PortId pe);
  void destroy(Realm realm, PortId pe);
  void use(Granule& granule, Realm realm, PortId pe, Rng& rng);
  void change(Granule& granule, Realm realm, PortId pe, Rng& rng);

  RealmWorld world_;
  std::vector<Granule> granules_;
  std::map<Realm, Tenant> tenants_;
  std::vector<std::array<Pa, 2>> spare_tables_;
  /// Those that exist, and those being created or destroyed.
  unsigned realms_ = 0;
  unsigned created_ = 0;
  unsigned most_realms_;
  bool can_share_;
  std::uint64_t loads_checked_ = 0;
};

}  // namespace rmesim
