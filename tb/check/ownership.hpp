// Who firmware has said that each address belongs to.
#pragma once

#include <map>

#include "tb/arch/types.hpp"

namespace rmesim {

struct Claim {
  Gpi owner = Gpi::NoAccess;
  Cycle since = 0;
  /// A transition away from `owner` is under way.
  bool changing = false;

  [[nodiscard]] bool admits(Pas pas) const { return gpi_admits(owner, pas); }
};

/// Claims over ranges, so that one for a gigabyte costs no more than one for a granule.
class Ownership {
 public:
  void claim(Pa base, std::uint64_t bytes, const Claim& claim);
  void mark_changing(Pa base, std::uint64_t bytes);
  [[nodiscard]] std::optional<Claim> at(Pa pa) const;

 private:
  using Boundaries = std::map<Pa, std::optional<Claim>>;
  Boundaries::iterator split(Pa pa);

  /// Each entry holds from its address up to the next entry's.
  Boundaries boundaries_{{Pa{0}, std::nullopt}};
};

}  // namespace rmesim
