#include "firmware/el3/gpt_builder.hpp"

#include <algorithm>

#include "firmware/el3/descriptors.hpp"
#include "firmware/hal/encodings.hpp"

namespace rmefw::el3 {
namespace {

using hal::Barrier;

/// GPT reads are write-back, write-allocate and inner shareable, as EL3's own accesses are.
constexpr std::uint64_t kGpccrAttributes = 1U << 8 | 1U << 10 | 3U << 12;

constexpr std::array kPlatformRegions{
    Region{map::kNonSecureBulk, Gpi::NonSecure, Mapping::Contiguous},
    Region{map::kNonSecurePool, Gpi::NonSecure, Mapping::Granules},
    Region{map::kSecure, Gpi::Secure, Mapping::Contiguous},
    Region{map::kRealm, Gpi::Realm, Mapping::Contiguous},
    Region{map::kAnyAccess, Gpi::Any, Mapping::Contiguous},
    Region{map::kNoAccess, Gpi::NoAccess, Mapping::Contiguous},
    Region{map::kRoot, Gpi::Root, Mapping::Contiguous},
};

/// The size of `values` if it lacks `value`.
std::uint64_t index_of(std::span<const unsigned> values, unsigned value) {
  return static_cast<std::uint64_t>(std::find(values.begin(), values.end(), value) - values.begin());
}

constexpr std::uint64_t align_up(std::uint64_t value, std::uint64_t bytes) {
  return (value + bytes - 1) & ~(bytes - 1);
}

constexpr bool covers(const map::Range& outer, const map::Range& inner) {
  return outer.contains(inner.base) && inner.bytes <= outer.end() - inner.base;
}

class Builder {
 public:
  Builder(hal::Cpu& cpu, const GptLayout& layout, const Geometry& geometry)
      : cpu_(cpu), layout_(layout), geometry_(geometry) {}

  [[nodiscard]] Status check() const {
    std::uint64_t previous_end = 0;
    for (const Region& region : layout_.regions) {
      const map::Range& range = region.range;
      if (range.bytes == 0 || range.base < previous_end || !covers({0, geometry_.protected_bytes()}, range) ||
          (range.base | range.bytes) % geometry_.granule_bytes() != 0) {
        return Status::Invalid;
      }
      previous_end = range.end();
    }

    const std::uint64_t level0_bytes = geometry_.protected_bytes() / level0_step() * 8;
    if (layout_.level0.base % std::max<std::uint64_t>(level0_bytes, 4096) != 0 || !is_root(layout_.level0)) {
      return Status::BadAddress;
    }
    if (level0_bytes > layout_.level0.bytes) return Status::NoMemory;

    std::uint64_t tables = 0;
    for (std::uint64_t pa = 0; pa < geometry_.protected_bytes(); pa += level0_step()) {
      if (needs_table(pa)) ++tables;
    }
    if (tables == 0) return Status::Ok;
    if (!is_root(layout_.level1) || layout_.level1.contains(layout_.level0.base) ||
        layout_.level0.contains(layout_.level1.base)) {
      return Status::BadAddress;
    }
    const map::Range needed{first_table(), tables * geometry_.level1_table_bytes()};
    return covers(layout_.level1, needed) ? Status::Ok : Status::NoMemory;
  }

  /// Each table is written once and in order, so that the stores merge into whole lines.
  void write() {
    std::uint64_t table = first_table();
    for (std::uint64_t pa = 0; pa < geometry_.protected_bytes(); pa += level0_step()) {
      if (!needs_table(pa)) continue;
      write_level1(table, pa);
      table += geometry_.level1_table_bytes();
    }
    table = first_table();
    std::uint64_t entry = layout_.level0.base;
    for (std::uint64_t pa = 0; pa < geometry_.protected_bytes(); pa += level0_step(), entry += 8) {
      if (needs_table(pa)) {
        cpu_.store(entry, descriptor::table(table), 8);
        table += geometry_.level1_table_bytes();
      } else {
        cpu_.store(entry, descriptor::block(region_at(pa).gpi), 8);
      }
    }
  }

 private:
  /// A level 0 entry may span more than the protected space.
  [[nodiscard]] std::uint64_t level0_step() const {
    return std::min(geometry_.level0_span(), geometry_.protected_bytes());
  }
  [[nodiscard]] std::uint64_t first_table() const {
    return align_up(layout_.level1.base, geometry_.level1_table_bytes());
  }

