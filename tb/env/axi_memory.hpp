// An AXI4 subordinate over the sparse memory, with random latency, reordering and stalls.
#pragma once

#include <list>
#include <vector>

#include "tb/agents/memory_port.hpp"
#include "tb/agents/pins.hpp"
#include "tb/agents/spare_nodes.hpp"
#include "tb/arch/observer.hpp"
#include "tb/arch/ring.hpp"
#include "tb/arch/rng.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim {

/// It is stepped as an AxiDriver is. It is also the memory side's monitor, since it alone knows when
/// a transfer touches memory.
class AxiMemory final : public MemoryPort {
 public:
  AxiMemory(unsigned bus_bytes, AxiPins& pins, SparseMemory& memory, Observer& observer, Rng rng);

  void drive(Cycle now);
  void observe(Cycle now);
  /// Forgets every transfer. A write that had not touched memory is lost.
  void reset();
  [[nodiscard]] bool busy() const { return !reads_.empty() || !writes_.empty(); }
  [[nodiscard]] bool holding() const;

  void hold(Hold where, Pa line) override;
  void hold(Hold where, Pa line, Pas pas, unsigned count) override;
  void release(Hold where, Pa line) override;
  void release_all() override;
  [[nodiscard]] unsigned held(Hold where, Pa line) const override;
  void set_timing(const MemoryTiming& timing) override;

 private:
  struct Transfer {
    std::uint16_t id = 0;
    unsigned beats = 0;
    unsigned beat = 0;
    /// When memory is read or written, and the first cycle of the answer.
    Cycle touch_at = kNever;
    Cycle answer_at = kNever;
    bool touched = false;
    /// Earlier transfers with this ID, which must be answered first.
    unsigned ahead = 0;
    /// A bit for each Hold.
    unsigned holds = 0;
    /// The beat of a failed read that is sure to say so.
    unsigned error_beat = 0;
    MemoryTransfer seen;
  };
  using Transfers = std::list<Transfer>;
  struct HoldRule {
    Hold where;
    Pa line;
    std::optional<Pas> pas;
    unsigned left;
  };

  bool stalls() { return timing_.stall_percent != 0 && rng_.percent(timing_.stall_percent); }
  std::uint16_t& open_with_id(const Transfers& transfers, unsigned id);
  Transfer& accept(Transfers& transfers, const AddressPins& address);
  void schedule(Transfer& transfer, Cycle now, unsigned min_latency, unsigned max_latency);
  Transfers::iterator choose_answer(Transfers& transfers, Cycle now, Hold hold);
  void retire(Transfers& transfers, Transfers::iterator transfer);
  void drive_read_beat(Cycle now);
  [[nodiscard]] bool may_take_write_data() const;
  void fill_writes(Cycle now);
  void touch_memory(Cycle now);

  unsigned bus_bytes_;
  AxiPins& pins_;
  SparseMemory& memory_;
  Observer& observer_;
  Rng rng_;
  MemoryTiming timing_;
  Transfers reads_, writes_;
  SpareNodes<Transfer> spare_;
  /// Oldest first.
  std::vector<Transfer*> untouched_reads_, untouched_writes_;
  /// The transfers on R and B, or end().
  Transfers::iterator reading_ = reads_.end(), responding_ = writes_.end();
  /// Writes that lack beats, and beats that lack an address.
  Ring<Transfer*> unfilled_;
  Ring<Line> beats_;
  /// By ID, how many transfers are open.
  std::vector<std::uint16_t> open_reads_, open_writes_;
  bool w_stalled_ = false;
  Cycle next_touch_ = kNever;
  std::vector<HoldRule> rules_;
};

}  // namespace rmesim
