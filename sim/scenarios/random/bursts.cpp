#include "sim/scenarios/random/bursts.hpp"

#include <algorithm>
#include <bit>

namespace rmesim::stimulus {
namespace {

Op random_op(Rng& rng) {
  const auto draw = rng.below(100);
  if (draw < 45) return Op::Read;
  if (draw < 86) return Op::Write;
  return draw < 94 ? Op::CleanToPopa : Op::CleanToPoe;
}

void shape(Burst& burst, Rng& rng, unsigned bus_bytes) {
  burst.beat_bytes = bus_bytes;
  if (rng.percent(35)) {
    burst.beats = kLineBytes / bus_bytes;
    return;
  }
  if (!burst.tags && rng.percent(50)) burst.beat_bytes = 1U << rng.below(std::bit_width(bus_bytes));
  burst.address = burst.address + rng.below(kLineBytes);
  if (burst.tags || rng.percent(70)) burst.address = align_down(burst.address, burst.beat_bytes);

  const auto draw = rng.below(100);
  if (draw < 15) {
    burst.kind = BurstKind::Wrap;
    burst.beats = 2U << rng.below(4);
    burst.address = align_down(burst.address, burst.beat_bytes);
  } else if (draw < 23) {
    burst.kind = BurstKind::Fixed;
    burst.beats = static_cast<unsigned>(rng.between(1, rng.percent(10) ? 16 : 3));
  } else {
    const std::uint64_t room =
        (kPageBytes - raw(align_down(burst.address, burst.beat_bytes)) % kPageBytes) / burst.beat_bytes;
    const std::uint64_t longest = draw == 99 ? 256 : draw > 85 ? 16 : 3;
    burst.beats = static_cast<unsigned>(rng.between(1, std::min(longest, room)));
  }
}

void spoil_encoding(Burst& burst, Rng& rng, unsigned bus_bytes) {
  const auto way = is_clean(burst.op) || burst.tags ? 0 : rng.below(3);
  burst.unsupported_snoop = way == 0;
  if (way == 0) return;
  burst.kind = way == 1 ? BurstKind::Reserved : BurstKind::Fixed;
  burst.beats = std::min(burst.beats, 4U);
  if (way == 2) burst.beat_bytes = 2 * bus_bytes;
}

}  // namespace

Burst random_burst(Rng& rng, const HardwareConfig& config, Pa line) {
  const unsigned bus_bytes = config.data_bits / 8;
  Burst burst{.op = random_op(rng), .address = line};
  burst.tags = rng.percent(is_clean(burst.op) ? 40 : config.mte ? 15 : 1);
  // Half of the time an ID that others use too, so that ordering matters.
  burst.id = static_cast<unsigned>(rng.below(rng.percent(50) ? 2 : 1U << config.id_bits));
  if (!is_clean(burst.op)) shape(burst, rng, bus_bytes);
  if (rng.percent(1)) spoil_encoding(burst, rng, bus_bytes);
  if (burst.op != Op::Write) return burst;

  burst.data.resize(burst.data_size());
  for (std::uint8_t& byte : burst.data) byte = static_cast<std::uint8_t>(rng.next());
  if (rng.percent(25)) {
    const unsigned enabled = rng.pick(std::array{0U, 50U, 50U, 95U});
    burst.strobes.resize(burst.data.size());
    for (std::uint8_t& strobe : burst.strobes) strobe = rng.percent(enabled);
  }
  return burst;
}

}  // namespace rmesim::stimulus
