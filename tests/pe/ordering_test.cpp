// The freedoms that the PE takes, the order that it keeps, and its exceptions.
#include <set>

#include "firmware/hal/memory_map.hpp"
#include "tests/pe/rig.hpp"

namespace rmesim::test {
namespace {

using Logs = std::set<std::string>;

constexpr std::uint64_t kLine = 0x8000'0000;
constexpr std::uint64_t kCleanLine = dc::pa_operand(kLine, 2);

/// What has reached the ports when the program ends, over many seeds.
Logs logs_of(const std::function<void(Pe&)>& program) {
  Logs logs;
  Rig rig;
  rig.run([&] {
    for (unsigned round = 0; round < 200; ++round) {
      program(rig.pe);
      logs.insert(rig.log);
      rig.pe.dsb(Barrier::Sy);
      rig.pe.isb();
      rig.log.clear();
    }
  });
  EXPECT_EQ(rig.first_rule(), "");
  return logs;
}

TEST(StoreBuffer, MergesALineAndForwardsFromIt) {
  EXPECT_EQ(logs_of([](Pe& pe) {
              for (unsigned word = 0; word < 8; ++word)
                pe.store(kLine + 8 * word, 0x1122'3344'5566'7700 + word, 8);
              EXPECT_EQ(pe.load(kLine + 6, 4), 0x7701'1122U);
              pe.dsb(Barrier::OshSt);
            }),
            Logs{"w"});
}

TEST(StoreBuffer, DrainsBeforeALoadThatItCoversInPart) {
  EXPECT_EQ(logs_of([](Pe& pe) {
              pe.store(kLine, 0xAB, 1);
              EXPECT_EQ(pe.load(kLine, 2) & 0xFF, 0xABU);
            }),
            Logs{"wr"});
}

TEST(StoreBuffer, KeepsEveryStoreOfALongRunAndOneAcrossLines) {
  Rig rig;
  rig.run([&] {
    for (std::uint64_t index = 0; index < 1000; ++index) rig.pe.store(kLine + 60 + 64 * index, ~index, 8);
    for (std::uint64_t index = 0; index < 1000; ++index)
      ASSERT_EQ(rig.pe.load(kLine + 60 + 64 * index, 8), ~index);
  });
}

TEST(Barriers, ATlbiOvertakesAStoreUnlessADsbStandsBetween) {
  const auto program = [](const std::function<void(Pe&)>& between) {
    return logs_of([&](Pe& pe) {
      pe.store(kLine, 1, 8);
      between(pe);
      pe.sys(tlbi::kRpalos, 0);
      pe.dsb(Barrier::Osh);
    });
  };
  EXPECT_TRUE(program([](Pe&) {}).contains("tsw"));
  EXPECT_TRUE(program([](Pe& pe) { pe.dmb(Barrier::Sy); }).contains("tsw"));
  EXPECT_EQ(program([](Pe& pe) { pe.dsb(Barrier::OshSt); }), Logs{"wts"});
}

TEST(Barriers, OnlyAFullOuterShareableDsbCompletesMaintenanceByPa) {
  const auto program = [](Barrier barrier) {
    return logs_of([&](Pe& pe) {
      pe.sys(dc::kCipapa, kCleanLine);
      pe.sys(tlbi::kPaallos, 0);
      pe.dsb(barrier);
    });
  };
  EXPECT_TRUE(program(Barrier::OshSt).contains(""));
  EXPECT_TRUE(program(Barrier::Ish).contains(""));
  for (const std::string& log : program(Barrier::Osh)) EXPECT_EQ(log.size(), 3U) << log;
}

TEST(Barriers, ADsbSyncsOnlyAfterATlbi) {
  EXPECT_EQ(logs_of([](Pe& pe) { pe.dsb(Barrier::Sy); }), Logs{""});
  EXPECT_EQ(logs_of([](Pe& pe) {
              pe.sys(tlbi::kPaall, 0);
              pe.dsb(Barrier::Ish);
              pe.dsb(Barrier::Sy);
            }),
            Logs{"ts"});
}

TEST(Barriers, OneLineKeepsItsOrderAndTwoNeedADmb) {
  const auto program = [](std::uint64_t stored, bool fence) {
    return logs_of([&](Pe& pe) {
      pe.store(stored, 1, 8);
      if (fence) pe.dmb(Barrier::Osh);
      pe.sys(dc::kCipapa, kCleanLine);
      pe.dsb(Barrier::Osh);
    });
  };
  EXPECT_EQ(program(kLine, false), Logs{"wc"});
  EXPECT_EQ(program(kLine + 64, false), (Logs{"cw", "wc"}));
  EXPECT_EQ(program(kLine + 64, true), Logs{"wc"});
}

TEST(Barriers, ADmbHoldsALaterLoad) {
  EXPECT_EQ(logs_of([](Pe& pe) {
              pe.sys(dc::kZva, kLine);
              pe.dmb(Barrier::Ish);
              pe.load(kLine + 64, 8);
            }),
            Logs{"wr"});
}

TEST(Barriers, ARegisterWriteMayWaitForTheIsb) {
  EXPECT_EQ(logs_of([](Pe& pe) { pe.msr(sysreg::kGpccrEl3, 0x3500); }), (Logs{"", "a"}));
  EXPECT_EQ(logs_of([](Pe& pe) {
              pe.msr(sysreg::kGptbrEl3, 0x12'0000'0034);
              EXPECT_EQ(pe.mrs(sysreg::kGptbrEl3), 0x12'0000'0034U);
            }),
            Logs{"aa"});
}

TEST(EagerPolicy, SpendsNoCycleOfItsOwn) {
  Rig rig;
  rig.pes.set_policy(PePolicy::Eager);
  rig.run([&] {
    const Cycle start = rig.now();
    for (std::uint64_t line = 0; line < 64; ++line) rig.pe.sys(dc::kCipapa, kCleanLine + 64 * line);
    rig.pe.dsb(Barrier::Osh);
    rig.pe.store(kLine, 1, 8);
    rig.pe.dsb(Barrier::OshSt);
    EXPECT_EQ(rig.now() - start, 2 * Rig::kLatency);
  });
}

TEST(Atomics, MakeALockThatIsReleasedByAPlainStore) {
  for (const PePolicy policy : {PePolicy::Seeded, PePolicy::Eager}) {
    Rig rig;
    rig.pes.set_policy(policy);
    const auto count = [](Pe& pe) {
      for (unsigned round = 0; round < 100; ++round) {
        while (pe.atomic(kLine, 4, [](std::uint64_t) { return 1; }) != 0) pe.relax();
        pe.store(kLine + 64, pe.load(kLine + 64, 8) + 1, 8);
        pe.dmb(Barrier::Ish);
        pe.store(kLine, 0, 4);
      }
      pe.dsb(Barrier::Ish);
    };
    rig.run([&] {
      rig.pe.write({Pa{kLine}, Pas::Root}, 0);
      rig.pe.write({Pa{kLine + 64}, Pas::Root}, 0);
      in_parallel({[&] { count(rig.pe); }, [&] { count(rig.pes.pe(1)); }});
      EXPECT_EQ(rig.pe.load(kLine + 64, 8), 200U);
    });
  }
}

TEST(Steps, ADropTakesAStepOrOnlyItsBarrier) {
  Rig rig;
  rig.pes.drop({"whole", "part.dsb", "part.isb", "absent"});
  rig.run([&] {
    rig.pe.step("whole");
    rig.pe.load(kLine, 8);
    rig.pe.store(kLine, 1, 8);
    rig.pe.step("part");
    rig.pe.sys(tlbi::kPaallos, 0);
    rig.pe.dsb(Barrier::Sy);
    EXPECT_EQ(rig.log, "r");
    rig.pe.step(nullptr);
    rig.pe.dsb(Barrier::Sy);
    EXPECT_EQ(rig.log, "rts");
  });
  EXPECT_EQ(rig.pes.unused_drops(), (std::vector<std::string>{"absent", "part.isb"}));
}

/// Every access of the low 4GB is Root's alone.
void give_all_to_root(Pe& pe) {
  for (std::uint64_t entry = 0; entry < 4; ++entry) pe.store(0x1000 + 8 * entry, entry == 3 ? 0 : 0xA1, 8);
  pe.dsb(Barrier::Sy);
  pe.msr(sysreg::kGptbrEl3, 1);
  pe.msr(sysreg::kGpccrEl3, 0x1'3500);
  pe.isb();
}

TEST(Exceptions, AGpfIsADataAbortUnlessScrRoutesItToEl3) {
  Rig rig;
  Pe& pe = rig.pe;
  rig.run([&] {
    give_all_to_root(pe);
    pe.run_at(El::El1, Pas::NonSecure, [&] {
      EXPECT_EQ(pe.try_store(kLine + 8, 0, 8).value().target, El::El1);
      EXPECT_EQ(pe.mrs(sysreg::kEsrEl1), 0x9600'0068U);
      EXPECT_EQ(pe.mrs(sysreg::kFarEl1), kLine + 8);
    });
    pe.msr(sysreg::kScrEl3, field::kScrGpf);
    pe.run_at(El::El1, Pas::NonSecure, [&] { EXPECT_TRUE(pe.try_load(kLine + 8, 8).fault); });
    EXPECT_EQ(pe.mrs(sysreg::kEsrEl3), 0x7A03'0028U);
    EXPECT_EQ(pe.mrs(sysreg::kMfarEl3), 1ULL << 63 | kLine);
  });
}

TEST(Exceptions, ABufferedStoreThatFaultsIsLaidToItsStep) {
  Rig rig;
  rig.run([&] {
    give_all_to_root(rig.pe);
    rig.pe.step("culprit");
    rig.pe.store(0xC000'0000, 1, 8);
    rig.pe.step("bystander");
    rig.pe.dsb(Barrier::Sy);
    EXPECT_EQ(rig.pe.mrs(sysreg::kEsrEl3), 0x7A01'0068U);
    EXPECT_EQ(rig.pe.mrs(sysreg::kMfarEl3), 1ULL << 62 | 0xC000'0000);
  });
  ASSERT_EQ(rig.first_rule(), rule::kUnhandledFault);
  EXPECT_EQ(rig.findings[0].outcome, Outcome::FirmwareFault);
  EXPECT_EQ(rig.findings[0].where, "pe0 at EL3 in step culprit");
}

TEST(Exceptions, RegistersAndInstructionsKeepToTheirLevels) {
  Rig rig;
  Pe& pe = rig.pe;
  const auto undefined = [](const std::optional<Fault>& fault) {
    return fault && fault->kind == Fault::Kind::Undefined;
  };
  rig.run([&] {
    EXPECT_TRUE(undefined(pe.try_sys(dc::kCigdpapa, kCleanLine))) << "without MTE";
    EXPECT_TRUE(undefined(pe.try_msr(sysreg::kMecidrEl2, 0)));
    EXPECT_TRUE(undefined(pe.try_msr(sysreg::kCtrEl0, 0)));
    pe.run_at(El::El2, Pas::NonSecure, [&] {
      EXPECT_TRUE(undefined(pe.try_mrs(sysreg::kMecidP0El2).fault));
      EXPECT_TRUE(undefined(pe.try_sys(dc::kCipae, kCleanLine)));
    });
    pe.run_at(El::El2, Pas::Realm, [&] {
      EXPECT_FALSE(pe.try_sys(dc::kCipae, kCleanLine));
      EXPECT_TRUE(undefined(pe.try_sys(dc::kCipapa, kCleanLine)));
      EXPECT_TRUE(undefined(pe.try_sys(tlbi::kPaallos, 0)));
      EXPECT_TRUE(undefined(pe.try_msr(sysreg::kGpccrEl3, 0)));
      EXPECT_EQ(pe.try_msr(sysreg::kMecidP0El2, 1).value().esr, 0x6231'2810U) << "trapped by SCR_EL3.MECEn";
    });
  });
}

TEST(Registers, AnUnknownOneIsStorageAndTheRegisterPageIsRootsAlone) {
  Rig rig;
  Pe& pe = rig.pe;
  rig.run([&] {
    constexpr rmefw::hal::SysReg kUnknown{rmefw::hal::encode(3, 6, 15, 1, 2)};
    pe.msr(kUnknown, 42);
    EXPECT_EQ(pe.mrs(kUnknown), 42U);
    EXPECT_EQ(pe.load(rmefw::map::kRegisters.base, 4), 0x524D'4501U);
    pe.run_at(El::El2, Pas::Realm, [&] { EXPECT_TRUE(pe.try_load(rmefw::map::kRegisters.base, 4).fault); });
  });
}

}  // namespace
}  // namespace rmesim::test
