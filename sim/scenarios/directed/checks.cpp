// The granule protection check: every outcome, and every TLBI against every stage of a walk.
#include "sim/scenarios/directed/direct.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::directed {
namespace {

constexpr unsigned kProtectedSizes = 7;
constexpr unsigned kGranuleSizes = 3;
constexpr std::array kRangeBits{12U, 14U, 16U, 21U, 25U, 29U, 30U, 34U, 36U, 39U};

void probe(Direct& direct, Pa pa) {
  for (const Pas pas : kAllPas) {
    for (const Op op : {Op::Read, Op::Write}) direct.post(direct.port_for(pas), direct.make(op, pas, pa));
  }
  direct.env.drain();
}

Layout any_layout(Direct& direct, unsigned protected_sizes = kProtectedSizes) {
  return direct.lay_out(direct.rng.below(protected_sizes), direct.rng.below(kGranuleSizes));
}

void before_keys(Direct& direct) {
  direct.set(reg::kControl, reg::kControlEarlyReads | reg::kControlNsEncrypt);
  for (PortId port = 0; port < direct.config.ports(); ++port) {
    for (const Pas pas : kAllPas) {
      for (const Op op : {Op::Read, Op::Write, Op::CleanToPoe, Op::CleanToPopa})
        direct.post(port, direct.make(op, pas, {}));
    }
  }
  direct.env.drain();
  // Without a Root key the table cannot be read.
  direct.set(reg::kGpccr, 0x13500);
  direct.invalidate();
  probe(direct, {});
  direct.set(reg::kGpccr, 0);
  direct.invalidate();
}

void without_checks(Direct& direct) {
  const Pa uncovered{(1ULL << kPaBits) - kLineBytes};
  probe(direct, uncovered);
  for (const Pas pas : kAllPas) {
    for (const Op op : {Op::Read, Op::Write}) {
      Access access = direct.make(op, pas, uncovered);
      access.tags = true;
      direct.access(access);
    }
  }
}

/// Kind 0 is a Block, 1 to 3 are Contiguous and 4 is Granules.
void valid_descriptor(Direct& direct, const Layout& layout, unsigned kind, Gpi gpi) {
  if (kind == 0) {
    direct.put(layout.level0, block_descriptor(gpi));
  } else {
    direct.put(layout.level1, kind == 4 ? direct.granules(layout, gpi) : contiguous_descriptor(gpi, kind));
  }
  probe(direct, layout.target);
}

/// A walker may read ahead of such a stream.
void stream(Direct& direct) {
  const Layout layout = any_layout(direct);
  const std::uint64_t granule = 1ULL << layout.geometry.granule_bits;
  const Pa first = align_down(layout.target, 16 * granule);
  const Op op = direct.rng.percent(50) ? Op::Read : Op::Write;
  const PortId port = direct.port_for(Pas::Realm);
  for (std::uint64_t index = 10; index < 18; ++index)
    direct.env.access(port, direct.make(op, Pas::Realm, first + index * granule));
}

void invalid_descriptors(Direct& direct) {
  Rng& rng = direct.rng;
  const Layout layout = any_layout(direct, kProtectedSizes - 1);
  const auto try_one = [&](Pa address, std::uint64_t descriptor) {
    direct.put(address, descriptor);
    direct.invalidate();
    probe(direct, layout.target);
  };
  const std::uint64_t table = table_descriptor(layout.table);
  const std::uint64_t reserved = rng.pick(std::array{2, 3, 4, 5, 6, 7, 12, 13, 14});
  for (const std::uint64_t descriptor :
       std::array<std::uint64_t, 4>{reserved << 4 * rng.below(16), contiguous_descriptor(Gpi::Any, 0),
                                    contiguous_descriptor(Gpi(reserved), 1),
                                    contiguous_descriptor(Gpi::Any, 2) | 1ULL << rng.between(10, 63)}) {
    try_one(layout.level1, descriptor);
  }
  for (const std::uint64_t descriptor : std::array<std::uint64_t, 6>{
           0, block_descriptor(Gpi(reserved)), block_descriptor(Gpi::Any) | 1ULL << rng.between(8, 63),
           table | 1ULL << rng.between(52, 63),
           table | 1ULL << rng.between(4, layout.geometry.level0_bits - layout.geometry.granule_bits - 2),
           table | 1ULL << rng.between(layout.geometry.protected_bits, kPaBits - 1)}) {
    try_one(layout.level0, descriptor);
  }
}

void failing_walks(Direct& direct) {
  const Layout layout = any_layout(direct, kProtectedSizes - 1);
  for (const Pa line : {layout.level0, layout.level1, layout.target}) {
    direct.env.memory().set_fault(line, 1, SparseMemory::Fault::Read);
    probe(direct, layout.target);
    for (const Pas pas : kAllPas) {
      Access partial = direct.make(Op::Write, pas, layout.target);
      partial.mask = 1;
      direct.env.access(0, direct.make(Op::CleanToPopa, pas, layout.target));
      direct.access(partial);
      direct.access(direct.make(Op::Read, pas, layout.target));
    }
    direct.env.memory().set_fault(line, 1, SparseMemory::Fault::None);
  }
  const Pa beyond{1ULL << direct.rng.between(layout.geometry.protected_bits, kPaBits - 1)};
  probe(direct, beyond);
  direct.set_gpt_base(beyond);
  direct.invalidate();
  probe(direct, layout.target);
  for (const std::uint32_t invalid : {0x13507, 0x1F500, 0x11500, 0x33000}) {
    direct.set(reg::kGpccr, invalid);
    direct.invalidate();
    direct.invalidate({TlbiOp::Rpaos});
    probe(direct, layout.target);
  }
}

void gpc_sweep(Run& run) {
  Direct direct(run);
  run.step("Ask before any key is loaded or port opened", [&] { before_keys(direct); });
  direct.start();
  run.step("Ask with checks off", [&] { without_checks(direct); });
  run.step("Try each GPI in each descriptor, in each geometry", [&] {
    auto geometry = static_cast<unsigned>(direct.rng.below(kProtectedSizes * kGranuleSizes));
    for (const Gpi gpi : kGpis) {
      for (unsigned kind = 0; kind <= 4; ++kind, ++geometry) {
        valid_descriptor(direct, direct.lay_out(geometry % kProtectedSizes, geometry % kGranuleSizes), kind,
                         gpi);
      }
    }
  });
  run.step("Stream from one descriptor's granules into the next", [&] {
    for (unsigned count = 0; count < 4; ++count) stream(direct);
  });
  run.step("Try invalid descriptors", [&] { invalid_descriptors(direct); });
  run.step("Try memory errors and bad configurations", [&] { failing_walks(direct); });
}

Tlbi range_tlbi(TlbiOp op, Pa pa, unsigned size) {
  const Pa base = align_down(pa, 1ULL << kRangeBits[size % kRangeBits.size()]);
  // The operand's other bits are ignored, so they take whatever the address has.
  return {op, (raw(pa) << 32 & 0xFFFF'0F00'0000'0000) | std::uint64_t{size} << 44 | raw(base) >> 12};
}

/// Fills every TLB from the target's descriptor, revokes it, and asks again after the TLBI.
void revoke(Direct& direct, const Layout& layout, const Tlbi& tlbi) {
  const auto ask_all = [&] {
    for (PortId port = 0; port < direct.config.ports(); ++port)
      direct.post(port, direct.make(Op::Read, Pas::NonSecure, layout.target));
    direct.env.drain();
  };
  const auto kind = static_cast<unsigned>(direct.rng.below(5));
  if (kind == 0) direct.put(layout.level0, block_descriptor(Gpi::Any));
  if (kind % 4 != 0) direct.put(layout.level1, contiguous_descriptor(Gpi::Any, kind));
  ask_all();
  direct.put(layout.level1, direct.granules(layout, Gpi::NoAccess));
  direct.put(layout.level0, block_descriptor(Gpi::Root));
  direct.invalidate(tlbi);
  ask_all();
}

void sync_and_release(Direct& direct) {
  Task sync = spawn([&] { direct.env.sync(); });
  wait_cycles(direct.rng.between(1, 40));
  direct.release();
  sync.join();
}

/// Stage 0 and 1 hold up that level of the walk, and stage 2 the access itself.
void race(Direct& direct, TlbiOp op, unsigned stage, bool covered) {
  const Layout layout = any_layout(direct);
  const Pa held = std::array{layout.level0, layout.level1, layout.target}[stage];
  const PortId port = op == TlbiOp::Paall && !covered ? direct.config.ports() - 1
                      : op == TlbiOp::Paall           ? 0
                                                      : direct.port_for(Pas::Realm);
  Access write = direct.make(Op::Write, Pas::Realm, layout.target);
  write.mask = 1;
  direct.hold_during(Hold::ReadData, held, [&] {
    direct.post(port, direct.make(Op::Read, Pas::Realm, layout.target));
    if (stage == 2 || direct.rng.percent(50)) direct.post(port, write);
  });

  const Pa elsewhere{raw(layout.target) ^ 1ULL << 31};
  direct.env.tlbi(range_tlbi(op, covered ? layout.target : elsewhere, direct.rng.below(7)));
  sync_and_release(direct);
  probe(direct, layout.target);
}

void tlbi_races(Run& run) {
  Direct direct(run);
  direct.start();
  run.step("Revoke a cached entry with each size of TLBI", [&] {
    for (const TlbiOp op : {TlbiOp::Rpaos, TlbiOp::Rpalos}) {
      for (unsigned size = 0; size <= kRangeBits.size(); ++size) {
        const Layout layout = any_layout(direct);
        revoke(
            direct, layout,
            range_tlbi(op, layout.target, size == kRangeBits.size() ? direct.rng.between(size, 15) : size));
      }
      const Layout layout = any_layout(direct);
      revoke(direct, layout, {op, range_tlbi(op, layout.target, 3).operand | 0x100});
    }
    for (PortId pe = 0; pe < direct.config.pe_ports; ++pe)
      revoke(direct, any_layout(direct), {TlbiOp::Paall, direct.rng.next(), pe});
  });
  run.step("Invalidate and sync while a walk or an access waits for memory", [&] {
    for (const TlbiOp op : {TlbiOp::Rpaos, TlbiOp::Rpalos, TlbiOp::Paallos, TlbiOp::Paall}) {
      for (unsigned stage = 0; stage < 3; ++stage) {
        for (const bool covered : {false, true}) race(direct, op, stage, covered);
      }
    }
    const Layout layout = any_layout(direct);
    Access write = direct.make(Op::Write, Pas::Secure, layout.target);
    write.mask = 1;
    direct.hold_during(Hold::ReadData, layout.target, [&] { direct.post(0, write); });
    sync_and_release(direct);
  });
}

const RegisterScenario sweep("gpc-sweep",
                             "Each descriptor, GPI, geometry and fault of the check, at random addresses",
                             gpc_sweep);
const RegisterScenario races("tlbi-races", "Each TLBI against cached entries and against walks in flight",
                             tlbi_races);

}  // namespace
}  // namespace rmesim::directed
