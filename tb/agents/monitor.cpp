#include "tb/agents/monitor.hpp"

#include <utility>

namespace rmesim {

Monitor::Monitor(const HardwareConfig& config, Observer& observer, const FindingSink& sink)
    : pes_(config.pe_ports), observer_(observer) {
  for (PortId port = 0; port < config.ports(); ++port)
    ports_.emplace_back(config, port, serial_, observer, sink);
}

void Monitor::on_pins(Cycle now, const Pins& pins) {
  const bool was_in_reset = std::exchange(in_reset_, pins.reset);
  if (!pins.reset) {
    report_completions(now, pins);
    report_beginnings(now, pins);
    // A write may take effect as late as the edge that ends it, so this cycle's requests overlap it.
    if (const ApbPins& apb = pins.apb; apb.fires()) {
      // PRDATA means nothing in a write.
      observer_.on_register_end(now, apb.access, {apb.result.error, apb.access.write ? 0 : apb.result.value});
    }
  } else if (!was_in_reset) {
    for (AxiMonitor& port : ports_) port.reset();
    in_sync_ = false;
    observer_.on_reset(now);
  }
}

void Monitor::report_completions(Cycle now, const Pins& pins) {
  const AxiPins* axi = pins.ports.data();
  for (AxiMonitor& port : ports_) {
    if (axi->r_fires() || axi->b_fires()) port.report_responses(now, *axi);
    ++axi;
  }
  // A sync covers nothing that is accepted in its first cycle, so it begins ahead of all that.
  if (pins.tlbi.sync_valid) {
    if (!in_sync_) observer_.on_sync_begin(now);
    in_sync_ = !pins.tlbi.sync_ready;
    if (!in_sync_) observer_.on_sync_end(now);
  }
}

void Monitor::report_beginnings(Cycle now, const Pins& pins) {
  if (pins.tlbi.valid && pins.tlbi.ready) observer_.on_tlbi(now, pins.tlbi.tlbi);
  if (pins.apb.select && !pins.apb.enable) observer_.on_register_begin(now, pins.apb.access);
  for (PortId pe = 0; pe < pes_; ++pe) {
    const MecPins& mec = pins.mec[pe];
    if (mec.query_valid) observer_.on_mec_query(now, pe, mec.query, mec.choice);
    if (mec.sysreg_valid) observer_.on_sysreg(now, pe, mec.sysreg, mec.sysreg_result);
  }
  const AxiPins* axi = pins.ports.data();
  for (AxiMonitor& port : ports_) {
    if (axi->ar_fires() || axi->aw_fires() || axi->w_fires()) port.report_requests(now, *axi);
    ++axi;
  }
}

}  // namespace rmesim
