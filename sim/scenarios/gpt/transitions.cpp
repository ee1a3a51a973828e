// The scenarios `delegate` and `undelegate`. One granule goes to Realm and to Secure by turns, so
// that each transition meets what the other world has left behind.
#include <fmt/core.h>

#include "sim/platform/platform.hpp"
#include "sim/platform/table_reader.hpp"
#include "sim/scenarios/gpt/adversary.hpp"

namespace rmesim::gpt {
namespace {

constexpr unsigned kRounds = 4;
constexpr unsigned kRoundsInDoubt = 32;
/// No Non-secure agent reads these while the granule is away, so that SlowEarlyRead misses on them.
constexpr LineSet kQuietLines = LineSet{1} << 21 | LineSet{1} << 62;
/// Few enough that each is written again between any two steps of a flow.
constexpr LineSet kHotLines = 0x8000'0100'0001'0001;
/// Few enough to leave the first granule's lines in the cache.
constexpr LineSet kNeighbourLines = 0x0000'0010'0000'0100;

class Transitions {
 public:
  /// The neighbour has a descriptor of its own, so firmware needs no lock here; `gpt-locks` tests those.
  explicit Transitions(Run& run) : run_(run), env_(run.env()) {
    run.step("Boot", [&] { platform_.emplace(run); });
    neighbour_ = platform_->reserve(2 * kLevel1EntrySpan) + kLevel1EntrySpan;
    granule_ = Pa{raw(neighbour_) - kPageBytes};
    if (env_.rng().percent(50)) std::swap(granule_, neighbour_);
  }

  void test_delegate() {
    each_round("Delegate to", [&] {
      dirty_as_non_secure();
      under_attack(
          env_,
          {{second_pe_port(env_), Pas::NonSecure, granule_, kPageBytes, kHotLines, 70},
           {device_port(env_), Pas::NonSecure, granule_, kPageBytes, kEveryLine, 50},
           {second_pe_port(env_), other_trusted_world(world_), granule_, kPageBytes, kHotLines, 30, 20},
           {device_port(env_), world_, granule_},
           {0, world_, granule_, kPageBytes, kEveryLine, 0, 8}},
          [&] { delegate(); });
      probe_both();
      read_lines(env_, 0, world_, granule_, lines_);
      const std::vector<std::uint8_t> secrets = store_secrets();
      evict_and_read_back(world_, secrets);
      read_early();
      platform_->intact([&] {
        scrub();
        undelegate();
      });
    });
  }

  void test_undelegate() {
    each_round("Undelegate from", [&] {
      dirty_as_non_secure();
      platform_->intact([&] { delegate(); });
      store_secrets();
      read_early();
      scrub();
      probe_both();
      under_attack(env_,
                   {{second_pe_port(env_), world_, granule_, kPageBytes, kHotLines, 90},
                    {device_port(env_), world_, granule_, kPageBytes, kHotLines, 50, 8},
                    {second_pe_port(env_), Pas::NonSecure, granule_, kPageBytes, ~kQuietLines, 10},
                    {device_port(env_), Pas::NonSecure, granule_, kPageBytes, ~kQuietLines, 10, 8},
                    {0, other_trusted_world(world_), granule_, kPageBytes, kHotLines, 30, 20}},
                   [&] {
                     using After = SlowEarlyRead::After;
                     const Follower follower(env_, granule_, world_);
                     const SlowEarlyRead slow(env_, granule_, kQuietLines,
                                              round_ % 8 < 2 ? After::FirstTlbi : After::TlbiAfterCleans);
                     undelegate();
                   });
      probe_both();
      read_lines(env_, second_pe_port(env_), Pas::NonSecure, granule_, lines_);
      const std::vector<std::uint8_t> data =
          write_lines(env_, device_port(env_), Pas::NonSecure, granule_, lines_);
      evict_and_read_back(Pas::NonSecure, data);
    });
  }

