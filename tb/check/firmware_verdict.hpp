// Is the firmware right? Judges effects at the ports against what the firmware has promised.
#pragma once

#include <memory>

#include "tb/arch/config.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/observer.hpp"

namespace rmesim {

/// Whoever calls firmware states here what each call claims. The verdict never sees a flow's name
/// or steps. A granule of which nothing was claimed is not judged.
class FirmwareVerdict final : public Observer {
 public:
  FirmwareVerdict(const HardwareConfig& config, FindingSink sink);
  ~FirmwareVerdict() override;

  /// From now on the range belongs to `owner`: call it after boot, and when a transition returns.
  /// A refused transition names the owner that it had before.
  void owned(Cycle now, Pa base, std::uint64_t bytes, Gpi owner);
  /// A transition of the range has begun, so either outcome of a check is right until owned().
  void changing(Pa base, std::uint64_t bytes);

  /// Bytes that Realm or Secure software writes are secret, unless zero or written in a scrub.
  void scrubbing(Pa base, std::uint64_t bytes);
  void scrubbed(Cycle now, Pa base, std::uint64_t bytes);

  /// The granule has been given to a Realm. Call it before firmware fills the granule.
  void assigned(Cycle now, Pa granule);
  /// The Realm can reach the granule, and must find no secret there from before assigned().
  void mapped(Cycle now, Pa granule);
  /// The granule has been removed from its Realm.
  void freed(Cycle now, Pa granule);
  /// Between the two calls this MECID, and no other, gets a new context.
  void refreshing(Mecid mecid);
  void refreshed(Cycle now, Mecid mecid);
  /// In place of refreshed(), when firmware returned an error.
  void refresh_refused(Mecid mecid);

  /// Ends a run. A dirty line that a transition left behind is a late write yet to come.
  void finish(Cycle now);

  /// For stimulus that breaks a rule on purpose, to test the hardware.
  void waive(std::string_view rule);
  /// Reports a rule that another checker found broken, unless it is waived.
  void report(const Finding& finding);
  [[nodiscard]] std::uint64_t accesses_judged() const;

  void on_reset(Cycle now) override;
  void on_response(Cycle now, const Observed& request, const Response& response) override;
  void on_tlbi(Cycle now, const Tlbi& tlbi) override;
  void on_sync_begin(Cycle now) override;
  void on_sync_end(Cycle now) override;
  void on_register_end(Cycle now, const RegisterAccess& access, const RegisterResult& result) override;
  void on_request(Cycle now, const Observed& request) override;
  void on_memory_read(Cycle now, const MemoryTransfer& transfer) override;
  void on_memory_write(Cycle now, const MemoryTransfer& transfer) override;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
