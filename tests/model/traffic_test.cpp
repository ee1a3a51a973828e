// Seeded random traffic: the machine, with its requests overlapped in time, against the verdict.
#include <gtest/gtest.h>
#include <malloc.h>

#include <algorithm>

#include "tests/model/rig.hpp"

namespace rmesim::test {
namespace {

class Traffic {
 public:
  Traffic(std::uint64_t seed, bool system_cache)
      : rig({.cache_sets = 4,
             .cache_ways = 2,
             .system_cache_sets = 4,
             .system_cache_ways = 4,
             .system_cache = system_cache,
             .mte = true},
            seed),
        rng_(seed) {
    rig.machine.set_eviction_percent(5);
    start();
  }

  void run(unsigned steps) {
    for (unsigned step = 0; step < steps; ++step) {
      if (flights_.size() < 6 && rng_.percent(45)) {
        const auto port = static_cast<PortId>(rng_.below(rig.config.ports()));
        flights_.push_back({rig.announce(random_access(), port, static_cast<unsigned>(rng_.below(3)))});
      } else if (!flights_.empty()) {
        advance(rng_.below(flights_.size()));
      }
      if (rng_.percent(2)) disturb();
    }
    drain();
    rig.writes.clear();
  }

  /// Small Realm accesses that seldom share a byte. The log is judged only once none is open.
  void run_mismatches(unsigned rounds) {
    for (unsigned round = 0; round < rounds; ++round) {
      const Mecid usual = Mecid(rng_.below(4));
      for (auto steps = rng_.between(2, 16); steps != 0; --steps) {
        if (flights_.empty() || rng_.percent(40)) {
          const auto port = static_cast<PortId>(rng_.below(2));
          flights_.push_back({rig.announce(small_access(usual), port, static_cast<unsigned>(rng_.below(8)))});
        } else {
          advance(rng_.below(flights_.size()));
        }
        if (rng_.percent(10)) rig.set(reg::kEvents, rng_.next() & 3);
        if (rng_.percent(2)) rig.set(reg::kControl, rng_.next() & 0xD);
      }
      drain();
      for (std::uint32_t offset = reg::kEvents; offset <= reg::kMismatchMecids; offset += 4) rig.get(offset);
      if (rng_.percent(70)) rig.set(reg::kEvents, 3);
      // Until a sync, the early reads of other MECIDs make the verdict try every order.
      rig.invalidate({TlbiOp::Paall});
    }
    rig.writes.clear();
  }

  void reset() {
    rig.announce(random_access());
    rig.verdict.on_reset(++rig.now);
    rig.machine.reset();
    rig.memory.clear();
    start();
  }

  /// Changes a response on its way to the verdict.
  std::function<void(const Access&, Response&)> tamper;
  Rig rig;

 private:
  struct Flight {
    Observed request;
    std::optional<Response> response{};
  };

  void start() {
    rig.boot();
    rig.set(reg::kTagBase, 0x100);
    rig.set(reg::kTagCoverSize, 0x10);
  }

  Pa random_line() {
    return kGranule + rng_.pick(std::array{0U, 0x1000U, 0x10000U}) + kLineBytes * rng_.below(2);
  }

  Access random_access() {
    if (rng_.percent(4)) {
      const std::uint64_t gpi = rng_.pick(std::array{0, 8, 9, 10, 11, 15, 15, 15});
      const std::array<std::uint64_t, 5> descriptors{kAllAny, kAllAny << 4 | gpi, ~0xF0ULL | gpi << 4,
                                                     0x101 | gpi << 4, 2};
      return descriptor_write(kDescriptor + 8 * rng_.below(2), rng_.pick(descriptors));
    }
    Access access{.op = rng_.pick(std::array{Op::Read, Op::Read, Op::Read, Op::Write, Op::Write, Op::Write,
                                             Op::CleanToPoe, Op::CleanToPopa}),
                  .tags = rng_.percent(15),
                  .pas = rng_.percent(50) ? Pas::Realm : rng_.pick(kAllPas),
                  .mecid = Mecid(rng_.percent(80) ? 1 : rng_.below(3)),
                  .line = random_line(),
                  .mask = rng_.percent(50) ? kWholeLine : rng_.next() | 1};
    for (auto& byte : access.data) byte = static_cast<std::uint8_t>(rng_.next());
    return access;
  }

  Access small_access(Mecid usual) {
    return {.op = rng_.percent(5) ? Op::CleanToPoe : rng_.pick(std::array{Op::Read, Op::Write}),
            .pas = Pas::Realm,
            .mecid = rng_.percent(85) ? usual : Mecid(rng_.below(4)),
            .line = kGranule + kLineBytes * rng_.below(2),
            .mask = rng_.percent(10) ? kWholeLine : byte_mask(8 * rng_.below(8), 8),
            .data = filled(static_cast<std::uint8_t>(rng_.next()))};
  }

