#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "tests/rtl_xts/engine_bench.hpp"

namespace rmesim::test {
namespace {

constexpr Pa kBase{0x8000'0000};

constexpr Pa line_at(std::uint64_t index) { return kBase + index * kLineBytes; }

/// The share of cycles with a beat, from the first beat to the last.
double occupancy(const std::vector<Cycle>& beats) {
  return static_cast<double>(beats.size()) / static_cast<double>(beats.back() - beats.front() + 1);
}

class Engine : public testing::TestWithParam<EngineBuild> {
 protected:
  void load_keys() {
    for (const Pas pas : kAllPas) {
      bench->load_key(pas);
    }
  }
  static Mecid mecid(std::uint64_t bits) { return static_cast<Mecid>(bits % (1U << GetParam().mecid_bits)); }
  LineRequest write_of(Pas pas, Pa pa, Mecid id = {}) {
    return {LineOp::Write, pas, pa, id, bench->random_line()};
  }
  static LineRequest read_of(LineRequest request) {
    request.op = LineOp::Read;
    return request;
  }
  [[nodiscard]] Line ciphertext(const LineRequest& write) const {
    return bench->context(write.pas, write.mecid).encrypt(write.pa, write.data);
  }
  void expect_round_trip(const LineRequest& write) {
    EXPECT_FALSE(bench->complete(write).error);
    EXPECT_EQ(bench->memory[write.pa], ciphertext(write));
    EXPECT_EQ(bench->complete(read_of(write)).data, write.data);
  }
  void expect_changes_split_no_line(Pas pas, const std::function<void()>& change);

  std::unique_ptr<EngineBench> bench = EngineBench::make(GetParam(), 1);
  Rng rng{2};
};

TEST_P(Engine, CompactSboxEqualsTheTableOnEveryInput) {
  for (unsigned value = 0; value < 256; ++value) {
    const auto [table, compact] = bench->sboxes(static_cast<std::uint8_t>(value));
    EXPECT_EQ(table, compact) << value;
    EXPECT_EQ(bench->sboxes(static_cast<std::uint8_t>(table)).first >> 8, value);
  }
  EXPECT_EQ(bench->sboxes(0x53).first & 0xFF, 0xEDU);
}

TEST_P(Engine, MatchesTheModelUnderStallsReorderingAndErrors) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    bench = EngineBench::make(GetParam(), seed);
    bench->behaviour = {.latency = seed % 2 == 0 ? 3U : 300U,
                        .stall_percent = static_cast<unsigned>(seed * 12 - 11)};
    load_keys();
    std::vector<LineRequest> earlier;
    for (unsigned round = 0; round < 4; ++round) {
      std::vector<LineRequest> writes;
      std::vector<std::pair<LineRequest, const LineResult*>> posted;
      for (unsigned n = 0; n < 200; ++n) {
        writes.push_back(write_of(rng.pick(kAllPas), line_of(Pa{rng.next() >> 12}), mecid(rng.next())));
        if (rng.percent(10)) {
          bench->behaviour.failing.insert(writes.back().pa);
        }
        posted.emplace_back(writes.back(), &bench->post(writes.back()));
        if (n < earlier.size()) {
          posted.emplace_back(read_of(earlier[n]), &bench->post(read_of(earlier[n])));
        }
        if (rng.percent(20)) {
          const LineRequest clean{.op = LineOp::Clean, .pa = kBase};
          posted.emplace_back(clean, &bench->post(clean));
        }
      }
      bench->drain();
      for (const auto& [request, result] : posted) {
        ASSERT_EQ(result->error, bench->behaviour.failing.contains(request.pa));
        if (request.op == LineOp::Write) {
          ASSERT_EQ(bench->memory[request.pa], ciphertext(request));
        } else if (request.op == LineOp::Read && !result->error) {
          ASSERT_EQ(
              result->data,
              bench->context(request.pas, request.mecid).decrypt(request.pa, bench->memory[request.pa]));
        }
      }
      earlier = writes;
      ASSERT_TRUE(bench->refresh(raw(writes.front().mecid)));
      if (round == 2) {
        bench->encrypt_non_secure();
      }
    }
  }
}

TEST_P(Engine, RefusesALineWithoutItsKeyAndSendsNothingBelow) {
  bench->load_key(Pas::Root);
  bench->encrypt_non_secure();
  std::vector<const LineResult*> refused;
  std::vector<const LineResult*> cleans;
  for (unsigned n = 0; n < 50; ++n) {
    for (const Pas pas : {Pas::Secure, Pas::NonSecure, Pas::Realm}) {
      cleans.push_back(&bench->post({.op = LineOp::Clean, .pas = pas}));
      refused.push_back(&bench->post(write_of(pas, kBase)));
      refused.push_back(&bench->post({.pas = pas, .pa = kBase}));
    }
  }
  bench->drain();
  EXPECT_TRUE(
      std::all_of(refused.begin(), refused.end(), [](const LineResult* result) { return result->error; }));
  EXPECT_TRUE(
      std::none_of(cleans.begin(), cleans.end(), [](const LineResult* result) { return result->error; }));
  EXPECT_TRUE(bench->users.empty());
  expect_round_trip(write_of(Pas::Root, kBase));
}

TEST_P(Engine, PassesNonSecureLinesWithoutAKey) {
  const LineRequest write = write_of(Pas::NonSecure, kBase);
  expect_round_trip(write);
  EXPECT_EQ(bench->memory[kBase], write.data);
}

TEST_P(Engine, ShowsPasAndMecidToObservers) {
  load_keys();
  expect_round_trip(write_of(Pas::Realm, kBase, Mecid{1}));
  EXPECT_EQ(bench->users, (std::vector<unsigned>{0x30001, 0x30001}));
}

TEST_P(Engine, KeepsTagsUnencryptedInTheCarveOut) {
  bench->behaviour.stall_percent = 30;
  for (unsigned n = 0; n < 200; ++n) {
    const std::uint64_t offset = rng.below(std::uint64_t{1} << 28) * kLineBytes;
    LineRequest write = write_of(rng.pick(kAllPas), Pa{EngineBench::kTagCoverBase + offset});
    write.tags = true;
    const Pa home{EngineBench::kTagBase + offset / 32};
    Line expected = bench->memory[line_of(home)] = bench->random_line();
    for (std::size_t byte = 0; byte < 2; ++byte) {
      expected[line_offset(home) + byte] =
          static_cast<std::uint8_t>((write.data[2 * byte] & 0xF) | write.data[2 * byte + 1] << 4);
    }
    ASSERT_FALSE(bench->complete(write).error);
    ASSERT_EQ(bench->memory[line_of(home)], expected);
    const Line seen = bench->complete(read_of(write)).data;
    for (std::size_t tag = 0; tag < 4; ++tag) {
      ASSERT_EQ(seen[tag], write.data[tag] & 0xF);
    }
  }
}

TEST_P(Engine, RefreshChangesOneMecidOnly) {
  load_keys();
  for (const unsigned refreshed : {1U, 0U, 0xFFFFU, 1U, 0x42U}) {
    const LineRequest before = write_of(Pas::Realm, kBase, mecid(refreshed));
    bench->complete(before);
    ASSERT_TRUE(bench->refresh(raw(before.mecid)));
    EXPECT_NE(bench->complete(read_of(before)).data, before.data);
    expect_round_trip(before);
    for (unsigned bit = 0; bit < GetParam().mecid_bits; ++bit) {
      expect_round_trip(write_of(Pas::Realm, kBase, mecid(refreshed ^ 1U << bit)));
    }
    expect_round_trip(write_of(Pas::Root, kBase));
  }
}

TEST_P(Engine, RefreshRefusesAWideMecid) {
  load_keys();
  for (unsigned bit = GetParam().mecid_bits; bit < 32; ++bit) {
    EXPECT_FALSE(bench->refresh(1U << bit));
  }
  expect_round_trip(write_of(Pas::Realm, kBase));
}

TEST(Generations, RunOutRatherThanWrap) {
  const auto bench = EngineBench::make(EngineBench::builds()[1], 1);
  bench->load_key(Pas::Realm);
  for (unsigned n = 1; n < 10; ++n) {
    EXPECT_EQ(bench->refresh(5), n <= 7);
  }
  const Line data = bench->random_line();
  bench->complete({LineOp::Write, Pas::Realm, kBase, Mecid{5}, data});
  EXPECT_EQ(bench->context(Pas::Realm, Mecid{5}).generation, 7U);
  EXPECT_EQ(bench->memory[kBase], bench->context(Pas::Realm, Mecid{5}).encrypt(kBase, data));
}

void Engine::expect_changes_split_no_line(Pas pas, const std::function<void()>& change) {
  for (std::uint64_t seed = 1; seed <= 12; ++seed) {
    bench = EngineBench::make(GetParam(), seed);
    bench->behaviour.stall_percent = seed % 2 == 0 ? 60 : 0;
    bench->load_key(pas);
    const model::CipherContext old_context = bench->context(pas, Mecid{});
    std::vector<std::pair<LineRequest, const LineResult*>> posted;
    for (unsigned n = 0; n < 80; ++n) {
      const LineRequest write = write_of(pas, line_at(n));
      bench->memory[write.pa] = bench->random_line();
      const LineRequest request = rng.percent(50) ? write : read_of(write);
      posted.emplace_back(request, &bench->post(request));
    }
    const Cycle start = bench->now + 3 * seed;
    bench->run_until([&] { return bench->now == start; });
    change();
    const Cycle changed = bench->now;
    const auto memory_at_change = bench->memory;
    bench->drain();
    for (const auto& [request, result] : posted) {
      const bool early = result->accepted < changed;
      const auto context = early ? old_context : bench->context(pas, Mecid{});
      if (request.op == LineOp::Write) {
        ASSERT_EQ((early ? memory_at_change : bench->memory).at(request.pa),
                  context.encrypt(request.pa, request.data));
      } else {
        ASSERT_EQ(result->data, context.decrypt(request.pa, bench->memory[request.pa]));
      }
    }
    ASSERT_LT(posted.front().second->accepted, changed);
    ASSERT_GE(posted.back().second->accepted, changed);
  }
}

TEST_P(Engine, KeyLoadSplitsNoLine) {
  expect_changes_split_no_line(Pas::Secure, [&] { bench->load_key(Pas::Secure); });
}

TEST_P(Engine, RefreshSplitsNoLine) {
  expect_changes_split_no_line(Pas::Realm, [&] { bench->refresh(0); });
}

TEST_P(Engine, TurningOnNonSecureEncryptionSplitsNoLine) {
  expect_changes_split_no_line(Pas::NonSecure, [&] { bench->encrypt_non_secure(); });
}

TEST_P(Engine, HeldReadBlocksNeitherOtherLinesNorARefresh) {
  load_keys();
  const LineRequest slow = write_of(Pas::Realm, kBase);
  bench->complete(slow);
  bench->behaviour.held.insert(kBase);
  const LineResult& held = bench->post(read_of(slow));
  for (unsigned n = 1; n < 300; ++n) {
    expect_round_trip(write_of(rng.pick(kAllPas), line_at(n)));
  }
  EXPECT_TRUE(bench->refresh(0));
  EXPECT_FALSE(held.done);
  bench->behaviour.held.clear();
  bench->drain();
  EXPECT_EQ(held.data, slow.data);
}

TEST_P(Engine, TakesEveryResponseFromBelowWhileNoneIsTakenAbove) {
  load_keys();
  const std::size_t slots = GetParam().data_bits / 4;
  for (const LineOp op : {LineOp::Read, LineOp::Write}) {
    bench->takes_responses = false;
    for (unsigned n = 0; n < slots + 5; ++n) {
      bench->post({.op = op, .pa = line_at(n)});
    }
    const Cycle end = bench->now + 1000;
    bench->run_until([&] { return bench->now == end; });
    EXPECT_EQ((op == LineOp::Read ? bench->read_beats : bench->write_beats).size(),
              slots * 512 / GetParam().data_bits);
    bench->load_key(Pas::Root);
    bench->takes_responses = true;
    bench->drain();
  }
}

TEST_P(Engine, DecryptionAddsOneCycleMoreThanItsStages) {
  load_keys();
  const auto latency = [&](Pas pas) {
    const LineResult& result = bench->complete({.pas = pas, .pa = kBase});
    return result.answered - result.accepted;
  };
  const unsigned beats = 512 / GetParam().data_bits;
  const unsigned second_gather = GetParam().whole_line_responses && beats > 1 ? beats + 1 : 0;
  EXPECT_EQ(latency(Pas::NonSecure), 40 + beats + 3 + second_gather);
  EXPECT_EQ(latency(Pas::Realm) - latency(Pas::NonSecure), GetParam().stages + 1);
}

TEST_P(Engine, FillsTheBusWithANewContextOnEveryLine) {
  load_keys();
  for (const LineOp op : {LineOp::Read, LineOp::Write}) {
    for (unsigned n = 0; n < 500; ++n) {
      bench->post(
          {op, op == LineOp::Read && n % 7 == 0 ? rng.pick(kAllPas) : Pas::Realm, line_at(n), mecid(n)});
    }
    bench->drain();
  }
  EXPECT_EQ(occupancy(bench->read_beats), 1.0);
  EXPECT_EQ(occupancy(bench->write_beats), 1.0);
}

TEST(Duplex, ReadsAndWritesFillTheBusTogether) {
  const auto bench = EngineBench::make(EngineBench::builds()[0], 1);
  bench->load_key(Pas::Realm);
  for (unsigned n = 0; n < 2000; ++n) {
    bench->post({.op = n % 2 == 0 ? LineOp::Read : LineOp::Write, .pa = line_at(n)});
  }
  bench->drain();
  EXPECT_GE(occupancy(bench->read_beats), 0.99);
  EXPECT_GE(occupancy(bench->write_beats), 0.99);
}

INSTANTIATE_TEST_SUITE_P(Builds, Engine, testing::ValuesIn(EngineBench::builds()),
                         [](const auto& build) { return build.param.name; });

}  // namespace
}  // namespace rmesim::test
