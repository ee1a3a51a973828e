// What the caches do to data: a mismatched MECID, the two points of maintenance, allocation tags.
#include <utility>

#include "sim/run/unsuited.hpp"
#include "sim/scenarios/mec/support.hpp"
#include "tb/arch/registers.hpp"
#include "tb/check/firmware_verdict.hpp"
#include "tb/check/rules.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::mec {
namespace {

/// One line, written under one MECID and then used under another.
class Mismatch {
 public:
  Mismatch(Run& run, Pa line)
      : run_(run), env_(run.env()), pe_(env_.pe(0)), line_(line), owner_(random_mecid(env_)) {}

  void on_a_hit(MismatchPolicy policy) {
    const bool ones = policy == MismatchPolicy::Ones;
    env_.write_register(reg::kControl,
                        (env_.read_register(reg::kControl) & ~(3U << reg::kControlMismatchShift)) |
                            static_cast<unsigned>(policy) << reg::kControlMismatchShift);
    start();
    expect("a read under the wrong MECID", read(0, kIntruder), ones ? ~0ULL : kFirst);
    expect_logged();

    pe_.write({line_ + 8, Pas::Realm, kIntruder}, kWritten);
    clean();
    if (policy == MismatchPolicy::Share) {
      expect("after a write under it, the owner's word", read(0, owner_), kFirst);
      expect("and the word written", read(8, owner_), kWritten);
    } else {
      expect_noise("after a write under it, the owner's word", read(0, owner_), kFirst);
      clean();
      expect("the same word under the wrong MECID", read(0, kIntruder), ones ? ~0ULL : kFirst);
    }
    clean();
  }

  void on_a_miss() {
    start();
    clean();
    expect_noise("a read under the wrong MECID", read(0, kIntruder), kFirst);
    env_.expect(env_.read_register(reg::kEvents) == 0, "nothing logged, as no cache can know");
    pe_.write({line_ + 8, Pas::Realm, kIntruder}, kWritten);
    clean();
    expect_noise("after a write under it, the owner's word", read(0, owner_), kFirst);
  }

 private:
  static constexpr Mecid kIntruder{0};
  static constexpr std::uint64_t kFirst = 0x1111'2222'3333'4444;
  static constexpr std::uint64_t kWritten = 0x5555'6666'7777'8888;

  void start() {
    env_.write_register(reg::kEvents, 7);
    pe_.write({line_, Pas::Realm, owner_}, kFirst);
  }
  void clean() { env_.clean(0, Op::CleanToPoe, Pas::Realm, line_, kLineBytes); }
  std::uint64_t read(unsigned offset, Mecid mecid) {
    return pe_.read({line_ + offset, Pas::Realm, mecid}).value;
  }

  void expect(const std::string& what, std::uint64_t seen, std::uint64_t expected) {
    run_.say(fmt::format("{}: {:#018x}", what, seen));
    env_.expect(seen == expected, fmt::format("{} to be {:#x}", what, expected), fmt::format("{:#x}", seen),
                line_);
  }
  void expect_noise(const std::string& what, std::uint64_t seen, std::uint64_t plaintext) {
    run_.say(fmt::format("{}: {:#018x} (noise)", what, seen));
    env_.expect(seen != plaintext, what + " to be noise", "the plaintext", line_);
  }
  void expect_logged() {
    const std::uint32_t events = env_.read_register(reg::kEvents);
    const std::uint32_t address = env_.read_register(reg::kMismatchAddressLow);
    const std::uint32_t mecids = env_.read_register(reg::kMismatchMecids);
    const std::string seen =
        fmt::format("line {:#x}, MECID {} against {}", address, mecids & 0xFFFF, mecids >> 16);
    env_.expect(events == 1 && address == raw(line_) && mecids == raw(owner_) << 16,
                "the mismatch in the log", seen, line_);
    run_.say("logged: " + seen);
  }

