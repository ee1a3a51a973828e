// What caches and memory do with one line.
#pragma once

#include "sim/explore/freedoms.hpp"
#include "sim/explore/state.hpp"

namespace rmesim::explore {

class Caches {
 public:
  Caches(const Problem& problem, Freedoms freedoms, bool system_cache, LineState& line)
      : problem_(problem), freedoms_(freedoms), system_cache_(system_cache), line_(line) {}

  /// What a read in this address space would find, with no change to anything.
  [[nodiscard]] const Cells& view(Pas pas) const;
  /// Brings the line in, unless it is there, and leaves it in `status` if it was not.
  Copy& fill(Pas pas, std::uint8_t mecid, Copy::Status status = Copy::Status::Clean);
  /// Uses the address space, MECID, cells and token of `store`.
  void write(const Event::Effect& store);
  /// Leaves alone a fill that is on its way.
  void clean(Pas pas, bool to_popa);
  void evict_upper(Pas pas);
  void evict_lower(Pas pas);
  /// Whatever is encrypted under this MECID can no longer be decrypted.
  void refresh(std::uint8_t mecid);
  /// Marks the Realm's secrets as those of a former Realm.
  void change_realm();

  /// Whether the cell's bytes are known to an access under this MECID that hits `copy`.
  [[nodiscard]] bool readable(Cell cell, Pas pas, const Copy& copy, std::uint8_t mecid) const;
  /// A bit for each address space whose write has reached memory through this object.
  [[nodiscard]] unsigned reached_memory() const { return reached_memory_; }

 private:
  Copy& upper(Pas pas) { return line_.upper.at(raw(pas)); }
  Copy& lower(Pas pas) { return line_.lower.at(raw(pas)); }
  [[nodiscard]] bool follows_values() const { return problem_.question == Question::Results; }
  [[nodiscard]] bool belongs(Cell cell, Pas pas, std::uint8_t mecid) const;
  void to_memory(Pas pas, const Cells& cells);
  void evict_aliases(Pas pas);
  template <typename Visit>
  void each_cell(Visit visit);

  const Problem& problem_;
  Freedoms freedoms_;
  bool system_cache_;
  LineState& line_;
  unsigned reached_memory_ = 0;
};

}  // namespace rmesim::explore
