// Seeded traffic on a few contended lines, against a flat memory that takes the requests in order.
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/rtl_cache/cache_bench.hpp"

namespace rmesim::cache_test {
namespace {

constexpr unsigned kSeeds = 24;
constexpr unsigned kRequests = 1500;

unsigned mecid_of(const Place& place) {
  return (place.line / 64 * 29 + static_cast<std::uint64_t>(place.pas)) & 0xFF;
}

bool is_clean(const Request& request) { return request.op == Op::CleanPoe || request.op == Op::CleanPopa; }

Request random_request(Rng& rng, const std::vector<Place>& lines, bool mte) {
  constexpr std::array kOps{Op::Read,  Op::Read,     Op::Read,     Op::Write,    Op::Write,
                            Op::Write, Op::Prefetch, Op::Prefetch, Op::CleanPoe, Op::CleanPopa};
  Request request{.op = rng.pick(kOps), .place = rng.pick(lines)};
  request.mecid = mecid_of(request.place);
  request.place.tags = mte && request.op != Op::Prefetch && rng.percent(35);
  for (auto& byte : request.data) byte = rng.next();
  if (rng.percent(50)) request.strobes = rng.percent(50) ? rng.next() : ~(1ULL << rng.below(64));
  return request;
}

/// Replays the requests in the order they were accepted, and judges each answer.
class Reference {
 public:
  Reference(const CacheBench& bench, Shape shape, std::map<Place, Bytes> contents)
      : shape_(shape), contents_(std::move(contents)) {
    for (const Transfer& transfer : bench.above()) {
      if (transfer.request.op == Op::Write) writes_[transfer.request.place].push_back(&transfer);
    }
    for (const Transfer& sent : bench.below()) {
      sent_[{sent.request.place.line, sent.request.place.pas}].push_back(&sent);
    }
  }

  void judge(const Transfer& transfer) {
    const Request& request = transfer.request;
    if (transfer.error) {
      EXPECT_TRUE(saw_failure(transfer)) << "an error from nowhere";
    } else if (request.op == Op::Read && !(shape_ == Shape::System && races(transfer))) {
      EXPECT_EQ(transfer.data, contents_.at(request.place)) << "cycle " << transfer.accepted;
    } else if (request.op == Op::Write) {
      contents_.at(request.place) = merged(contents_.at(request.place), request);
      last_write_[request.place] = transfer.accepted;
    }
    if (is_clean(request)) {
      expect_written_back({request.place.line, request.place.pas}, transfer);
      expect_written_back(request.place, transfer);
    }
    if (request.op == Op::CleanPopa && shape_ == Shape::Upper) expect_passed_on(transfer);
  }

  [[nodiscard]] const std::map<Place, Bytes>& contents() const { return contents_; }

 private:
  template <typename Predicate>
  bool any_sent(const Place& place, Predicate predicate) {
    const auto& sent = sent_[{place.line, place.pas}];
    return std::any_of(sent.begin(), sent.end(), predicate);
  }

  /// The system cache keeps no order between a read and a write that are in flight together.
  bool races(const Transfer& reading) {
    const auto& writes = writes_[reading.request.place];
    return std::any_of(writes.begin(), writes.end(), [&](const Transfer* writing) {
      return writing->accepted < reading.answered && writing->answered > reading.accepted;
    });
  }

  void expect_passed_on(const Transfer& cleaning) {
    EXPECT_TRUE(any_sent(cleaning.request.place, [&](const Transfer* sent) {
      return sent->request.op == Op::CleanPopa && sent->request.place == cleaning.request.place &&
             sent->accepted > cleaning.accepted && sent->answered < cleaning.answered;
    }));
  }

  bool saw_failure(const Transfer& transfer) {
    return any_sent(transfer.request.place, [&](const Transfer* sent) {
      return sent->error && sent->accepted > transfer.accepted && sent->answered < transfer.answered &&
             (sent->request.op == Op::Read) != is_clean(transfer.request);
    });
  }

  void expect_written_back(const Place& place, const Transfer& cleaning) {
    const auto written = last_write_.find(place);
    if (written == last_write_.end()) return;
    EXPECT_TRUE(any_sent(place,
                         [&](const Transfer* sent) {
                           return sent->request.op == Op::Write && sent->request.place == place &&
                                  sent->accepted > written->second && sent->answered < cleaning.answered &&
                                  sent->request.data == contents_.at(place);
                         }))
        << "the clean of cycle " << cleaning.accepted << " left its line dirty";
  }

  Shape shape_;
  std::map<Place, Bytes> contents_;
  std::map<Place, std::vector<const Transfer*>> writes_;
  std::map<Place, std::uint64_t> last_write_;
  std::map<Place, std::vector<const Transfer*>> sent_;
};

void check_traffic_below(const CacheBench& bench) {
  unsigned failed_writes = 0;
  for (const Transfer& sent : bench.below()) {
    const Request& request = sent.request;
    const bool has_mecid = !request.place.tags && !is_clean(request);
    EXPECT_EQ(request.mecid, has_mecid ? mecid_of(request.place) : 0);
    failed_writes += static_cast<unsigned>(request.op == Op::Write && sent.error);
  }
  const Events& events = bench.events();
  EXPECT_EQ(events.hits + events.misses,
            std::count_if(bench.above().begin(), bench.above().end(),
                          [](const Transfer& transfer) { return !is_clean(transfer.request); }));
  EXPECT_EQ(events.writebacks, bench.below(Op::Write).size());
  EXPECT_EQ(events.writeback_errors, failed_writes);
  EXPECT_TRUE(events.mismatches.empty());
}

void run_seed(Shape shape, std::uint64_t seed) {
  Rng rng(seed);
  CacheBench bench(shape, seed);
  Surroundings& surroundings = bench.surroundings();
  surroundings.policy = static_cast<MismatchPolicy>(rng.below(3));
  surroundings.latency = rng.between(1, 6);
  surroundings.jitter = rng.pick(std::array{0, 4, 40});
  surroundings.stall_percent = rng.pick(std::array{0, 10, 60});
  surroundings.fails = [&rng](const Request&) { return rng.percent(4); };

  const bool mte = shape != Shape::Wide;
  std::vector<Place> lines(rng.pick(std::array{2, 8, 20}));
  std::map<Place, Bytes> initial;
  for (Place& place : lines) {
    place = {rng.below(4) * 64 + rng.below(2), static_cast<Space>(rng.below(4))};
    for (const bool tags : {false, mte}) {
      const Place part{place.line, place.pas, tags};
      initial[part] = bench.memory(part);
    }
  }
  for (unsigned i = 0; i < kRequests; ++i) bench.post(random_request(rng, lines, mte));
  for (const Place& place : lines) bench.post({Op::CleanPopa, {place.line, place.pas, mte}});
  bench.drain();

  Reference reference(bench, shape, initial);
  for (const Transfer& transfer : bench.above()) reference.judge(transfer);
  for (const auto& [place, bytes] : reference.contents()) EXPECT_EQ(bench.memory(place), bytes);
  check_traffic_below(bench);
}

void run_seeds(Shape shape) {
  for (std::uint64_t seed = 1; seed <= kSeeds && !testing::Test::HasFailure(); ++seed) {
    SCOPED_TRACE(testing::Message() << "seed " << seed);
    run_seed(shape, seed);
  }
}

TEST(CacheRandom, Wide) { run_seeds(Shape::Wide); }
TEST(CacheRandom, Upper) { run_seeds(Shape::Upper); }
TEST(CacheRandom, System) { run_seeds(Shape::System); }

}  // namespace
}  // namespace rmesim::cache_test
