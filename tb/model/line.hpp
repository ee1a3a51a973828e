// Operations on the bytes of a line, and on its allocation tags.
#pragma once

#include <bit>
#include <cstring>

#include "tb/arch/config.hpp"
#include "tb/arch/transactions.hpp"

namespace rmesim::model {

inline constexpr unsigned kTagsPerLine = 4;
inline constexpr ByteMask kAllTags = byte_mask(0, kTagsPerLine);
inline constexpr Line kAllOnes = [] {
  Line line{};
  line.fill(0xFF);
  return line;
}();

/// The aligned little-endian word that holds byte `offset`.
inline std::uint64_t word_at(const Line& line, unsigned offset) {
  std::uint64_t word = 0;
  std::memcpy(&word, &line[offset & ~7U], sizeof word);
  return word;
}

/// 0xFF in each byte of that word which the mask selects.
constexpr std::uint64_t word_mask(ByteMask mask, unsigned offset) {
  const std::uint64_t spread = (mask >> (offset & ~7U) & 0xFF) * 0x0101010101010101 & 0x8040201008040201;
  return ((spread + 0x7F7F7F7F7F7F7F7F) >> 7 & 0x0101010101010101) * 0xFF;
}

inline ByteMask nonzero_bytes(const Line& line) {
  constexpr std::uint64_t kLowBits = 0x7F7F7F7F7F7F7F7F;
  ByteMask mask = 0;
  for (unsigned at = 0; at < kLineBytes; at += 8) {
    const std::uint64_t word = word_at(line, at);
    const std::uint64_t top_bits = (((word & kLowBits) + kLowBits) | word) & ~kLowBits;
    mask |= top_bits * 0x0002040810204081 >> 56 << at;
  }
  return mask;
}

/// `under`, with the masked bytes taken from `over`.
inline Line merged(Line under, const Line& over, ByteMask mask) {
  if (mask == kWholeLine) return over;
  for (unsigned at = 0; at < kLineBytes; at += 8) {
    const std::uint64_t taken = word_mask(mask, at);
    const std::uint64_t word = (word_at(under, at) & ~taken) | (word_at(over, at) & taken);
    std::memcpy(&under[at], &word, sizeof word);
  }
  return under;
}

inline bool equal_under(ByteMask mask, const Line& a, const Line& b) { return merged(a, b, mask) == a; }

/// From one tag a byte to the two bytes that memory holds.
constexpr Line pack_tags(const Line& tags) {
  return {static_cast<std::uint8_t>((tags[0] & 0xF) | tags[1] << 4),
          static_cast<std::uint8_t>((tags[2] & 0xF) | tags[3] << 4)};
}

constexpr Line unpack_tags(const Line& bytes) {
  Line tags{};
  for (unsigned tag = 0; tag < kTagsPerLine; ++tag) tags[tag] = bytes[tag / 2] >> (tag % 2 * 4) & 0xF;
  return tags;
}

/// An access as it is past a port: what the hardware ignores is zero.
inline Access admitted(Access access, const HardwareConfig& config) {
  access.mecid = access.tags ? Mecid{} : mecid_in_effect(access.pas, access.mecid, config.mecid_bits);
  if (access.tags && !is_clean(access.op)) {
    access.mask &= kAllTags;
    access.data = unpack_tags(pack_tags(access.data));
  }
  return access;
}

/// What a cache finds a line by.
struct LineId {
  Pa line{};
  Pas pas = Pas::NonSecure;
  bool tags = false;

  [[nodiscard]] constexpr std::uint64_t key() const { return raw(line) | raw(pas) << 1 | unsigned{tags}; }
  static constexpr LineId from_key(std::uint64_t key) {
    return {line_of(Pa{key}), static_cast<Pas>(key >> 1 & 3), (key & 1) != 0};
  }
  /// The mask of a write that replaces the line.
  [[nodiscard]] constexpr ByteMask whole() const { return tags ? kAllTags : kWholeLine; }
};

}  // namespace rmesim::model
