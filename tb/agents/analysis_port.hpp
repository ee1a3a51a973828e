// Carries what the monitors see to the scoreboards, over a TLM analysis port.
#pragma once

#include <functional>
#include <memory>

#include "tb/arch/observer.hpp"

namespace tlm {
template <typename T>
class tlm_analysis_port;
}

namespace rmesim {

/// One call of Observer, with its arguments. It borrows them, so it lasts only as long as write().
class PortEvent {
 public:
  template <typename Call>
  explicit PortEvent(const Call& call)
      : call_(&call),
        invoke_([](const void* held, Observer& to) { (*static_cast<const Call*>(held))(to); }) {}

  void deliver_to(Observer& observer) const { invoke_(call_, observer); }

 private:
  const void* call_;
  void (*invoke_)(const void*, Observer&);
};

/// Monitors call it as an Observer, and it writes each call to the port.
class AnalysisPort final : public Observer {
 public:
  AnalysisPort();
  ~AnalysisPort() override;

  tlm::tlm_analysis_port<PortEvent>& port();
  /// Binds a subscriber that delivers each event to `observer`.
  void subscribe(Observer& observer);
  void unsubscribe(Observer& observer);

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
  void on_memory_read_delivered(Cycle now, const MemoryTransfer& transfer) override;
  void on_memory_write(Cycle now, const MemoryTransfer& transfer) override;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
