// Everything that a monitor can see at the subsystem's ports.
#pragma once

#include "tb/arch/transactions.hpp"

namespace rmesim {

/// An Access as a monitor saw it.
struct Observed {
  /// Unique within a run.
  std::uint64_t serial = 0;
  PortId port = 0;
  /// Reads of one port and ID answer in order, and so do writes and cleans.
  unsigned axi_id = 0;
  /// The cycle of the address handshake. A write is announced later, when its data is complete.
  Cycle accepted = 0;
  /// A write burst has one response for all its lines, so a memory error may be another line's.
  bool shares_response = false;
  Access access;
};

/// Calls come in the order of time. Within a cycle, completions come before new requests, but for
/// the end of a register access: a write may take effect after them.
class Observer {
 public:
  virtual ~Observer() = default;

  /// Everything in flight is forgotten, and so are caches, keys and registers. Memory stays.
  virtual void on_reset(Cycle /*now*/) {}
  virtual void on_request(Cycle /*now*/, const Observed& /*request*/) {}
  virtual void on_response(Cycle /*now*/, const Observed& /*request*/, const Response& /*response*/) {}

  virtual void on_tlbi(Cycle /*now*/, const Tlbi& /*tlbi*/) {}
  /// One sync is open at a time. It completes the TLBIs accepted before it began.
  virtual void on_sync_begin(Cycle /*now*/) {}
  virtual void on_sync_end(Cycle /*now*/) {}

  /// An APB transfer takes effect at some time between its two calls.
  virtual void on_register_begin(Cycle /*now*/, const RegisterAccess& /*access*/) {}
  virtual void on_register_end(Cycle /*now*/, const RegisterAccess& /*access*/,
                               const RegisterResult& /*result*/) {}

  /// A query in the cycle of a write sees the old registers, and is reported first.
  virtual void on_mec_query(Cycle /*now*/, PortId /*pe*/, const MecQuery& /*query*/,
                            const MecChoice& /*choice*/) {}
  virtual void on_sysreg(Cycle /*now*/, PortId /*pe*/, const SysregAccess& /*access*/,
                         const SysregResult& /*result*/) {}

  /// Memory was sampled for a read. The data can reach the subsystem much later.
  virtual void on_memory_read(Cycle /*now*/, const MemoryTransfer& /*transfer*/) {}
  virtual void on_memory_read_delivered(Cycle /*now*/, const MemoryTransfer& /*transfer*/) {}
  /// Memory took a write, or refused it. The response follows.
  virtual void on_memory_write(Cycle /*now*/, const MemoryTransfer& /*transfer*/) {}
};

}  // namespace rmesim
