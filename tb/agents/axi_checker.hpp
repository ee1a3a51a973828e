// The AXI protocol's rules, written once for both sides of the subsystem.
#pragma once

#include <deque>
#include <vector>

#include "tb/agents/pins.hpp"
#include "tb/arch/finding.hpp"

namespace rmesim {

class AxiChecker {
 public:
  /// On a requester port RESP must agree with the syndrome. On the memory port every transfer is a
  /// whole line or a line's tags.
  enum class Side : std::uint8_t { Requester, Memory };

  /// `place` names the interface in findings.
  AxiChecker(Side side, std::string place, unsigned bus_bytes, FindingSink sink);

  void check(Cycle now, const AxiPins& pins);
  /// Takes the place of check() once reset has taken hold.
  void check_in_reset(Cycle now, const AxiPins& pins);

 private:
  struct Open {
    std::uint16_t id;
    unsigned beats_left;
    Pa address;
  };
  struct Beat {
    bool last;
    ByteMask strobes;
  };

  template <typename Channel>
  void check_stable(const char* channel, const Channel& now, bool ready, Channel& stalled);
  void check_response(const char* channel, const ResponsePins& response, Pa address);
  void check_read_beat(const AxiPins& pins);
  void check_write_response(const AxiPins& pins);
  void check_memory_address(const AddressPins& address);
  void pair_write_beats();
  void fail(const char* rule, const std::string& expected, const std::string& seen,
            std::optional<Pa> pa = {});

  Side side_;
  std::string place_;
  unsigned bus_bytes_;
  FindingSink sink_;
  Cycle now_ = 0;
  /// Each channel as it was in the last cycle, if it stalled then.
  AxiPins stalled_;
  std::vector<Open> reads_, writes_;
  /// Addresses that lack beats, and beats that lack an address.
  std::deque<AddressPins> unfilled_;
  std::deque<Beat> beats_;
};

}  // namespace rmesim
