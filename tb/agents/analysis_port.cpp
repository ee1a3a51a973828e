#include "tb/agents/analysis_port.hpp"

#include <list>
#include <tlm>

namespace rmesim {
namespace {

struct Subscriber final : tlm::tlm_analysis_if<PortEvent> {
  explicit Subscriber(Observer& to) : observer(to) {}
  void write(const PortEvent& event) override { event.deliver_to(observer); }

  Observer& observer;
};

}  // namespace

struct AnalysisPort::State {
  template <auto Method, typename... Arguments>
  void publish(const Arguments&... arguments) {
    port.write(PortEvent([&](Observer& observer) { (observer.*Method)(arguments...); }));
  }

  tlm::tlm_analysis_port<PortEvent> port{sc_core::sc_gen_unique_name("rmesim_monitors")};
  std::list<Subscriber> subscribers;
};

AnalysisPort::AnalysisPort() : state_(std::make_unique<State>()) {}
AnalysisPort::~AnalysisPort() = default;

tlm::tlm_analysis_port<PortEvent>& AnalysisPort::port() { return state_->port; }

void AnalysisPort::subscribe(Observer& observer) {
  state_->port.bind(state_->subscribers.emplace_back(observer));
}

void AnalysisPort::unsubscribe(Observer& observer) {
  state_->subscribers.remove_if([&](Subscriber& subscriber) {
    return &subscriber.observer == &observer && state_->port.unbind(subscriber);
  });
}

void AnalysisPort::on_reset(Cycle now) { state_->publish<&Observer::on_reset>(now); }

void AnalysisPort::on_request(Cycle now, const Observed& request) {
  state_->publish<&Observer::on_request>(now, request);
}

void AnalysisPort::on_response(Cycle now, const Observed& request, const Response& response) {
  state_->publish<&Observer::on_response>(now, request, response);
}

void AnalysisPort::on_tlbi(Cycle now, const Tlbi& tlbi) { state_->publish<&Observer::on_tlbi>(now, tlbi); }

void AnalysisPort::on_sync_begin(Cycle now) { state_->publish<&Observer::on_sync_begin>(now); }

void AnalysisPort::on_sync_end(Cycle now) { state_->publish<&Observer::on_sync_end>(now); }

void AnalysisPort::on_register_begin(Cycle now, const RegisterAccess& access) {
  state_->publish<&Observer::on_register_begin>(now, access);
}

void AnalysisPort::on_register_end(Cycle now, const RegisterAccess& access, const RegisterResult& result) {
  state_->publish<&Observer::on_register_end>(now, access, result);
}

void AnalysisPort::on_mec_query(Cycle now, PortId pe, const MecQuery& query, const MecChoice& choice) {
  state_->publish<&Observer::on_mec_query>(now, pe, query, choice);
}

void AnalysisPort::on_sysreg(Cycle now, PortId pe, const SysregAccess& access, const SysregResult& result) {
  state_->publish<&Observer::on_sysreg>(now, pe, access, result);
}

void AnalysisPort::on_memory_read(Cycle now, const MemoryTransfer& transfer) {
  state_->publish<&Observer::on_memory_read>(now, transfer);
}

void AnalysisPort::on_memory_read_delivered(Cycle now, const MemoryTransfer& transfer) {
  state_->publish<&Observer::on_memory_read_delivered>(now, transfer);
}

void AnalysisPort::on_memory_write(Cycle now, const MemoryTransfer& transfer) {
  state_->publish<&Observer::on_memory_write>(now, transfer);
}

}  // namespace rmesim
