#include "tb/agents/axi_checker.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tb/agents/burst.hpp"

namespace rmesim {
namespace {

constexpr unsigned kTagBytes = 2;

}  // namespace

AxiChecker::AxiChecker(Side side, std::string place, unsigned bus_bytes, FindingSink sink)
    : side_(side), bus_bytes_(bus_bytes), place_(std::move(place)), sink_(std::move(sink)) {}

void AxiChecker::fail(const char* rule, std::optional<Pa> pa, const char* expected, const char* seen,
                      std::uint64_t first, std::uint64_t second, std::uint64_t third, std::uint64_t fourth) {
  const auto text = [&](const char* format) {
    return fmt::format(fmt::runtime(format), first, second, third, fourth);
  };
  sink_({.rule = rule,
         .cycle = now_,
         .pa = pa,
         .expected = text(expected),
         .seen = text(seen) + " on " + place_});
}

template <typename Payload>
void AxiChecker::check_stable(Channel channel, const Payload& now, bool ready, Payload& stalled) {
  const unsigned bit = 1U << channel;
  const bool was_stalled = (stalls_ & bit) != 0;
  const bool changed = was_stalled && now != stalled;
  if (changed) {
    static constexpr std::array kExpected{"AW to hold until its handshake", "W to hold until its handshake",
                                          "B to hold until its handshake", "AR to hold until its handshake",
                                          "R to hold until its handshake"};
    fail("axi-stability", {}, kExpected[channel], now.valid ? "a changed payload" : "valid withdrawn");
  }
  if (!now.valid || ready) {
    stalls_ &= ~bit;
  } else if (!was_stalled || changed) {
    stalls_ |= bit;
    stalled = now;
  }
}

void AxiChecker::check_response(Channel channel, const ResponsePins& response, Pa address) {
  if (side_ == Side::Memory) return;
  const std::uint8_t expected = axi::syndrome_of(response.user).ok() ? axi::kOkay : axi::kSlvErr;
  if (response.resp == expected) return;
  fail("axi-response-code", address,
       channel == kR ? "RRESP {0} beside RUSER {1:#x}" : "BRESP {0} beside BUSER {1:#x}", "{2}", expected,
       response.user, response.resp);
}

void AxiChecker::check_read_beat(const AxiPins& pins) {
  const auto read = std::ranges::find(reads_, pins.r.id, &Open::id);
  if (read == reads_.end()) {
    return fail("axi-stray-response", {}, "read data only for an open read", "RID {0}", pins.r.id);
  }
  if (pins.r.last != (read->beats_left == 1)) {
    fail("axi-last", read->address, "RLAST on the last beat alone", "RLAST {0} with {1} beats to go",
         pins.r.last, read->beats_left);
  }
  check_response(kR, pins.r, read->address);
  if (pins.r_ready && --read->beats_left == 0) reads_.erase(read);
}

void AxiChecker::check_write_response(const AxiPins& pins) {
  const auto write = std::ranges::find(writes_, pins.b.id, &Open::id);
  if (write == writes_.end() || write->beats_left != 0) {
    return fail("axi-stray-response", {}, "a write response only after the address and the last beat",
                "BID {0}", pins.b.id);
  }
  check_response(kB, pins.b, write->address);
  if (!pins.b_ready) return;
  if (write < writes_.begin() + filling_) --filling_;
  writes_.erase(write);
}

void AxiChecker::check_memory_address(const AddressPins& address) {
  const bool tags = (address.user & axi::kMemoryUserTags) != 0;
  const unsigned bytes = tags ? kTagBytes : kLineBytes;
  if (address.burst == static_cast<unsigned>(BurstKind::Incr) &&
      align_down(address.address, bytes) == address.address &&
      address.beat_bytes() == std::min(bytes, bus_bytes_) &&
      address.beats() * address.beat_bytes() == bytes) {
    return;
  }
  fail("axi-burst-shape", address.address, "an aligned INCR burst of {0} bytes",
       "AxBURST {1}, {2} beats of {3} bytes", bytes, address.burst, address.beats(), address.beat_bytes());
}

void AxiChecker::pair_write_beats() {
  for (; !unfilled_.empty() && !beats_.empty(); beats_.pop()) {
    const Beat& beat = beats_.front();
    while (writes_[filling_].beats_left == 0) ++filling_;
    Open& write = writes_[filling_];
    if (beat.last != (write.beats_left == 1)) {
      fail("axi-last", write.address, "WLAST on the last beat alone", "WLAST {0} with {1} beats to go",
           beat.last, write.beats_left);
    }
    const ByteMask lanes = byte_mask(line_offset(write.address) & (bus_bytes_ - 1), unfilled_.front());
    if (side_ == Side::Memory && beat.strobes != lanes) {
      fail("axi-strobes", write.address, "WSTRB {0:#x}", "{1:#x}", lanes, beat.strobes);
    }
    if (--write.beats_left == 0) unfilled_.pop();
  }
}

void AxiChecker::check_activity(Cycle now, const AxiPins& pins) {
  now_ = now;
  check_stable(kAw, pins.aw, pins.aw_ready, stalled_.aw);
  check_stable(kW, pins.w, pins.w_ready, stalled_.w);
  check_stable(kB, pins.b, pins.b_ready, stalled_.b);
  check_stable(kAr, pins.ar, pins.ar_ready, stalled_.ar);
  check_stable(kR, pins.r, pins.r_ready, stalled_.r);

  // A response may not come in the cycle of its request, so responses are judged first.
  if (pins.r.valid) check_read_beat(pins);
  if (pins.b.valid) check_write_response(pins);

  if (pins.ar_fires()) {
    if (side_ == Side::Memory) check_memory_address(pins.ar);
    reads_.push_back({pins.ar.id, pins.ar.beats(), pins.ar.address});
  }
  if (pins.aw_fires()) {
    if (side_ == Side::Memory) check_memory_address(pins.aw);
    writes_.push_back({pins.aw.id, pins.aw.is_cmo() ? 0 : pins.aw.beats(), pins.aw.address});
    if (!pins.aw.is_cmo()) unfilled_.push(pins.aw.beat_bytes());
  }
  if (pins.w_fires()) beats_.push({pins.w.last, pins.w.strobes});
  if (!beats_.empty()) pair_write_beats();
}

void AxiChecker::check_in_reset(Cycle now, const AxiPins& pins) {
  now_ = now;
  if (pins.any_valid()) fail("axi-reset", {}, "every valid low during reset", "one high");
  stalls_ = 0;
  reads_.clear();
  writes_.clear();
  filling_ = 0;
  unfilled_.clear();
  beats_.clear();
}

}  // namespace rmesim
