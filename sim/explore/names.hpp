// Address spaces and owners as a sentence names them.
#pragma once

#include "tb/arch/types.hpp"

namespace rmesim::explore {

constexpr std::string_view title(Pas pas) {
  constexpr std::array<std::string_view, 4> kTitles{"Secure", "Non-secure", "Root", "Realm"};
  return kTitles.at(raw(pas));
}

constexpr std::string_view title(Gpi gpi) {
  if (gpi == Gpi::NoAccess) return "no-access";
  return gpi == Gpi::Any ? "any-access" : title(static_cast<Pas>(raw(gpi) % 4));
}

}  // namespace rmesim::explore
