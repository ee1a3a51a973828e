// One behaviour of rme_cache a test, with exact cycle counts where they are promised.
#include <gtest/gtest.h>

#include "tests/rtl_cache/cache_bench.hpp"

namespace rmesim::cache_test {
namespace {

constexpr Place kLine{0x2AAA'AAAA'AA85};
constexpr Place kTags{kLine.line, kLine.pas, true};
constexpr unsigned kSets = 64;
constexpr unsigned kWays = 4;

Request read(Place place, unsigned mecid = 0) { return {Op::Read, place, mecid}; }
Request prefetch(Place place, unsigned mecid = 0) { return {Op::Prefetch, place, mecid}; }
Request clean(Place place) { return {Op::CleanPopa, place}; }
Request write(Place place, std::uint8_t value, unsigned mecid = 0, std::uint64_t strobes = kWhole) {
  return {Op::Write, place, mecid, filled(value), strobes};
}
/// Another line of kLine's set.
Place rival(std::uint64_t number) { return {kLine.line + number * kSets}; }

void hold(CacheBench& bench, Op op, Place place) {
  bench.surroundings().holds = [=](const Request& below) { return below.op == op && below.place == place; };
}

void release(CacheBench& bench) {
  bench.surroundings().holds = Surroundings{}.holds;
  bench.drain();
}

void fail(CacheBench& bench, Op op, bool tags = false) {
  bench.surroundings().fails = [=](const Request& below) {
    return below.op == op && below.place.tags == tags;
  };
}

/// Reads `count` other lines of kLine's set.
void crowd(CacheBench& bench, unsigned count) {
  for (unsigned i = 1; i <= count; ++i) bench.complete(read(rival(i)));
}

/// Posts a request for each of `count` lines. Gives the cycles from the first answer to the last.
std::uint64_t stream(CacheBench& bench, Request request, unsigned count) {
  bench.surroundings().latency = 60;
  const Transfer& first = bench.post(request);
  for (unsigned i = 1; i < count; ++i) {
    ++request.place.line;
    bench.post(request);
  }
  bench.drain();
  return bench.above().back().answered.value_or(0) - first.answered.value_or(0) + 1;
}

TEST(CacheTiming, AHitTakesTwoCyclesAndAMissThreeMoreThanMemory) {
  CacheBench bench(Shape::Wide);
  const Transfer& miss = bench.complete(read(kLine));
  EXPECT_EQ(miss.accepted, 0U);
  EXPECT_EQ(miss.latency(), bench.surroundings().latency + 3);
  EXPECT_EQ(bench.complete(read(kLine)).latency(), 2U);
  EXPECT_EQ(bench.complete(write(kLine, 1, 0, 1)).latency(), 2U);
  EXPECT_EQ(bench.complete(write(rival(1), 1)).latency(), 2U);
  EXPECT_EQ(bench.complete(clean(rival(2))).latency(), 2U);
  EXPECT_EQ(bench.below().size(), 1U);
}

TEST(CacheTiming, ReadMissesAndThenHitsStreamALineACycle) {
  CacheBench bench(Shape::Wide);
  EXPECT_EQ(stream(bench, read({0}), 1024), 1024U);
  EXPECT_EQ(stream(bench, read({768}), 256), 256U);
  EXPECT_EQ(bench.events().misses, 1024U);
  EXPECT_EQ(bench.events().hits, 256U);
}

TEST(CacheTiming, WriteMissesWithDirtyVictimsStreamALineACycle) {
  CacheBench bench(Shape::Wide);
  EXPECT_EQ(stream(bench, write({0}, 7), 1024), 1024U);
  EXPECT_EQ(bench.below(Op::Write).size(), 1024 - kSets * kWays);
  EXPECT_TRUE(bench.below(Op::Read).empty());
}

TEST(CacheTiming, CleansStreamALineACycle) {
  CacheBench bench(Shape::Wide);
  stream(bench, write({0}, 7), 64);
  EXPECT_EQ(stream(bench, clean({0}), 64), 64U);
  EXPECT_EQ(bench.below().back().accepted - bench.below().front().accepted, 63U);
  EXPECT_EQ(stream(bench, clean({0}), 64), 64U);
  EXPECT_EQ(bench.events().writebacks, 64U);
}

TEST(CacheTiming, ARequestSeesTheOneJustBeforeIt) {
  CacheBench bench(Shape::Wide);
  bench.post(write(kLine, 0x11));
  const Transfer& next = bench.post(read(kLine));
  bench.drain();
  EXPECT_EQ(next.latency(), 2U);
  EXPECT_EQ(next.data, filled(0x11));
}

TEST(CacheLines, EveryAddressBitAndThePasTellLinesApart) {
  CacheBench bench(Shape::Wide);
  for (unsigned bit = 0; bit < 48; ++bit) {
    Place other = kLine;
    if (bit < 46) other.line ^= std::uint64_t{1} << bit;
    if (bit >= 46) other.pas = bit == 46 ? Space::Root : Space::NonSecure;
    bench.complete(write(kLine, 0x11));
    EXPECT_EQ(bench.complete(read(other)).data, bench.memory(other)) << bit;
    bench.complete(clean(other));
    EXPECT_EQ(bench.complete(read(kLine)).data, filled(0x11)) << bit;
  }
  EXPECT_EQ(bench.events().writebacks, 0U);
}

TEST(CacheLines, TheLeastRecentlyUsedLineLeavesUnderItsOwnMecid) {
  CacheBench bench(Shape::Wide);
  bench.complete(write(kLine, 0x11, 0xA5));
  crowd(bench, kWays - 1);
  bench.complete(read(kLine, 0xA5));
  bench.complete(read(rival(9)));
  crowd(bench, kWays - 2);
  EXPECT_TRUE(bench.below(Op::Write).empty());
  bench.complete(read(rival(10), 3));
  ASSERT_EQ(bench.below(Op::Write).size(), 1U);
  EXPECT_EQ(bench.below(Op::Write)[0].request.mecid, 0xA5U);
  EXPECT_EQ(bench.below().back().request.mecid, 3U);
  EXPECT_EQ(bench.memory(kLine), filled(0x11));
}

TEST(CacheLines, UsesInConsecutiveCyclesBothCount) {
  CacheBench bench(Shape::Wide);
  bench.complete(write(kLine, 0x11));
  crowd(bench, kWays - 1);
  bench.post(read(kLine));
  bench.complete(read(rival(1)));
  bench.complete(read(rival(9)));
  EXPECT_TRUE(bench.below(Op::Write).empty());
}

TEST(CacheLines, AnEmptyWayIsUsedBeforeAnyVictim) {
  CacheBench bench(Shape::Wide);
  bench.complete(write(kLine, 0x11));
  crowd(bench, kWays - 1);
  bench.complete(clean(rival(2)));
  bench.complete(read(rival(9)));
  EXPECT_TRUE(bench.below(Op::Write).empty());
}

TEST(CacheLines, ACleanIsNotAUse) {
  CacheBench bench(Shape::Wide);
  bench.complete(write(kLine, 0x11));
  crowd(bench, kWays - 1);
  bench.complete(clean(rival(8)));
  bench.complete(read(rival(9)));
  EXPECT_EQ(bench.memory(kLine), filled(0x11));
}

TEST(CacheLines, WhatTheSramHeldAtPowerOnMatchesNothing) {
  CacheBench bench(Shape::Wide, 0);
  const Place zero{0, Space::Secure};
  bench.complete(write(zero, 0x11));
  EXPECT_EQ(bench.complete(read(zero)).data, filled(0x11));
}

TEST(CacheLines, ResetEmptiesTheCache) {
  CacheBench bench(Shape::Wide);
  bench.complete(write(kLine, 0x11));
  bench.post(read(rival(1)));
  bench.post(read(rival(1)));
  bench.run(5);
  bench.reset();
  EXPECT_EQ(bench.complete(read(kLine)).data, bench.memory(kLine));
  EXPECT_EQ(bench.complete(read(rival(1))).data, bench.memory(rival(1)));
}

TEST(CacheOrder, ACleanPassesAPrefetchWhoseFillThenLands) {
  CacheBench bench(Shape::Wide);
  const Bytes stale = bench.memory(kLine);
  hold(bench, Op::Read, kLine);
  const Transfer& first = bench.post(prefetch(kLine));
  const Transfer& second = bench.post(prefetch(kLine));
  EXPECT_EQ(bench.complete(clean(kLine)).latency(), 2U);
  bench.poke(kLine, filled(0));
  const Transfer& joined = bench.post(read(kLine));
  bench.run(50);
  EXPECT_FALSE(first.answered || second.answered || joined.answered);
  release(bench);
  EXPECT_EQ(joined.data, stale);
  EXPECT_EQ(bench.below().size(), 1U);
}

TEST(CacheOrder, ACleanWaitsForAFillThatAReadWants) {
  for (const bool joined : {false, true}) {
    CacheBench bench(Shape::Wide);
    hold(bench, Op::Read, kLine);
    if (joined) bench.post(prefetch(kLine));
    bench.post(read(kLine));
    const Transfer& cleaning = bench.post(clean(kLine));
    bench.run(50);
    EXPECT_FALSE(cleaning.answered);
    release(bench);
    bench.complete(read(kLine));
    EXPECT_EQ(bench.below(Op::Read).size(), 2U);
  }
}

TEST(CacheOrder, AWholeWriteSupersedesAPrefetch) {
  CacheBench bench(Shape::Wide);
  hold(bench, Op::Read, kLine);
  bench.post(prefetch(kLine));
  EXPECT_EQ(bench.complete(write(kLine, 0x11)).latency(), 2U);
  bench.complete(clean(kLine));
  release(bench);
  EXPECT_EQ(bench.complete(read(kLine)).data, filled(0x11));
}

TEST(CacheOrder, AHeldFillBlocksNoOtherLine) {
  CacheBench bench(Shape::Wide);
  hold(bench, Op::Read, kLine);
  const Transfer& held = bench.post(read(kLine));
  for (unsigned i = 0; i < 7; ++i) bench.post(write(kLine, i, 0, 1));
  const Place alias{kLine.line, Space::NonSecure};
  bench.complete(write(alias, 1, 0, 1));
  bench.complete(clean(alias));
  crowd(bench, 2 * kWays);
  EXPECT_FALSE(held.answered);
  release(bench);
  EXPECT_EQ(bench.complete(read(kLine)).data[0], 6);
}

TEST(CacheOrder, AMissInASetOfFillsTakesTheFirstWayToSettle) {
  CacheBench bench(Shape::Wide);
  hold(bench, Op::Read, kLine);
  bench.post(read(kLine));
  for (unsigned i = 1; i < kWays; ++i) bench.post(read(rival(i)));
  EXPECT_EQ(bench.complete(read(rival(9))).data, bench.memory(rival(9)));
}

TEST(CacheOrder, ARefillAndACleanWaitForTheWriteBack) {
  for (const Request& request : {read(kLine), prefetch(kLine), write(kLine, 2), clean(kLine)}) {
    CacheBench bench(Shape::Wide);
    hold(bench, Op::Write, kLine);
    bench.complete(write(kLine, 1));
    crowd(bench, kWays);
    const Transfer& later = bench.post(request);
    bench.run(50);
    EXPECT_FALSE(later.answered);
    release(bench);
    EXPECT_EQ(bench.complete(read(kLine)).data, filled(request.op == Op::Write ? 2 : 1));
  }
}

TEST(CacheErrors, AFailedFillIsNotCached) {
  CacheBench bench(Shape::Wide);
  fail(bench, Op::Read);
  bench.post(prefetch(kLine));
  const Transfer& reading = bench.post(read(kLine));
  const Transfer& writing = bench.post(write(kLine, 1, 0, 0xFF));
  bench.drain();
  EXPECT_TRUE(reading.error && writing.error);
  bench.surroundings().fails = Surroundings{}.fails;
  EXPECT_EQ(bench.complete(read(kLine)).data, bench.memory(kLine));
  EXPECT_EQ(bench.events().writeback_errors, 0U);
}

TEST(CacheErrors, AFailedWriteBackFailsOnlyTheCleanThatCausedIt) {
  for (const Shape shape : {Shape::Wide, Shape::Upper}) {
    CacheBench bench(shape);
    fail(bench, Op::Write);
    bench.post(write(kLine, 1));
    const Transfer& cause = bench.post(clean(kLine));
    const Transfer& follower = bench.post(clean(kLine));
    bench.drain();
    EXPECT_TRUE(cause.error);
    EXPECT_FALSE(follower.error);
    bench.complete(write(kLine, 1));
    crowd(bench, kWays);
    EXPECT_FALSE(bench.above().back().error);
    EXPECT_EQ(bench.events().writeback_errors, 2U);
  }
}

TEST(CacheErrors, ACleanReportsAFailureOfAnyOfItsSteps) {
  for (const auto& [op, tags] : {std::pair{Op::Write, false}, {Op::Write, true}, {Op::CleanPopa, true}}) {
    CacheBench bench(Shape::Upper);
    fail(bench, op, tags);
    bench.post(write(kLine, 1));
    bench.post(write(kTags, 2));
    EXPECT_TRUE(bench.complete(clean(kTags)).error);
    EXPECT_EQ(bench.below().size(), 3U);
  }
}

struct PolicyCase {
  MismatchPolicy policy;
  std::uint8_t other_bytes;
  unsigned final_mecid;
};

TEST(CacheMismatch, EachPolicyHasItsOutcome) {
  for (const auto& [policy, other_bytes, final_mecid] : {PolicyCase{MismatchPolicy::Ones, 0xFF, 2},
                                                         {MismatchPolicy::Share, 0x11, 1},
                                                         {MismatchPolicy::Retag, 0x11, 2}}) {
    CacheBench bench(Shape::Wide);
    bench.surroundings().policy = policy;
    bench.complete(write(kLine, 0x11, 1));
    EXPECT_EQ(bench.complete(read(kLine, 2)).data, filled(other_bytes));
    EXPECT_EQ(bench.complete(read(kLine, 1)).data, filled(0x11));
    const Request partial = write(kLine, 0x22, 2, 0xF0);
    bench.complete(partial);
    bench.complete(clean(kLine));
    EXPECT_EQ(bench.memory(kLine), merged(filled(other_bytes), partial));
    EXPECT_EQ(bench.below().back().request.mecid, final_mecid);
    EXPECT_EQ(bench.events().mismatches, std::vector<Mismatch>(2, {kLine.line, 2, 1}));

    bench.complete(write(kLine, 0x33, 3));
    bench.complete(write(kLine, 0x44, 4));
    bench.complete(clean(kLine));
    EXPECT_EQ(bench.below().back().request.mecid, 4U);
    EXPECT_EQ(bench.events().mismatches.back(), (Mismatch{kLine.line, 4, 3}));
  }
}

TEST(CacheMismatch, JoiningAnotherMecidsFillIsOneButAPrefetchIsNot) {
  CacheBench bench(Shape::Wide);
  bench.post(prefetch(kLine, 0x81));
  bench.post(prefetch(kLine, 3));
  EXPECT_EQ(bench.complete(read(kLine, 1)).data, filled(0xFF));
  EXPECT_EQ(bench.complete(read(kLine, 0x81)).data, bench.memory(kLine));
  EXPECT_EQ(bench.events().mismatches, std::vector<Mismatch>(1, {kLine.line, 1, 0x81}));
}

TEST(CacheMismatch, TakingTheLineFromAnotherMecidsPrefetchIsOne) {
  CacheBench bench(Shape::Wide);
  hold(bench, Op::Read, kLine);
  bench.post(prefetch(kLine, 3));
  bench.complete(write(kLine, 0x11, 2));
  EXPECT_EQ(bench.events().mismatches, std::vector<Mismatch>(1, {kLine.line, 2, 3}));
  release(bench);
  EXPECT_EQ(bench.complete(read(kLine, 2)).data, filled(0x11));
}

TEST(CacheTags, APlainCleanLeavesThemDirty) {
  CacheBench bench(Shape::Upper);
  const Request tagging = write(kTags, 0xF5, 7);
  bench.complete(write(kLine, 1, 9));
  bench.complete(tagging);
  bench.complete({Op::CleanPoe, kLine});
  ASSERT_EQ(bench.below().size(), 1U);
  EXPECT_EQ(bench.below()[0].request.mecid, 9U);
  EXPECT_EQ(bench.complete(read(kTags)).data, merged({}, tagging));
  bench.complete({Op::CleanPoe, kTags});
  ASSERT_EQ(bench.below().size(), 2U);
  EXPECT_EQ(bench.below()[1].request.mecid, 0U);
  EXPECT_EQ(bench.memory(kTags), merged({}, tagging));
  EXPECT_TRUE(bench.events().mismatches.empty());
}

TEST(CacheTags, OnlyTheTagFormOfACleanDropsCleanTags) {
  CacheBench bench(Shape::Upper);
  bench.complete(read(kTags));
  bench.complete(clean(kLine));
  EXPECT_EQ(bench.complete(read(kTags)).latency(), 2U);
  bench.complete(clean(kTags));
  bench.complete(read(kTags));
  EXPECT_EQ(bench.below(Op::Read).size(), 2U);
  EXPECT_TRUE(bench.below(Op::Write).empty());
}

TEST(CacheTags, WithoutMteTheTagFormIsThePlainOne) {
  CacheBench bench(Shape::Wide);
  bench.complete(write(kTags, 1));
  bench.complete(clean(kTags));
  ASSERT_EQ(bench.below().size(), 1U);
  EXPECT_EQ(bench.memory(kLine), filled(1));
  bench.complete(write(kTags, 1, 0, kAllTags));
  EXPECT_EQ(bench.below(Op::Read).size(), 1U) << "four strobes are not a whole line";
}

TEST(CacheLevels, ACleanToThePopaGoesOnAndOneToThePoeStops) {
  CacheBench bench(Shape::Upper);
  bench.complete(write(kLine, 1));
  bench.complete({Op::CleanPoe, kLine});
  EXPECT_TRUE(bench.below(Op::CleanPopa).empty());
  hold(bench, Op::CleanPopa, kLine);
  const Transfer& cleaning = bench.post(clean(kLine));
  bench.post(prefetch(kLine));
  bench.run(50);
  EXPECT_FALSE(cleaning.answered);
  EXPECT_TRUE(bench.below(Op::Read).empty());
  release(bench);
}

TEST(CacheLevels, NoFillCarriesALowerCopyPastAClean) {
  for (unsigned gap = 0; gap < 16; ++gap) {
    CacheBench bench(Shape::Upper);
    bench.post(prefetch(kLine));
    bench.run(gap);
    bench.complete(clean(kLine));
    bench.poke(kLine, filled(0));
    EXPECT_EQ(bench.complete(read(kLine)).data, filled(0)) << gap;
  }
}

TEST(CacheLevels, TheSystemCachePassesMecidsOnAndNeverComparesThem) {
  CacheBench bench(Shape::System);
  bench.surroundings().policy = MismatchPolicy::Share;
  bench.complete(write(kLine, 0x11, 1));
  bench.complete(write(kLine, 0x11, 2, 1));
  bench.surroundings().policy = MismatchPolicy::Ones;
  EXPECT_EQ(bench.complete(read(kLine, 3)).data, filled(0x11));
  bench.complete(clean(kLine));
  EXPECT_EQ(bench.below().back().request.mecid, 2U);
  EXPECT_TRUE(bench.events().mismatches.empty());
}

TEST(CacheLevels, ACleanPassesAnyReadInTheSystemCache) {
  CacheBench bench(Shape::System);
  hold(bench, Op::Read, kLine);
  bench.post(read(kLine));
  bench.post(read(kLine));
  EXPECT_LE(bench.complete(clean(kLine)).latency(), 3U);
}

}  // namespace
}  // namespace rmesim::cache_test
