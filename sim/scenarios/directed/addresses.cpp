// Saturating bursts all over 52 bits, so that every queue, TLB entry and cache way holds every bit.
#include "sim/scenarios/directed/direct.hpp"
#include "sim/scenarios/random/bursts.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::directed {
namespace {

constexpr unsigned kWidestProtectedSize = 6;
constexpr Cycle kUsualCycles = 10'000;
constexpr Cycle kRoundCycles = 1000;

/// Each has level 0 and level 1 entries of its own, and most admit everything.
std::vector<Pa> map_targets(Direct& direct) {
  Rng& rng = direct.rng;
  const Layout first = direct.lay_out(kWidestProtectedSize, rng.below(3));
  const model::GptGeometry& geometry = first.geometry;
  std::vector<Pa> targets{first.target};
  for (auto count = rng.pick(std::array{1, 2, 3, 20}); count != 0; --count) {
    const Layout layout{geometry, line_of(Pa{rng.below(1ULL << kPaBits)}),
                        align_down(Pa{rng.below(1ULL << kPaBits)},
                                   1ULL << (geometry.level0_bits - geometry.granule_bits - 1))};
    const Gpi gpi = rng.percent(70) ? Gpi::Any : rng.pick(kGpis);
    const auto kind = static_cast<unsigned>(rng.below(8));
    direct.put(level0_address(geometry, direct.gptbr(), layout.target),
               kind == 0 ? block_descriptor(gpi) : table_descriptor(layout.table));
    direct.put(level1_address(geometry, layout.table, layout.target),
               kind == 0 || kind > 3 ? direct.granules(layout, gpi) : contiguous_descriptor(gpi, kind));
    targets.push_back(layout.target);
  }
  direct.invalidate();
  return targets;
}

void vary_timing(Direct& direct) {
  Rng& rng = direct.rng;
  const auto rate = [&] { return rng.pick(std::array{0U, 0U, 30U, 85U}); };
  direct.env.set_stalls({rate() / 4, rate(), rate() / 4, rate() / 2, rate()});
  if (direct.env.options().dut == Dut::Model) return;
  direct.env.memory_port().set_timing({.max_latency = rng.pick(std::array{10U, 200U}),
                                       .max_write_latency = rng.pick(std::array{4U, 200U}),
                                       .stall_percent = rng.pick(std::array{0U, 10U, 60U})});
}

void send(Direct& direct, PortId port, const std::vector<Pa>& targets, bool short_bursts) {
  Rng& rng = direct.rng;
  // The same place in neighbouring granules falls in one set of the cache.
  const Pa line{raw(rng.pick(targets)) ^ (rng.percent(30) ? rng.below(16) * kPageBytes : 0) ^
                (rng.percent(50) ? rng.below(64) * kLineBytes : 0)};
  const Pas pas = rng.percent(50) ? Pas::Realm : rng.pick(kAllPas);
  Burst burst = short_bursts ? burst_of(direct.make(rng.percent(50) ? Op::Read : Op::Write, pas, line),
                                        rng.below(1U << direct.config.id_bits), direct.config.data_bits / 8)
                             : stimulus::random_burst(rng, direct.config, line);
  burst.pas = pas;
  // Mostly a MECID that belongs to the granule, so that few hits are mismatches.
  burst.mecid = static_cast<Mecid>(rng.percent(90) ? raw(line) >> 20 : rng.next());
  direct.env.burst(port, burst);
}

void disturb(Direct& direct, const std::vector<Pa>& targets) {
  Rng& rng = direct.rng;
  wait_cycles(rng.between(20, 200));
  const Pa target = rng.pick(targets);
  switch (rng.below(5)) {
    case 0:
      direct.set(reg::kRefresh, raw(target) >> 20 & ((1U << direct.config.mecid_bits) - 1));
      break;
    case 1:
      direct.env.memory().set_fault(target, kPageBytes / 4, SparseMemory::Fault(rng.below(4)));
      break;
    case 2:
      direct.set(reg::kEvents, ~0U);
      break;
    default:
      direct.invalidate({TlbiOp(rng.below(4)), rng.below(3) << 44 | raw(target) >> 16 << 4,
                         static_cast<PortId>(rng.below(direct.config.pe_ports))});
  }
}

void round(Direct& direct) {
  const std::vector<Pa> targets = map_targets(direct);
  vary_timing(direct);
  direct.set(reg::kControl, direct.rng.percent(75) ? reg::kControlEarlyReads : 0);
  const bool short_bursts = direct.rng.percent(60);
  const Cycle end = direct.env.now() + kRoundCycles;
  const auto until_the_end = [&](auto act) {
    return [&direct, end, act] {
      while (direct.env.now() < end) act();
    };
  };
  std::vector<std::function<void()>> tasks{until_the_end([&] { disturb(direct, targets); })};
  for (PortId port = 0; port < direct.config.ports(); ++port) {
    tasks.insert(tasks.end(), short_bursts ? 24 : 6,
                 until_the_end([&, port] { send(direct, port, targets, short_bursts); }));
  }
  in_parallel(std::move(tasks));
  direct.env.set_stalls({});
  direct.env.memory().set_fault({}, 1ULL << kPaBits, SparseMemory::Fault::None);
}

/// Reads pile up behind long bursts and behind one failing line, and then every write-back fails.
void extremes(Direct& direct) {
  constexpr unsigned kLongestBurst = 256;
  constexpr unsigned kPile = 24;
  const Layout layout = direct.lay_out(kWidestProtectedSize, 0);
  const Pa page = align_down(layout.target, kPageBytes);
  for (const Op op : {Op::Write, Op::Read}) {
    Burst burst{.op = op, .address = page, .beats = kLongestBurst, .beat_bytes = op == Op::Read ? 1U : 2U};
    if (op == Op::Write) burst.data.assign(burst.data_size(), 1);
    for (PortId port = 0; port < direct.config.ports(); ++port)
      direct.env.start_burst(port, burst, [](const BurstResult&) {});
    direct.env.drain();
  }

  direct.env.memory().set_fault(page, kPageBytes, SparseMemory::Fault::Both);
  const Pa last = page + (kPageBytes - kLineBytes);
  direct.hold_during(Hold::ReadData, last, [&] {
    for (unsigned count = 0; count < kPile; ++count)
      direct.post(direct.port_for(Pas::Secure), direct.make(Op::Read, Pas::Secure, last));
  });
  wait_cycles(60);
  direct.release();
  for (const Op op : {Op::Read, Op::Write, Op::CleanToPopa}) {
    for (unsigned line = 0; line < kPile; ++line)
      direct.post(0, direct.make(op, Pas::Secure, page + line * kLineBytes));
    direct.env.drain();
  }
  direct.env.memory().set_fault(page, kPageBytes, SparseMemory::Fault::None);
}

void address_sweep(Run& run) {
  Direct direct(run);
  direct.start();
  run.step("Send the longest bursts, and pile requests on failing lines", [&] { extremes(direct); });
  run.step("Saturate every port with bursts at random 52-bit addresses", [&] {
    const Cycle cycles = run.options().cycles != 0 ? run.options().cycles : kUsualCycles;
    while (direct.env.now() < cycles) round(direct);
  });
}

const RegisterScenario sweep("address-sweep",
                             "Saturating bursts at random 52-bit addresses, with stalls, TLBIs and errors",
                             address_sweep);

}  // namespace
}  // namespace rmesim::directed
