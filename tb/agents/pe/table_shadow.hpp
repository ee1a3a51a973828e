// What the PEs have stored, read as translation tables.
#pragma once

#include <map>
#include <vector>

#include "tb/agents/pe/regime.hpp"

namespace rmesim {

/// A leaf, or with `tag.leaf` clear a table that the walker reads.
struct Translation {
  TlbTag tag;
  Pa pa{};
  std::uint64_t bytes = 0;
  Pas pas = Pas::Root;
  bool amec = false;
  /// A tree's first table, which only a register points at.
  bool root = false;

  [[nodiscard]] MecQuery query(const RegimeView& view) const {
    return view.query(pas, !tag.leaf, is_upper(tag.base), amec);
  }
  /// With its top byte as bit 55.
  [[nodiscard]] std::uint64_t address() const {
    return is_upper(tag.base) ? tag.base | 0xFFULL << 56 : tag.base;
  }
  [[nodiscard]] bool reaches(Pa granule) const {
    return raw(granule) - raw(align_down(pa, kPageBytes)) < bytes;
  }
  auto operator<=>(const Translation&) const = default;
};

/// A word that no PE has stored counts as an invalid descriptor.
class TableShadow {
 public:
  /// With `keep_old`, walks may go on finding what the store replaced until settle().
  void store(PortId pe, const Access& write, bool keep_old);
  /// The PE's stores are complete. Returns whether that hid anything.
  bool settle(PortId pe);
  /// Appends all that a walk of the tree could find. Throws InputError past 65,536 of them.
  void enumerate(const RegimeView& view, const Tree& tree, bool upper, std::vector<Translation>& found) const;

 private:
  using Key = std::pair<Pas, std::uint64_t>;
  struct Replaced {
    Key key;
    std::uint64_t value = 0;
    PortId pe = 0;
  };

  void descend(const RegimeView& view, const Tree& tree, const Table& table, std::uint64_t base,
               std::vector<Translation>& found) const;

  std::map<Key, std::uint64_t> words_;
  std::vector<Replaced> replaced_;
};

}  // namespace rmesim
