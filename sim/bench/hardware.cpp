// The figures that are counted in cycles. docs/performance.md gives the method of each.
#include <map>

#include "firmware/hal/memory_map.hpp"
#include "sim/bench/figures.hpp"
#include "sim/bench/rig.hpp"
#include "tb/arch/registers.hpp"
#include "tb/env/configurations.hpp"

namespace rmesim::bench {
namespace {

namespace map = rmefw::map;

constexpr Pa kRealm{map::kRealm.base};
constexpr Pa kPool{map::kNonSecurePool.base};
constexpr std::uint64_t kStreamLines = 2048;
constexpr std::uint64_t kGranuleLines = kPageBytes / kLineBytes;

class Stopwatch final : public Observer {
 public:
  explicit Stopwatch(Env& env) : env_(env) { env_.add_observer(*this); }
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() override { env_.remove_observer(*this); }

  /// From the address handshake of an 8-byte read to the handshake of its data.
  double time_read(Pas pas, Pa line) {
    send(env_, 0,
         {1, 1, [&](std::uint64_t) { return Access{.pas = pas, .line = line, .mask = byte_mask(0, 8)}; }});
    env_.drain();
    return static_cast<double>(latency_);
  }

  void on_response(Cycle now, const Observed& request, const Response& /*response*/) override {
    latency_ = now - request.accepted;
  }
  void on_memory_read_delivered(Cycle now, const MemoryTransfer& transfer) override { note(now, transfer); }
  void on_memory_write(Cycle now, const MemoryTransfer& transfer) override { note(now, transfer); }

  /// When each line of Realm data crossed the memory bus.
  std::vector<Cycle> realm_transfers;

 private:
  void note(Cycle now, const MemoryTransfer& transfer) {
    if (transfer.pas == Pas::Realm) realm_transfers.push_back(now);
  }

