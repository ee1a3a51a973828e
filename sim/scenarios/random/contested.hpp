// A few granules that firmware hands from world to world while every port tries to get at them.
#pragma once

#include <array>

#include "sim/platform/platform.hpp"
#include "tb/env/env.hpp"

namespace rmesim::stimulus {

class ContestedGranules {
 public:
  explicit ContestedGranules(Platform& platform);

  [[nodiscard]] Pa any_granule(Rng& rng) const { return rng.pick(granules_).pa; }
  /// Sends a burst to one of the granules. An owner that has begun to give one up reads it instead of
  /// writing, since a secret written after the scrub would be its own fault. So would one written before
  /// Delegate has returned, and until then the new owner writes zeros.
  BurstResult send(PortId port, Burst burst);
  /// Runs one flow on this PE. Realm EL2 cannot scrub by physical address once it translates.
  void run_flow(PortId pe, Rng& rng, bool realm_el2_translates);
  [[nodiscard]] std::uint64_t transitions() const { return transitions_; }

 private:
  struct Granule {
    Pa pa{};
    Pas owner = Pas::NonSecure;
    bool in_flow = false;
    bool arriving = false;
    bool leaving = false;
    /// Those that may hold a secret, by address space.
    std::array<unsigned, kAllPas.size()> open_writes{};
  };

  void take(Granule& granule, PortId pe, Pas owner);
  void give_up(Granule& granule, PortId pe, bool scrub_by_firmware);

  Platform& platform_;
  Pa block_;
  std::array<Granule, 3> granules_;
  Signal write_ended_;
  std::uint64_t transitions_ = 0;
};

}  // namespace rmesim::stimulus
