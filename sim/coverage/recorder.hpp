// Collects the functional coverage of one run.
#pragma once

#include "tb/agents/pins.hpp"
#include "tb/check/functional_coverage.hpp"
#include "tb/env/env.hpp"

namespace rmesim {

/// Make it before Env::run, and keep it until that returns.
class CoverageRecorder final : public PinObserver {
 public:
  explicit CoverageRecorder(Env& env) : coverage_(env.config()), ports_(env.config().ports()) {
    env.add_observer(coverage_);
    if (env.options().dut == Dut::Rtl) env.add_pin_observer(*this);
  }

  [[nodiscard]] CoverageCounts counts() const { return coverage_.counts(); }

  void on_pins(Cycle /*now*/, const Pins& pins) override {
    if (pins.reset) return;
    for (PortId port = 0; port < ports_; ++port) sample(port, pins.ports[port]);
    sample(std::nullopt, pins.memory);
  }

 private:
  void sample(std::optional<PortId> port, const AxiPins& pins) {
    using Channel = FunctionalCoverage::Channel;
    if (pins.ar.valid && !pins.ar_ready) coverage_.stalled(port, Channel::Ar);
    if (pins.r.valid && !pins.r_ready) coverage_.stalled(port, Channel::R);
    if (pins.aw.valid && !pins.aw_ready) coverage_.stalled(port, Channel::Aw);
    if (pins.w.valid && !pins.w_ready) coverage_.stalled(port, Channel::W);
    if (pins.b.valid && !pins.b_ready) coverage_.stalled(port, Channel::B);
  }

  FunctionalCoverage coverage_;
  unsigned ports_;
};

}  // namespace rmesim