  Env& env_;
  Cycle latency_ = 0;
};

/// The share of the memory bus's cycles that carry the stream's data, once it is under way.
double stream_efficiency(const std::string& config, Op op, bool new_mecid_each_line = false) {
  double efficiency = 0;
  run_booted(ideal_memory(config), [&](Platform& platform) {
    Env& env = platform.env();
    const HardwareConfig& hardware = env.config();
    // The caches keep the last lines written, and the first transfers find them empty.
    const std::uint64_t margin =
        std::uint64_t{hardware.cache_sets} * hardware.cache_ways +
        (hardware.system_cache ? hardware.system_cache_sets * hardware.system_cache_ways : 0);
    Stopwatch watch(env);
    send(env, 0, {.count = kStreamLines + 3 * margin, .access = [&](std::uint64_t index) {
                    const auto mecid = new_mecid_each_line ? index % (1U << hardware.mecid_bits) : 1;
                    return Access{.op = op,
                                  .pas = Pas::Realm,
                                  .mecid = static_cast<Mecid>(mecid),
                                  .line = kRealm + index * kLineBytes};
                  }});
    const std::vector<Cycle>& transfers = watch.realm_transfers;
    env.expect(transfers.size() > margin + kStreamLines, "every line of the stream to miss");
    const std::uint64_t beats = kStreamLines * 8 * kLineBytes / hardware.data_bits;
    efficiency = static_cast<double>(beats) /
                 static_cast<double>(transfers[margin + kStreamLines] - transfers[margin]);
  });
  return efficiency;
}

struct ReadLatencies {
  double hit = 0;
  double plain_miss = 0;
  double encrypted_miss = 0;
};

/// Unencrypted lines take no register in the engine, so they stand for a design without one.
ReadLatencies read_latencies(const std::string& config) {
  ReadLatencies cycles;
  run_booted(ideal_memory(config), [&](Platform& platform) {
    Stopwatch watch(platform.env());
    watch.time_read(Pas::NonSecure, kPool);
    cycles.plain_miss = watch.time_read(Pas::NonSecure, kPool + kLineBytes);
    watch.time_read(Pas::Realm, kRealm);
    cycles.encrypted_miss = watch.time_read(Pas::Realm, kRealm + kLineBytes);
    cycles.hit = watch.time_read(Pas::Realm, kRealm + kLineBytes);
  });
  return cycles;
}

void measure_transitions(const std::string& config, Figures& figures) {
  run_booted(ideal_memory(config), [&](Platform& platform) {
    Env& env = platform.env();
    const auto timed = [&](const std::function<std::int64_t()>& call) {
      const Cycle start = env.now();
      platform.require(call(), "a transition");
      return static_cast<double>(env.now() - start);
    };
    // Its neighbour's transition leaves the granule's GPT lines in the cache.
    const Pa granule = kPool + kPageBytes;
    timed([&] { return platform.delegate(kPool, Pas::Realm); });
    figures.push_back(
        {"delegate_cycles", timed([&] { return platform.delegate(granule, Pas::Realm); }), 0, at_most(200)});
    send(env, 0, {.count = kGranuleLines, .access = [&](std::uint64_t index) {
                    return Access{.op = Op::Write, .pas = Pas::Realm, .line = granule + index * kLineBytes};
                  }});
    Stopwatch watch(env);
    figures.push_back({"undelegate_cycles", timed([&] { return platform.undelegate(granule, Pas::Realm); }),
                       0, at_most(520)});
    env.expect(watch.realm_transfers.size() == kGranuleLines, "Undelegate to write back every line");
  });
}

/// What a walk of both levels adds to a read that misses the cache.
void measure_gpt_misses(const std::string& config, Figures& figures) {
  run_booted(ideal_memory(config),
             [&](Platform& platform) {
               Env& env = platform.env();
               const Pa level0{map::kGptLevel0.base};
               const Pa level1 = line_of(platform.entry_address(kPool));
               Stopwatch watch(env);
               Pa line = kPool;
               const auto next_miss = [&] {
                 return watch.time_read(Pas::NonSecure, line = line + kLineBytes);
               };
               const auto forget = [&](bool cached_lines_too) {
                 for (const Pa table : {level0, level1}) {
                   if (cached_lines_too) env.clean(0, Op::CleanToPopa, Pas::Root, table, kLineBytes);
                 }
                 env.tlbi({TlbiOp::Paallos});
                 env.sync();
               };
               for (const bool early : {true, false}) {
                 const std::uint32_t others = env.read_register(reg::kControl) & ~reg::kControlEarlyReads;
                 env.write_register(reg::kControl, others | (early ? reg::kControlEarlyReads : 0));
                 next_miss();
                 const double no_walk = next_miss();
                 for (const bool cold : {true, false}) {
                   forget(cold);
                   figures.push_back({std::string("gpt_miss_") + (cold ? "cold" : "warm") +
                                          (early ? "_early_reads" : "") + "_cycles",
                                      next_miss() - no_walk});
                 }
               }
             },
             {.encrypt_non_secure = true});
}

/// The cycles of each kind of traffic over the Non-secure pool, whose GPT is twice the default cache.
std::map<std::string, double> traffic_cycles(const std::string& config, bool checking, bool encryption) {
  std::map<std::string, double> cycles;
  const auto body = [&](Env& env) {
    Rng rng(1);
    const auto sequential = [](std::uint64_t index) { return Access{.line = kPool + index * kLineBytes}; };
    const auto scattered = [&](std::uint64_t) {
      return sequential(rng.below(map::kNonSecurePool.bytes / kLineBytes));
    };
    cycles["streaming"] = static_cast<double>(send(env, 0, {.count = kStreamLines, .access = sequential}));
    cycles["random"] = static_cast<double>(send(env, 0, {512, 16, scattered}));
    cycles["pointer_chasing"] = static_cast<double>(send(env, 0, {128, 1, scattered}));
  };
  if (checking) {
    run_booted(ideal_memory(config), [&](Platform& platform) { body(platform.env()); },
               {.encrypt_non_secure = encryption});
    return cycles;
  }
  run_bare(ideal_memory(config), [&](Run& run) {
    Env& env = run.env();
    if (encryption) {
      for (std::uint32_t word = 0; word < reg::kKeyDataWords; ++word) {
        env.write_register(reg::kKeyData + 4 * word, static_cast<std::uint32_t>(env.rng().next()));
      }
      env.write_register(reg::kKeyCommand, reg::kKeyCommandLoad | raw(Pas::NonSecure));
      env.write_register(reg::kControl, env.read_register(reg::kControl) | reg::kControlNsEncrypt);
    }
    body(env);
  });
  return cycles;
}

void measure_slowdowns(const std::string& config, Figures& figures) {
  const auto neither = traffic_cycles(config, false, false);
  for (const std::string protection : kProtections) {
    const auto cycles = traffic_cycles(config, protection != "encryption", protection != "checking");
    for (const char* traffic : kTrafficKinds) {
      figures.push_back({slowdown_key(traffic, protection), cycles.at(traffic) / neither.at(traffic), 3});
    }
  }
}

std::optional<double> if_built(const std::string& config, const std::function<double()>& measure) {
  try {
    load_configuration(config);
  } catch (const InputError&) {
    return std::nullopt;
  }
  return measure();
}

}  // namespace

Figures measure_hardware(const std::string& config) {
  constexpr Target kFullBus = at_least(0.97);
  const double read = stream_efficiency(config, Op::Read);
  const ReadLatencies latency = read_latencies(config);
  Figures figures{
      {"stream_read_efficiency", read, 3, kFullBus},
      {"stream_write_efficiency", stream_efficiency(config, Op::Write), 3, kFullBus},
      {"mecid_switch_ratio", stream_efficiency(config, Op::Read, true) / read, 3, at_least(0.99)},
      {"xts_added_read_cycles", latency.encrypted_miss - latency.plain_miss, 0, at_most(16)},
      {"hit_latency_cycles", latency.hit, 0, at_most(4)},
      {"miss_latency_cycles", latency.encrypted_miss},
  };
  measure_transitions(config, figures);

  const auto two_rounds = if_built("two-rounds", [] {
    const ReadLatencies cycles = read_latencies("two-rounds");
    return cycles.encrypted_miss - cycles.plain_miss;
  });
  figures.push_back({"xts_added_read_cycles_two_rounds", two_rounds, 0, at_most(9)});
  for (const std::string wide : {"wide", "wide512"}) {
    for (const Op op : {Op::Read, Op::Write}) {
      const std::string key = std::string(op == Op::Read ? "stream_read" : "stream_write") + "_efficiency_" +
                              std::to_string(describe_configuration(wide).data_bits);
      figures.push_back({key, if_built(wide, [&] { return stream_efficiency(wide, op); }), 3, kFullBus});
    }
  }

  measure_gpt_misses(config, figures);
  measure_slowdowns(config, figures);
  return figures;
}

}  // namespace rmesim::bench
