// The scenarios `gpt-locks` and `el3-calls`: calls that meet on one descriptor, and calls that EL3
// must refuse.
#include <fmt/core.h>

#include "firmware/el3/types.hpp"
#include "sim/platform/platform.hpp"
#include "sim/platform/table_reader.hpp"
#include "sim/run/unsuited.hpp"
#include "sim/scenarios/gpt/adversary.hpp"
#include "tb/agents/pe/pe.hpp"

namespace rmesim::gpt {
namespace {

namespace call = rmefw::el3::call;
namespace map = rmefw::map;
using rmefw::el3::Status;

constexpr unsigned kRounds = 3;

/// Both PEs start within a few cycles of each other.
void race(Env& env, const std::function<void(PortId pe)>& work) {
  const std::array<Cycle, 2> delays{env.rng().between(1, 30), env.rng().between(1, 30)};
  const auto on = [&](PortId pe) {
    return [&, pe] {
      wait_cycles(delays.at(pe));
      work(pe);
    };
  };
  in_parallel({on(0), on(1)});
}

void gpt_locks(Run& run) {
  Env& env = run.env();
  if (env.config().pe_ports < 2) throw UnsuitedConfiguration("gpt-locks needs a configuration with two PEs");
  std::optional<Platform> platform;
  run.step("Boot", [&] { platform.emplace(run); });
  const Pa base = platform->reserve(kLevel1EntrySpan);
  const std::array worlds{Pas::Realm, Pas::Secure};

  run.step("Two PEs move neighbouring granules that share a descriptor", [&] {
    for (unsigned round = 0; round < kRounds; ++round) {
      const Pa first = base + env.rng().below(15) * kPageBytes;
      const auto attacked_race = [&](const std::function<void(Pa, PortId)>& flow) {
        under_attack(env, {{device_port(env), Pas::NonSecure, first, 2 * kPageBytes, 0xF, 50, 8}},
                     [&] { race(env, [&](PortId pe) { flow(first + pe * kPageBytes, pe); }); });
        probe(env, first);
        probe(env, first + kPageBytes);
      };
      attacked_race([&](Pa granule, PortId pe) { platform->delegate(granule, worlds.at(pe), pe); });
      attacked_race([&](Pa granule, PortId pe) { platform->undelegate(granule, worlds.at(pe), pe); });
    }
  });

  run.step("Realm and Secure ask for the same granule, and one of them gets it", [&] {
    for (unsigned round = 0; round < kRounds; ++round) {
      std::array<std::int64_t, 2> statuses{};
      race(env, [&](PortId pe) { statuses.at(pe) = platform->delegate(base, worlds.at(pe), pe); });
      const PortId winner = statuses[0] == 0 ? 0 : 1;
      platform->require(statuses.at(winner), "one of two calls to delegate a granule");
      probe(env, base);
      platform->undelegate(base, worlds.at(winner));
    }
    for (std::uint64_t offset = 0; offset < kLevel1EntrySpan; offset += kPageBytes) probe(env, base + offset);
  });
}

class Calls {
 public:
  explicit Calls(Run& run) : run_(run), env_(run.env()) {
    run.step("Boot", [&] { platform_.emplace(run); });
  }

  void test() {
    const std::uint64_t granule = raw(platform_->reserve(kPageBytes));
    run_.step("Only Realm software may call", [&] {
      for (const Pas caller : {Pas::NonSecure, Pas::Secure}) {
        refused(call::kGtsiDelegate, granule, Status::Unknown, caller);
      }
      refused(call::kMecRefresh + 1, 0, Status::Unknown);
    });
    run_.step("RMM_GTSI_DELEGATE", [&] {
      refuse_bad_granules(call::kGtsiDelegate, granule);
      smc(call::kGtsiDelegate, granule, Status::Ok);
      refused(call::kGtsiDelegate, granule, Status::BadPas);
      probe(env_, Pa{granule});
    });
    run_.step("RMM_MEC_REFRESH", [&] {
      const std::uint64_t mecids = std::uint64_t{1} << env_.config().mecid_bits;
      for (const std::uint64_t mecid : {mecids - 1, env_.rng().between(1, mecids - 1)}) {
        smc(call::kMecRefresh, mecid << 32 | env_.rng().below(2), Status::Ok);
      }
      refused(call::kMecRefresh, mecids << 32, Status::Invalid);
      refused(call::kMecRefresh, std::uint64_t{1} << 32 | 2, Status::Invalid);
    });
    run_.step("RMM_GTSI_UNDELEGATE", [&] {
      refuse_bad_granules(call::kGtsiUndelegate, granule);
      smc(call::kGtsiUndelegate, granule, Status::Ok);
      refused(call::kGtsiUndelegate, granule, Status::BadPas);
      probe(env_, Pa{granule});
    });
  }

 private:
  void smc(std::uint64_t function, std::uint64_t argument, Status expected, Pas caller = Pas::Realm) {
    std::int64_t status = 0;
    Pe& pe = platform_->pe();
    pe.run_at(El::El2, caller, [&] { status = pe.smc(function, argument); });
    const std::string described = fmt::format("SMC {:#x} ({:#x}) from {}", function, argument, name(caller));
    platform_->require(status, described, static_cast<std::int64_t>(expected));
    run_.say(fmt::format("{} returned {}", described, status));
  }

  /// The verdict still holds the old claim, so the probe shows a change of owner.
  void refused(std::uint64_t function, std::uint64_t argument, Status expected, Pas caller = Pas::Realm) {
    smc(function, argument, expected, caller);
    if (map::kDram.contains(argument)) probe(env_, align_down(Pa{argument}, kPageBytes));
  }

  void refuse_bad_granules(std::uint64_t function, std::uint64_t granule) {
    for (const std::uint64_t address :
         {granule + 0x800, std::uint64_t{0x4000'0000}, std::uint64_t{1} << 52}) {
      refused(function, address, Status::BadAddress);
    }
    for (const map::Range& range : {map::kSecure, map::kAnyAccess, map::kNoAccess, map::kRoot}) {
      refused(function, range.base + range.bytes / 2, Status::BadPas);
    }
  }

  Run& run_;
  Env& env_;
  std::optional<Platform> platform_;
};

const RegisterScenario kLocks("gpt-locks", "Two PEs race on one GPT descriptor, and on one granule",
                              gpt_locks);
const RegisterScenario kCalls("el3-calls", "The RMM-EL3 calls, with each of their error codes",
                              [](Run& run) { Calls(run).test(); });

}  // namespace
}  // namespace rmesim::gpt
