// The AXI5 side of a port: bursts, ordering, refusals and timing. Checking is off, as after reset.
#include <gtest/gtest.h>

#include "Vfront_bench.h"
#include "tb/arch/registers.hpp"
#include "tests/rtl_front/rig.hpp"

namespace rmesim::test {
namespace {

constexpr std::uint64_t kPage = 0xF'1234'5678'9000;

/// The address of a beat, by the formulas of the AXI specification.
std::uint64_t beat_address(const Burst& burst, unsigned beat) {
  const std::uint64_t bytes = 1U << burst.size, total = bytes * burst.beats;
  if (beat == 0 || burst.kind == kFixed) return burst.address;
  const std::uint64_t linear = burst.address / bytes * bytes + beat * bytes;
  return burst.kind == kIncr ? linear : burst.address / total * total + linear % total;
}

unsigned active_lanes(const Burst& burst, unsigned beat) {
  const unsigned first = beat_address(burst, beat) % kBusBytes, bytes = 1U << burst.size;
  return ((1U << bytes) - 1) << first / bytes * bytes >> first << first;
}

Burst random_burst(Rng& rng) {
  Burst burst;
  burst.id = static_cast<unsigned>(rng.below(16));
  burst.size = static_cast<unsigned>(rng.below(5));
  burst.kind = static_cast<unsigned>(rng.below(3));
  burst.address = kPage + rng.below(kPageBytes);
  const std::uint64_t to_page_end = ((kPage + kPageBytes - 1 - burst.address) >> burst.size) + 1;
  const std::uint64_t most = burst.kind == kFixed || rng.percent(90) ? 16 : 256;
  burst.beats = static_cast<unsigned>(std::min(rng.between(1, most), to_page_end));
  if (burst.kind == kWrap) {
    burst.beats = 2U << rng.below(4);
    burst.address = burst.address >> burst.size << burst.size;
  }
  return burst;
}

TEST(Port, BurstsOfEveryShapeMoveTheRightBytes) {
  for (unsigned stalls : {0, 15, 60}) {
    Rig rig(0, stalls + 1);
    rig.stalls = stalls;
    Rng rng(stalls);
    std::vector<std::uint8_t> expected(kPageBytes);
    for (unsigned n = 0; n < 300; ++n) {
      const Burst burst = random_burst(rng);
      std::vector<Beat> beats(burst.beats);
      for (unsigned b = 0; b < burst.beats; ++b) {
        beats[b].strobes = active_lanes(burst, b) & static_cast<unsigned>(rng.next() | rng.next());
        const std::uint64_t word = beat_address(burst, b) % kPageBytes / kBusBytes * kBusBytes;
        for (unsigned lane = 0; lane < kBusBytes; ++lane) {
          beats[b].data[lane] = static_cast<std::uint8_t>(rng.next());
          if ((beats[b].strobes >> lane & 1U) != 0) expected[word + lane] = beats[b].data[lane];
        }
      }
      rig.write(burst, beats);
    }
    rig.drain();
    for (unsigned n = 0; n < kPageBytes; ++n) ASSERT_EQ(rig.byte(kPage + n), expected[n]) << n;

    std::vector<Transfer*> reads;
    for (unsigned n = 0; n < 300; ++n) reads.push_back(&rig.read(random_burst(rng)));
    rig.drain();
    for (const Transfer* read : reads) {
      for (unsigned b = 0; b < read->burst.beats; ++b) {
        const std::uint64_t word = beat_address(read->burst, b) % kPageBytes / kBusBytes * kBusBytes;
        ASSERT_TRUE(
            std::equal(read->response[b].data.begin(), read->response[b].data.end(), &expected[word]));
      }
    }
  }
}

TEST(Port, LatenciesOverATwoCycleCache) {
  Rig rig;
  EXPECT_EQ(rig.finish(rig.read({})).latency(), 4U);
  EXPECT_EQ(rig.finish(rig.write({})).latency(), 5U);
  EXPECT_EQ(rig.finish(rig.write({.beats = 4})).latency(), 8U);
  EXPECT_EQ(rig.finish(rig.clean({})).latency(), 5U);
}

TEST(Port, CleansAndSingleBeatsGoOneACycle) {
  Rig rig;
  for (unsigned kind = 0; kind < 3; ++kind) {
    std::vector<Transfer*> transfers;
    for (std::uint64_t n = 0; n < 128; ++n) {
      const Burst burst{.address = n * kLineBytes};
      transfers.push_back(kind == 0 ? &rig.clean(burst) : kind == 1 ? &rig.write(burst) : &rig.read(burst));
    }
    rig.drain();
    EXPECT_EQ(transfers.back()->response[0].cycle - transfers.front()->response[0].cycle, 127U) << kind;
  }
}

TEST(Port, ASlowLineHoldsUpOnlyItsOwnId) {
  Rig rig;
  rig.held = {0};
  const std::array waiting{&rig.read({.address = 0, .id = 9}), &rig.read({.address = 64, .id = 9}),
                           &rig.write({.address = 0, .id = 9}), &rig.clean({.address = 64, .id = 9})};
  rig.finish(rig.read({.address = 64, .id = 1}));
  rig.finish(rig.write({.address = 64, .id = 1}));
  for (const Transfer* transfer : waiting) EXPECT_FALSE(transfer->done);
  rig.held = {};
  rig.drain();
}

TEST(Port, WaitingResponsesLeaveOldestFirst) {
  Rig rig;
  // Three times ten, so that the ring of 24 slots wraps.
  for (unsigned round = 0; round < 3; ++round) {
    rig.r_ready = false;
    std::vector<Transfer*> reads;
    for (unsigned id = 0; id < 10; ++id) reads.push_back(&rig.read({.id = id}));
    rig.step(20);
    rig.r_ready = true;
    rig.drain();
    for (unsigned n = 1; n < 10; ++n) EXPECT_EQ(reads[n]->response[0].cycle, reads[0]->response[0].cycle + n);
  }
}

TEST(Port, AStalledChannelHoldsUpNeitherTheOtherNorTheCache) {
  Rig rig;
  rig.r_ready = false;
  rig.read({.beats = 256});
  rig.step(100);
  rig.finish(rig.write({.beats = 8}));
  EXPECT_EQ(rig.count(LineOp::Read, Pas::NonSecure), 25U);
  rig.r_ready = true;
  rig.drain();

  rig.write({.beats = 4});
  rig.step(3);
  rig.w_valid = false;
  rig.finish(rig.read({.beats = 64}));
  EXPECT_EQ(rig.count(LineOp::Write, Pas::NonSecure), 2U);
  rig.w_valid = true;
  rig.drain();
  EXPECT_EQ(rig.requests.back().strobes, kWholeLine);
}

TEST(Port, AMemoryErrorSpoilsItsBeatsOfAReadAndAllOfAWrite) {
  Rig rig;
  rig.broken = {64};
  rig.byte(64) = 1;
  const Transfer& read = rig.finish(rig.read({.beats = 12}));
  for (unsigned b = 0; b < 12; ++b)
    EXPECT_EQ(read.response[b].syndrome.cause, b / 4 == 1 ? Cause::MemoryError : Cause::None);
  EXPECT_EQ(read.response[4].data[0], 0);

  rig.held = {192};
  const Transfer& spoiled = rig.write({.id = 1, .beats = 16});
  EXPECT_TRUE(rig.finish(rig.write({.id = 2})).syndrome().ok());
  rig.held = {};
  EXPECT_TRUE(rig.finish(rig.write({.id = 1})).syndrome().ok());
  EXPECT_EQ(spoiled.syndrome().cause, Cause::MemoryError);
}

TEST(Port, UnsupportedBurstsAreAnsweredInFullAndGoNoFurther) {
  Rig rig;
  rig.pins().open_i = 0;
  rig.byte(0) = 1;
  for (const Burst& burst : {Burst{.size = 5},
                             {.kind = 3},
                             {.snoop = 1},
                             {.tagop = 1},
                             {.tagop = kTagUpdate},
                             {.tagop = kTagFetch},
                             {.address = 4064, .beats = 3},
                             {.beats = 3, .kind = kWrap},
                             {.address = 8, .beats = 4, .kind = kWrap},
                             {.beats = 17, .kind = kFixed}}) {
    for (const Beat& beat : rig.finish(rig.read(burst)).response) {
      EXPECT_EQ(beat.syndrome, (Syndrome{Cause::Unsupported}));
      EXPECT_EQ(beat.data, Beat{}.data);
    }
    EXPECT_EQ(rig.finish(rig.write(burst)).syndrome().cause, Cause::Unsupported);
  }
  EXPECT_EQ(rig.finish(rig.write({.cmo = 4})).syndrome().cause, Cause::Unsupported);
  EXPECT_EQ(rig.finish(rig.clean({.cmo = 1})).syndrome().cause, Cause::Unsupported);
  EXPECT_EQ(rig.finish(rig.clean({.tagop = kTagUpdate})).syndrome().cause, Cause::Unsupported);
  EXPECT_TRUE(rig.requests.empty());
}

TEST(Port, CausesComeInTheirOrder) {
  Rig rig;
  const auto expect = [&](Pas pas, Cause cause) {
    EXPECT_EQ(rig.check(0, pas).cause, cause);
    EXPECT_EQ(rig.finish(rig.write({.pas = pas, .beats = 9})).syndrome().cause, cause);
  };
  rig.pins().key_loaded_i = 0;
  rig.pins().open_i = 0;
  rig.set(reg::kGpccr, 0x10007);
  expect(Pas::Realm, Cause::PortClosed);
  rig.pins().open_i = 1;
  expect(Pas::Realm, Cause::Walk);
  rig.set(reg::kGpccr, 0);
  rig.pins().ns_encrypt_i = 1;
  for (Pas pas : kAllPas) expect(pas, Cause::NoKey);
  EXPECT_TRUE(rig.requests.empty());
  rig.pins().ns_encrypt_i = 0;
  expect(Pas::NonSecure, Cause::None);
}

TEST(Port, OnlyRealmCarriesAMecidAndOnlyItsLowBits) {
  Rig rig;
  for (Pas pas : kAllPas) {
    rig.read({.pas = pas, .mecid = 0xABCD});
    rig.write({.pas = pas, .mecid = 0xABCD});
  }
  rig.drain();
  ASSERT_EQ(rig.requests.size(), 8U);
  for (const LineRequest& request : rig.requests)
    EXPECT_EQ(request.mecid, request.pas == Pas::Realm ? 0xCDU : 0U);
}

TEST(Port, CleansNeedNeitherCheckNorKey) {
  Rig rig;
  rig.set(reg::kGpccr, 0x10007);
  rig.pins().key_loaded_i = 0;
  for (unsigned user = 0; user < 4; ++user) {
    EXPECT_TRUE(rig.finish(rig.clean({.address = kPage + 4090, .pas = Pas::Realm, .beats = 4, .user = user}))
                    .syndrome()
                    .ok());
    ASSERT_EQ(rig.requests.size(), user + 1);
    EXPECT_EQ(rig.requests.back().op, user % 2 == 1 ? LineOp::CleanPoe : LineOp::CleanPopa);
    EXPECT_EQ(rig.requests.back().tags, user >= 2);
    EXPECT_EQ(rig.requests.back().address, kPage + 4032);
  }
  EXPECT_TRUE(rig.finish(rig.clean({.pas = Pas::Secure, .user = 1})).syndrome().ok());
  EXPECT_EQ(rig.requests.size(), 4U);
}

TEST(Port, TagsAreReadAndWrittenInsideTheCover) {
  constexpr std::uint64_t kCover = 5ULL << 20, kEnd = 7ULL << 20;
  Rig rig;
  rig.pins().key_loaded_i = 0;
  rig.set(reg::kTagCoverSize, 2);
  rig.set(reg::kTagCoverBase, 5);
  rig.finish(rig.write({.address = kCover + 32, .pas = Pas::Realm, .beats = 4, .tagop = kTagUpdate},
                       {Beat{.tag = 3}, {.strobes = 0, .tag = 7}, {.tag = 15}, {.tag = 8}}));
  const Transfer& read =
      rig.finish(rig.read({.address = kCover + 16, .pas = Pas::Realm, .beats = 5, .tagop = kTagFetch}));
  for (unsigned b = 0; b < 5; ++b) {
    EXPECT_EQ(read.response[b].tag, (std::array{0U, 3U, 0U, 15U, 8U}[b]));
    EXPECT_EQ(read.response[b].data, Beat{}.data);
  }
  const auto fetch = [&](std::uint64_t address, unsigned size) {
    return rig.finish(rig.read({.address = address, .size = size, .tagop = kTagFetch})).syndrome().cause;
  };
  EXPECT_EQ(fetch(kEnd - 16, 4), Cause::None);
  EXPECT_EQ(fetch(kEnd, 4), Cause::Unsupported);
  EXPECT_EQ(fetch(kCover - 16, 4), Cause::Unsupported);
  EXPECT_EQ(fetch(kCover, 3), Cause::Unsupported);
}

}  // namespace
}  // namespace rmesim::test
