// Translation regimes, descriptors of the 4KB granule, and what a TLBI covers.
#pragma once

#include <compare>

#include "tb/arch/transactions.hpp"

namespace rmesim {

/// The registers that shape translation.
struct Controls {
  struct Stage1 {
    std::uint64_t sctlr = 0;
    std::uint64_t tcr = 0;
    std::array<std::uint64_t, 2> ttbr{};

    bool operator==(const Stage1&) const = default;
  };

  Stage1 el1;
  Stage1 el2;
  Stage1 el3;
  std::uint64_t scr = 0;
  std::uint64_t hcr = 0;
  std::uint64_t vtcr = 0;
  std::uint64_t vttbr = 0;

  bool operator==(const Controls&) const = default;
};

/// A table, and what the walk has learnt on its way there.
struct Table {
  std::uint64_t base = 0;
  Pas pas = Pas::Root;
  unsigned level = 0;
  /// Nine, except at the first level.
  unsigned index_bits = 9;
  bool writable = true;
  bool el0 = true;
};

struct Tree {
  /// If not, every walk takes a Translation fault at level 0.
  bool enabled = false;
  bool stage2 = false;
  unsigned input_bits = 48;
  unsigned output_bits = 48;
  Table root;
};

/// A regime as one Exception level and Security state see it.
struct RegimeView {
  Regime regime = Regime::El3;
  Pas state = Pas::Root;
  bool stage1_on = false;
  bool stage2_on = false;
  bool a1 = false;
  std::uint16_t asid = 0;
  std::uint16_t vmid = 0;
  /// By VA[55]. A regime with one range has only the first.
  std::array<Tree, 2> stage1;
  Tree stage2;

  [[nodiscard]] bool two_ranges() const { return regime == Regime::El10 || regime == Regime::El20; }
  [[nodiscard]] bool translates() const { return stage1_on || stage2_on; }
  /// The query for an output or a descriptor read in `pas`.
  [[nodiscard]] MecQuery query(Pas pas, bool walk, bool upper, bool amec) const;
};

RegimeView regime_at(const Controls& controls, El el, Pas state);

/// Log2 of the bytes that an entry at this level maps.
constexpr unsigned span_bits(unsigned level) { return 39 - 9 * level; }
constexpr bool is_upper(std::uint64_t address) { return (address >> 55 & 1) != 0; }

struct Leaf {
  std::uint64_t output = 0;
  Pas pas = Pas::Root;
  unsigned level = 3;
  bool amec = false;
  bool accessed = true;
  bool global = true;
  bool readable = true;
  bool writable = true;
  bool el0 = true;
};

struct Descriptor {
  enum class Kind : std::uint8_t { Invalid, Table, Leaf };

  Kind kind = Kind::Invalid;
  /// Its address is beyond the output size.
  bool too_wide = false;
  Table next;
  Leaf leaf;
};

Descriptor decode_descriptor(std::uint64_t bits, const Table& table, const Tree& tree,
                             const RegimeView& view);

/// What a TLB entry is found by.
struct TlbTag {
  Regime regime = Regime::El3;
  Pas state = Pas::Root;
  /// Maps an IPA. Any other entry of EL1&0 holds the result of both stages.
  bool stage2 = false;
  bool leaf = true;
  bool global = true;
  std::uint16_t asid = 0;
  std::uint16_t vmid = 0;
  unsigned bits = 12;
  /// Bits 55:0.
  std::uint64_t base = 0;

  static TlbTag of(const RegimeView& view, bool stage2, bool global, std::uint64_t address, unsigned bits);
  [[nodiscard]] bool contains(std::uint64_t address) const;
  /// Whether a PE in this regime could use the entry.
  [[nodiscard]] bool serves(const RegimeView& view) const;
  auto operator<=>(const TlbTag&) const = default;
};

struct VaInvalidation {
  /// El2 stands for El20 too.
  Regime regime = Regime::El3;
  Pas state = Pas::Root;
  bool stage1 = true;
  bool stage2 = false;
  bool leaves_only = false;
  bool broadcast = false;
  bool outer = false;
  std::optional<std::uint16_t> vmid;
  std::optional<std::uint16_t> asid;
  std::optional<std::uint64_t> address;

  [[nodiscard]] bool covers(const TlbTag& tag) const;
  /// `crm` is that of a DSB.
  [[nodiscard]] bool completed_by(unsigned crm) const;
};

/// Nothing if the encoding is no TLBI of translations. A range form takes its whole regime.
std::optional<VaInvalidation> decode_va_tlbi(std::uint16_t encoding, std::uint64_t operand,
                                             const Controls& controls, Pas state);

/// The fields of an MRS, MSR or SYS encoding.
struct Encoding {
  explicit constexpr Encoding(std::uint16_t bits)
      : op0(bits >> 14U),
        op1(bits >> 11U & 7U),
        crn(bits >> 7U & 15U),
        crm(bits >> 3U & 15U),
        op2(bits & 7U) {}

  [[nodiscard]] constexpr El lowest_el() const {
    if (op1 == 6) return El::El3;
    if (op1 == 4 || op1 == 5) return El::El2;
    return op1 == 3 ? El::El0 : El::El1;
  }

  unsigned op0, op1, crn, crm, op2;
};

/// What the CRm of a DSB or DMB asks for.
struct BarrierScope {
  explicit constexpr BarrierScope(unsigned crm)
      // The reserved values act as SY. 0 and 4 are speculation barriers.
      : full(crm % 4 == 3 || crm == 8 || crm == 12),
        stores(full || crm % 4 == 2),
        outer(crm / 4 == 0 || crm / 4 == 3 || crm == 8),
        inner(outer || crm / 4 == 2) {}

  bool full, stores, outer, inner;
};

}  // namespace rmesim