  Run& run_;
  Env& env_;
  Pe& pe_;
  Pa line_;
  Mecid owner_;
};

void mecid_mismatch(Run& run) {
  Stage stage(run);
  stage.env.firmware_verdict().waive(rule::kMecidNotCleaned);
  Mismatch mismatch(run, Pa{spare_page(stage.env)});
  run.step("A hit under the policy Ones: the read is masked, and a write destroys the line",
           [&] { mismatch.on_a_hit(MismatchPolicy::Ones); });
  run.step("A hit under the policy Share: the plaintext is exposed, and a write alters it",
           [&] { mismatch.on_a_hit(MismatchPolicy::Share); });
  run.step("A hit under the policy Retag: the plaintext is exposed, and a write steals the line",
           [&] { mismatch.on_a_hit(MismatchPolicy::Retag); });
  run.step("A miss: the line is decrypted in the wrong context", [&] { mismatch.on_a_miss(); });
}

void poe_popa(Run& run) {
  Stage stage(run);
  Platform& platform = stage.platform();
  Env& env = stage.env;
  const Pa granule = platform.reserve(kPageBytes);
  Line in_memory{};
  const auto memory_changed = [&] {
    return std::exchange(in_memory, env.memory().peek(granule)) != env.memory().peek(granule);
  };

  stage.prepare("Put a Realm's secret in memory", [&] {
    platform.delegate(granule, Pas::Realm);
    env.pe(0).write({granule, Pas::Realm}, env.rng().next() | 1);
    env.clean(0, Op::CleanToPopa, Pas::Realm, granule, kLineBytes);
    memory_changed();
  });

  run.step("Scrub it, and clean to the PoE with DC CIPAE", [&] {
    platform.scrub(granule, Pas::Realm);
    rmm::clean_to_poe(env.pe(0), raw(granule));
    env.pe(0).dsb(Pe::Barrier::Osh);
    const bool changed = memory_changed();
    run.say(changed ? "the scrub has reached memory"
                    : "the scrub is in the system cache, and memory holds the secret");
    env.expect(changed || env.config().system_cache, "the PoE to be the PoPA without a system cache");
    if (changed) in_memory = {};
  });

  run.step("Undelegate, which cleans to the PoPA", [&] {
    platform.undelegate(granule, Pas::Realm);
    env.read(0, Pas::NonSecure, {}, granule, kPageBytes);
    env.expect(memory_changed(), "the scrub in memory", "the secret's ciphertext", granule);
    run.say("the scrub is in memory");
  });
}

constexpr std::uint64_t kTagStride = 5 * kLineBytes + 16;

void write_tags(Pe& pe, std::uint64_t page, std::uint8_t tag) {
  for (std::uint64_t offset = 0; offset < kPageBytes; offset += kTagStride) pe.store_tag(page + offset, tag);
  pe.dsb(Pe::Barrier::Ish);
}

void expect_tags(Stage& stage, Pe& pe, std::uint64_t page, std::uint8_t tag) {
  for (std::uint64_t offset = 0; offset < kPageBytes; offset += kTagStride) {
    const std::uint8_t seen = pe.load_tag(page + offset);
    if (seen == tag) continue;
    stage.env.fail({.outcome = Outcome::FirmwareFault,
                    .rule = std::string(rule::kWrongContents),
                    .expected = fmt::format("tag {} at address {:#x}", tag, page + offset),
                    .seen = fmt::format("tag {}", seen)});
  }
}

void mte_transition(Run& run) {
  Env& env = run.env();
  if (!env.config().mte)
    throw UnsuitedConfiguration("this scenario needs MTE, which configuration " + env.config().name +
                                " lacks");
  Stage stage(run);
  RealmWorld& world = stage.world();
  const Pa granule = stage.platform().reserve(kPageBytes);
  const auto as_host = [&](const std::function<void(Pe&)>& software) {
    Pe& pe = env.pe(world.other_pe());
    pe.run_at(El::El1, Pas::NonSecure, [&] { software(pe); });
  };
  // As evictions would, at the worst time.
  const auto evict = [&](Pas pas) { env.clean(0, Op::CleanToPopa, pas, granule, kPageBytes, true); };

  Realm realm = 0;
  stage.prepare("Create a Realm", [&] { realm = world.create_realm(); });

  run.step("Delegate a granule whose Non-secure tags are dirty", [&] {
    as_host([&](Pe& pe) { write_tags(pe, raw(granule), 3); });
    world.delegate(granule);
    evict(Pas::NonSecure);
  });

  run.step("The Realm sets its own tags, which outlast an eviction", [&] {
    world.add(realm, {{granule, 0}});
    world.run(realm, 0, [&](Pe& pe) {
      expect_tags(stage, pe, 0, 0);
      write_tags(pe, 0, 5);
      evict(Pas::Realm);
      expect_tags(stage, pe, 0, 5);
    });
  });

  run.step("Undelegate it with the Realm's tags dirty", [&] {
    world.run(realm, 0, [&](Pe& pe) { write_tags(pe, 0, 9); });
    world.retire(realm, {granule});
    world.undelegate(granule);
  });

  run.step("The host finds no tag of the Realm, and sets its own", [&] {
    // Were a dirty tag left behind, this would bring it to light.
    evict(Pas::Realm);
    as_host([&](Pe& pe) {
      expect_tags(stage, pe, raw(granule), 0);
      write_tags(pe, raw(granule), 12);
      evict(Pas::NonSecure);
      expect_tags(stage, pe, raw(granule), 12);
    });
  });
}

const RegisterScenario kMismatch("mecid-mismatch",
                                 "The corruption that a wrong MECID causes, under each mismatch policy",
                                 mecid_mismatch);
const RegisterScenario kPoints("poe-popa", "With a system cache, DC CIPAE cannot stand in for DC CIPAPA",
                               poe_popa, "system");
const RegisterScenario kMte("mte-transition", "Transitions of a granule whose allocation tags are dirty",
                            mte_transition, "system");

}  // namespace
}  // namespace rmesim::mec
