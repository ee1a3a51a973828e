#include "tb/agents/burst.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "tb/arch/finding.hpp"

namespace rmesim {
namespace {

constexpr unsigned kMaxIncrBeats = 256;
constexpr unsigned kMaxOtherBeats = 16;
constexpr unsigned kMaxBeatBytes = 128;
constexpr ByteMask kAllTags = 0xF;
constexpr const char* kAddressTooWide = "an address has 52 bits";

[[noreturn]] void refuse(Op op, Pa address, const char* fault) {
  throw InputError(fmt::format("the {} at {:#x} cannot be sent: {}", name(op), raw(address), fault));
}

/// The part of a line, in bytes or tags, that the shortest burst for an access covers.
struct Cover {
  unsigned first;
  unsigned per_beat;
  unsigned beats;
};

Cover cover_of(const Access& access, unsigned bus_bytes) {
  const ByteMask mask = access.tags ? access.mask & kAllTags : access.mask;
  const unsigned low = mask == 0 ? 0 : std::countr_zero(mask);
  const unsigned high = mask == 0 ? 0 : std::bit_width(mask) - 1;
  const unsigned per_beat =
      access.tags ? bus_bytes / axi::kTagGranuleBytes : std::min(bus_bytes, 1U << std::bit_width(low ^ high));
  const unsigned first = low & ~(per_beat - 1);
  return {first, per_beat, ((high - first) >> std::countr_zero(per_beat)) + 1};
}

const char* shape_fault(const Burst& burst, unsigned bus_bytes) {
  if (!std::has_single_bit(burst.beat_bytes) || burst.beat_bytes > kMaxBeatBytes) {
    return "a beat is a power of two from 1 to 128 bytes";
  }
  if (burst.tags && burst.beat_bytes != bus_bytes) return "a tag burst has beats as wide as the bus";
  if (burst.beats == 0 || burst.beats > (burst.kind == BurstKind::Incr ? kMaxIncrBeats : kMaxOtherBeats)) {
    return "a burst has 1 to 256 beats if it is INCR, and otherwise 1 to 16";
  }
  const Pa aligned = align_down(burst.address, burst.beat_bytes);
  if (burst.kind == BurstKind::Wrap &&
      (burst.beats == 1 || !std::has_single_bit(burst.beats) || aligned != burst.address)) {
    return "a WRAP burst is aligned, and has 2, 4, 8 or 16 beats";
  }
  if (burst.kind == BurstKind::Incr &&
      raw(aligned) % kPageBytes + std::uint64_t{burst.beats} * burst.beat_bytes > kPageBytes) {
    return "a burst stays within a 4KB page";
  }
  if (burst.op == Op::Write && (burst.data.size() != burst.data_size() ||
                                (!burst.strobes.empty() && burst.strobes.size() != burst.data.size()))) {
    return "a write has data, and any strobes, for each beat";
  }
  return nullptr;
}

}  // namespace

void validate(const Burst& burst, const HardwareConfig& config) {
  const char* fault = is_clean(burst.op) ? nullptr : shape_fault(burst, config.data_bits / 8);
  if (raw(burst.address) >> kPaBits != 0) fault = kAddressTooWide;
  if (burst.id >> config.id_bits != 0) fault = "its ID is wider than the port's";
  if (fault != nullptr) refuse(burst.op, burst.address, fault);
}

void validate(const Access& access) {
  if (raw(access.line) >> kPaBits != 0) refuse(access.op, access.line, kAddressTooWide);
}

bool has_supported_encoding(const Burst& burst, const HardwareConfig& config) {
  return !burst.unsupported_snoop && (is_clean(burst.op) || (burst.kind != BurstKind::Reserved &&
                                                             burst.beat_bytes <= config.data_bits / 8));
}

Burst burst_of(const Access& access, unsigned id, unsigned bus_bytes, std::vector<std::uint8_t> room) {
  Burst burst{access.op, access.tags, access.pas, access.mecid, line_of(access.line), id};
  burst.data.swap(room);
  burst.data.clear();
  if (is_clean(access.op)) return burst;
  const Cover cover = cover_of(access, bus_bytes);
  const unsigned unit = access.tags ? axi::kTagGranuleBytes : 1;
  // An unaligned start keeps the bytes below the mask out of a read.
  const unsigned first = access.tags || access.mask == 0 ? cover.first : std::countr_zero(access.mask);
  burst.address = burst.address + std::uint64_t{first} * unit;
  burst.beats = cover.beats;
  burst.beat_bytes = cover.per_beat * unit;
  if (access.op == Op::Read) return burst;
  const unsigned count = cover.beats * cover.per_beat;
  burst.data.assign(access.data.begin() + cover.first, access.data.begin() + cover.first + count);
  if (access.mask != byte_mask(cover.first, count)) {
    burst.strobes.resize(count);
    for (unsigned i = 0; i < count; ++i) burst.strobes[i] = access.mask >> (cover.first + i) & 1U;
  }
  return burst;
}

Response response_of(const Access& access, unsigned bus_bytes, const BurstResult& result) {
  Response response{result.syndrome};
  if (access.op != Op::Read) return response;
  const unsigned first = cover_of(access, bus_bytes).first;
  const auto count = static_cast<unsigned>(result.data.size());
  std::copy_n(result.data.begin(), count, response.data.begin() + first);
  for (ByteMask unwanted = byte_mask(first, count) & ~access.mask; unwanted != 0; unwanted &= unwanted - 1) {
    response.data[std::countr_zero(unwanted)] = 0;
  }
  return response;
}

Segment segment_at(const Burst& burst, unsigned first_beat) {
  Segment segment{
      first_beat, first_beat, {burst.op, burst.tags, burst.pas, burst.mecid, line_of(burst.address)}};
  if (is_clean(burst.op)) {
    segment.end_beat = burst.beats;
    return segment;
  }
  Access& access = segment.access;
  const BeatSpan first = burst.span(first_beat);
  access.line = first.line;
  access.mask = 0;
  if (burst.kind == BurstKind::Incr && !burst.tags && burst.data.empty()) {
    const unsigned beats = std::min(burst.beats - first_beat, (kLineBytes - first.offset) / first.count);
    segment.end_beat += beats;
    if (burst.op == Op::Read)
      access.mask = BeatSpan{first.line, first.offset, beats * first.count, first.skipped}.mask();
    return segment;
  }
  const bool rereads = burst.kind == BurstKind::Fixed && burst.op == Op::Read;
  const unsigned limit = rereads ? first_beat + 1 : burst.beats;
  for (unsigned& beat = segment.end_beat; beat < limit; ++beat) {
    const BeatSpan span = burst.span(beat);
    if (span.line != access.line) break;
    if (burst.op == Op::Read) access.mask |= span.mask();
    if (burst.op == Op::Read || burst.data.empty()) continue;
    for (unsigned i = span.skipped; i < span.count; ++i) {
      const std::size_t index = std::size_t{beat} * span.count + i;
      if (!burst.strobes.empty() && burst.strobes[index] == 0) continue;
      access.mask |= ByteMask{1} << (span.offset + i);
      access.data[span.offset + i] = burst.tags ? burst.data[index] & 0xF : burst.data[index];
    }
  }
  return segment;
}

}  // namespace rmesim