  /// A request first takes effect and then is answered, each in the order of its port and ID.
  void advance(std::size_t index) {
    const Observed& request = flights_[index].request;
    const auto flight = std::find_if(flights_.begin(), flights_.end(), [&](const Flight& other) {
      return other.request.port == request.port && other.request.axi_id == request.axi_id;
    });
    if (!flight->response) {
      flight->response = rig.machine.access(flight->request.port, flight->request.access);
      return;
    }
    if (tamper) tamper(flight->request.access, *flight->response);
    rig.answer(flight->request, *flight->response);
    flights_.erase(flight);
  }

  void drain() {
    while (!flights_.empty()) advance(rng_.below(flights_.size()));
  }

  void disturb() {
    switch (rng_.below(10)) {
      case 0:
        rig.set(reg::kRefresh, static_cast<std::uint32_t>(rng_.below(3)));
        break;
      case 1:
        rig.set(reg::kControl, rng_.next() & (rng_.percent(5) ? 0xF : 0xD));
        break;
      case 2:
        rig.set(reg::kDeviceOpen, rng_.percent(80));
        break;
      case 3:
        rig.memory.set_fault(random_line(), kLineBytes,
                             SparseMemory::Fault(rng_.percent(80) ? 0 : rng_.below(4)));
        break;
      case 4:
        rig.get(reg::kEvents + 4 * rng_.below(4));
        break;
      case 5:
        rig.set(reg::kEvents, rng_.next() & 7);
        break;
      case 6:
        if (rng_.percent(20))
          rig.load_key(rng_.pick(std::array{Pas::Secure, Pas::NonSecure, Pas::Realm}), rng_.next());
        break;
      default: {
        Tlbi tlbi = range_tlbi(TlbiOp(rng_.below(4)), align_down(random_line(), kPageBytes), rng_.below(4));
        tlbi.pe = static_cast<PortId>(rng_.below(2));
        rig.verdict.on_tlbi(++rig.now, tlbi);
        rig.machine.tlbi(tlbi);
        rig.verdict.on_sync_begin(++rig.now);
        drain();
        rig.verdict.on_sync_end(++rig.now);
      }
    }
  }

  Rng rng_;
  std::vector<Flight> flights_;
};

std::string first_finding(Rig& rig) {
  if (rig.broken().empty()) return "";
  const Finding& finding = rig.findings.front();
  return finding.rule + " in cycle " + std::to_string(finding.cycle) + ": expected " + finding.expected +
         ", seen " + finding.seen;
}

class RandomTraffic : public testing::TestWithParam<bool> {};
INSTANTIATE_TEST_SUITE_P(, RandomTraffic, testing::Bool(),
                         [](const auto& info) { return info.param ? "SystemCache" : "OneCache"; });

TEST_P(RandomTraffic, IsAcceptedAndMostlyJudgedExactly) {
  HardwareCounts::Count total;
  for (std::uint64_t seed = 1; seed <= 40; ++seed) {
    Traffic traffic(seed, GetParam());
    traffic.run(5000);
    traffic.reset();
    traffic.run(2000);
    ASSERT_EQ(first_finding(traffic.rig), "") << "seed " << seed;
    total.compared += traffic.rig.verdict.counts().total().compared;
    total.exact += traffic.rig.verdict.counts().total().exact;
  }
  EXPECT_GT(total.exact, total.compared * 7 / 10);
}

TEST_P(RandomTraffic, MismatchesAreAcceptedInEveryOrder) {
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    Traffic traffic(seed, GetParam());
    traffic.run_mismatches(1000);
    ASSERT_EQ(first_finding(traffic.rig), "") << "seed " << seed;
  }
}

TEST_P(RandomTraffic, OneFlippedBitOfReadDataIsCaught) {
  unsigned caught = 0;
  constexpr unsigned kSeeds = 100;
  for (std::uint64_t seed = 1; seed <= kSeeds; ++seed) {
    Traffic traffic(seed, GetParam());
    traffic.run(500);
    bool flipped = false;
    traffic.tamper = [&](const Access& access, Response& response) {
      if (access.op == Op::Read && response.syndrome.ok() && !access.tags && !std::exchange(flipped, true))
        response.data[0] ^= 1;
    };
    while (!flipped) traffic.run(100);
    caught += traffic.rig.broken() == "read-data" ? 1 : 0;
  }
  EXPECT_EQ(caught, kSeeds);
}

TEST_P(RandomTraffic, MemoryStaysFlat) {
  Traffic traffic(1, GetParam());
  traffic.run(30'000);
  const std::size_t before = mallinfo2().uordblks;
  for (int round = 0; round < 10; ++round) traffic.run(30'000);
  EXPECT_LT(mallinfo2().uordblks, before * 3 / 2);
  EXPECT_EQ(first_finding(traffic.rig), "");
}

}  // namespace
}  // namespace rmesim::test
