// Walks, TLBs and speculation, and the rules that are judged from them.
#include "tb/agents/pe/translation_verdict.hpp"
#include "tb/check/rules.hpp"
#include "tests/pe/rig.hpp"

namespace rmesim::test {
namespace {

constexpr std::uint64_t kTable = 3;
constexpr std::uint64_t kBlock = 0x401;
constexpr std::uint64_t kPage = 0x403;
constexpr std::uint64_t kStage2Page = kPage | 0xC0;
constexpr std::uint64_t kAmec = 1ULL << 63;
constexpr std::uint64_t kData = 0x9000'0000;
constexpr std::uint64_t kUpper = 0xFFFF'0000'0000'0000;
constexpr Mecid kP0{10}, kA0{11}, kP1{12}, kA1{13}, kVmP{14}, kVmA{15};

/// Both PEs have Realm EL2&0 with two four-level trees, and a stage 2 of three levels. Each has one
/// level 3 table, for its first 2MB.
class Translating : public ::testing::Test {
 protected:
  static constexpr std::uint64_t kLower = 0x8000'0000, kHigher = 0x8001'0000, kStage2 = 0x8002'0000;
  static constexpr std::uint64_t kTcr = 16 | 16U << 16 | field::kTcrTg1Is4K | 1ULL << 32;

  void run(const std::function<void()>& body) {
    rig.run([&] {
      for (const std::uint64_t root : {kLower, kHigher, kStage2}) {
        for (std::uint64_t level = root == kStage2 ? 1 : 0; level < 4; ++level) {
          for (unsigned line = 0; line < 2; ++line) {
            pe.access({.op = Op::Write,
                       .pas = Pas::Realm,
                       .mecid = root == kStage2 ? kVmP : kP1,
                       .line = Pa{root + level * kPageBytes + line * kLineBytes}});
          }
          if (level < 3) set(root, level, 0, (root + (level + 1) * kPageBytes) | kTable);
        }
      }
      configure(pe);
      configure(other);
      pe.enter(El::El2, Pas::Realm);
      body();
    });
  }
  static void configure(Pe& core) {
    core.msr(sysreg::kScrEl3, field::kScrMecEn | field::kScrSctlr2En | field::kScrTcr2En);
    for (const auto& [reg, mecid] : {std::pair{sysreg::kMecidP0El2, kP0},
                                     {sysreg::kMecidA0El2, kA0},
                                     {sysreg::kMecidP1El2, kP1},
                                     {sysreg::kMecidA1El2, kA1},
                                     {sysreg::kVmecidPEl2, kVmP},
                                     {sysreg::kVmecidAEl2, kVmA}}) {
      core.msr(reg, raw(mecid));
    }
    core.msr(sysreg::kSctlr2El2, field::kSctlr2Emec);
    core.msr(sysreg::kTcr2El2, field::kTcr2Amec0 | field::kTcr2Amec1);
    core.msr(sysreg::kHcrEl2, field::kHcrE2h | field::kHcrVm);
    core.msr(sysreg::kTcrEl2, kTcr);
    core.msr(sysreg::kTtbr0El2, kLower);
    core.msr(sysreg::kTtbr1El2, kHigher);
    core.msr(sysreg::kVtcrEl2, 25 | 1U << field::kVtcrSl0Shift);
    core.msr(sysreg::kVttbrEl2, 1ULL << 48 | (kStage2 + kPageBytes));
    core.msr(sysreg::kSctlrEl2, field::kSctlrM);
    core.isb();
  }
  void post(std::uint64_t root, std::uint64_t level, std::uint64_t index, std::uint64_t value) {
    pe.post({Pa{root + level * kPageBytes + 8 * index}, Pas::Realm, root == kStage2 ? kVmP : kP1}, value);
  }
  void set(std::uint64_t root, std::uint64_t level, std::uint64_t index, std::uint64_t value) {
    post(root, level, index, value);
    pe.dsb(Barrier::IshSt);
  }
  void invalidate(rmefw::hal::SysOp op, std::uint64_t address = 0) {
    pe.sys(op, tlbi::va_operand(address));
    pe.dsb(Barrier::Ish);
  }
  std::uint64_t esr(std::uint64_t address, bool write = false) {
    return pe.translate(address, write).fault.value().esr;
  }
  static Location realm(std::uint64_t pa, Mecid mecid) { return {Pa{pa}, Pas::Realm, mecid}; }

