#include "tb/agents/pe/regime.hpp"

#include <algorithm>

#include "firmware/hal/encodings.hpp"

namespace rmesim {
namespace {

namespace field = rmefw::hal::field;

constexpr std::uint64_t kAddressBits = 0xFFFF'FFFF'FFFF;
constexpr std::uint64_t kTagBits = (1ULL << 56) - 1;

constexpr bool bit(std::uint64_t value, unsigned position) { return (value >> position & 1) != 0; }
constexpr std::uint16_t id_of(std::uint64_t ttbr) { return static_cast<std::uint16_t>(ttbr >> 48); }

unsigned output_bits(std::uint64_t size_field) {
  static constexpr std::array<unsigned, 8> kBits{32, 36, 40, 42, 44, 48, 48, 48};
  return kBits[size_field & 7];
}

/// A TxSZ out of range acts as the nearest that is not.
unsigned input_bits(std::uint64_t size_field) {
  return 64 - std::clamp(static_cast<unsigned>(size_field & 63), 16U, 39U);
}

Table root_table(std::uint64_t ttbr, Pas pas, unsigned level, unsigned index_bits) {
  return {.base = ttbr & kAddressBits & ~((8ULL << index_bits) - 1),
          .pas = pas,
          .level = level,
          .index_bits = index_bits};
}

Tree stage1_tree(std::uint64_t ttbr, std::uint64_t input_field, std::uint64_t output_field, Pas pas) {
  const unsigned bits = input_bits(input_field);
  const unsigned level = 3 - (bits - 13) / 9;
  return {true, false, bits, output_bits(output_field),
          root_table(ttbr, pas, level, bits - span_bits(level))};
}

Tree stage2_tree(const Controls& controls, Pas pas) {
  const unsigned bits = input_bits(controls.vtcr);
  const unsigned start = controls.vtcr >> field::kVtcrSl0Shift & 3;
  if (start == 3) return {};
  const unsigned level = 2 - start;
  if (bits <= span_bits(level) || bits > span_bits(level) + 13) return {};
  return {true, true, bits, output_bits(controls.vtcr >> field::kTcrPsShift),
          root_table(controls.vttbr, pas, level, bits - span_bits(level))};
}

Pas output_pas(std::uint64_t bits, const Table& table, const Tree& tree, const RegimeView& view) {
  if (view.regime == Regime::El3)
    return static_cast<Pas>(unsigned{bit(bits, 11)} << 1 | unsigned{bit(bits, 5)});
  if (tree.stage2) return view.state == Pas::Realm && bit(bits, 55) ? Pas::NonSecure : view.state;
  if (view.state == Pas::Realm && view.regime == Regime::El10) return Pas::Realm;
  return bit(bits, 5) ? Pas::NonSecure : table.pas;
}

}  // namespace

MecQuery RegimeView::query(Pas pas, bool walk, bool upper, bool amec) const {
  return {regime, pas, walk, regime == Regime::El10 ? stage2_on : stage1_on, upper && regime == Regime::El20,
          a1,     amec};
}

RegimeView regime_at(const Controls& controls, El el, Pas state) {
  const bool e2h = (controls.hcr & field::kHcrE2h) != 0;
  const bool tge = (controls.hcr & field::kHcrTge) != 0;
  RegimeView view;
  const Controls::Stage1* registers = &controls.el3;
  if (el == El::El2 || (el == El::El0 && e2h && tge)) {
    view.regime = e2h ? Regime::El20 : Regime::El2;
    registers = &controls.el2;
  } else if (el != El::El3) {
    view.regime = Regime::El10;
    registers = &controls.el1;
  }
  view.state = el == El::El3 ? Pas::Root : state;
  view.stage1_on = (registers->sctlr & field::kSctlrM) != 0;
  if (view.regime == Regime::El10) {
    view.stage1_on = view.stage1_on && !tge && (controls.hcr & field::kHcrDc) == 0;
    view.stage2_on = (controls.hcr & (field::kHcrVm | field::kHcrDc)) != 0;
    view.vmid = id_of(controls.vttbr);
    view.stage2 = stage2_tree(controls, view.state);
  }
  if (!view.stage1_on) return view;

  const std::uint64_t tcr = registers->tcr;
  const std::uint64_t size = tcr >> (view.two_ranges() ? field::kTcrIpsShift : field::kTcrPsShift);
  view.stage1[0] = stage1_tree(registers->ttbr[0], tcr, size, view.state);
  if (view.two_ranges()) {
    view.stage1[1] = stage1_tree(registers->ttbr[1], tcr >> field::kTcrT1szShift, size, view.state);
    view.stage1[0].enabled = (tcr & field::kTcrEpd0) == 0;
    view.stage1[1].enabled = (tcr & field::kTcrEpd1) == 0;
    const bool a1 = (tcr & field::kTcrA1) != 0;
    view.asid = id_of(registers->ttbr[a1 ? 1 : 0]);
    view.a1 = a1 && view.regime == Regime::El20;
  }
  return view;
}

Descriptor decode_descriptor(std::uint64_t bits, const Table& table, const Tree& tree,
                             const RegimeView& view) {
  Descriptor descriptor;
  if (!bit(bits, 0) || (!bit(bits, 1) && (table.level == 0 || table.level == 3))) return descriptor;
  const std::uint64_t address = bits & kAddressBits & ~(kPageBytes - 1);
  descriptor.too_wide = address >> tree.output_bits != 0;

  if (bit(bits, 1) && table.level < 3) {
    descriptor.kind = Descriptor::Kind::Table;
    descriptor.next = {address, table.pas, table.level + 1, 9, table.writable, table.el0};
    if (tree.stage2) return descriptor;
    if (view.state == Pas::Secure && bit(bits, 63)) descriptor.next.pas = Pas::NonSecure;
    descriptor.next.writable = table.writable && !bit(bits, 62);
    descriptor.next.el0 = table.el0 && !bit(bits, 61);
    return descriptor;
  }

  descriptor.kind = Descriptor::Kind::Leaf;
  Leaf& leaf = descriptor.leaf;
  leaf.output = address >> span_bits(table.level) << span_bits(table.level);
  leaf.pas = output_pas(bits, table, tree, view);
  leaf.level = table.level;
  leaf.accessed = bit(bits, 10);
  leaf.amec = bit(bits, 63) && view.state == Pas::Realm && (tree.stage2 || view.regime != Regime::El10);
  if (tree.stage2) {
    leaf.readable = bit(bits, 6);
    leaf.writable = bit(bits, 7);
  } else {
    leaf.writable = table.writable && !bit(bits, 7);
    leaf.el0 = table.el0 && bit(bits, 6);
    leaf.global = !view.two_ranges() || !bit(bits, 11);
  }
  return descriptor;
}

TlbTag TlbTag::of(const RegimeView& view, bool stage2, bool global, std::uint64_t address, unsigned bits) {
  return {view.regime, view.state, stage2,
          true,        global,     global ? std::uint16_t{0} : view.asid,
          view.vmid,   bits,       (address & kTagBits) >> bits << bits};
}

bool TlbTag::contains(std::uint64_t address) const { return (address & kTagBits) >> bits == base >> bits; }

bool TlbTag::serves(const RegimeView& view) const {
  return regime == view.regime && state == view.state && vmid == view.vmid && (global || asid == view.asid) &&
         (stage2 ? view.stage2_on : view.translates());
}

bool VaInvalidation::covers(const TlbTag& tag) const {
  if (regime != (tag.regime == Regime::El20 ? Regime::El2 : tag.regime) || state != tag.state) return false;
  if (!(tag.stage2 ? stage2 : stage1) || (leaves_only && !tag.leaf)) return false;
  if (vmid && *vmid != tag.vmid) return false;
  // A TLBI by VA takes global entries whatever its ASID, and a TLBI by ASID leaves them.
  if (asid && (tag.global ? !address : *asid != tag.asid)) return false;
  return !address || tag.contains(*address);
}

bool VaInvalidation::completed_by(unsigned crm) const {
  const BarrierScope scope(crm);
  return scope.full && (!broadcast || scope.inner) && (!outer || scope.outer);
}

std::optional<VaInvalidation> decode_va_tlbi(std::uint16_t encoding, std::uint64_t operand,
                                             const Controls& controls, Pas state) {
  const Encoding code(encoding);
  if (code.op0 != 1 || (code.crn != 8 && code.crn != 9) || code.crm > 7) return std::nullopt;
  const std::uint64_t address = (operand & 0xFFF'FFFF'FFFF) << 12;
  VaInvalidation tlbi;
  // EL3 works on the Security state that SCR_EL3 selects.
  const unsigned selected =
      unsigned{(controls.scr & field::kScrNse) != 0} << 1 | (controls.scr & field::kScrNs);
  tlbi.state = state == Pas::Root ? static_cast<Pas>(selected) : state;
  tlbi.regime = Regime::El10;
  tlbi.vmid = id_of(controls.vttbr);

  if (code.crm == 0 || code.crm == 4) {
    if (code.op1 != 4) return std::nullopt;
    tlbi.stage1 = false;
    tlbi.stage2 = true;
    tlbi.leaves_only = code.op2 >= 4;
    tlbi.outer = code.crm == 4 && (code.op2 % 4 == 0 || code.op2 % 4 == 3);
    tlbi.broadcast = code.crm == 0 || tlbi.outer;
    if (code.op2 % 4 < 2) tlbi.address = address;
    return tlbi;
  }

  const bool range = code.crm == 2 || code.crm == 5 || code.crm == 6;
  const bool by_address = code.op2 % 2 == 1;
  if (range && !by_address) return std::nullopt;
  tlbi.outer = code.crm == 1 || code.crm == 5;
  tlbi.broadcast = code.crm < 6;
  tlbi.leaves_only = by_address && code.op2 >= 5;
  if (by_address && !range) tlbi.address = address;
  if (code.op2 % 4 == 1 || code.op2 == 2) tlbi.asid = id_of(operand);
  if (range) tlbi.asid.reset();

  const bool own_regime = code.op2 == 0 || code.op2 % 4 == 1;
  const bool host = (controls.hcr & field::kHcrE2h) != 0 && (controls.hcr & field::kHcrTge) != 0;
  if (code.op1 == 6 && own_regime) {
    tlbi.regime = Regime::El3;
    tlbi.state = Pas::Root;
    tlbi.vmid.reset();
  } else if ((code.op1 == 4 && own_regime) || (code.op1 == 0 && host)) {
    tlbi.regime = Regime::El2;
    tlbi.vmid.reset();
  } else if (code.op1 == 4 && (code.op2 == 4 || code.op2 == 6)) {
    tlbi.stage2 = true;
    if (code.op2 == 4) tlbi.vmid.reset();
  } else if (code.op1 != 0 || code.op2 == 4 || code.op2 == 6) {
    return std::nullopt;
  }
  return tlbi;
}

}  // namespace rmesim
