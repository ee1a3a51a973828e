// One AXI5 transaction on a requester port.
#pragma once

#include <vector>

#include "tb/arch/transactions.hpp"

namespace rmesim {

/// The values of AxBURST.
enum class BurstKind : std::uint8_t { Fixed, Incr, Wrap, Reserved };

struct Burst {
  Op op = Op::Read;
  /// As in Access. A tag burst has full-width beats.
  bool tags = false;
  Pas pas = Pas::NonSecure;
  Mecid mecid{};
  Pa address{};
  unsigned id = 0;
  BurstKind kind = BurstKind::Incr;
  /// 1 to 256. A clean has no data beats, and ignores this and what follows.
  unsigned beats = 1;
  /// A power of two, at most the width of the bus.
  unsigned beat_bytes = 16;
  /// Writes: beat_bytes for each beat, from its aligned address up. Tags: one byte for each tag.
  std::vector<std::uint8_t> data{};
  /// Nonzero enables the byte of `data` with the same index. Empty enables all that the beat may write.
  std::vector<std::uint8_t> strobes{};
  /// Sends a snoop code that the subsystem does not implement.
  bool unsupported_snoop = false;
};

struct BurstResult {
  /// The first refusal, if there was one.
  Syndrome syndrome;
  /// Reads: laid out as Burst::data.
  std::vector<std::uint8_t> data{};
};

/// The address of a beat. It is aligned to `beat_bytes`, unless it is the burst's own.
constexpr Pa beat_address(Pa start, BurstKind kind, unsigned beats, unsigned beat_bytes, unsigned beat) {
  if (beat == 0 || kind == BurstKind::Fixed) return start;
  const Pa next = align_down(start, beat_bytes) + std::uint64_t{beat} * beat_bytes;
  if (kind != BurstKind::Wrap) return next;
  const std::uint64_t span = std::uint64_t{beats} * beat_bytes;
  return align_down(start, span) + raw(next) % span;
}

}  // namespace rmesim
