// Drives one AXI5 requester port.
#pragma once

#include <functional>
#include <list>

#include "tb/agents/burst.hpp"
#include "tb/agents/pins.hpp"
#include "tb/agents/spare_nodes.hpp"
#include "tb/arch/config.hpp"
#include "tb/arch/ring.hpp"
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
  using AccessDone = std::function<void(const Response&)>;

  AxiDriver(const HardwareConfig& config, AxiPins& pins, Rng rng);

  /// The burst must have passed validate().
  void start(Burst&& burst, Done&& done);
  /// Sends the shortest burst that covers the access.
  void start(const Access& access, unsigned id, AccessDone&& done);
  void set_stalls(const StallRates& stalls) { stalls_ = stalls; }
  void withhold_write_data(bool withhold) { withholding_ = withhold; }

  void drive(Cycle now) {
    if (busy()) drive_requests(now);
  }
  void observe() {
    if (busy()) observe_handshakes();
  }
  void deliver() {
    while (!finished_.empty()) deliver_first();
  }
  /// Forgets every request.
  void reset();
  /// Lets the requests finish, but calls nobody back.
  void abandon();

  [[nodiscard]] bool busy() const { return open_ != 0; }
  [[nodiscard]] std::optional<Waiting> longest_waiting() const;

 private:
  struct Request {
    Cycle since = 0;
    unsigned beat = 0;
    Burst burst;
    BurstResult result{};
    /// At most one of the two is set.
    Done done;
    AccessDone access_done;
    /// The mask of the access, if the burst stands for one.
    ByteMask mask = 0;

    void forget_callback() {
      done = nullptr;
      access_done = nullptr;
    }
  };
  using Requests = std::list<Request>;

  bool stalls(unsigned percent) { return percent != 0 && rng_.percent(percent); }
  Request& append(Op op);
  void drive_requests(Cycle now);
  void observe_handshakes();
  void deliver_first();
  void drive_write_beat(const Request& request);
  void take_read_beat(Request& request);
  void finish(Requests& from, Requests::iterator request);

  std::size_t open_ = 0;
  unsigned bus_bytes_;
  AxiPins& pins_;
  Rng rng_;
  StallRates stalls_;
  bool withholding_ = false;
  /// Waiting for the address handshake, and then for the response.
  Requests new_reads_, open_reads_, new_writes_, open_writes_;
  /// The writes that have beats left to send, oldest first.
  Ring<Request*> sending_;
  Requests finished_;
  SpareNodes<Request> spare_;
};

}  // namespace rmesim
