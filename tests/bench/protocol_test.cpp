// The protocol checker and the monitor, on pins with planted faults.
#include <gtest/gtest.h>

#include "tb/agents/axi_checker.hpp"
#include "tb/agents/axi_monitor.hpp"

namespace rmesim {
namespace {

using Side = AxiChecker::Side;
using Trace = std::vector<AxiPins>;

constexpr unsigned kBusBytes = 16;
constexpr std::uint16_t kGpf = 1U << 6 | 0x0D;
enum Step : std::uint8_t {
  kStalledAddress,
  kAddress,
  kFirstBeat,
  kLastBeat = kFirstBeat + 3,
  kStalledResponse,
  kResponse
};

/// A line is read and written side by side, with a stall on each address and on the write response.
Trace good_trace() {
  Trace trace(kResponse + 1);
  const AddressPins line{.valid = true, .address = Pa{0x40}, .id = 2, .len = 3, .size = 4, .burst = 1};
  trace[kStalledAddress].ar = trace[kStalledAddress].aw = trace[kAddress].ar = trace[kAddress].aw = line;
  trace[kAddress].ar_ready = trace[kAddress].aw_ready = true;
  for (unsigned step = kFirstBeat; step <= kLastBeat; ++step) {
    AxiPins& pins = trace[step];
    pins.w = {.valid = true, .last = step == kLastBeat, .strobes = 0xFFFF};
    pins.r = {{.valid = true, .id = 2}, step == kLastBeat};
    pins.w_ready = pins.r_ready = true;
  }
  trace[kStalledResponse].b = trace[kResponse].b = {.valid = true, .id = 2};
  trace[kResponse].b_ready = true;
  return trace;
}

std::string first_rule(Side side, const Trace& trace) {
  std::string rule;
  const auto sink = [&](const Finding& finding) { rule = rule.empty() ? finding.rule : rule; };
  AxiChecker checker(side, "the port", kBusBytes, sink);
  Observer nobody;
  std::uint64_t serial = 0;
  AxiMonitor monitor({}, 0, serial, nobody, sink);
  for (const AxiPins& pins : trace) {
    checker.check(0, pins);
    if (side == Side::Memory) continue;
    monitor.report_responses(0, pins);
    monitor.report_requests(0, pins);
  }
  return rule;
}

TEST(Protocol, AGoodTracePassesOnBothSides) {
  EXPECT_EQ(first_rule(Side::Requester, good_trace()), "");
  EXPECT_EQ(first_rule(Side::Memory, good_trace()), "");
}

TEST(Protocol, EachPlantedFaultIsNamed) {
  struct Fault {
    Side side;
    const char* rule;
    void (*plant)(Trace&);
  };
  const std::vector<Fault> faults{
      {Side::Memory, "axi-stability", [](Trace& t) { t[kAddress].ar.address = Pa{0x80}; }},
      {Side::Memory, "axi-stability", [](Trace& t) { t[kAddress].aw.valid = false; }},
      {Side::Memory, "axi-stability",
       [](Trace& t) { t[kFirstBeat].w_ready = false, t[kFirstBeat].w.data[3] = 1; }},
      {Side::Requester, "axi-stability",
       [](Trace& t) { t[kFirstBeat].r_ready = false, t[kFirstBeat].r.data[3] = 1; }},
      {Side::Requester, "axi-stability", [](Trace& t) { t[kResponse].b.valid = false; }},
      {Side::Requester, "axi-stray-response", [](Trace& t) { t[kFirstBeat].r.id = 3; }},
      {Side::Requester, "axi-stray-response", [](Trace& t) { t[kAddress].r = t[kFirstBeat].r; }},
      {Side::Requester, "axi-stray-response", [](Trace& t) { t[kLastBeat].b = t[kResponse].b; }},
      {Side::Requester, "axi-stray-response", [](Trace& t) { t.push_back(t[kResponse]); }},
      {Side::Requester, "axi-last", [](Trace& t) { t[kFirstBeat].r.last = true; }},
      {Side::Requester, "axi-last", [](Trace& t) { t[kLastBeat].r.last = false; }},
      {Side::Memory, "axi-last", [](Trace& t) { t[kLastBeat].w.last = false; }},
      {Side::Memory, "axi-strobes", [](Trace& t) { t[kLastBeat].w.strobes = 0x7FFF; }},
      {Side::Memory, "axi-burst-shape", [](Trace& t) { t[kStalledAddress].ar.len = t[kAddress].ar.len = 7; }},
      {Side::Memory, "axi-burst-shape",
       [](Trace& t) { t[kStalledAddress].aw.burst = t[kAddress].aw.burst = 2; }},
      {Side::Requester, "axi-response-code", [](Trace& t) { t[kFirstBeat].r.user = kGpf; }},
      {Side::Requester, "axi-response-code", [](Trace& t) { t[kStalledResponse].b.resp = axi::kSlvErr; }},
      {Side::Requester, "stray-data",
       [](Trace& t) {
         t[kFirstBeat].r = {{true, axi::kSlvErr, 2, kGpf}, false, 0, {1}};
       }},
      {Side::Requester, "stray-data", [](Trace& t) { t[kFirstBeat].r.tags = 5; }},
      {Side::Requester, "unsupported-request",
       [](Trace& t) { t[kStalledAddress].ar.snoop = t[kAddress].ar.snoop = 1; }},
      {Side::Requester, "unsupported-request",
       [](Trace& t) { t[kStalledAddress].aw.burst = t[kAddress].aw.burst = 3; }},
  };
  for (std::size_t index = 0; index < faults.size(); ++index) {
    Trace trace = good_trace();
    faults[index].plant(trace);
    EXPECT_EQ(first_rule(faults[index].side, trace), faults[index].rule) << "fault " << index;
  }
}

TEST(Protocol, AValidDuringResetIsAFault) {
  std::string rule;
  AxiChecker checker(Side::Memory, "the port", kBusBytes,
                     [&](const Finding& finding) { rule = finding.rule; });
  checker.check_in_reset(0, {});
  EXPECT_EQ(rule, "");
  checker.check_in_reset(0, good_trace()[kAddress]);
  EXPECT_EQ(rule, "axi-reset");
}

TEST(Bursts, AWrapThatRevisitsItsLineHasThreeSegments) {
  const Burst burst{.address = Pa{0x1020}, .kind = BurstKind::Wrap, .beats = 8};
  const std::vector<std::tuple<unsigned, Pa, ByteMask>> expected{
      {0, Pa{0x1000}, byte_mask(32, 32)}, {2, Pa{0x1040}, kWholeLine}, {6, Pa{0x1000}, byte_mask(0, 32)}};
  for (const auto& [beat, line, mask] : expected) {
    EXPECT_EQ(segment_at(burst, beat).access.line, line);
    EXPECT_EQ(segment_at(burst, beat).access.mask, mask);
  }
}

TEST(Bursts, WhatAxiForbidsIsBadInput) {
  for (const Burst& burst :
       {Burst{.address = Pa{0xFF0}, .beats = 2}, Burst{.kind = BurstKind::Wrap, .beats = 3},
        Burst{.beats = 257, .beat_bytes = 1}, Burst{.beat_bytes = 3}, Burst{.id = 16}, Burst{.op = Op::Write},
        Burst{.address = Pa{std::uint64_t{1} << kPaBits}}}) {
    EXPECT_THROW(validate(burst, {}), InputError);
  }
}

}  // namespace
}  // namespace rmesim
