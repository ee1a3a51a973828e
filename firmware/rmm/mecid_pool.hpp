// Which MECIDs are valid, and their life cycle.
#pragma once

#include <array>
#include <cstdint>

#include "firmware/el3/types.hpp"
#include "firmware/hal/cpu.hpp"

namespace rmefw::rmm {

using el3::Status;

/// A MECID is refreshed when it is taken and again when it is given back, so its holder never
/// shares a context with an earlier or a later one. The caller does the locking.
class MecidPool {
 public:
  /// 0 and `own` are never given out. A search starts at `first` and wraps.
  void init(hal::Cpu& cpu, std::uint16_t own, std::uint16_t first);

  /// NoMemory when none is free.
  Status take(hal::Cpu& cpu, std::uint16_t& mecid);
  /// Every line of this MECID must have been cleaned to the PoE. If EL3 cannot refresh it, it is
  /// never given out again.
  Status give_back(hal::Cpu& cpu, std::uint16_t mecid);

  /// The one MECID that Realms share is taken by its first user and given back by its last.
  Status join_shared(hal::Cpu& cpu);
  Status leave_shared(hal::Cpu& cpu);
  [[nodiscard]] std::uint16_t shared() const { return shared_; }
  [[nodiscard]] unsigned sharers() const { return sharers_; }
  [[nodiscard]] std::uint32_t available() const { return available_; }

 private:
  [[nodiscard]] bool taken(std::uint32_t mecid) const { return (taken_[mecid / 64] >> mecid % 64 & 1) != 0; }
  void mark(std::uint32_t mecid, bool now_taken);

  std::array<std::uint64_t, 65536 / 64> taken_{};
  std::uint32_t count_ = 0;
  std::uint32_t available_ = 0;
  std::uint16_t own_ = 0;
  std::uint16_t first_ = 0;
  std::uint16_t shared_ = 0;
  unsigned sharers_ = 0;
};

}  // namespace rmefw::rmm
