// Little-endian values within a line.
#pragma once

#include <bit>

#include "tb/agents/pe/event.hpp"

namespace rmesim {

inline std::uint64_t value_in(const Line& line, unsigned offset, unsigned bytes) {
  std::uint64_t value = 0;
  for (unsigned byte = 0; byte < bytes; ++byte) value |= std::uint64_t{line.at(offset + byte)} << 8 * byte;
  return value;
}

/// A read of, or a write of `value` to, the bytes at `address`. It has no line or PAS yet.
inline Access value_access(Op op, std::uint64_t address, unsigned bytes, std::uint64_t value = 0) {
  const unsigned offset = address % kLineBytes;
  Access access{.op = op, .mask = byte_mask(offset, bytes)};
  for (unsigned byte = 0; byte < bytes; ++byte) access.data.at(offset + byte) = value >> 8 * byte & 0xFF;
  return access;
}

inline Access placed(Access access, const Location& at) {
  access.line = line_of(at.pa);
  access.pas = at.pas;
  access.mecid = at.mecid;
  return access;
}

inline unsigned first_byte(const Access& access) {
  return access.mask == 0 ? 0 : static_cast<unsigned>(std::countr_zero(access.mask));
}

inline Location location_of(const Access& access) {
  return {access.line + (access.tags ? 0 : first_byte(access)), access.pas, access.mecid};
}

}  // namespace rmesim
