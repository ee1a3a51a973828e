// Watches every port but the memory's, and tells an Observer what happens in the order it expects.
#pragma once

#include "tb/agents/axi_monitor.hpp"

namespace rmesim {

class Monitor final : public PinObserver {
 public:
  Monitor(const HardwareConfig& config, Observer& observer, const FindingSink& sink);

  void on_pins(Cycle now, const Pins& pins) override;

 private:
  void report_completions(Cycle now, const Pins& pins);
  void report_beginnings(Cycle now, const Pins& pins);

  unsigned pes_;
  Observer& observer_;
  std::uint64_t serial_ = 0;
  std::vector<AxiMonitor> ports_;
  bool in_reset_ = false;
  bool in_sync_ = false;
};

}  // namespace rmesim
