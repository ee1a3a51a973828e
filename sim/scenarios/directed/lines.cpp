// The caches: each clean against each state of a line, memory errors, and mismatched MECIDs.
#include "sim/scenarios/directed/direct.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::directed {
namespace {

enum class Before : std::uint8_t { Absent, Clean, Dirty };
enum class During : std::uint8_t { Nothing, Miss, WriteBack, EarlyRead };

/// A line with tags, if there are any.
Pa any_line(Direct& direct) { return line_of(Pa{direct.rng.below(1ULL << (kPaBits - 1))}); }

/// The same access for the line's data and then, with MTE, for its tags.
void with_tags(Direct& direct, Access access) {
  direct.access(access);
  access.tags = true;
  access.mask = direct.rng.between(1, 15);
  if (direct.config.mte) direct.access(access);
}

/// `busy` is the line that has something in flight when the clean arrives: its own, or another.
void clean_during(Direct& direct, const Access& clean, Before before, During during, Pa busy) {
  const auto make = [&](Op op, Pa line) {
    Access access = direct.make(op, clean.pas, line);
    access.mecid = clean.mecid;
    return access;
  };
  if (before != Before::Absent)
    with_tags(direct, make(before == Before::Clean ? Op::Read : Op::Write, clean.line));

  if (during == During::WriteBack) {
    direct.access(make(Op::Write, busy));
    direct.hold_during(direct.rng.percent(50) ? Hold::WriteCommit : Hold::WriteResponse, busy,
                       [&] { direct.post(0, make(Op::CleanToPopa, busy)); });
  } else if (during != During::Nothing) {
    direct.hold_during(Hold::ReadData, busy,
                       [&] { direct.post(direct.port_for(clean.pas), make(Op::Read, busy)); });
    // Long enough for the check of an early read to fail.
    if (during == During::EarlyRead) wait_cycles(400);
  }
  direct.post(direct.config.pe_ports - 1, clean);
  wait_cycles(direct.rng.between(20, 60));
  direct.release();
  direct.env.drain();
  with_tags(direct, make(Op::Read, clean.line));
}

template <typename Body>
void for_each_clean(Direct& direct, Body body) {
  for (const Op op : {Op::CleanToPoe, Op::CleanToPopa}) {
    for (const bool tags : {false, true}) {
      body([&](Pa line) {
        Access clean = direct.make(op,
                                   op == Op::CleanToPoe
                                       ? Pas::Realm
                                       : direct.rng.pick(std::array{Pas::Secure, Pas::NonSecure, Pas::Realm}),
                                   line);
        clean.tags = tags;
        return clean;
      });
    }
  }
}

void fail_transfers(Direct& direct, Pas pas) {
  const Pa line = any_line(direct);
  const auto fault = [&](SparseMemory::Fault kind) {
    direct.env.memory().set_fault({}, 1ULL << kPaBits, kind);
  };
  Access clean = direct.make(Op::CleanToPopa, pas, line);
  clean.tags = true;
  for (const auto kind : {SparseMemory::Fault::None, SparseMemory::Fault::Write}) {
    with_tags(direct, direct.make(Op::Write, pas, line));
    fault(kind);
    direct.env.access(0, clean);
  }
  direct.env.read_register(reg::kEvents);
  direct.set(reg::kEvents, ~0U);
  fault(SparseMemory::Fault::Read);
  with_tags(direct, direct.make(Op::Read, pas, line));
  fault(SparseMemory::Fault::None);
  with_tags(direct, direct.make(Op::Read, pas, line));
}

void mismatch(Direct& direct, Op op, ByteMask mask) {
  const Access first = direct.make(Op::Write, Pas::Realm, line_of(Pa{direct.rng.below(1ULL << kPaBits)}));
  Access second = direct.make(op, Pas::Realm, first.line);
  second.mecid = static_cast<Mecid>(raw(first.mecid) ^ 1U << direct.rng.below(direct.config.mecid_bits));
  second.mask = mask;
  direct.access(first);
  direct.access(second);
  direct.access(direct.make(Op::Read, Pas::Realm, first.line));
  for (std::uint32_t offset = reg::kEvents; offset <= reg::kMismatchMecids; offset += 4)
    direct.env.read_register(offset);
  direct.set(reg::kEvents, ~0U);
  direct.env.access(0, direct.make(Op::CleanToPopa, Pas::Realm, first.line));
}

void maintenance_races(Run& run) {
  Direct direct(run);
  direct.start();
  run.step("Clean a line in each state, with a miss or a write-back in flight", [&] {
    for_each_clean(direct, [&](const auto& clean_of) {
      for (const During during : {During::Nothing, During::Miss, During::WriteBack}) {
        for (const Before before : {Before::Absent, Before::Clean, Before::Dirty}) {
          clean_during(direct, clean_of(any_line(direct)), before, during, any_line(direct));
        }
        const Pa line = any_line(direct);
        clean_during(direct, clean_of(line), Before::Absent, during, line);
      }
    });
  });
  run.step("Fail fills and write-backs", [&] {
    for (const Pas pas : kAllPas) fail_transfers(direct, pas);
  });
  run.step("Hit under another MECID, with each policy", [&] {
    for (const std::uint32_t policy : {1, 2, 0}) {
      direct.set(reg::kControl, reg::kControlEarlyReads | policy << reg::kControlMismatchShift);
      mismatch(direct, Op::Read, kWholeLine);
      mismatch(direct, Op::Write, kWholeLine);
      mismatch(direct, Op::Write, direct.rng.next() >> 1 | 1);
    }
  });
  run.step("Clean a line that a refused early read is filling", [&] {
    for_each_clean(direct, [&](const auto& clean_of) {
      const Layout layout = direct.lay_out(5, 0);
      direct.put(layout.level1, direct.granules(layout, Gpi::NoAccess));
      clean_during(direct, clean_of(layout.target), Before::Absent, During::EarlyRead, layout.target);
      direct.put(layout.level1, direct.granules(layout, Gpi::Any));
      direct.invalidate();
      for (const Pas pas : kAllPas) direct.access(direct.make(Op::Read, pas, layout.target));
    });
  });
}

const RegisterScenario races(
    "maintenance-races", "Each clean against each line state and transfer in flight, errors and mismatches",
    maintenance_races);

}  // namespace
}  // namespace rmesim::directed
