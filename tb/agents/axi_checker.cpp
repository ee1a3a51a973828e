#include "tb/agents/axi_checker.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tb/agents/burst.hpp"

namespace rmesim {
namespace {

constexpr unsigned kTagBytes = 2;

template <typename List>
auto oldest_with_id(List& list, unsigned id) {
  return std::find_if(list.begin(), list.end(), [id](const auto& open) { return open.id == id; });
}

}  // namespace

AxiChecker::AxiChecker(Side side, std::string place, unsigned bus_bytes, FindingSink sink)
    : side_(side), place_(std::move(place)), bus_bytes_(bus_bytes), sink_(std::move(sink)) {}

void AxiChecker::fail(const char* rule, const std::string& expected, const std::string& seen,
                      std::optional<Pa> pa) {
  sink_({.rule = rule, .cycle = now_, .pa = pa, .expected = expected, .seen = seen + " on " + place_});
}

template <typename Channel>
void AxiChecker::check_stable(const char* channel, const Channel& now, bool ready, Channel& stalled) {
  if (stalled.valid && now != stalled) {
    fail("axi-stability", fmt::format("{} to hold until its handshake", channel),
         now.valid ? "a changed payload" : "valid withdrawn");
  }
  stalled.valid = now.valid && !ready;
  if (stalled.valid) stalled = now;
}

void AxiChecker::check_response(const char* channel, const ResponsePins& response, Pa address) {
  if (side_ == Side::Memory) return;
  const std::uint8_t expected = axi::syndrome_of(response.user).ok() ? axi::kOkay : axi::kSlvErr;
  if (response.resp == expected) return;
  fail("axi-response-code",
       fmt::format("{0}RESP {1} beside {0}USER {2:#x}", channel, expected, response.user),
       std::to_string(response.resp), address);
}

void AxiChecker::check_read_beat(const AxiPins& pins) {
  const auto read = oldest_with_id(reads_, pins.r.id);
  if (read == reads_.end()) {
    return fail("axi-stray-response", "read data only for an open read", fmt::format("RID {}", pins.r.id));
  }
  if (pins.r.last != (read->beats_left == 1)) {
    fail("axi-last", "RLAST on the last beat alone",
         fmt::format("RLAST {:d} with {} beats to go", pins.r.last, read->beats_left), read->address);
  }
  check_response("R", pins.r, read->address);
  if (pins.r_ready && --read->beats_left == 0) reads_.erase(read);
}

void AxiChecker::check_write_response(const AxiPins& pins) {
  const auto write = oldest_with_id(writes_, pins.b.id);
  if (write == writes_.end() || write->beats_left != 0) {
    return fail("axi-stray-response", "a write response only after the address and the last beat",
                fmt::format("BID {}", pins.b.id));
  }
  check_response("B", pins.b, write->address);
  if (pins.b_ready) writes_.erase(write);
}

void AxiChecker::check_memory_address(const AddressPins& address) {
  const bool tags = (address.user & axi::kMemoryUserTags) != 0;
  const unsigned bytes = tags ? kTagBytes : kLineBytes;
  if (address.burst == static_cast<unsigned>(BurstKind::Incr) && raw(address.address) % bytes == 0 &&
      address.beat_bytes() == std::min(bytes, bus_bytes_) &&
      address.beats() * address.beat_bytes() == bytes) {
    return;
  }
  fail("axi-burst-shape", fmt::format("an aligned INCR burst of {} bytes", bytes),
       fmt::format("AxBURST {}, {} beats of {} bytes", address.burst, address.beats(), address.beat_bytes()),
       address.address);
}

void AxiChecker::pair_write_beats() {
  for (; !unfilled_.empty() && !beats_.empty(); beats_.pop_front()) {
    const AddressPins& address = unfilled_.front();
    const Beat& beat = beats_.front();
    Open& write =
        *std::find_if(writes_.begin(), writes_.end(), [](const Open& open) { return open.beats_left != 0; });
    if (beat.last != (write.beats_left == 1)) {
      fail("axi-last", "WLAST on the last beat alone",
           fmt::format("WLAST {:d} with {} beats to go", beat.last, write.beats_left), write.address);
    }
    const ByteMask lanes = byte_mask(line_offset(write.address) % bus_bytes_, address.beat_bytes());
    if (side_ == Side::Memory && beat.strobes != lanes) {
      fail("axi-strobes", fmt::format("WSTRB {:#x}", lanes), fmt::format("{:#x}", beat.strobes),
           write.address);
    }
    if (--write.beats_left == 0) unfilled_.pop_front();
  }
}

void AxiChecker::check(Cycle now, const AxiPins& pins) {
  if (!pins.any_valid() && !stalled_.any_valid()) return;
  now_ = now;
  check_stable("AW", pins.aw, pins.aw_ready, stalled_.aw);
  check_stable("W", pins.w, pins.w_ready, stalled_.w);
  check_stable("B", pins.b, pins.b_ready, stalled_.b);
  check_stable("AR", pins.ar, pins.ar_ready, stalled_.ar);
  check_stable("R", pins.r, pins.r_ready, stalled_.r);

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
    if (!pins.aw.is_cmo()) unfilled_.push_back(pins.aw);
  }
  if (pins.w_fires()) beats_.push_back({pins.w.last, pins.w.strobes});
  pair_write_beats();
}

void AxiChecker::check_in_reset(Cycle now, const AxiPins& pins) {
  now_ = now;
  if (pins.any_valid()) fail("axi-reset", "every valid low during reset", "one high");
  stalled_ = {};
  reads_.clear();
  writes_.clear();
  unfilled_.clear();
  beats_.clear();
}

}  // namespace rmesim
