// Is the hardware right? Judges what the ports show against what the architecture permits.
#pragma once

#include <memory>

#include "tb/arch/config.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/observer.hpp"

namespace rmesim {

/// How much was compared.
struct HardwareCounts {
  struct Count {
    std::uint64_t compared = 0;
    /// Those of them for which only one outcome was permitted.
    std::uint64_t exact = 0;
  };

  Count syndromes;
  Count read_values;
  /// Ciphertext, address space and MECID of writes to memory.
  Count write_backs;
  /// Fills that had to have a request behind them, and cleans that had to have done their work.
  Count fills;
  Count cleans;
  Count registers;
  Count sysregs;
  Count mecid_choices;
  /// Times that a line had too many possible states to follow. It is not judged until it is cleaned.
  std::uint64_t lines_given_up = 0;

  [[nodiscard]] Count total() const;
};

/// It needs no view of memory: it learns what memory holds from each fill, so a bench may change
/// memory by a back door at any time.
///
/// An event is judged once every earlier request has its response, so a finding can come some
/// cycles after the cycle that it names. Call finish() or flush() before reading the outcome.
class HardwareVerdict final : public Observer {
 public:
  HardwareVerdict(const HardwareConfig& config, FindingSink sink);
  ~HardwareVerdict() override;

  /// Faster beside a simulator, which pushes this code out of the processor's caches in every cycle.
  /// While requests are open without a break, a finding then comes up to 128 events later.
  void judge_in_batches();

  /// Ends a run that was cut short: judges all that was seen, and excuses requests in flight.
  void flush();
  /// Ends a run: as flush(), but a request, sync or register access still open is a finding.
  void finish(Cycle now);
  [[nodiscard]] const HardwareCounts& counts() const;

  void on_reset(Cycle now) override;
  void on_request(Cycle now, const Observed& request) override;
  void on_response(Cycle now, const Observed& request, const Response& response) override;
  void on_tlbi(Cycle now, const Tlbi& tlbi) override;
  void on_sync_begin(Cycle now) override;
  void on_sync_end(Cycle now) override;
  void on_register_begin(Cycle now, const RegisterAccess& access) override;
  void on_register_end(Cycle now, const RegisterAccess& access, const RegisterResult& result) override;
  void on_mec_query(Cycle now, PortId pe, const MecQuery& query, const MecChoice& choice) override;
  void on_sysreg(Cycle now, PortId pe, const SysregAccess& access, const SysregResult& result) override;
  void on_memory_read(Cycle now, const MemoryTransfer& transfer) override;
  void on_memory_write(Cycle now, const MemoryTransfer& transfer) override;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
