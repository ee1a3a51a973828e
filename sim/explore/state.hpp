// One state of the machine that the explorer searches. It has no padding, so its bytes are its name.
#pragma once

#include <cstddef>
#include <type_traits>

#include "sim/explore/problem.hpp"

namespace rmesim::explore {

/// An index in Problem::tokens, and two marks.
using Cell = std::uint8_t;
inline constexpr Cell kTokenBits = kMaxTokens - 1;
/// No key gives the bytes back. They still count as coming from their token.
inline constexpr Cell kGarbled = 0x40;
/// A secret of the Realm that had the granule before the present one.
inline constexpr Cell kFormerRealm = 0x80;
using Cells = std::array<Cell, kMaxCells>;

/// A line in one cache and one address space.
struct Copy {
  /// Filling: an early read has sampled memory, and its data is on the way.
  enum class Status : std::uint8_t { Absent, Filling, Clean, Dirty };

  Status status = Status::Absent;
  std::uint8_t mecid = 0;
  Cells cells{};

  [[nodiscard]] bool present() const { return status == Status::Clean || status == Status::Dirty; }
};

struct LineState {
  /// By port, a bit for each of TableView::entries that its TLB holds.
  std::array<std::uint16_t, kMaxPorts> tlb{};
  /// By address space: above the PoE, and between it and the PoPA.
  std::array<Copy, 4> upper{};
  std::array<Copy, 4> lower{};
  Cells memory{};
  /// One more than the MECID of a Realm access since the last clean, or 0.
  std::uint8_t used_under = 0;
  /// One more than the address space of an adversary's write that has passed its check, or 0.
  std::uint8_t write_in_flight = 0;
};

/// What firmware has claimed of the first line's granule, and of MECIDs.
struct Claims {
  Gpi owner = Gpi::NoAccess;
  bool changing = false;
  bool mapped = false;
  bool free = false;
  /// One more than the MECID that is being refreshed, or 0, and whether hardware has seen that.
  std::uint8_t refreshing = 0;
  bool refresh_seen = false;
  std::array<std::uint8_t, 2> unused{};
};

struct State {
  /// Which events have taken effect: a node of the Progress graph.
  std::uint32_t progress = 0;
  /// A bit for each route that a TLB may hold, and for each that the replay has made it fetch.
  std::uint32_t routes = 0;
  std::uint32_t fetched = 0;
  Claims claims;
  /// By label, one more than an index in Machine::results, or 0.
  std::array<std::uint8_t, kMaxResults> results{};
  /// Last, so that those not in use need not be stored.
  std::array<LineState, kMaxLines> lines{};

  static constexpr std::size_t bytes(std::size_t line_count);
};
static_assert(std::has_unique_object_representations_v<State>);

constexpr std::size_t State::bytes(std::size_t line_count) {
  return offsetof(State, lines) + line_count * sizeof(LineState);
}

}  // namespace rmesim::explore
