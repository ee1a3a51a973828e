// One AXI5 transaction on a requester port.
#pragma once

#include <vector>

#include "tb/agents/pins.hpp"
#include "tb/arch/config.hpp"
#include "tb/arch/transactions.hpp"

namespace rmesim {

/// The values of AxBURST.
enum class BurstKind : std::uint8_t { Fixed, Incr, Wrap, Reserved };

/// The chance, in a cycle, that a requester holds back on each channel.
struct StallRates {
  unsigned ar = 0;
  unsigned r = 0;
  unsigned aw = 0;
  unsigned w = 0;
  unsigned b = 0;
};

/// What one beat covers of its line, in bytes or, for a tag burst, in tags.
struct BeatSpan {
  Pa line{};
  unsigned offset = 0;
  unsigned count = 0;
  /// How many at the start lie below an unaligned address.
  unsigned skipped = 0;

  [[nodiscard]] ByteMask mask() const { return byte_mask(offset + skipped, count - skipped); }
};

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
  /// A power of two. The subsystem refuses one that is wider than the bus.
  unsigned beat_bytes = 16;
  /// Writes: beat_bytes for each beat, from its aligned address up. Tags: one byte for each tag.
  std::vector<std::uint8_t> data{};
  /// Nonzero enables the byte of `data` with the same index. Empty enables all that the beat may write.
  std::vector<std::uint8_t> strobes{};
  /// Sends a snoop code that the subsystem does not implement.
  bool unsupported_snoop = false;

  /// The length of `data`.
  [[nodiscard]] std::size_t data_size() const {
    return std::size_t{beats} * (tags ? beat_bytes / 16 : beat_bytes);
  }
  [[nodiscard]] BeatSpan span(unsigned beat) const;
};

inline BeatSpan Burst::span(unsigned beat) const {
  Pa start = address;
  if (beat != 0 && kind != BurstKind::Fixed) {
    start = align_down(address, beat_bytes) + std::uint64_t{beat} * beat_bytes;
    const std::uint64_t wrap = std::uint64_t{beats} * beat_bytes;
    if (kind == BurstKind::Wrap) start = align_down(address, wrap) + (raw(start) & (wrap - 1));
  }
  const unsigned skipped = line_offset(start) & (beat_bytes - 1);
  const unsigned offset = line_offset(start) - skipped;
  if (!tags) return {line_of(start), offset, beat_bytes, skipped};
  constexpr unsigned kGranule = axi::kTagGranuleBytes;
  return {line_of(start), offset / kGranule, beat_bytes / kGranule, skipped / kGranule};
}

struct BurstResult {
  /// The first refusal, if there was one.
  Syndrome syndrome;
  /// Reads: laid out as Burst::data.
  std::vector<std::uint8_t> data{};
};

/// Throws InputError for a burst that AXI forbids, or that this hardware's pins cannot carry.
void validate(const Burst& burst, const HardwareConfig& config);
void validate(const Access& access);
/// False if the subsystem must refuse the burst for its encoding alone.
bool has_supported_encoding(const Burst& burst, const HardwareConfig& config);

/// The shortest burst that covers an access, and that access's part of the result.
/// `room` lends its storage to the data.
Burst burst_of(const Access& access, unsigned id, unsigned bus_bytes, std::vector<std::uint8_t> room = {});
Response response_of(const Access& access, unsigned bus_bytes, const BurstResult& result);

/// Consecutive beats that stay within one line. Each beat of a FIXED read stands alone.
struct Segment {
  unsigned first_beat = 0;
  unsigned end_beat = 0;
  /// A write has a mask and data only if the burst has its data.
  Access access;
};

Segment segment_at(const Burst& burst, unsigned first_beat);

}  // namespace rmesim
