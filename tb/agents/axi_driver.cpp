#include "tb/agents/axi_driver.hpp"

#include <algorithm>
#include <bit>

#include "tb/agents/copy_beat.hpp"
#include "tb/agents/oldest_with_id.hpp"

namespace rmesim {
namespace {

/// ReadOnce or WriteUniqueFull.
constexpr std::uint8_t kUnsupportedSnoop = 0b0001;

AddressPins address_pins(const Burst& burst, unsigned bus_bytes) {
  AddressPins pins{.valid = true,
                   .address = burst.address,
                   .id = static_cast<std::uint16_t>(burst.id),
                   .pas = burst.pas,
                   .mecid = burst.mecid};
  if (is_clean(burst.op)) {
    pins.address = line_of(burst.address);
    pins.len = static_cast<std::uint8_t>(kLineBytes / bus_bytes - 1);
    pins.size = static_cast<std::uint8_t>(std::countr_zero(bus_bytes));
    pins.burst = static_cast<std::uint8_t>(BurstKind::Incr);
    pins.snoop = axi::kSnoopCmo;
    pins.cmo = burst.unsupported_snoop ? 0 : axi::kCmoCleanInvalidPopa;
    pins.user = (burst.op == Op::CleanToPoe ? axi::kUserPoe : 0) | (burst.tags ? axi::kUserTags : 0);
    return pins;
  }
  pins.len = static_cast<std::uint8_t>(burst.beats - 1);
  pins.size = static_cast<std::uint8_t>(std::countr_zero(burst.beat_bytes));
  pins.burst = static_cast<std::uint8_t>(burst.kind);
  pins.snoop = burst.unsupported_snoop ? kUnsupportedSnoop : 0;
  if (burst.tags) pins.tagop = burst.op == Op::Read ? axi::kTagFetch : axi::kTagUpdate;
  return pins;
}

}  // namespace

AxiDriver::AxiDriver(const HardwareConfig& config, AxiPins& pins, Rng rng)
    : bus_bytes_(config.data_bits / 8), pins_(pins), rng_(rng) {}

AxiDriver::Request& AxiDriver::append(Op op) {
  Request& request = *spare_.append_to(op == Op::Read ? new_reads_ : new_writes_);
  if (op == Op::Write) sending_.push(&request);
  request.result.syndrome = {};
  request.result.data.clear();
  request.beat = 0;
  ++open_;
  return request;
}

void AxiDriver::start(Burst&& burst, Done&& done) {
  Request& request = append(burst.op);
  request.burst = std::move(burst);
  request.done.swap(done);
}

void AxiDriver::start(const Access& access, unsigned id, AccessDone&& done) {
  Request& request = append(access.op);
  request.burst = burst_of(access, id, bus_bytes_, std::move(request.burst.data));
  request.mask = access.mask;
  request.access_done.swap(done);
}

void AxiDriver::drive_requests(Cycle now) {
  pins_.r_ready = !stalls(stalls_.r);
  pins_.b_ready = !stalls(stalls_.b);
  if (!pins_.ar.valid && !new_reads_.empty() && !stalls(stalls_.ar)) {
    new_reads_.front().since = now;
    pins_.ar = address_pins(new_reads_.front().burst, bus_bytes_);
  }
  if (!pins_.aw.valid && !new_writes_.empty() && !stalls(stalls_.aw)) {
    new_writes_.front().since = now;
    pins_.aw = address_pins(new_writes_.front().burst, bus_bytes_);
  }
  if (!pins_.w.valid && !sending_.empty() && !withholding_ && !stalls(stalls_.w))
    drive_write_beat(*sending_.front());
}

void AxiDriver::drive_write_beat(const Request& request) {
  const Burst& burst = request.burst;
  WritePins& w = pins_.w;
  w = {.valid = true, .last = request.beat + 1 == burst.beats};
  if (burst.beat_bytes > bus_bytes_) return;
  const BeatSpan span = burst.span(request.beat);
  const unsigned lane = burst.tags ? 0 : span.offset & (bus_bytes_ - 1);
  const std::size_t base = std::size_t{request.beat} * span.count;
  ByteMask enabled = byte_mask(span.skipped, span.count - span.skipped);
  for (unsigned i = 0; i < span.count && !burst.strobes.empty(); ++i) {
    if (burst.strobes[base + i] == 0) enabled &= ~(ByteMask{1} << i);
  }
  if (!burst.tags) {
    copy_beat(&burst.data[base], span.count, &w.data[lane]);
    w.strobes = enabled << lane;
    return;
  }
  for (unsigned i = 0; i < span.count; ++i) w.tags |= (burst.data[base + i] & 0xF) << 4 * i;
  w.tag_update = static_cast<std::uint8_t>(enabled);
}

void AxiDriver::take_read_beat(Request& request) {
  const Burst& burst = request.burst;
  const ReadPins& r = pins_.r;
  if (request.beat == 0) request.result.data.resize(burst.data_size());
  if (request.result.syndrome.ok()) request.result.syndrome = axi::syndrome_of(r.user);
  if (burst.beat_bytes > bus_bytes_) return;
  const BeatSpan span = burst.span(request.beat);
  std::uint8_t* const to = &request.result.data[std::size_t{request.beat} * span.count];
  if (burst.tags) {
    for (unsigned i = span.skipped; i < span.count; ++i) to[i] = r.tags >> 4 * i & 0xF;
  } else {
    copy_beat(&r.data[(span.offset & (bus_bytes_ - 1)) + span.skipped], span.count - span.skipped,
              to + span.skipped);
  }
}

void AxiDriver::finish(Requests& from, Requests::iterator request) {
  finished_.splice(finished_.end(), from, request);
  --open_;
}

// A response that matches no request is the protocol checker's to report.
void AxiDriver::observe_handshakes() {
  if (pins_.r_fires()) {
    if (const auto read = oldest_with_id(open_reads_, pins_.r.id); read != open_reads_.end()) {
      take_read_beat(*read);
      if (++read->beat == read->burst.beats) finish(open_reads_, read);
    }
  }
  if (pins_.b_fires()) {
    const auto write = oldest_with_id(open_writes_, pins_.b.id);
    if (write != open_writes_.end() && (is_clean(write->burst.op) || write->beat == write->burst.beats)) {
      write->result.syndrome = axi::syndrome_of(pins_.b.user);
      finish(open_writes_, write);
    }
  }
  if (pins_.ar_fires()) {
    open_reads_.splice(open_reads_.end(), new_reads_, new_reads_.begin());
    pins_.ar.valid = false;
  }
  if (pins_.aw_fires()) {
    open_writes_.splice(open_writes_.end(), new_writes_, new_writes_.begin());
    pins_.aw.valid = false;
  }
  if (pins_.w_fires()) {
    ++sending_.front()->beat;
    if (pins_.w.last) sending_.pop();
    pins_.w.valid = false;
  }
}

void AxiDriver::deliver_first() {
  Request& request = finished_.front();
  if (request.done) request.done(request.result);
  if (request.access_done) {
    const Access access{.op = request.burst.op, .tags = request.burst.tags, .mask = request.mask};
    request.access_done(response_of(access, bus_bytes_, request.result));
  }
  request.forget_callback();
  spare_.take(finished_, finished_.begin());
}

void AxiDriver::reset() {
  open_ = 0;
  sending_.clear();
  for (Requests* requests : {&new_reads_, &open_reads_, &new_writes_, &open_writes_, &finished_})
    requests->clear();
  pins_.ar.valid = pins_.aw.valid = pins_.w.valid = false;
}

void AxiDriver::abandon() {
  withholding_ = false;
  for (Requests* requests : {&new_reads_, &open_reads_, &new_writes_, &open_writes_}) {
    for (Request& request : *requests) request.forget_callback();
  }
}

std::optional<Waiting> AxiDriver::longest_waiting() const {
  const Request* oldest = nullptr;
  const auto consider = [&](const Requests& requests, bool on_the_pins) {
    if (!on_the_pins || requests.empty()) return;
    if (oldest == nullptr || requests.front().since < oldest->since) oldest = &requests.front();
  };
  consider(open_reads_, true);
  consider(open_writes_, true);
  consider(new_reads_, pins_.ar.valid);
  consider(new_writes_, pins_.aw.valid);
  if (oldest == nullptr) return std::nullopt;
  return Waiting{oldest->since, name(oldest->burst.op), oldest->burst.address, oldest->burst.pas};
}

}  // namespace rmesim
