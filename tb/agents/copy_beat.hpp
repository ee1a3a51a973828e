// Moves the bytes of one beat.
#pragma once

#include <cstdint>
#include <cstring>

namespace rmesim {

/// A copy of known length needs no call, and most beats have this one.
inline void copy_beat(const std::uint8_t* from, unsigned bytes, std::uint8_t* to) {
  constexpr unsigned kUsualBytes = 16;
  if (bytes == kUsualBytes) {
    std::memcpy(to, from, kUsualBytes);
  } else {
    std::memcpy(to, from, bytes);
  }
}

}  // namespace rmesim
