#include "tb/agents/axi_monitor.hpp"

#include <bit>

#include "tb/agents/copy_beat.hpp"
#include "tb/agents/oldest_with_id.hpp"

namespace rmesim {
namespace {

Burst decode(const AddressPins& pins, bool write, const HardwareConfig& config) {
  Burst burst{.op = write ? Op::Write : Op::Read,
              .pas = pins.pas,
              .mecid = mecid_in_effect(pins.pas, pins.mecid, config.mecid_bits),
              .address = pins.address,
              .id = pins.id};
  if (write && pins.is_cmo()) {
    burst.op = (pins.user & axi::kUserPoe) != 0 ? Op::CleanToPoe : Op::CleanToPopa;
    burst.tags = (pins.user & axi::kUserTags) != 0;
    burst.unsupported_snoop = pins.cmo != axi::kCmoCleanInvalidPopa || pins.tagop != 0;
    return burst;
  }
  burst.kind = static_cast<BurstKind>(pins.burst);
  burst.beats = pins.beats();
  burst.beat_bytes = pins.beat_bytes();
  burst.tags = pins.tagop == (write ? axi::kTagUpdate : axi::kTagFetch);
  burst.unsupported_snoop =
      pins.snoop != 0 || (burst.tags ? burst.beat_bytes != config.data_bits / 8 : pins.tagop != 0);
  return burst;
}

}  // namespace

AxiMonitor::AxiMonitor(const HardwareConfig& config, PortId port, std::uint64_t& serial, Observer& observer,
                       FindingSink sink)
    : port_(port), serial_(serial), observer_(observer), config_(config), sink_(std::move(sink)) {}

AxiMonitor::Open& AxiMonitor::open(Cycle now, const AddressPins& pins, bool write) {
  Open& open = *spare_.append_to(write ? writes_ : reads_);
  open.burst = decode(pins, write, config_);
  open.parts.clear();
  open.part = open.beat = 0;
  open.supported = has_supported_encoding(open.burst, config_);
  for (unsigned beat = 0; open.supported && beat < open.burst.beats;) {
    const Segment segment = segment_at(open.burst, beat);
    const bool one_of_several = segment.end_beat - beat != open.burst.beats;
    open.parts.push_back(
        {{0, port_, pins.id, now, write && one_of_several, segment.access}, segment.end_beat});
    beat = segment.end_beat;
  }
  return open;
}

void AxiMonitor::announce(Cycle now, Observed& request) {
  request.serial = ++serial_;
  observer_.on_request(now, request);
}

void AxiMonitor::fail(Cycle now, const Open& open, const char* rule, const char* expected,
                      std::string_view seen) {
  sink_({Outcome::HardwareFault, rule, now, open.burst.address, open.burst.pas, open.burst.mecid, expected,
         std::string(seen) + " on port " + std::to_string(port_)});
}

void AxiMonitor::require_refusal(Cycle now, const Open& open, Syndrome seen) {
  if (seen == Syndrome{Cause::Unsupported}) return;
  fail(now, open, "unsupported-request", "a refusal as unsupported", name(seen.cause));
}

void AxiMonitor::take_read_beat(Cycle now, Open& read, const ReadPins& r) {
  const Syndrome syndrome = axi::syndrome_of(r.user);
  // Every lane counts here, not just those that the beat addresses.
  if ((!syndrome.ok() || read.burst.tags) && r.data != Line{}) {
    fail(now, read, "stray-data", "zeros on RDATA", "data");
  }
  if ((!syndrome.ok() || !read.burst.tags) && r.tags != 0)
    fail(now, read, "stray-data", "zeros on RTAG", "tags");
  const unsigned beat = read.beat++;
  if (!read.supported) return require_refusal(now, read, syndrome);

  Response& response = read.response;
  if (response.syndrome.ok()) response.syndrome = syndrome;
  const BeatSpan span = read.burst.span(beat);
  const unsigned first = span.offset + span.skipped;
  if (read.burst.tags) {
    for (unsigned i = span.skipped; i < span.count; ++i)
      response.data[span.offset + i] = r.tags >> 4 * i & 0xF;
  } else {
    copy_beat(&r.data[first & (config_.data_bits / 8 - 1)], span.count - span.skipped, &response.data[first]);
  }
  if (const Part& part = read.parts[read.part]; read.beat == part.end_beat) {
    observer_.on_response(now, part.request, response);
    response = {};
    ++read.part;
  }
}

void AxiMonitor::take_write_beat(Cycle now, const WritePins& w) {
  Open& write = *unannounced_.front();
  const unsigned beat = write.beat++;
  if (write.beat == write.burst.beats) unannounced_.pop();
  if (!write.supported) return;

  Part& part = write.parts[write.part];
  Access& access = part.request.access;
  const BeatSpan span = write.burst.span(beat);
  const unsigned lane = access.tags ? 0 : span.offset & (config_.data_bits / 8 - 1);
  const ByteMask enabled = (access.tags ? w.tag_update : w.strobes) >> lane << span.offset & span.mask();
  access.mask |= enabled;
  if (!access.tags && enabled == byte_mask(span.offset, span.count)) {
    copy_beat(&w.data[lane], span.count, &access.data[span.offset]);
  } else {
    for (ByteMask left = enabled; left != 0; left &= left - 1) {
      const unsigned i = std::countr_zero(left) - span.offset;
      access.data[span.offset + i] = access.tags ? w.tags >> 4 * i & 0xF : w.data[lane + i];
    }
  }
  if (write.beat == part.end_beat) {
    announce(now, part.request);
    ++write.part;
  }
}

// A response that matches no request is the protocol checker's to report.
void AxiMonitor::report_responses(Cycle now, const AxiPins& pins) {
  if (pins.r_fires()) {
    if (const auto read = oldest_with_id(reads_, pins.r.id); read != reads_.end()) {
      take_read_beat(now, *read, pins.r);
      if (read->beat == read->burst.beats) spare_.take(reads_, read);
    }
  }
  if (!pins.b_fires()) return;
  const auto write = oldest_with_id(writes_, pins.b.id);
  if (write == writes_.end() || write->beat != write->burst.beats) return;
  const Response response{axi::syndrome_of(pins.b.user)};
  if (!write->supported) require_refusal(now, *write, response.syndrome);
  for (const Part& part : write->parts) observer_.on_response(now, part.request, response);
  spare_.take(writes_, write);
}

void AxiMonitor::open_write(Cycle now, const AddressPins& pins) {
  Open& write = open(now, pins, true);
  bool waits = write.burst.op == Op::Write;
  for (auto earlier = unannounced_.first(); !waits && earlier != unannounced_.end(); ++earlier)
    waits = unannounced_[earlier]->burst.id == write.burst.id;
  if (waits) return unannounced_.push(&write);
  write.beat = write.burst.beats;
  for (Part& part : write.parts) announce(now, part.request);
}

void AxiMonitor::pair_write_beats(Cycle now) {
  while (!unannounced_.empty()) {
    if (Open& first = *unannounced_.front(); is_clean(first.burst.op)) {
      first.beat = first.burst.beats;
      for (Part& part : first.parts) announce(now, part.request);
      unannounced_.pop();
    } else if (early_beats_.empty()) {
      break;
    } else {
      take_write_beat(now, early_beats_.front());
      early_beats_.pop();
    }
  }
}

void AxiMonitor::report_requests(Cycle now, const AxiPins& pins) {
  if (pins.ar_fires()) {
    for (Part& part : open(now, pins.ar, false).parts) announce(now, part.request);
  }
  if (pins.aw_fires()) open_write(now, pins.aw);
  if (pins.w_fires()) early_beats_.push(pins.w);
  if (!early_beats_.empty()) pair_write_beats(now);
}

void AxiMonitor::reset() {
  unannounced_.clear();
  early_beats_.clear();
  reads_.clear();
  writes_.clear();
}

}  // namespace rmesim
