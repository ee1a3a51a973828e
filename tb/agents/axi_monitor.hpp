// Turns the pins of one requester port into line-sized requests and responses.
#pragma once

#include <list>

#include "tb/agents/burst.hpp"
#include "tb/agents/pins.hpp"
#include "tb/agents/spare_nodes.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/observer.hpp"
#include "tb/arch/ring.hpp"

namespace rmesim {

/// It looks at pins alone. A burst with an encoding that the subsystem does not implement has no
/// Access to stand for it, so the monitor itself requires the refusal.
class AxiMonitor {
 public:
  /// The monitors of all ports share `serial`.
  AxiMonitor(const HardwareConfig& config, PortId port, std::uint64_t& serial, Observer& observer,
             FindingSink sink);

  /// In each cycle, call the first of these for every port, and then the second.
  void report_responses(Cycle now, const AxiPins& pins);
  void report_requests(Cycle now, const AxiPins& pins);
  void reset();

 private:
  struct Part {
    Observed request;
    unsigned end_beat;
  };
  struct Open {
    /// Without its data.
    Burst burst;
    bool supported = false;
    std::vector<Part> parts{};
    /// The part and the beat that the data channel has reached.
    std::size_t part = 0;
    unsigned beat = 0;
    Response response{};
  };

  Open& open(Cycle now, const AddressPins& pins, bool write);
  void open_write(Cycle now, const AddressPins& pins);
  void pair_write_beats(Cycle now);
  void announce(Cycle now, Observed& request);
  void take_read_beat(Cycle now, Open& read, const ReadPins& r);
  void take_write_beat(Cycle now, const WritePins& w);
  void require_refusal(Cycle now, const Open& open, Syndrome seen);
  [[gnu::cold, gnu::noinline]] void fail(Cycle now, const Open& open, const char* rule, const char* expected,
                                         std::string_view seen);

  std::list<Open> reads_, writes_;
  SpareNodes<Open> spare_;
  /// Writes that lack beats, and cleans that follow one of those.
  Ring<Open*> unannounced_;
  Ring<WritePins> early_beats_;
  PortId port_;
  std::uint64_t& serial_;
  Observer& observer_;
  HardwareConfig config_;
  FindingSink sink_;
};

}  // namespace rmesim
