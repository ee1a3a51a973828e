#include "sim/scenarios/random/wilderness.hpp"

#include "firmware/hal/memory_map.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::stimulus {
namespace {

namespace map = rmefw::map;

constexpr std::uint64_t kGiB = 1024 * map::kMiB;
constexpr Pa kBase{kGiB};
constexpr Pa kLevel0Entry{map::kGptLevel0.base + 8 * (raw(kBase) / kGiB)};
constexpr Pa kLevel1Table{map::kRoot.base + 64 * map::kMiB};
constexpr std::uint64_t kEntrySpan = 16 * kPageBytes;
constexpr std::uint64_t kBlockOrContiguous = 0b0001;
constexpr std::uint64_t kTable = 0b0011;

constexpr Pa level1_entry(Pa pa) { return kLevel1Table + 8 * ((raw(pa) - raw(kBase)) / kEntrySpan); }

}  // namespace

Wilderness::Wilderness(Env& env, Rng rng) : env_(env), rng_(rng) {
  // Neighbours in one descriptor, in one line of descriptors, in one 2MB range, and far apart.
  const Pa first = kBase + rng_.below(8) * 32 * map::kMiB + 11 * kPageBytes;
  for (const std::uint64_t offset :
       {0 * kPageBytes, kPageBytes, kEntrySpan, map::kMiB, 4 * map::kMiB, kGiB / 2}) {
    granules_.push_back(first + offset);
    write_descriptor(level1_entry(granules_.back()), level1_descriptor());
  }
  write_descriptor(kLevel0Entry, raw(kLevel1Table) | kTable);
  env_.tlbi({TlbiOp::Paallos});
  env_.sync();
}

PortId Wilderness::any_pe() { return static_cast<PortId>(rng_.below(env_.config().pe_ports)); }

std::uint64_t Wilderness::any_gpi() {
  constexpr std::array kOthers{Gpi::NoAccess, Gpi::Secure, Gpi::NonSecure, Gpi::Root, Gpi::Realm, Gpi::Realm};
  return raw(rng_.percent(65) ? Gpi::Any : rng_.pick(kOthers));
}

std::uint64_t Wilderness::level0_descriptor() {
  constexpr std::uint64_t kBeyondPps = std::uint64_t{1} << 32;
  const std::uint64_t table = raw(kLevel1Table) | kTable;
  const std::uint64_t block = any_gpi() << 4 | kBlockOrContiguous;
  const std::uint64_t stray_bit = std::uint64_t{1} << rng_.between(52, 63);
  return rng_.pick(std::array{block, block, block, table | kBeyondPps, table | stray_bit, block | stray_bit,
                              std::uint64_t{0}});
}

std::uint64_t Wilderness::level1_descriptor() {
  std::uint64_t descriptor = 0;
  if (rng_.percent(25)) {
    descriptor = rng_.between(1, 3) << 8 | any_gpi() << 4 | kBlockOrContiguous;
  } else {
    for (unsigned granule = 0; granule < 16; ++granule) descriptor = descriptor << 4 | any_gpi();
  }
  return rng_.percent(6) ? descriptor ^ std::uint64_t{1} << rng_.below(64) : descriptor;
}

void Wilderness::write_descriptor(Pa at, std::uint64_t descriptor) {
  std::array<std::uint8_t, sizeof descriptor> bytes{};
  for (unsigned byte = 0; byte < bytes.size(); ++byte)
    bytes[byte] = static_cast<std::uint8_t>(descriptor >> 8 * byte);
  env_.write(any_pe(), Pas::Root, Mecid{}, at, bytes);
}

void Wilderness::invalidate(Pa near) {
  constexpr std::array kSizeBits{12U, 14U, 16U, 21U, 25U, 29U, 30U, 34U, 36U, 39U};
  constexpr std::array kOps{TlbiOp::Rpaos,  TlbiOp::Rpaos,   TlbiOp::Rpalos, TlbiOp::Rpalos,
                            TlbiOp::Rpalos, TlbiOp::Paallos, TlbiOp::Paall};
  // Now and then a reserved size or a misaligned base, for which nothing need be removed.
  const std::uint64_t size = rng_.below(rng_.percent(5) ? 16 : rng_.percent(50) ? 1 : kSizeBits.size());
  const bool aligned = size < kSizeBits.size() && !rng_.percent(5);
  const Pa base = aligned ? align_down(near, std::uint64_t{1} << kSizeBits[size]) : near;
  env_.tlbi({rng_.pick(kOps), size << 44 | raw(base) / kPageBytes, any_pe()});
  if (rng_.percent(70)) env_.sync();
}

void Wilderness::fail_for_a_while(Pa line, Pas pas) {
  using Fault = SparseMemory::Fault;
  env_.memory().set_fault(line_of(line), kLineBytes,
                          rng_.pick(std::array{Fault::Read, Fault::Write, Fault::Both}));
  env_.clean(any_pe(), Op::CleanToPopa, pas, line, 1);
  invalidate(any_granule(rng_));
  wait_cycles(rng_.between(20, 200));
  env_.memory().set_fault(line_of(line), kLineBytes, Fault::None);
}

void Wilderness::disturb(const std::vector<std::uint64_t>& offsets) {
  const Pa granule = any_granule(rng_);
  const auto draw = rng_.below(100);
  if (draw < 45) {
    write_descriptor(level1_entry(granule), level1_descriptor());
    if (rng_.percent(80)) invalidate(granule);
  } else if (draw < 53) {
    write_descriptor(kLevel0Entry, level0_descriptor());
    invalidate(granule);
    wait_cycles(rng_.between(1, 150));
    write_descriptor(kLevel0Entry, raw(kLevel1Table) | kTable);
    invalidate(granule);
  } else if (draw < 75) {
    invalidate(granule);
  } else if (draw < 93) {
    const std::uint64_t offset = rng_.pick(offsets);
    fail_for_a_while(granule + offset, rng_.pick(kAllPas));
  } else {
    fail_for_a_while(level1_entry(granule), Pas::Root);
    write_descriptor(level1_entry(granule), level1_descriptor());
  }
}

}  // namespace rmesim::stimulus