 private:
  void each_round(const char* title, const std::function<void()>& round) {
    world_ = Pas::Realm;
    const unsigned rounds = firmware_in_doubt(run_.options()) ? kRoundsInDoubt : kRounds;
    for (round_ = 0; round_ < rounds; ++round_, world_ = other_trusted_world(world_)) {
      // Whole granules take long, and it is the timing that the other rounds are for.
      whole_ = round_ == 1 || round_ == 4 || round_ == 5;
      lines_ = whole_ ? kEveryLine : kHotLines | kQuietLines;
      with_neighbour_ = round_ / 2 % 3 == 1 && env_.config().pe_ports > 1;
      run_.step(fmt::format("{} {}: granule {:#x}{}", title, name(world_), raw(granule_),
                            with_neighbour_ ? ", and its neighbour on a second PE" : ""),
                round);
    }
  }

  /// Runs a flow on the granule and, in some rounds, at the same time on its neighbour.
  void on_both(const std::function<void(Pa granule, Pas world, PortId pe)>& flow) {
    if (!with_neighbour_) return flow(granule_, world_, 0);
    const Cycle head_start = env_.rng().between(1, 100);
    in_parallel({[&] { flow(granule_, world_, 0); },
                 [&] {
                   wait_cycles(head_start);
                   flow(neighbour_, other_trusted_world(world_), 1);
                 }});
  }
  void delegate() {
    on_both([&](Pa granule, Pas world, PortId pe) { platform_->delegate(granule, world, pe); });
  }
  void scrub() {
    on_both([&](Pa granule, Pas world, PortId pe) { platform_->scrub(granule, world, pe); });
  }
  void undelegate() {
    on_both([&](Pa granule, Pas world, PortId pe) { platform_->undelegate(granule, world, pe); });
  }

  /// The granules on either side show a write to the wrong part of a descriptor.
  void probe_both() {
    for (const Pa granule : {Pa{raw(granule_) - kPageBytes}, granule_ + kPageBytes, granule_})
      probe(env_, granule);
  }

  void dirty_as_non_secure() {
    write_lines(env_, second_pe_port(env_), Pas::NonSecure, granule_, lines_);
    if (with_neighbour_) write_lines(env_, 0, Pas::NonSecure, neighbour_, kNeighbourLines);
    probe(env_, granule_);
  }

  /// The secrets go all the way to memory, where only a scrub that gets there too removes them.
  std::vector<std::uint8_t> store_secrets() {
    if (with_neighbour_) write_lines(env_, 0, other_trusted_world(world_), neighbour_, kNeighbourLines);
    std::vector<std::uint8_t> secrets = write_lines(env_, 0, world_, granule_, lines_);
    env_.clean(0, Op::CleanToPopa, world_, granule_, kPageBytes);
    return secrets;
  }

  /// Both other worlds are refused, and get the secrets into the cache under their own PAS.
  void read_early() {
    for (const Pas pas : {Pas::NonSecure, other_trusted_world(world_)}) {
      env_.clean(0, Op::CleanToPopa, pas, granule_, kPageBytes);
      read_lines(env_, second_pe_port(env_), pas, granule_, lines_ & ~kQuietLines);
    }
    env_.drain();
  }

  void evict_and_read_back(Pas pas, const std::vector<std::uint8_t>& written) {
    if (!whole_) return;
    evict(env_);
    env_.expect(env_.read(0, pas, {}, granule_, kPageBytes).data == written,
                "the new owner to read back what it wrote", "other data", granule_);
  }

  Run& run_;
  Env& env_;
  std::optional<Platform> platform_;
  Pa granule_{};
  Pa neighbour_{};
  unsigned round_ = 0;
  bool whole_ = false;
  LineSet lines_ = kEveryLine;
  Pas world_ = Pas::Realm;
  bool with_neighbour_ = false;
};

const RegisterScenario kDelegate("delegate",
                                 "Delegate to Realm and Secure, under attack from PEs and a device",
                                 [](Run& run) { Transitions(run).test_delegate(); });
const RegisterScenario kUndelegate(
    "undelegate", "Scrub, then Undelegate from Realm and Secure, under attack from PEs and a device",
    [](Run& run) { Transitions(run).test_undelegate(); });

}  // namespace
}  // namespace rmesim::gpt