  /// The region that holds `pa`, or else the gap between regions that does.
  [[nodiscard]] Region region_at(std::uint64_t pa) const {
    std::uint64_t gap_base = 0;
    std::uint64_t gap_end = geometry_.protected_bytes();
    for (const Region& region : layout_.regions) {
      if (region.range.contains(pa)) return region;
      if (region.range.base > pa) {
        gap_end = region.range.base;
        break;
      }
      gap_base = region.range.end();
    }
    return {{gap_base, gap_end - gap_base}, layout_.elsewhere, Mapping::Block};
  }

  [[nodiscard]] bool is_root(const map::Range& range) const {
    const Region region = region_at(range.base);
    return region.gpi == Gpi::Root && covers(region.range, range);
  }

  [[nodiscard]] bool needs_table(std::uint64_t pa) const {
    const Region region = region_at(pa);
    return region.mapping != Mapping::Block || !covers(region.range, {pa, level0_step()});
  }

  struct Run {
    std::uint64_t descriptor;
    std::uint64_t bytes;
  };

  /// The descriptor for `pa`, and how far it repeats.
  [[nodiscard]] Run run_at(std::uint64_t pa) const {
    const Region region = region_at(pa);
    for (auto span = kContiguousSpans.rbegin(); span != kContiguousSpans.rend(); ++span) {
      if (pa % *span != 0 || !covers(region.range, {pa, *span})) continue;
      const bool fine = region.mapping == Mapping::Granules;
      return {fine ? descriptor::granules(region.gpi) : descriptor::contiguous(region.gpi, *span), *span};
    }
    std::uint64_t entry = 0;
    for (unsigned index = 0; index < 16; ++index) {
      entry = descriptor::with_gpi(entry, index, region_at(pa + index * geometry_.granule_bytes()).gpi);
    }
    return {entry, geometry_.level1_span()};
  }

  void write_level1(std::uint64_t table, std::uint64_t base) {
    for (std::uint64_t pa = base; pa < base + level0_step();) {
      const Run run = run_at(pa);
      for (const std::uint64_t end = pa + run.bytes; pa < end; pa += geometry_.level1_span()) {
        cpu_.store(table + geometry_.level1_offset(pa), run.descriptor, 8);
      }
    }
  }

  hal::Cpu& cpu_;
  const GptLayout& layout_;
  Geometry geometry_;
};

void invalidate_everything(hal::Cpu& cpu) {
  cpu.sys(hal::tlbi::kPaallos, 0);
  cpu.dsb(Barrier::Osh);
  cpu.isb();
}

}  // namespace

GptLayout platform_layout() {
  return {.level0 = map::kGptLevel0, .level1 = map::kGptLevel1, .regions = kPlatformRegions};
}

Status build_gpt(hal::Cpu& cpu, const GptLayout& layout) {
  const std::uint64_t gpccr = cpu.mrs(hal::sysreg::kGpccrEl3);
  if ((gpccr & hal::field::kGpccrGpc) != 0 ||
      index_of(kProtectedBits, layout.protected_bits) == kProtectedBits.size() ||
      index_of(kGranuleBits, layout.granule_bits) == kGranuleBits.size()) {
    return Status::Invalid;
  }
  const unsigned level0_bits = 30 + static_cast<unsigned>(gpccr >> kGpccrL0gptszShift & 0xF);
  Builder builder(cpu, layout, {layout.protected_bits, layout.granule_bits, level0_bits});
  if (const Status status = builder.check(); status != Status::Ok) return status;
  builder.write();
  cpu.dsb(Barrier::OshSt);
  return Status::Ok;
}

void enable_gpc(hal::Cpu& cpu, const GptLayout& layout) {
  const std::uint64_t configuration = index_of(kProtectedBits, layout.protected_bits) | kGpccrAttributes |
                                      index_of(kGranuleBits, layout.granule_bits) << kGpccrPgsShift;
  cpu.step("E1");  // Configure with checks still off.
  cpu.msr(hal::sysreg::kGptbrEl3, layout.level0.base >> 12);
  cpu.msr(hal::sysreg::kGpccrEl3, configuration);
  cpu.isb();

  cpu.step("E2");  // TLBs may hold PPS and PGS, and entries from before reset.
  invalidate_everything(cpu);

  cpu.step("E3");
  cpu.msr(hal::sysreg::kGpccrEl3, configuration | hal::field::kGpccrGpc);
  cpu.isb();

  cpu.step("E4");  // TLBs may hold GPC = 0, and unchecked accesses may be in flight.
  invalidate_everything(cpu);
  cpu.step(nullptr);
}

}  // namespace rmefw::el3
