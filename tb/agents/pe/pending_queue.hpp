// A PE's store buffer, and the maintenance that it has issued and not yet completed.
#pragma once

#include <list>

#include "tb/agents/pe/shared.hpp"
#include "tb/agents/spare_nodes.hpp"

namespace rmesim {

class PendingQueue {
 public:
  /// Gets a refusal of an operation that has an Origin. Must not block.
  using Refused = std::function<void(const Access&, const Syndrome&, const Origin&)>;

  PendingQueue(PeShared& shared, PortId port, Rng rng, Refused refused);

  /// A write or a clean. Blocks only while the buffer is full.
  void push(const Access& access, const std::optional<Origin>& origin, Subsystem::Done<Response> done = {});
  void push(const Tlbi& tlbi);
  /// DMB. Without `everything` it orders stores against stores only.
  void fence(bool everything);

  /// A read or a write, after all that must come before it.
  Response perform(const Access& access);

  void complete_stores();
  /// A full DSB. Without `outer` it leaves maintenance that reaches the Outer Shareable domain.
  void complete_all(bool outer);
  void complete_fences();
  /// With `issued_only`, what is still in the buffer stays there.
  void complete_line(Pas pas, Pa line, bool issued_only);

  /// Issues whatever has become ready.
  void pump();
  /// Forgets everything, for a reset.
  void clear();

 private:
  enum class Kind : std::uint8_t { Store, Clean, Tlbi, StoreFence, FullFence };

  struct Entry {
    Kind kind = Kind::Store;
    bool issued = false;
    bool awaited = false;
    /// An earlier entry on the same line is not complete.
    bool follows = false;
    Entry* next_on_line = nullptr;
    std::uint64_t serial = 0;
    Cycle release = 0;
    Access access;
    Tlbi tlbi;
    std::optional<Origin> origin;
    Subsystem::Done<Response> done;

    [[nodiscard]] bool is_fence() const { return kind == Kind::StoreFence || kind == Kind::FullFence; }
    [[nodiscard]] bool on_line(Pas pas, Pa line) const {
      return (kind == Kind::Store || kind == Kind::Clean) && access.line == line && access.pas == pas;
    }
  };
  using Position = std::list<Entry>::iterator;

  Position append(Kind kind);
  Entry* last_on_line(Pas pas, Pa line);
  bool merge(const Access& access, bool has_origin);
  std::optional<Response> forward(const Access& access);
  Cycle release_time(Kind kind);
  void make_room(Kind kind);
  void start(Position entry);
  /// Returns the cycle that the entry is held until, or kNever if it does not wait for a cycle.
  Cycle try_issue(Position entry, Cycle now);
  void issue(Position entry);
  void retire(Position entry);
  void wake_at(Cycle time);
  template <typename Selects>
  void hurry(const Selects& selects, Cycle spread);
  template <typename Selects>
  void complete(const Selects& selects, Cycle spread);
  Cycle barrier_spread();
  std::uint16_t& line_count(Pa line) { return line_counts_[raw(line) / kLineBytes % line_counts_.size()]; }

  PeShared& shared_;
  PortId port_;
  Rng rng_;
  Refused refused_;
  std::list<Entry> entries_;
  SpareNodes<Entry> spare_;
  /// Entries by a hash of their line, which spares most searches.
  std::array<std::uint16_t, 256> line_counts_{};
  std::uint64_t serial_ = 0;
  unsigned stores_ = 0;
  unsigned fences_ = 0;
  unsigned awaited_ = 0;
  unsigned waiters_ = 0;
  bool unsynced_outer_ = false;
  bool unsynced_local_ = false;
  Cycle wake_ = kNever;
  Signal progress_;
};

}  // namespace rmesim
