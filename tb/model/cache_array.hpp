// The storage of a set-associative cache, with random replacement.
#pragma once

#include <algorithm>
#include <vector>

#include "tb/arch/rng.hpp"
#include "tb/model/line.hpp"

namespace rmesim::model {

class CacheArray {
 public:
  struct Entry {
    LineId id;
    bool dirty = false;
    Mecid mecid{};
    Line data{};
  };

  CacheArray(unsigned sets, unsigned ways)
      : set_mask_(std::bit_ceil(sets) - 1),
        ways_(ways),
        keys_((set_mask_ + 1) * ways, kEmpty),
        entries_(keys_.size()) {}

  Entry* find(LineId id) {
    const std::size_t first = set_of(id);
    for (std::size_t way = first; way < first + ways_; ++way) {
      if (keys_[way] == id.key()) return &entries_[way];
    }
    return nullptr;
  }

  /// The line that has to leave before `id` can come in, if its set is full.
  Entry* victim(LineId id, Rng& rng) {
    return free_way(id) < set_of(id) + ways_ ? nullptr : &entries_[set_of(id) + rng.below(ways_)];
  }

  /// Null if the way picked is empty.
  Entry* any(Rng& rng) {
    const std::size_t way = rng.below(keys_.size());
    return keys_[way] == kEmpty ? nullptr : &entries_[way];
  }

  /// The set must have room.
  Entry& insert(const Entry& entry) {
    const std::size_t way = free_way(entry.id);
    keys_[way] = entry.id.key();
    return entries_[way] = entry;
  }

  void remove(const Entry& entry) { keys_[&entry - entries_.data()] = kEmpty; }
  void clear() { std::fill(keys_.begin(), keys_.end(), kEmpty); }

 private:
  static constexpr std::uint64_t kEmpty = ~0ULL;

  [[nodiscard]] std::size_t set_of(LineId id) const {
    return (raw(id.line) / kLineBytes & set_mask_) * ways_;
  }
  [[nodiscard]] std::size_t free_way(LineId id) const {
    const std::uint64_t* first = &keys_[set_of(id)];
    return std::find(first, first + ways_, kEmpty) - keys_.data();
  }

  std::size_t set_mask_;
  std::size_t ways_;
  std::vector<std::uint64_t> keys_;
  std::vector<Entry> entries_;
};

}  // namespace rmesim::model
