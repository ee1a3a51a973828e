// The granule protection check, as pure functions (Arm DDI 0487, chapter D9).
#pragma once

#include <functional>
#include <optional>

#include "tb/arch/transactions.hpp"

namespace rmesim::model {

/// GPCCR_EL3, with its read-only L0GPTSZ field filled in, and GPTBR_EL3.
struct GpcRegisters {
  std::uint64_t gpccr = 0;
  std::uint64_t gptbr = 0;
  bool operator==(const GpcRegisters&) const = default;
};

/// Sizes as powers of two.
struct GptGeometry {
  unsigned protected_bits = 0;
  unsigned granule_bits = 0;
  unsigned level0_bits = 0;
  bool operator==(const GptGeometry&) const = default;
};

constexpr bool gpc_enabled(std::uint64_t gpccr) { return (gpccr >> 16 & 1) != 0; }
/// Nothing if the configuration is invalid.
std::optional<GptGeometry> gpt_geometry(std::uint64_t gpccr, unsigned pa_bits = kPaBits);

bool gpi_valid(unsigned gpi);
/// `cause` is one of the four GPC faults.
Syndrome gpc_fault(Cause cause, unsigned level);
constexpr bool is_gpc_fault(Cause cause) { return cause >= Cause::Gpf && cause <= Cause::ExternalAbort; }

/// A naturally aligned range of 2^bits bytes.
struct Span {
  Pa base{};
  unsigned bits = 0;

  static constexpr Span around(Pa pa, unsigned bits) { return {align_down(pa, 1ULL << bits), bits}; }
  [[nodiscard]] constexpr bool contains(Pa pa) const { return raw(pa) >> bits == raw(base) >> bits; }
  [[nodiscard]] constexpr bool contains(Span other) const {
    return other.bits <= bits && contains(other.base);
  }
  bool operator==(const Span&) const = default;
};

enum class GptKind : std::uint8_t { Invalid, Block, Table, Contiguous, Granules };

/// What a descriptor says about one address. This is also the unit that a TLB keeps.
struct GptEntry {
  GptKind kind = GptKind::Invalid;
  /// For Granules, the one granule.
  Span span{};
  Gpi gpi = Gpi::NoAccess;
  /// For Table, the level 1 table.
  Pa table{};

  [[nodiscard]] unsigned level() const { return kind == GptKind::Block || kind == GptKind::Table ? 0 : 1; }
  bool operator==(const GptEntry&) const = default;
};

Pa level0_address(const GptGeometry& geometry, std::uint64_t gptbr, Pa pa);
Pa level1_address(const GptGeometry& geometry, Pa table, Pa pa);
GptEntry decode_level0(const GptGeometry& geometry, std::uint64_t descriptor, Pa pa);
GptEntry decode_level1(const GptGeometry& geometry, std::uint64_t descriptor, Pa pa);

/// The result of a check that ends before the table is read, if it does.
std::optional<Syndrome> check_without_table(const GpcRegisters& registers, Pa pa, Pas pas,
                                            unsigned pa_bits = kPaBits);
/// The result that a descriptor read at `level` gives. Nothing for a Table that the walk follows.
std::optional<Syndrome> check_entry(const GptGeometry& geometry, const GptEntry& entry, unsigned level,
                                    Pas pas);

/// Reads the eight bytes at an address in the Root PAS. Nothing stands for an external abort.
using DescriptorReader = std::function<std::optional<std::uint64_t>(Pa)>;

/// The whole check, with no TLB.
Syndrome granule_protection_check(const GpcRegisters& registers, Pa pa, Pas pas, const DescriptorReader& read,
                                  unsigned pa_bits = kPaBits);

/// The range of an RPAOS or RPALOS. Nothing if the architecture lets it remove nothing.
std::optional<Span> tlbi_range(std::uint64_t operand, std::uint64_t gpccr);
/// Whether the TLB of `port` is certain to lose this entry.
bool tlbi_removes(const Tlbi& tlbi, std::uint64_t gpccr, PortId port, const GptEntry& entry);

}  // namespace rmesim::model