  Rig rig;
  Pe& pe = rig.pe;
  Pe& other = rig.pes.pe(1);
};

TEST_F(Translating, EachRangeAndAmecBitHasItsRegister) {
  run([&] {
    for (const std::uint64_t root : {kLower, kHigher}) {
      set(root, 3, 0, kData | kPage);
      set(root, 3, 1, kData | kPage | kAmec);
    }
    set(kLower, 3, 2, kData | kPage | kAmec | 1U << 5);
    set(kLower, 2, 1, kData | kBlock);
    EXPECT_EQ(pe.translate(8).value, realm(kData + 8, kP0));
    EXPECT_EQ(pe.translate(0x1000).value, realm(kData, kA0));
    EXPECT_EQ(pe.translate(kUpper).value, realm(kData, kP1));
    EXPECT_EQ(pe.translate(kUpper + 0x1000).value, realm(kData, kA1));
    EXPECT_EQ(pe.translate(0x2000).value, (Location{Pa{kData}, Pas::NonSecure}));
    EXPECT_EQ(pe.translate(0x21'2345).value, realm(kData + 0x1'2345, kP0));
  });
}

TEST_F(Translating, TcrA1PicksTheMecidOfWalks) {
  rig.pes.set_speculation(false);
  run([&] {
    pe.translate(0);
    EXPECT_EQ(rig.accesses.back().mecid, kP1);
    pe.msr(sysreg::kTcrEl1, kTcr | field::kTcrA1);
    pe.isb();
    pe.translate(kUpper);
    EXPECT_EQ(rig.accesses.back().mecid, kP0);
  });
}

TEST_F(Translating, FaultsHaveTheirStatusAndLevel) {
  run([&] {
    set(kLower, 3, 1, kData | kTable);
    set(kLower, 3, 2, kData | kPage | 1U << 7);
    set(kLower, 3, 3, 1ULL << 40 | kPage);
    set(kLower, 3, 4, 1ULL << 40 | kTable | kAmec);
    set(kLower, 3, 5, kData | kBlock);
    pe.msr(sysreg::kTcr2El2, 0);
    pe.isb();
    EXPECT_EQ(esr(1ULL << 48), 0x9600'0004U) << "outside both ranges";
    EXPECT_EQ(esr(0x20'0000), 0x9600'0006U);
    EXPECT_EQ(esr(0x1000), 0x9600'000BU) << "access flag";
    EXPECT_EQ(esr(0x2000, true), 0x9600'004FU) << "read-only";
    EXPECT_EQ(esr(0x3000), 0x9600'0003U) << "address size";
    EXPECT_EQ(esr(0x4000), 0x9600'0007U) << "the AMEC fault outranks both";
    EXPECT_EQ(esr(0x5000), 0x9600'0007U) << "no block at level 3";
  });
}

TEST_F(Translating, Stage1TablesAreReadUnderTheMecidOfTheirStage2Leaf) {
  rig.pes.set_speculation(false);
  run([&] {
    set(kStage2, 3, 0, kData | kStage2Page | kAmec);
    set(kStage2, 3, 1, (kData + 0x1000) | kStage2Page);
    set(kStage2, 3, 2, kData | kStage2Page | 1ULL << 55);
    pe.write(realm(kData + 8, kVmA), kBlock);
    pe.enter(El::El1, Pas::Realm);
    EXPECT_EQ(pe.translate(0x2000).value, (Location{Pa{kData}, Pas::NonSecure}));
    pe.msr(sysreg::kTcrEl1, 39);
    pe.msr(sysreg::kSctlrEl1, field::kSctlrM);
    pe.isb();
    EXPECT_EQ(pe.translate(0x20'1010).value, realm(kData + 0x1010, kVmP));
    EXPECT_EQ(esr(0x20'3000), 0x9200'0007U);
    pe.msr(sysreg::kTtbr0El1, 0x2000);
    pe.isb();
    EXPECT_EQ(esr(0x40'0000), 0x9200'008FU) << "a table in the Non-secure PAS";
  });
}

TEST_F(Translating, ATlbKeepsAStaleEntryButNeverAMecid) {
  run([&] {
    other.enter(El::El2, Pas::Realm);
    set(kLower, 3, 0, kData | kPage | kAmec);
    pe.translate(0);
    other.translate(0);
    set(kLower, 3, 0, 0);
    pe.msr(sysreg::kTcr2El2, 0);
    pe.msr(sysreg::kMecidA0El2, 99);
    pe.isb();
    invalidate(tlbi::kVae2is, 0x1000);
    EXPECT_EQ(pe.translate(0).value, realm(kData, Mecid{99}));
    invalidate(tlbi::kVae2);
    EXPECT_TRUE(pe.translate(0).fault);
    EXPECT_FALSE(other.translate(0).fault);
    invalidate(tlbi::kVae2is);
    EXPECT_TRUE(other.translate(0).fault);
  });
}

TEST_F(Translating, ATlbiByIpaLeavesCombinedEntriesAndCompletesOtherPesStores) {
  run([&] {
    set(kStage2, 3, 0, kData | kStage2Page);
    other.enter(El::El1, Pas::Realm);
    other.translate(0);
    set(kStage2, 3, 0, 0);
    invalidate(tlbi::kIpas2e1is);
    other.store(0, 77, 8);
    invalidate(tlbi::kVmalle1is);
    EXPECT_EQ(pe.read(realm(kData, kVmP)).value, 77U);
    EXPECT_TRUE(other.translate(0).fault);
  });
}

class Judged : public Translating {
 protected:
  void expect_broken(std::string_view rule, const std::function<void()>& mistake) {
    EXPECT_EQ(rig.first_rule(), "");
    mistake();
    EXPECT_EQ(rig.first_rule(), rule);
    rig.findings.clear();
  }

  TranslationVerdict verdict{rig.pes, [this](const Finding& finding) { rig.findings.push_back(finding); }};
};

TEST_F(Judged, SpeculationReadsThroughATranslationThatTheProgramNeverUsed) {
  run([&] {
    set(kLower, 3, 7, kData | kPage | kAmec);
    set(kStage2, 3, 0, (kData + 0x1000) | kStage2Page);
    for (unsigned barrier = 0; barrier < 100; ++barrier) pe.isb();
  });
  const auto reads = [&](Mecid mecid) {
    return std::count_if(rig.accesses.begin(), rig.accesses.end(),
                         [&](const Access& each) { return raw(each.line) >= kData && each.mecid == mecid; });
  };
  EXPECT_GT(reads(kA0), 0);
  EXPECT_EQ(reads(kVmP), 0) << "EL1&0 is out of context";
}

TEST_F(Judged, APageWithinABlockIsAnAlias) {
  run([&] {
    set(kLower, 2, 1, kData | kBlock);
    set(kLower, 3, 0, (kData + 0x5000) | kPage);
    expect_broken(rule::kMecidAlias, [&] { set(kHigher, 3, 0, (kData + 0x7000) | kPage); });
  });
}

TEST_F(Judged, AWalkIsAUseOfItsTable) {
  run([&] { expect_broken(rule::kMecidAlias, [&] { set(kLower, 3, 0, kHigher | kPage); }); });
}

TEST_F(Judged, ARealmsTranslationIsActiveOnlyWhileItRuns) {
  run([&] {
    set(kStage2, 3, 0, kData | kStage2Page);
    set(kLower, 3, 0, kData | kPage);
    pe.msr(sysreg::kVmecidPEl2, 1);
    pe.enter(El::El3, Pas::Root);
    expect_broken(rule::kMecidAlias, [&] { other.enter(El::El1, Pas::Realm); });
  });
}

TEST_F(Judged, AnEntryLivesUntilATlbiAfterItsStoreHasCompleted) {
  run([&] {
    const auto update = [&] { pe.msr(sysreg::kMecidP0El2, pe.mrs(sysreg::kMecidP0El2) + 1); };
    const auto still_live = [&] {
      expect_broken(rule::kMecidLiveUpdate, update);
      pe.isb();
    };
    set(kLower, 3, 0, kData | kPage);
    still_live();
    post(kLower, 3, 0, 0);
    invalidate(tlbi::kVae2);
    still_live();
    pe.sys(tlbi::kVae2, 0);
    pe.dsb(Barrier::IshSt);
    still_live();
    pe.dsb(Barrier::Ish);
    expect_broken("", update);
    expect_broken(rule::kMecidLiveUpdate, [&] { set(kLower, 3, 0, kData | kPage); });
  });
}

TEST_F(Judged, EmecAndAnMmuThatIsOffCountToo) {
  run([&] {
    expect_broken(rule::kMecidLiveUpdate, [&] { pe.msr(sysreg::kSctlr2El2, 0); });
    pe.enter(El::El3, Pas::Root);
    pe.msr(sysreg::kSctlr2El2, field::kSctlr2Emec);
    pe.msr(sysreg::kSctlrEl2, 0);
    pe.enter(El::El2, Pas::Realm);
    expect_broken(rule::kMecidLiveUpdate, [&] { pe.msr(sysreg::kMecidP0El2, 1); });
  });
}

TEST_F(Judged, AFreeGranuleIsInNoTableEvenOfARealmThatIsNotRunning) {
  run([&] {
    verdict.freed(Pa{kData});
    expect_broken(rule::kFreeGranuleMapped, [&] { set(kStage2, 3, 0, kData | kStage2Page); });
    verdict.in_use(Pa{kData});
    pe.run_at(El::El1, Pas::Realm, [] {});
    set(kStage2, 3, 0, 0);
    invalidate(tlbi::kIpas2e1is);
    expect_broken(rule::kFreeGranuleMapped, [&] { verdict.freed(Pa{kData}); });
    verdict.in_use(Pa{kData});
    invalidate(tlbi::kVmalle1is);
    expect_broken("", [&] { verdict.freed(Pa{kData}); });
  });
}

TEST_F(Judged, TablesThatNeverEndAreRefused) {
  EXPECT_THROW(run([&] {
                 for (std::uint64_t index = 1; index < 512; ++index) set(kLower, 0, index, kLower | kPage);
               }),
               InputError);
}

}  // namespace
}  // namespace rmesim::test
