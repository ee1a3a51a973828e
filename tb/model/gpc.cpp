#include "tb/model/gpc.hpp"

#include <algorithm>

namespace rmesim::model {
namespace {

constexpr std::uint64_t low_bits(unsigned count) { return (1ULL << count) - 1; }
constexpr std::uint64_t field(std::uint64_t value, unsigned high, unsigned low) {
  return value >> low & low_bits(high - low + 1);
}

constexpr std::uint64_t table_base(std::uint64_t gptbr) { return field(gptbr, 39, 0) << 12; }

/// Zero for the reserved encoding.
unsigned granule_bits(std::uint64_t gpccr) {
  constexpr std::array kBits{12U, 16U, 14U, 0U};
  return kBits[field(gpccr, 15, 14)];
}

bool all_gpis_valid(std::uint64_t descriptor) {
  for (; descriptor != 0; descriptor >>= 4) {
    if (!gpi_valid(descriptor & 0xF)) return false;
  }
  return true;
}

}  // namespace

std::optional<GptGeometry> gpt_geometry(std::uint64_t gpccr, unsigned pa_bits) {
  constexpr std::array kProtectedBits{32U, 36U, 40U, 42U, 44U, 48U, 52U, 0U};
  constexpr unsigned kReservedShareability = 1;
  constexpr unsigned kOuterShareable = 2;

  const auto level0_size = static_cast<unsigned>(field(gpccr, 23, 20));
  const GptGeometry geometry{kProtectedBits[field(gpccr, 2, 0)], granule_bits(gpccr), 30 + level0_size};
  const auto shareability = field(gpccr, 13, 12);
  const bool cacheable = field(gpccr, 11, 8) != 0;

  if (geometry.protected_bits == 0 || geometry.protected_bits > pa_bits) return std::nullopt;
  if (geometry.granule_bits == 0 || shareability == kReservedShareability) return std::nullopt;
  if (!cacheable && shareability != kOuterShareable) return std::nullopt;
  if (level0_size != 0 && level0_size != 4 && level0_size != 6 && level0_size != 9) return std::nullopt;
  return geometry;
}

bool gpi_valid(unsigned gpi) { return gpi == raw(Gpi::NoAccess) || gpi == raw(Gpi::Any) || gpi >> 2 == 0b10; }

Syndrome gpc_fault(Cause cause, unsigned level) {
  unsigned status = 0x00;
  if (cause == Cause::Walk) status = 0x04;
  if (cause == Cause::Gpf) status = 0x0C;
  if (cause == Cause::ExternalAbort) status = 0x14;
  return {cause, static_cast<std::uint8_t>(status | level)};
}

Pa level0_address(const GptGeometry& geometry, std::uint64_t gptbr, Pa pa) {
  const unsigned index_bits =
      geometry.protected_bits - std::min(geometry.protected_bits, geometry.level0_bits);
  const std::uint64_t base = table_base(gptbr) & ~low_bits(index_bits + 3);
  return Pa{base + 8 * (raw(pa) >> geometry.level0_bits & low_bits(index_bits))};
}

Pa level1_address(const GptGeometry& geometry, Pa table, Pa pa) {
  return table + 8 * field(raw(pa), geometry.level0_bits - 1, geometry.granule_bits + 4);
}

GptEntry decode_level0(const GptGeometry& geometry, std::uint64_t descriptor, Pa pa) {
  const Span span = Span::around(pa, geometry.level0_bits);
  const auto gpi = static_cast<unsigned>(field(descriptor, 7, 4));
  if (field(descriptor, 3, 0) == 0b0001 && descriptor >> 8 == 0 && gpi_valid(gpi)) {
    return {.kind = GptKind::Block, .span = span, .gpi = static_cast<Gpi>(gpi)};
  }
  const unsigned table_bits = geometry.level0_bits - geometry.granule_bits - 1;
  if ((descriptor & low_bits(table_bits)) == 0b0011 && descriptor >> 52 == 0) {
    return {.kind = GptKind::Table, .span = span, .table = Pa{descriptor & ~low_bits(table_bits)}};
  }
  return {};
}

GptEntry decode_level1(const GptGeometry& geometry, std::uint64_t descriptor, Pa pa) {
  if (field(descriptor, 3, 0) == 0b0001) {
    const auto gpi = static_cast<unsigned>(field(descriptor, 7, 4));
    const auto size = static_cast<unsigned>(field(descriptor, 9, 8));
    if (descriptor >> 10 != 0 || size == 0 || !gpi_valid(gpi)) return {};
    return {
        .kind = GptKind::Contiguous, .span = Span::around(pa, 17 + 4 * size), .gpi = static_cast<Gpi>(gpi)};
  }
  if (!all_gpis_valid(descriptor)) return {};
  const auto index = raw(pa) >> geometry.granule_bits & 0xF;
  return {.kind = GptKind::Granules,
          .span = Span::around(pa, geometry.granule_bits),
          .gpi = static_cast<Gpi>(descriptor >> (4 * index) & 0xF)};
}

std::optional<Syndrome> check_without_table(const GpcRegisters& registers, Pa pa, Pas pas, unsigned pa_bits) {
  if (!gpc_enabled(registers.gpccr)) return Syndrome{};
  const auto geometry = gpt_geometry(registers.gpccr, pa_bits);
  if (!geometry) return gpc_fault(Cause::Walk, 0);
  if (raw(pa) >> geometry->protected_bits != 0) {
    return pas == Pas::NonSecure ? Syndrome{} : gpc_fault(Cause::Gpf, 0);
  }
  if (table_base(registers.gptbr) >> geometry->protected_bits != 0) return gpc_fault(Cause::AddressSize, 0);
  return std::nullopt;
}

std::optional<Syndrome> check_entry(const GptGeometry& geometry, const GptEntry& entry, unsigned level,
                                    Pas pas) {
  if (entry.kind == GptKind::Invalid) return gpc_fault(Cause::Walk, level);
  if (entry.kind != GptKind::Table)
    return gpi_admits(entry.gpi, pas) ? Syndrome{} : gpc_fault(Cause::Gpf, level);
  if (raw(entry.table) >> geometry.protected_bits != 0) return gpc_fault(Cause::AddressSize, 0);
  return std::nullopt;
}

Syndrome granule_protection_check(const GpcRegisters& registers, Pa pa, Pas pas, const DescriptorReader& read,
                                  unsigned pa_bits) {
  if (const auto result = check_without_table(registers, pa, pas, pa_bits)) return *result;
  const GptGeometry geometry = *gpt_geometry(registers.gpccr, pa_bits);

  const auto first = read(level0_address(geometry, registers.gptbr, pa));
  if (!first) return gpc_fault(Cause::ExternalAbort, 0);
  const GptEntry entry = decode_level0(geometry, *first, pa);
  if (const auto result = check_entry(geometry, entry, 0, pas)) return *result;

  const auto second = read(level1_address(geometry, entry.table, pa));
  if (!second) return gpc_fault(Cause::ExternalAbort, 1);
  return *check_entry(geometry, decode_level1(geometry, *second, pa), 1, pas);
}

std::optional<Span> tlbi_range(std::uint64_t operand, std::uint64_t gpccr) {
  constexpr std::array kSizeBits{12U, 14U, 16U, 21U, 25U, 29U, 30U, 34U, 36U, 39U};
  const auto size = field(operand, 47, 44);
  const unsigned granule = granule_bits(gpccr);
  if (size >= kSizeBits.size() || granule == 0) return std::nullopt;

  const unsigned bits = std::max(kSizeBits[size], granule);
  const std::uint64_t base = field(operand, 39, 0) << 12 & ~low_bits(granule);
  if ((base & low_bits(bits)) != 0) return std::nullopt;
  return Span{Pa{base}, bits};
}

bool tlbi_removes(const Tlbi& tlbi, std::uint64_t gpccr, PortId port, const GptEntry& entry) {
  if (tlbi.op == TlbiOp::Paallos) return true;
  if (tlbi.op == TlbiOp::Paall) return port == tlbi.pe;
  if (tlbi.op == TlbiOp::Rpalos && entry.kind == GptKind::Table) return false;
  const auto range = tlbi_range(tlbi.operand, gpccr);
  return range && range->contains(entry.span);
}

}  // namespace rmesim::model
