// Drives one AXI5 requester port.
#pragma once

#include <functional>
#include <list>

#include "tb/agents/burst.hpp"
#include "tb/agents/pins.hpp"
#include "tb/arch/config.hpp"
#include "tb/arch/rng.hpp"

namespace rmesim {

/// The request that has waited longest for the hardware.
struct Waiting {
  Cycle since = 0;
  std::string_view what;
  std::optional<Pa> pa{};
  std::optional<Pas> pas{};
};

/// In each cycle call drive(), let the hardware settle, call observe(), and later deliver().
class AxiDriver {
 public:
  using Done = std::function<void(const BurstResult&)>;

  AxiDriver(const HardwareConfig& config, AxiPins& pins, Rng rng);

  /// The burst must have passed validate().
  void start(Burst burst, Done done);
  void set_stalls(const StallRates& stalls) { stalls_ = stalls; }
  void withhold_write_data(bool withhold) { withholding_ = withhold; }

  void drive(Cycle now);
  void observe();
  void deliver();
  /// Forgets every request.
  void reset();
  /// Lets the requests finish, but calls nobody back.
  void abandon();

  [[nodiscard]] bool busy() const;
  [[nodiscard]] std::optional<Waiting> longest_waiting() const;

 private:
  struct Request {
    Burst burst;
    Done done;
    BurstResult result{};
    Cycle since = 0;
    unsigned beat = 0;
  };
  using Requests = std::list<Request>;

  bool stalls(unsigned percent) { return percent != 0 && rng_.percent(percent); }
  void drive_write_beat(const Request& request);
  void take_read_beat(Request& request);
  void finish(Requests& from, Requests::iterator request);

  unsigned bus_bytes_;
  AxiPins& pins_;
  Rng rng_;
  StallRates stalls_;
  bool withholding_ = false;
  /// Waiting for the address handshake, and then for the response.
  Requests new_reads_, open_reads_, new_writes_, open_writes_;
  /// The writes that have beats left to send, oldest first.
  std::list<Request*> sending_;
  Requests finished_;
};

}  // namespace rmesim
