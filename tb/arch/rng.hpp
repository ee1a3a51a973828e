// Seeded random numbers that are the same with every standard library.
#pragma once

#include <cstdint>
#include <iterator>

namespace rmesim {

/// SplitMix64. The standard distributions are not portable, and a seed must name one run.
class Rng {
 public:
  explicit Rng(std::uint64_t seed) : state_(seed) {}

  std::uint64_t next() {
    std::uint64_t mixed = state_ += 0x9E3779B97F4A7C15;
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9;
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EB;
    return mixed ^ (mixed >> 31);
  }
  /// From 0 to bound - 1.
  std::uint64_t below(std::uint64_t bound) { return next() % bound; }
  /// Both ends included.
  std::uint64_t between(std::uint64_t low, std::uint64_t high) { return low + below(high - low + 1); }
  bool percent(unsigned chance) { return below(100) < chance; }
  template <typename Range>
  const auto& pick(const Range& choices) {
    return choices[below(std::size(choices))];
  }
  /// A stream of its own for one component, so that its draws do not disturb the others'.
  Rng fork() { return Rng(next()); }

 private:
  std::uint64_t state_;
};

}  // namespace rmesim
