#include "tb/agents/pe/table_shadow.hpp"

#include "tb/arch/finding.hpp"

namespace rmesim {
namespace {

constexpr std::size_t kMostTranslations = 65536;

}  // namespace

void TableShadow::store(PortId pe, const Access& write, bool keep_old) {
  for (unsigned offset = 0; offset < kLineBytes; offset += 8) {
    if ((write.mask >> offset & 0xFF) == 0) continue;
    const Key key{write.pas, raw(write.line) + offset};
    const auto found = words_.find(key);
    const std::uint64_t old = found == words_.end() ? 0 : found->second;
    std::uint64_t value = old;
    for (unsigned byte = 0; byte < 8; ++byte) {
      if ((write.mask >> (offset + byte) & 1) == 0) continue;
      value = (value & ~(0xFFULL << 8 * byte)) | std::uint64_t{write.data[offset + byte]} << 8 * byte;
    }
    if (value == old) continue;
    if (keep_old && (old & 1) != 0) replaced_.push_back({key, old, pe});
    if (value == 0) {
      words_.erase(found);
    } else {
      words_[key] = value;
    }
  }
}

bool TableShadow::settle(PortId pe) {
  return std::erase_if(replaced_, [pe](const Replaced& each) { return each.pe == pe; }) != 0;
}

void TableShadow::enumerate(const RegimeView& view, const Tree& tree, bool upper,
                            std::vector<Translation>& found) const {
  if (!tree.enabled) return;
  const std::uint64_t base = upper ? ~0ULL << tree.input_bits : 0;
  Translation root{TlbTag::of(view, tree.stage2, true, base, tree.input_bits),
                   Pa{tree.root.base},
                   8ULL << tree.root.index_bits,
                   tree.root.pas,
                   false,
                   true};
  root.tag.leaf = false;
  found.push_back(root);
  descend(view, tree, tree.root, base, found);
}

void TableShadow::descend(const RegimeView& view, const Tree& tree, const Table& table, std::uint64_t base,
                          std::vector<Translation>& found) const {
  const unsigned bits = span_bits(table.level);
  const auto visit = [&](const Key& key, std::uint64_t value) {
    const Descriptor descriptor = decode_descriptor(value, table, tree, view);
    if (descriptor.kind == Descriptor::Kind::Invalid || descriptor.too_wide) return;
    if (found.size() >= kMostTranslations)
      throw InputError("the translation tables hold over 65,536 entries");
    const std::uint64_t address = base | (key.second - table.base) / 8 << bits;
    if (descriptor.kind == Descriptor::Kind::Table) {
      const bool global = tree.stage2 || !view.two_ranges();
      Translation next{TlbTag::of(view, tree.stage2, global, address, bits), Pa{descriptor.next.base},
                       kPageBytes, descriptor.next.pas};
      next.tag.leaf = false;
      found.push_back(next);
      descend(view, tree, descriptor.next, address, found);
    } else if (const Leaf& leaf = descriptor.leaf; leaf.accessed) {
      found.push_back({TlbTag::of(view, tree.stage2, leaf.global, address, bits), Pa{leaf.output},
                       1ULL << bits, leaf.pas, leaf.amec});
    }
  };
  const Key first{table.pas, table.base};
  const Key end{table.pas, table.base + (8ULL << table.index_bits)};
  for (auto word = words_.lower_bound(first); word != words_.end() && word->first < end; ++word) {
    visit(word->first, word->second);
  }
  for (const Replaced& each : replaced_) {
    if (each.key >= first && each.key < end) visit(each.key, each.value);
  }
}

}  // namespace rmesim
