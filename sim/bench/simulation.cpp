// The figures that are measured in CPU time and memory. docs/performance.md gives the method of each.
#include <malloc.h>

#include <algorithm>
#include <ctime>
#include <tuple>

#include "Vxts_datapath_256.h"
#include "firmware/hal/memory_map.hpp"
#include "sim/bench/figures.hpp"
#include "sim/bench/rig.hpp"
#include "sim/xts_vectors/datapath_driver.hpp"
#include "tb/env/pin_recording.hpp"

namespace rmesim::bench {
namespace {

namespace map = rmefw::map;

/// Each way, in the usual saturated run.
constexpr std::uint64_t kUsualLines = 4096;
constexpr unsigned kRepeats = 3;
/// Long enough that refilling the host's caches after a turn does not count.
constexpr Cycle kTurnCycles = 4096;

double cpu_seconds(const std::function<void()>& work) {
  const std::clock_t start = std::clock();
  work();
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

/// Other load on the machine can only add time.
double least_of(const std::function<double()>& seconds) {
  double least = seconds();
  for (unsigned repeat = 1; repeat < kRepeats; ++repeat) least = std::min(least, seconds());
  return least;
}

struct Comparison {
  double ratio = 0;
  double first = 0;
  double second = 0;
};

/// A shared machine's speed drifts, so the ratio is the median of those of pairs measured together.
Comparison compare(const std::function<std::pair<double, double>()>& measure_pair) {
  std::array<Comparison, 21> pairs;
  for (Comparison& pair : pairs) {
    std::tie(pair.first, pair.second) = measure_pair();
    pair.ratio = pair.first / pair.second;
  }
  std::sort(pairs.begin(), pairs.end(), [](const auto& a, const auto& b) { return a.ratio < b.ratio; });
  return pairs[pairs.size() / 2];
}

double heap_bytes() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

struct Cost {
  Cycle start = 0;
  double cycles = 0;
  double seconds = 0;
  double heap_bytes = 0;
};

Cost cost_of(Env& env, const std::function<void()>& work) {
  Cost cost{.start = env.now(), .heap_bytes = -heap_bytes()};
  cost.seconds = cpu_seconds(work);
  cost.cycles = static_cast<double>(env.now() - cost.start);
  cost.heap_bytes += heap_bytes();
  return cost;
}

/// One stream of Realm reads and one of writes, which fill the memory bus both ways. It gives
/// `take_turn` the cycle that it has reached now and then, and at its end.
Cost saturated(
    const EnvOptions& options, std::uint64_t lines,
    const std::function<void(Cycle)>& take_turn = [](Cycle) {}) {
  Cost cost;
  run_booted(options, [&](Platform& platform) {
    Env& env = platform.env();
    const auto stream = [&](PortId port, Op op, std::uint64_t base) {
      send(env, port,
           {.count = lines, .access = [&](std::uint64_t index) {
              Access access{
                  .op = op, .pas = Pas::Realm, .mecid = Mecid{1}, .line = Pa{base + index * kLineBytes}};
              access.data.fill(static_cast<std::uint8_t>(index));
              return access;
            }});
    };
    const Task turns = spawn([&] {
      for (;;) {
        wait_cycles(kTurnCycles);
        take_turn(env.now());
      }
    });
    cost = cost_of(env, [&] {
      in_parallel(
          {[&] { stream(0, Op::Read, map::kRealm.base); },
           [&] { stream(env.config().pe_ports - 1, Op::Write, map::kRealm.base + map::kRealm.bytes / 2); }});
      take_turn(env.now());
    });
  });
  return cost;
}

/// The CPU seconds of the usual saturated run, and of its replay from cycle `start`. The two take turns,
/// since a shared machine changes its speed even within a run.
std::pair<double, double> checked_and_bare(const std::string& config, const PinRecording& pins, Cycle start) {
  Replay replay(pins);
  replay.run_to(start);
  double bare = 0;
  const Cost both =
      saturated(ideal_memory(config), kUsualLines, [&](Cycle now) { bare += replay.run_to(now); });
  replay.run_to(pins.cycles());
  return {both.seconds - bare, bare};
}

/// Writes to lines that lie `stride` apart, with checks off so that any address is admitted.
Cost strided_writes(const std::string& config, std::uint64_t stride) {
  Cost cost;
  run_bare(ideal_memory(config), [&](Run& run) {
    cost = cost_of(run.env(), [&] {
      send(run.env(), 0, {.count = kUsualLines, .access = [&](std::uint64_t index) {
                            return Access{.op = Op::Write, .line = Pa{index * stride}};
                          }});
    });
  });
  return cost;
}

double idle_cycles_per_second(const std::string& config) {
  constexpr Cycle kCycles = 20'000;
  double seconds = 0;
  run_booted(ideal_memory(config), [&](Platform&) {
    seconds = least_of([] { return cpu_seconds([] { wait_cycles(kCycles); }); });
  });
  return kCycles / seconds;
}

/// Delegate, scrub and Undelegate, under the random timing of `rmesim run`.
double flows_per_second(const std::string& config, Dut dut) {
  constexpr unsigned kGranules = 24;
  double seconds = 0;
  run_bare({.dut = dut, .config = config}, [&](Run& run) {
    Platform platform(run);
    const auto flows = [&] {
      for (unsigned n = 0; n < kGranules; ++n) {
        const Pa granule = platform.reserve(kPageBytes);
        platform.require(platform.delegate(granule, Pas::Realm), "delegate");
        platform.scrub(granule, Pas::Realm);
        platform.require(platform.undelegate(granule, Pas::Realm), "undelegate");
      }
    };
    seconds = cpu_seconds(flows);
  });
  return 3 * kGranules / seconds;
}

/// The AES-256 datapath alone, at a block a cycle with a new tweak for every four.
double xts_cycles_per_second(bool encrypt, bool decrypt) {
  constexpr unsigned kCycles = 200'000;
  xts::DatapathDriver<Vxts_datapath_256> driver;
  driver.load_keys(xts::Bytes(32, 1), xts::Bytes(32, 2));
  Vxts_datapath_256& pins = driver.pins();
  pins.encrypt_valid_i = encrypt;
  pins.decrypt_valid_i = decrypt;
  const auto blocks = [&] {
    for (unsigned cycle = 0; cycle < kCycles; ++cycle) {
      pins.encrypt_beat_i = pins.decrypt_beat_i = cycle % 4;
      pins.tweak_valid_i = (encrypt || decrypt) && cycle % 4 == 0;
      pins.tweak_i[0] = pins.encrypt_data_i[0] = pins.decrypt_data_i[0] = cycle;
      if (pins.tweak_valid_o != 0) pins.encrypt_tweak_i = pins.decrypt_tweak_i = pins.tweak_o;
      driver.tick();
    }
  };
  return kCycles / least_of([&] { return cpu_seconds(blocks); });
}

}  // namespace

Figures measure_simulation(const std::string& config) {
  // Recording costs time of its own, so a second run of the same seed is the one that is timed.
  PinRecording pins;
  EnvOptions recorded = ideal_memory(config);
  recorded.recording = &pins;
  const Cost usual = saturated(recorded, kUsualLines);
  const auto [overhead, checked, bare] = compare([&] { return checked_and_bare(config, pins, usual.start); });
  const auto [speedup, model_flows, rtl_flows] = compare([&] {
    return std::pair{flows_per_second(config, Dut::Model), flows_per_second(config, Dut::Rtl)};
  });
  // Ten usual runs take as long as the long one, and lie on both sides of it.
  Cost once;
  Cost tenfold;
  for (unsigned run = 0; run < 10; ++run) {
    if (run == 5) tenfold = saturated(ideal_memory(config), 10 * kUsualLines);
    const Cost cost = saturated(ideal_memory(config), kUsualLines);
    once.seconds += cost.seconds / 10;
    once.heap_bytes = cost.heap_bytes;
  }
  // Both strides step through the sets of the cache alike.
  const Cost near = strided_writes(config, kLineBytes);
  const Cost far = strided_writes(
      config, (std::uint64_t{1} << kPaBits) / (kUsualLines + 1) / (1U << 20) * (1U << 20) + kLineBytes);

  return {
      {"testbench_overhead_ratio", overhead, 2, at_most(1.5)},
      {"model_speedup", speedup, 1, at_least(20)},
      {"saturated_cycles_per_second", usual.cycles / checked},
      {"bare_model_cycles_per_second", usual.cycles / bare},
      {"idle_cycles_per_second", idle_cycles_per_second(config)},
      {"rtl_flows_per_second", rtl_flows},
      {"model_flows_per_second", model_flows},
      {"xts_encrypt_blocks_per_second", xts_cycles_per_second(true, false)},
      {"xts_decrypt_blocks_per_second", xts_cycles_per_second(false, true)},
      {"xts_idle_cycles_per_second", xts_cycles_per_second(false, false)},
      {"tenfold_run_time_ratio", tenfold.seconds / once.seconds, 1},
      {"tenfold_run_memory_ratio", tenfold.heap_bytes / once.heap_bytes, 1},
      {"memory_bytes_per_line", tenfold.heap_bytes / (20 * kUsualLines)},
      {"spread_52_bit_time_ratio", far.seconds / near.seconds, 2},
      {"spread_52_bit_memory_ratio", far.heap_bytes / near.heap_bytes, 2},
  };
}

}  // namespace rmesim::bench
