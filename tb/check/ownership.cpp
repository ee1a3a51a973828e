#include "tb/check/ownership.hpp"

namespace rmesim {

void Ownership::claim(Pa base, std::uint64_t bytes, const Claim& claim) {
  if (bytes == 0) return;
  const auto end = split(base + bytes);
  const auto first = split(base);
  first->second = claim;
  boundaries_.erase(std::next(first), end);
}

void Ownership::mark_changing(Pa base, std::uint64_t bytes) {
  const auto end = split(base + bytes);
  for (auto part = split(base); part != end; ++part) {
    if (part->second) part->second->changing = true;
  }
}

std::optional<Claim> Ownership::at(Pa pa) const { return std::prev(boundaries_.upper_bound(pa))->second; }

Ownership::Boundaries::iterator Ownership::split(Pa pa) { return boundaries_.try_emplace(pa, at(pa)).first; }

}  // namespace rmesim
