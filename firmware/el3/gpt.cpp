#include "firmware/el3/gpt.hpp"

#include <algorithm>

#include "firmware/hal/encodings.hpp"

namespace rmefw::el3 {
namespace {

using hal::Barrier;

/// Indexed by the SIZE field of a TLBI by range.
constexpr std::array<std::uint64_t, 6> kTlbiSizes{4 << 10, 16 << 10, 64 << 10, 2 << 20, 32 << 20, 512 << 20};

void invalidate(hal::Cpu& cpu, std::uint64_t base, std::uint64_t bytes) {
  const auto size = std::find(kTlbiSizes.begin(), kTlbiSizes.end(), bytes) - kTlbiSizes.begin();
  cpu.sys(hal::tlbi::kRpalos, hal::tlbi::range_operand(base, static_cast<hal::tlbi::Size>(size)));
  cpu.dsb(Barrier::Osh);
}

bool is_contiguous_span(std::uint64_t bytes) {
  return std::find(kContiguousSpans.begin(), kContiguousSpans.end(), bytes) != kContiguousSpans.end();
}

bool is_trusted_world(Pas pas) { return pas == Pas::Realm || pas == Pas::Secure; }

/// Steps S1 and S2. `descriptor_at` gives the new descriptor for each address in the range.
template <typename DescriptorAt>
void rewrite_smaller(hal::Cpu& cpu, const Geometry& geometry, std::uint64_t entry_address, std::uint64_t base,
                     std::uint64_t bytes, DescriptorAt descriptor_at) {
  cpu.step("S1");  // The barrier keeps a walk from caching the large entry again after S2.
  for (std::uint64_t pa = base; pa < base + bytes; pa += geometry.level1_span(), entry_address += 8) {
    cpu.store(entry_address, descriptor_at(pa), 8);
  }
  cpu.dsb(Barrier::Osh);

  cpu.step("S2");  // A later TLBI of one granule may leave the large entry cached.
  invalidate(cpu, base, bytes);
  cpu.step(nullptr);
}

}  // namespace

Status Gpt::attach(hal::Cpu& cpu) {
  const std::uint64_t gpccr = cpu.mrs(hal::sysreg::kGpccrEl3);
  const std::uint64_t pps = gpccr & 7;
  const std::uint64_t pgs = gpccr >> kGpccrPgsShift & 3;
  if ((gpccr & hal::field::kGpccrGpc) == 0 || pps >= kProtectedBits.size() || pgs >= kGranuleBits.size()) {
    return Status::Invalid;
  }
  geometry_ = {kProtectedBits[pps], kGranuleBits[pgs],
               30 + static_cast<unsigned>(gpccr >> kGpccrL0gptszShift & 0xF)};
  level0_ = (cpu.mrs(hal::sysreg::kGptbrEl3) & 0xFF'FFFF'FFFF) << 12;
  line_bytes_ = 4ULL << (cpu.mrs(hal::sysreg::kCtrEl0) >> hal::field::kCtrDminLineShift & 0xF);
  const bool mte2 = (cpu.mrs(hal::sysreg::kIdAa64Pfr1El1) >> hal::field::kPfr1MteShift & 0xF) >= 2;
  clean_ = mte2 ? hal::dc::kCigdpapa : hal::dc::kCipapa;
  attached_ = true;
  return Status::Ok;
}

Status Gpt::delegate(hal::Cpu& cpu, std::uint64_t pa, Pas target) {
  if (!is_trusted_world(target)) return Status::Invalid;
  return transition(cpu, pa, Gpi::NonSecure, [&](const Granule& granule) {
    cpu.step("D1");  // The target may have read lines early while the other trusted world owned them.
    clean_to_popa(cpu, pa, target);

    cpu.step("D2");
    set_gpi(cpu, granule, gpi_of(target));

    cpu.step("D3");  // A cached GPI, or a write in flight, would still let Non-secure software in.
    invalidate(cpu, pa, geometry_.granule_bytes());

    cpu.step("D4");  // A dirty Non-secure line could later land on the new owner's data.
    clean_to_popa(cpu, pa, Pas::NonSecure);
  });
}

Status Gpt::undelegate(hal::Cpu& cpu, std::uint64_t pa, Pas owner) {
  if (!is_trusted_world(owner)) return Status::Invalid;
  return transition(cpu, pa, gpi_of(owner), [&](const Granule& granule) {
    cpu.step("U1");  // Or the owner could dirty a line after U3.
    set_gpi(cpu, granule, Gpi::NoAccess);

    cpu.step("U2");  // The same, through a cached GPI or a write in flight.
    invalidate(cpu, pa, geometry_.granule_bytes());

    cpu.step("U3");  // The scrub may still be in a cache, and the secrets in memory.
    clean_to_popa(cpu, pa, owner);

    cpu.step("U4");  // Drains early Non-secure reads that sampled memory before U3.
    invalidate(cpu, pa, geometry_.granule_bytes());

    cpu.step("U5");  // Removes what those reads left in a cache.
    clean_to_popa(cpu, pa, Pas::NonSecure);

    cpu.step("U6");
    set_gpi(cpu, granule, Gpi::NonSecure);

    cpu.step("U7");  // A cached no-access GPI would keep the new owner out.
    invalidate(cpu, pa, geometry_.granule_bytes());
  });
}

Status Gpt::merge(hal::Cpu& cpu, std::uint64_t base, std::uint64_t bytes) {
  if (!is_contiguous_span(bytes)) return Status::Invalid;
  const std::uint64_t first = find_entry(cpu, base, bytes);
  if (first == 0) return Status::BadAddress;
  const std::uint64_t end = first + bytes / geometry_.level1_span() * 8;

  const LockGuard guard(cpu, locks_, locks_for(base, bytes));
  const Gpi gpi = descriptor::gpi_at(cpu.load(first, 8), 0);
  for (std::uint64_t address = first; address < end; address += 8) {
    const std::uint64_t entry = cpu.load(address, 8);
    const std::uint64_t span = descriptor::contiguous_span(entry);
    if (span > bytes) return Status::Invalid;
    if (entry != (span == 0 ? descriptor::granules(gpi) : descriptor::contiguous(gpi, span))) {
      return Status::BadPas;
    }
  }

  cpu.step("M1");  // No GPI changes, so no TLBI is due. The barrier is for the locks' next holder.
  for (std::uint64_t address = first; address < end; address += 8) {
    cpu.store(address, descriptor::contiguous(gpi, bytes), 8);
  }
  cpu.dsb(Barrier::OshSt);
  cpu.step(nullptr);
  return Status::Ok;
}

Status Gpt::split(hal::Cpu& cpu, std::uint64_t base, std::uint64_t bytes) {
  if (!is_contiguous_span(bytes)) return Status::Invalid;
  const std::uint64_t first = find_entry(cpu, base, bytes);
  if (first == 0) return Status::BadAddress;
  const std::uint64_t end = first + bytes / geometry_.level1_span() * 8;

  const LockGuard guard(cpu, locks_, locks_for(base, bytes));
  const Gpi gpi = descriptor::gpi_at(cpu.load(first, 8), 0);
  for (std::uint64_t address = first; address < end; address += 8) {
    if (cpu.load(address, 8) != descriptor::contiguous(gpi, bytes)) return Status::Invalid;
  }
  rewrite_smaller(cpu, geometry_, first, base, bytes,
                  [&](std::uint64_t) { return descriptor::granules(gpi); });
  return Status::Ok;
}

/// Runs `flow` with the granule locked, owned by `owner` and under a Granules descriptor.
template <typename Flow>
Status Gpt::transition(hal::Cpu& cpu, std::uint64_t pa, Gpi owner, Flow flow) {
  Granule granule{pa, find_entry(cpu, pa, geometry_.granule_bytes()), 0};
  if (granule.entry_address == 0) return Status::BadAddress;

  // Only the descriptor says whether a whole range must be locked, so there may be a second try.
  for (std::uint64_t locked = geometry_.level1_span();;) {
    const LockGuard guard(cpu, locks_, locks_for(pa & ~(locked - 1), locked));
    granule.entry = cpu.load(granule.entry_address, 8);
    if (descriptor::gpi_at(granule.entry, index_in_entry(pa)) != owner) return Status::BadPas;
    const std::uint64_t span = descriptor::contiguous_span(granule.entry);
    if (span > locked) {
      locked = span;
      continue;
    }
    if (span != 0) split_around(cpu, granule);
    flow(granule);
    cpu.step(nullptr);
    return Status::Ok;
  }
}

std::uint64_t Gpt::find_entry(hal::Cpu& cpu, std::uint64_t pa, std::uint64_t alignment) const {
  if (!attached_) return 0;
  if (pa % alignment != 0 || pa >= geometry_.protected_bytes()) return 0;
  const std::uint64_t level0 = cpu.load(level0_ + (pa >> geometry_.level0_bits) * 8, 8);
  return descriptor::is_table(level0) ? descriptor::table_address(level0) + geometry_.level1_offset(pa) : 0;
}

/// Level 1 descriptor n has lock n mod 64. The range is aligned to its size.
std::uint64_t Gpt::locks_for(std::uint64_t base, std::uint64_t bytes) const {
  const std::uint64_t count = bytes / geometry_.level1_span();
  return count >= 64 ? ~0ULL : ((1ULL << count) - 1) << (base / geometry_.level1_span() % 64);
}

unsigned Gpt::index_in_entry(std::uint64_t pa) const { return pa >> geometry_.granule_bits & 0xF; }

/// Only the granule's own 2MB gets Granules descriptors. The rest stays as contiguous as it can.
void Gpt::split_around(hal::Cpu& cpu, Granule& granule) const {
  const std::uint64_t bytes = descriptor::contiguous_span(granule.entry);
  const std::uint64_t base = granule.pa & ~(bytes - 1);
  const Gpi gpi = descriptor::gpi_at(granule.entry, 0);
  const std::uint64_t first = granule.entry_address - (granule.pa - base) / geometry_.level1_span() * 8;
  rewrite_smaller(cpu, geometry_, first, base, bytes, [&](std::uint64_t pa) {
    const std::uint64_t apart = pa ^ granule.pa;
    if (apart < kContiguousSpans[0]) return descriptor::granules(gpi);
    return descriptor::contiguous(gpi, kContiguousSpans[apart < kContiguousSpans[1] ? 0 : 1]);
  });
  granule.entry = descriptor::granules(gpi);
}

void Gpt::set_gpi(hal::Cpu& cpu, const Granule& granule, Gpi gpi) const {
  cpu.store(granule.entry_address, descriptor::with_gpi(granule.entry, index_in_entry(granule.pa), gpi), 8);
  cpu.dsb(Barrier::OshSt);  // Or the next TLBI overtakes the store, and a walk caches the old GPI again.
}

void Gpt::clean_to_popa(hal::Cpu& cpu, std::uint64_t pa, Pas pas) const {
  for (std::uint64_t offset = 0; offset < geometry_.granule_bytes(); offset += line_bytes_) {
    cpu.sys(clean_, hal::dc::pa_operand(pa + offset, static_cast<unsigned>(pas)));
  }
  cpu.dsb(Barrier::Osh);
}

void scrub(hal::Cpu& cpu, std::uint64_t address, std::uint64_t bytes) {
  const std::uint64_t block = 4ULL << (cpu.mrs(hal::sysreg::kDczidEl0) & 0xF);
  cpu.step("scrub");
  for (std::uint64_t offset = 0; offset < bytes; offset += block) cpu.sys(hal::dc::kZva, address + offset);
  cpu.dsb(Barrier::Osh);  // Or the zeros may still be in this PE when another takes the granule away.
  cpu.step(nullptr);
}

}  // namespace rmefw::el3
