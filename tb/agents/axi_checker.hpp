// The AXI protocol's rules, written once for both sides of the subsystem.
#pragma once

#include <vector>

#include "tb/agents/pins.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/ring.hpp"

namespace rmesim {

class AxiChecker {
 public:
  /// On a requester port RESP must agree with the syndrome. On the memory port every transfer is a
  /// whole line or a line's tags.
  enum class Side : std::uint8_t { Requester, Memory };

  /// `place` names the interface in findings.
  AxiChecker(Side side, std::string place, unsigned bus_bytes, FindingSink sink);

  void check(Cycle now, const AxiPins& pins) {
    if (stalls_ != 0 || pins.any_valid()) check_activity(now, pins);
  }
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

  enum Channel : std::uint8_t { kAw, kW, kB, kAr, kR };

  [[gnu::flatten]] void check_activity(Cycle now, const AxiPins& pins);
  template <typename Payload>
  void check_stable(Channel channel, const Payload& now, bool ready, Payload& stalled);
  void check_response(Channel channel, const ResponsePins& response, Pa address);
  void check_read_beat(const AxiPins& pins);
  void check_write_response(const AxiPins& pins);
  void check_memory_address(const AddressPins& address);
  void pair_write_beats();
  /// Both texts are formats, which take the numbers by position. It keeps text out of the checks' way.
  [[gnu::cold, gnu::noinline]] void fail(const char* rule, std::optional<Pa> pa, const char* expected,
                                         const char* seen, std::uint64_t first = 0, std::uint64_t second = 0,
                                         std::uint64_t third = 0, std::uint64_t fourth = 0);

  Side side_;
  /// A bit for each Channel that stalled in the last cycle.
  std::uint8_t stalls_ = 0;
  unsigned bus_bytes_;
  Cycle now_ = 0;
  std::vector<Open> reads_, writes_;
  /// No earlier entry of writes_ lacks a beat.
  unsigned filling_ = 0;
  /// The beat size of each address that lacks beats, and the beats that lack an address.
  Ring<unsigned> unfilled_;
  Ring<Beat> beats_;
  /// The payloads of the stalled channels.
  AxiPins stalled_;
  std::string place_;
  FindingSink sink_;
};

}  // namespace rmesim
