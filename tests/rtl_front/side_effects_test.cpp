// What must leave no trace: the state before reset, stale TLB entries, and accesses meant for elsewhere.
#include <gtest/gtest.h>

#include <tuple>

#include "Vfront_bench.h"
#include "tb/arch/registers.hpp"
#include "tests/rtl_front/rig.hpp"

namespace rmesim::test {
namespace {

constexpr std::uint64_t kLevel0 = 0x1000;
constexpr std::uint64_t kLevel1 = 0x20000;
constexpr std::uint64_t kData = 0x2000'0000;
/// What one level 1 descriptor covers.
constexpr std::uint64_t kSpan = 0x10000;

/// 4KB granules, none of which admits anything.
void deny_all(Rig& rig) {
  rig.store(kLevel0, kLevel1 | 3);
  rig.enable(0x13500, kLevel0 >> 12);
}

TEST(SideEffects, TheStateBeforeResetChangesNothing) {
  const auto trace = [](std::uint64_t seed) {
    Rig rig(0, seed);
    EXPECT_EQ(rig.get(reg::kDeviceOpen), 0U);
    rig.finish(rig.write({kData}));
    deny_all(rig);
    for (unsigned n = 0; n < 30; ++n) rig.check(kData + (n < 9 ? n : n % 7) * kSpan, Pas::NonSecure);
    std::vector<std::tuple<Cycle, std::uint64_t, ByteMask>> seen;
    for (const LineRequest& request : rig.requests) {
      seen.emplace_back(request.cycle, request.address, request.op == LineOp::Write ? request.strobes : 0);
    }
    return seen;
  };
  const auto first = trace(1);
  for (std::uint64_t seed = 2; seed <= 10; ++seed) EXPECT_EQ(trace(seed), first) << seed;
}

TEST(SideEffects, AResetBetweenClockEdgesLeavesNothingToCount) {
  for (unsigned cycles = 1; cycles <= 8; ++cycles) {
    Rig rig;
    deny_all(rig);
    rig.held = {kLevel0, kData};
    rig.read({kData});
    rig.step(cycles);
    for (const unsigned level : {0, 1}) {
      rig.pins().rst_ni = level;
      rig.pins().eval();
    }
    for (unsigned n = 0; n < 3; ++n) EXPECT_EQ(rig.get(reg::kCounters + 4 * n), 0U) << cycles;
  }
}

TEST(SideEffects, OnlyARootWriteStartsARefresh) {
  Rig rig;
  rig.engine_delay = 2;
  for (const RegisterAccess& access :
       {RegisterAccess{false, Pas::Root, reg::kRefresh, 1}, {true, Pas::Realm, reg::kRefresh, 1}}) {
    rig.access(access);
    EXPECT_EQ(rig.wait_states, 0U);
  }
}

TEST(SideEffects, OnlyARootWriteToEventsClearsThem) {
  Rig rig;
  rig.pins().writeback_error_i = 1;
  rig.step();
  rig.pins().writeback_error_i = 0;
  rig.set(reg::kGptbrHigh, 7);
  rig.access({true, Pas::NonSecure, reg::kEvents, 7});
  EXPECT_EQ(rig.get(reg::kEvents), 4U);
}

TEST(SideEffects, AMisalignedRangeTakesNothingThatItOverlaps) {
  Rig rig;
  deny_all(rig);
  rig.check(kData + kSpan, Pas::NonSecure);
  const unsigned walks = rig.count(LineOp::Read, Pas::Root);
  constexpr std::uint64_t kSize2Mb = std::uint64_t{3} << 44;
  rig.tlbi({TlbiOp::Rpaos, kSize2Mb | (kData + kSpan) >> 12});
  rig.sync();
  rig.check(kData + kSpan, Pas::NonSecure);
  EXPECT_EQ(rig.count(LineOp::Read, Pas::Root), walks);
}

TEST(SideEffects, AnInvalidatedEntryLendsNoLevelToAFault) {
  Rig rig;
  deny_all(rig);
  for (unsigned n = 0; n < 3; ++n) rig.check(kData + n * kSpan, Pas::NonSecure);
  constexpr std::uint64_t kRealmBlock = 0xB1;
  rig.store(kLevel0, kRealmBlock);
  rig.tlbi({TlbiOp::Paallos});
  rig.sync();
  for (unsigned n = 0; n < 6; ++n) {
    EXPECT_EQ(rig.check(kData + n % 3 * kSpan, Pas::NonSecure), (Syndrome{Cause::Gpf, 0x0C})) << n;
  }
}

TEST(SideEffects, AStalledRefusalReadsEarlyOnce) {
  constexpr unsigned kReads = 60;
  Rig rig;
  deny_all(rig);
  rig.check(kData, Pas::NonSecure);
  rig.r_ready = false;
  for (unsigned n = 1; n < kReads; ++n) rig.read({kData});
  rig.step(200);
  rig.r_ready = true;
  rig.drain();
  EXPECT_EQ(rig.count(LineOp::Prefetch, Pas::NonSecure), kReads);
}

TEST(SideEffects, AWriteThatWrapsInsideItsLineNeedsNoFill) {
  Rig rig;
  rig.finish(rig.write({.address = kData + kBusBytes, .beats = 4, .kind = kWrap}, std::vector<Beat>(4)));
  ASSERT_EQ(rig.requests.size(), 1U);
  EXPECT_EQ(rig.requests[0].strobes, ~ByteMask{0});
}

}  // namespace
}  // namespace rmesim::test
