// The granule protection check: lookup, TLB, invalidation and sync.
#include <gtest/gtest.h>

#include "Vfront_bench.h"
#include "tb/arch/registers.hpp"
#include "tests/rtl_front/rig.hpp"

namespace rmesim::test {
namespace {

constexpr std::uint64_t kKb = 1024, kMb = kKb * kKb, kGb = kMb * kKb;
constexpr std::uint32_t kGpccr = 0x13500;
constexpr std::uint64_t kL0 = 0x1000, kL1 = 0x20000;
constexpr std::uint64_t kAllNonSecure = 0x9999'9999'9999'9999, kAllRealm = 0xBBBB'BBBB'BBBB'BBBB;
constexpr std::uint64_t kBase = 512 * kMb;

constexpr Syndrome kOk{}, kGpf0{Cause::Gpf, 0x0C}, kGpf1{Cause::Gpf, 0x0D};
constexpr Syndrome kWalk0{Cause::Walk, 0x04}, kWalk1{Cause::Walk, 0x05}, kTooHigh{Cause::AddressSize, 0x00};
constexpr Syndrome kAbort0{Cause::ExternalAbort, 0x14}, kAbort1{Cause::ExternalAbort, 0x15};

constexpr std::uint64_t range(unsigned size, std::uint64_t address) {
  return std::uint64_t{size} << 44 | address >> 12;
}

/// 4KB granules, with a level 1 table for the first gigabyte.
struct Gpc : testing::Test {
  Gpc() {
    rig.store(kL0, kL1 | 3);
    rig.enable(kGpccr, kL0 >> 12);
  }

  static std::uint64_t entry(std::uint64_t address) { return kL1 + address / (64 * kKb) * 8; }
  void describe(std::uint64_t address, std::uint64_t descriptor) { rig.store(entry(address), descriptor); }
  Syndrome check(std::uint64_t address) { return rig.check(address, Pas::NonSecure); }
  unsigned gpt_reads() const { return rig.count(LineOp::Read, Pas::Root); }
  void invalidate(TlbiOp op, std::uint64_t operand = 0, PortId pe = 0) {
    rig.tlbi({op, operand, pe});
    rig.sync();
  }

  Rig rig;
};

TEST_F(Gpc, EachGpiAdmitsItsOwnAddressSpace) {
  describe(kBase, 0xFBA980);
  for (unsigned granule = 0; granule < 6; ++granule) {
    for (Pas pas : kAllPas) {
      const Syndrome expected = granule == 5 || granule == raw(pas) + 1 ? kOk : kGpf1;
      EXPECT_EQ(rig.check(kBase + granule * 4 * kKb, pas), expected) << granule;
      EXPECT_EQ(rig.finish(rig.write({kBase + granule * 4 * kKb, pas})).syndrome(), expected) << granule;
    }
  }
  rig.step();
  EXPECT_EQ(rig.get(reg::kCounters), 48U);
  EXPECT_EQ(rig.get(reg::kCounters + 4), 1U);
  EXPECT_EQ(rig.get(reg::kCounters + 8), 32U);
}

TEST(GpcSizes, EveryCombinationFindsItsLastGranule) {
  constexpr std::array kPps{32U, 36U, 40U, 42U, 44U, 48U, 52U};
  constexpr std::array kPgs{12U, 16U, 14U};
  for (unsigned l0gptsz : {0, 4, 6, 9}) {
    for (unsigned sizes = 0; sizes < kPps.size() * kPgs.size(); ++sizes) {
      const unsigned t = kPps[sizes / 3], p = kPgs[sizes % 3], s = 30 + l0gptsz;
      SCOPED_TRACE(testing::Message() << "t " << t << " p " << p << " s " << s);
      const std::uint64_t last = (1ULL << t) - 16, l0 = 1 * kGb, l1 = 2 * kGb;
      Rig rig(l0gptsz);
      rig.store(l0 + (last >> s) * 8, l1 | 3);
      rig.store(l1 + (last % (1ULL << s) >> (p + 4)) * 8, 0xB9ULL << 56);
      // The base's bits inside the table count as zero.
      rig.enable(kGpccr | sizes / 3 | sizes % 3 << 14, (l0 + (last >> s) * 8) >> 12);
      EXPECT_EQ(rig.check(last, Pas::Realm), kOk);
      EXPECT_EQ(rig.check(last + 16 - (1ULL << p), Pas::NonSecure), kGpf1);
      EXPECT_EQ(rig.check(last - (1ULL << p), Pas::NonSecure), kOk);
      if (t == 52) continue;
      EXPECT_EQ(rig.check(last + 16, Pas::NonSecure), kOk);
      EXPECT_EQ(rig.check(last + 16, Pas::Root), kGpf0);
    }
  }
}

TEST_F(Gpc, InvalidDescriptorsFaultAndAreNeverKept) {
  for (std::uint64_t bad : {0x0UL, 0x21UL, 0x191UL, 0x92UL, kL1 | 0x13, kL1 | 0x10003, kL1 | 3 | 1UL << 52}) {
    rig.store(kL0, bad);
    EXPECT_EQ(check(kBase), kWalk0) << std::hex << bad;
  }
  rig.store(kL0, 4 * kGb | 3);
  EXPECT_EQ(check(kBase), kTooHigh);
  rig.store(kL0, kL1 | 3);
  for (std::uint64_t bad : {0x091UL, 0x121UL, 0x591UL, 0x29UL, 0xC000'0000'0000'0009UL}) {
    describe(kBase, bad);
    EXPECT_EQ(check(kBase), kWalk1) << std::hex << bad;
  }
  describe(kBase, kAllNonSecure);
  EXPECT_EQ(check(kBase), kOk);
}

TEST_F(Gpc, RegistersDecideBeforeAnyRead) {
  for (std::uint32_t bad : {kGpccr | 7, kGpccr | 0xC000, 0x11500U, 0x13000U, 0x10000U}) {
    rig.set(reg::kGpccr, bad);
    EXPECT_EQ(check(8 * kGb), kWalk0) << std::hex << bad;
  }
  rig.enable(0x12000, 4 * kGb >> 12);
  EXPECT_EQ(check(kBase), kTooHigh);
  EXPECT_EQ(check(8 * kGb), kOk);
  rig.set(reg::kGpccr, 7);
  EXPECT_EQ(check(kBase), kOk);
  EXPECT_EQ(gpt_reads(), 0U);
}

TEST_F(Gpc, AFailedGptReadIsAnExternalAbort) {
  describe(kBase, kAllNonSecure);
  rig.pins().key_loaded_i = 0b1011;
  EXPECT_EQ(check(kBase), kAbort0);
  EXPECT_EQ(gpt_reads(), 0U);
  rig.pins().key_loaded_i = 0xF;
  rig.broken = {kL0};
  EXPECT_EQ(check(kBase), kAbort0);
  rig.broken = {entry(kBase)};
  EXPECT_EQ(check(kBase), kAbort1);
  rig.broken = {};
  EXPECT_EQ(check(kBase), kOk);
}

TEST_F(Gpc, ARangeTakesItsGranulesAndLeavesTheirNeighbours) {
  for (const auto& [size, first, count] : {std::array{0U, 5U, 1U}, {1U, 8U, 4U}, {2U, 0U, 16U}}) {
    for (unsigned granule = 0; granule < 16; ++granule) {
      invalidate(TlbiOp::Paallos);
      describe(kBase, kAllNonSecure);
      ASSERT_EQ(check(kBase), kOk);
      describe(kBase, kAllRealm);
      invalidate(TlbiOp::Rpalos, range(size, kBase + 4 * kKb * first));
      EXPECT_EQ(check(kBase + 4 * kKb * granule), granule - first < count ? kGpf1 : kOk)
          << size << " " << granule;
    }
  }
}

TEST_F(Gpc, ASizeBelowTheGranuleTakesOneGranule) {
  rig.set(reg::kGpccr, kGpccr | 1 << 14);
  rig.store(kL1, kAllNonSecure);
  ASSERT_EQ(check(0), kOk);
  rig.store(kL1, kAllRealm);
  invalidate(TlbiOp::Rpalos, range(0, 64 * kKb + 4 * kKb));
  EXPECT_EQ(check(0), kOk);
  EXPECT_EQ(check(64 * kKb), kGpf1);
}

TEST_F(Gpc, AContiguousEntryServesItsSpanAndGoesOnlyWhole) {
  for (const auto& [contig, span] : {std::pair{1U, 2 * kMb}, {2U, 32 * kMb}, {3U, 512 * kMb}}) {
    describe(kBase, contig << 8 | 0x91);
    ASSERT_EQ(check(kBase), kOk);
    invalidate(TlbiOp::Rpaos, range(contig + 1, kBase));
    EXPECT_EQ(check(kBase + span - 16), kOk);
    EXPECT_FALSE(check(kBase + span).ok());
    invalidate(TlbiOp::Rpalos, range(contig + 2, kBase));
    EXPECT_EQ(check(kBase + span - 16), kGpf1);
    invalidate(TlbiOp::Paallos);
  }
}

TEST(GpcSizes, ABlockGoesOnlyWithItsWholeSpan) {
  for (const auto& [l0gptsz, size] : {std::pair{0U, 6U}, {4U, 7U}, {6U, 8U}, {9U, 9U}}) {
    Rig rig(l0gptsz);
    rig.store(0, 0x91);
    rig.enable(kGpccr | 2, 0);
    ASSERT_EQ(rig.check(0, Pas::NonSecure), kOk);
    rig.store(0, 0xB1);
    for (unsigned tried : {size - 1, size}) {
      rig.tlbi({TlbiOp::Rpalos, range(tried, 0)});
      rig.sync();
      EXPECT_EQ(rig.check((kGb << l0gptsz) - 16, Pas::NonSecure), tried == size ? kGpf0 : kOk) << size;
    }
  }
}

TEST_F(Gpc, ATableEntryOutlivesRpalosAndSmallRanges) {
  ASSERT_EQ(check(kBase), kGpf1);
  rig.store(kL0, 0x91);
  for (const Tlbi& harmless : {Tlbi{TlbiOp::Rpalos, range(6, 0)}, {TlbiOp::Rpaos, range(5, kBase)}}) {
    invalidate(harmless.op, harmless.operand);
    invalidate(TlbiOp::Rpaos, range(6, kGb));
    EXPECT_EQ(check(kBase), kGpf1);
  }
  invalidate(TlbiOp::Rpaos, range(6, 0));
  EXPECT_EQ(check(kBase), kOk);
}

TEST_F(Gpc, WhatNeedRemoveNothingRemovesNothing) {
  ASSERT_EQ(check(0), kGpf1);
  describe(0, kAllNonSecure);
  invalidate(TlbiOp::Rpaos, range(10, 0));
  invalidate(TlbiOp::Rpaos, range(2, 4 * kKb));
  invalidate(TlbiOp::Paall, 0, 1);
  rig.set(reg::kGpccr, kGpccr | 3 << 14);
  invalidate(TlbiOp::Rpaos, range(3, 0));
  rig.enable(kGpccr, kL0 >> 12);
  EXPECT_EQ(check(0), kGpf1);
  invalidate(TlbiOp::Paall, 0, 0);
  EXPECT_EQ(check(0), kOk);
}

TEST_F(Gpc, KeepsEightDescriptorsAndFourTables) {
  for (unsigned l0 = 0; l0 < 4; ++l0) rig.store(kL0 + 8 * l0, kL1 | 3);
  for (unsigned n = 0; n < 16; ++n) check(n % 4 * kGb + n % 8 * kMb);
  EXPECT_EQ(gpt_reads(), 8U + 4U);
  // A refill takes the place of what the TLBI left, not of another entry.
  invalidate(TlbiOp::Rpalos, range(0, kGb + 5 * kMb));
  for (unsigned n = 0; n < 16; ++n) check(n % 4 * kGb + n % 8 * kMb);
  EXPECT_EQ(gpt_reads(), 13U);
  for (unsigned n = 0; n < 16; ++n) check(kBase + n % 8 * kMb);
  EXPECT_EQ(gpt_reads(), 21U);
}

TEST_F(Gpc, HitsGoOnUnderAMissUnlessTheyShareItsId) {
  describe(0, kAllNonSecure);
  describe(kBase, kAllNonSecure);
  ASSERT_EQ(check(0), kOk);
  rig.held = {entry(kBase)};
  const Transfer& miss = rig.read({.address = kBase, .id = 1});
  const Transfer& behind = rig.read({.address = 0, .id = 1});
  EXPECT_EQ(rig.finish(rig.read({.address = 0, .id = 2})).latency(), 4U);
  rig.finish(rig.write({}));
  EXPECT_FALSE(miss.done || behind.done);
  rig.held = {};
  rig.drain();
  EXPECT_TRUE(miss.syndrome().ok() && behind.syndrome().ok());
}

TEST_F(Gpc, OneIdReturnsToFullRateAfterAMiss) {
  describe(kBase, kAllNonSecure);
  std::vector<Transfer*> reads;
  for (unsigned n = 0; n < 100; ++n) reads.push_back(&rig.read({kBase}));
  rig.drain();
  EXPECT_EQ(reads[99]->response[0].cycle - reads[49]->response[0].cycle, 50U);
}

TEST_F(Gpc, AWalkThatATlbiOverlapsIsWaitedForAndForgotten) {
  describe(kBase, kAllNonSecure);
  rig.held = {entry(kBase)};
  const Transfer& racing = rig.read({kBase});
  rig.step(30);
  describe(kBase, kAllRealm);
  rig.tlbi({TlbiOp::Rpalos, range(0, kBase + 4 * kKb)});
  rig.begin_sync();
  rig.step(30);
  EXPECT_TRUE(rig.syncing());
  rig.held = {};
  rig.sync();
  EXPECT_TRUE(racing.done);
  EXPECT_EQ(check(kBase + 4 * kKb), kGpf1);
}

TEST_F(Gpc, NoTimingOfATlbiLetsAnOldDescriptorSurvive) {
  for (unsigned delay = 0; delay < 20; ++delay) {
    rig.store(kL0, kL1 | 3);
    describe(kBase, kAllNonSecure);
    invalidate(TlbiOp::Paallos);
    rig.read({kBase});
    rig.step(delay);
    rig.store(kL0, 0xB1);
    invalidate(TlbiOp::Rpaos, range(6, 0));
    EXPECT_EQ(check(kBase), kGpf0) << delay;
  }
}

TEST_F(Gpc, ASyncWaitsForEarlierAccessesOnly) {
  describe(kBase, kAllNonSecure);
  ASSERT_EQ(check(kBase), kOk);
  const Cycle before = rig.now();
  invalidate(TlbiOp::Rpalos);
  EXPECT_EQ(rig.now() - before, 3U);

  // The refusal is delivered, but its early read is still out.
  rig.held = {kBase, kBase + 64};
  ASSERT_EQ(rig.check(kBase, Pas::Realm), kGpf1);
  rig.begin_sync();
  rig.step();
  const Transfer& later = rig.write({kBase + 64});
  rig.finish(rig.read({kBase + 128}));
  EXPECT_TRUE(rig.syncing());
  rig.held.erase(kBase);
  rig.sync();
  EXPECT_FALSE(later.done);

  rig.begin_sync();
  rig.step(20);
  EXPECT_TRUE(rig.syncing());
  rig.held = {};
  rig.sync();
  EXPECT_TRUE(later.done);
}

TEST_F(Gpc, ASyncWaitsForTheLookAhead) {
  const std::uint64_t last_of_line = kBase + 7 * 64 * kKb;
  describe(last_of_line, kAllNonSecure);
  rig.held = {entry(last_of_line) + 8};
  check(last_of_line + 11 * 4 * kKb);
  check(last_of_line + 12 * 4 * kKb);
  rig.begin_sync();
  rig.step(30);
  EXPECT_TRUE(rig.syncing());
  rig.held = {};
  rig.sync();
}

TEST_F(Gpc, AStreamCrossesDescriptorsWithoutAGap) {
  constexpr unsigned kLines = 3 * 1024;
  for (unsigned n = 0; n < 4; ++n) describe(kBase + 64 * kKb * n, kAllNonSecure);
  rig.latency = 64;
  for (bool writes : {false, true}) {
    invalidate(TlbiOp::Paallos);
    check(kBase);
    std::vector<Transfer*> stream;
    for (std::uint64_t line = 0; line < kLines; ++line) {
      const Burst burst{.address = kBase + line * kLineBytes, .beats = 4};
      stream.push_back(writes ? &rig.write(burst) : &rig.read(burst));
    }
    rig.drain();
    EXPECT_EQ(stream.back()->response[0].cycle - stream.front()->response[0].cycle, 4 * (kLines - 1));
  }
}

TEST_F(Gpc, OnlyAnEarlyReadTouchesARefusedLine) {
  for (unsigned time = 1; time <= 2; ++time) {
    EXPECT_EQ(rig.finish(rig.read({.address = kBase, .pas = Pas::Realm, .beats = 8, .mecid = 5})).syndrome(),
              kGpf1);
    EXPECT_EQ(rig.count(LineOp::Prefetch, Pas::Realm), time);
  }
  EXPECT_EQ(rig.requests.back().address, kBase);
  EXPECT_EQ(rig.requests.back().mecid, 5U);
  rig.requests.clear();
  rig.finish(rig.write({.address = kBase, .pas = Pas::Realm, .beats = 8}));
  rig.set(reg::kControl, 0);
  EXPECT_EQ(rig.check(kBase, Pas::Realm), kGpf1);
  EXPECT_TRUE(rig.requests.empty());
}

TEST_F(Gpc, EarlyReadsInFlightAreBounded) {
  rig.held = {kBase};
  for (unsigned n = 0; n < 40; ++n) rig.read({kBase});
  rig.step(300);
  EXPECT_EQ(rig.count(LineOp::Prefetch, Pas::NonSecure), 31U);
  rig.held = {};
  rig.drain();
  EXPECT_EQ(rig.count(LineOp::Prefetch, Pas::NonSecure), 40U);
}

TEST_F(Gpc, ReadsAndWritesThatKeepMissingGetTheirOwnVerdicts) {
  Rng rng(7);
  constexpr unsigned kDescriptors = 24;
  for (unsigned n = 0; n < kDescriptors; ++n)
    describe(kBase + 64 * kKb * n, n % 2 == 0 ? 0x9B9B'9B9B'9B9B'9B9B : 0xB9B9'B9B9'B9B9'B9B9);
  rig.stalls = 20;
  std::vector<Transfer*> transfers;
  for (unsigned n = 0; n < 1500; ++n) {
    const Burst burst{.address = kBase + rng.below(16UL * kDescriptors) * 4 * kKb,
                      .id = static_cast<unsigned>(rng.below(4)),
                      .beats = static_cast<unsigned>(rng.between(1, 9))};
    transfers.push_back(rng.percent(70) ? &rig.read(burst) : &rig.write(burst));
  }
  for (unsigned n = 0; n < 40; ++n)
    invalidate(TlbiOp::Rpaos, range(n % 7, 0) | (n % 7 < 6 ? kBase >> 12 : 0));
  rig.drain();
  for (const Transfer* transfer : transfers) {
    const std::uint64_t address = transfer->burst.address;
    ASSERT_EQ(transfer->syndrome(), ((address >> 12 ^ address >> 16) & 1) != 0 ? kOk : kGpf1)
        << std::hex << address;
  }
}

}  // namespace
}  // namespace rmesim::test
