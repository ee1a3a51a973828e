#include <gtest/gtest.h>

#include "firmware/el3/gpt.hpp"
#include "firmware/el3/gpt_builder.hpp"
#include "firmware/el3/smc.hpp"
#include "firmware/el3/subsystem.hpp"
#include "tb/arch/registers.hpp"
#include "tb/model/gpc.hpp"
#include "tests/firmware/fake_cpu.hpp"

namespace rmefw::el3 {
namespace {

using hal::sysreg::kGpccrEl3;
using map::kMiB;
using test::FakeCpu;
using Log = std::vector<std::string>;
namespace reg = rmesim::reg;

constexpr std::uint64_t kGranule = 0xA040'3000;
constexpr std::uint64_t kNsGranules = 0x9999'9999'9999'9999;

class Booted : public testing::Test {
 protected:
  Booted() {
    EXPECT_EQ(build_gpt(cpu, platform_layout()), Status::Ok);
    enable_gpc(cpu, platform_layout());
    EXPECT_EQ(gpt.attach(cpu), Status::Ok);
    boot_log = cpu.take_log();
  }
  std::uint64_t entry(std::uint64_t pa) {
    return cpu.memory.at(0xB802'0000 + (pa - 0x8000'0000) / 0x1'0000 * 8);
  }

  FakeCpu cpu;
  Gpt gpt;
  Log boot_log;
};

TEST_F(Booted, WritesEachEntryOnceAndEnablesInTwoWrites) {
  EXPECT_EQ(boot_log,
            (Log{"store x16388", "dsb oshst", "E1 msr", "E1 gpc off", "E1 isb", "E2 paallos", "E2 dsb osh",
                 "E2 isb", "E3 gpc on", "E3 isb", "E4 paallos", "E4 dsb osh", "E4 isb"}));
  EXPECT_EQ(cpu.registers[kGpccrEl3], 0x13500U);
  EXPECT_EQ(cpu.memory.at(0xB800'0000), 0x01U);
  EXPECT_EQ(cpu.memory.at(0xB800'0010), 0xB802'0003U);
  EXPECT_EQ(entry(0x9FFF'0000), 0x391U);
  EXPECT_EQ(entry(kGranule), kNsGranules);
  EXPECT_EQ(entry(0xB200'0000), 0x2B1U);
  EXPECT_EQ(build_gpt(cpu, platform_layout()), Status::Invalid) << "checks are on";
}

TEST_F(Booted, DelegateIsTheGuidesSequence) {
  ASSERT_EQ(gpt.delegate(cpu, kGranule, Pas::Realm), Status::Ok);
  EXPECT_EQ(cpu.operands.at(63), 0xC000'0000'A040'3FC0U);
  EXPECT_EQ(cpu.operands.at(64), 0xA0403U);
  EXPECT_EQ(cpu.take_log(), (Log{"D1 cipapa realm x64", "D1 dsb osh", "D2 store", "D2 dsb oshst",
                                 "D3 rpalos size 0", "D3 dsb osh", "D4 cipapa ns x64", "D4 dsb osh"}));
  EXPECT_EQ(entry(kGranule), 0x9999'9999'9999'B999U);
}

TEST_F(Booted, UndelegateIsTheGuidesSequence) {
  ASSERT_EQ(gpt.delegate(cpu, kGranule, Pas::Secure), Status::Ok);
  cpu.take_log();
  std::vector<std::uint64_t> written;
  cpu.on_store = [&](std::uint64_t, std::uint64_t value) { written.push_back(value); };
  ASSERT_EQ(gpt.undelegate(cpu, kGranule, Pas::Secure), Status::Ok);
  EXPECT_EQ(cpu.take_log(),
            (Log{"U1 store", "U1 dsb oshst", "U2 rpalos size 0", "U2 dsb osh", "U3 cipapa secure x64",
                 "U3 dsb osh", "U4 rpalos size 0", "U4 dsb osh", "U5 cipapa ns x64", "U5 dsb osh", "U6 store",
                 "U6 dsb oshst", "U7 rpalos size 0", "U7 dsb osh"}));
  EXPECT_EQ(written, (std::vector<std::uint64_t>{0x9999'9999'9999'0999, kNsGranules}));
}

TEST_F(Booted, MaintenanceFollowsMte2AndTheLineSize) {
  cpu.registers[hal::sysreg::kCtrEl0] = 3 << 16;
  for (const std::uint64_t mte : {1, 2}) {
    cpu.registers[hal::sysreg::kIdAa64Pfr1El1] = mte << 8;
    gpt.attach(cpu);
    gpt.delegate(cpu, kGranule + mte * 0x1000, Pas::Realm);
    EXPECT_EQ(cpu.take_log().front(), mte == 2 ? "D1 cigdpapa realm x128" : "D1 cipapa realm x128");
  }
}

TEST_F(Booted, ARefusedCallIssuesNothing) {
  EXPECT_EQ(gpt.delegate(cpu, kGranule + 8, Pas::Realm), Status::BadAddress);
  EXPECT_EQ(gpt.delegate(cpu, 0x1'0000'0000, Pas::Realm), Status::BadAddress);
  EXPECT_EQ(gpt.delegate(cpu, 0x4000'0000, Pas::Realm), Status::BadAddress);
  EXPECT_EQ(gpt.delegate(cpu, map::kRoot.base, Pas::Realm), Status::BadPas);
  EXPECT_EQ(gpt.delegate(cpu, kGranule, Pas::Root), Status::Invalid);
  EXPECT_EQ(gpt.undelegate(cpu, kGranule, Pas::Realm), Status::BadPas);
  EXPECT_EQ(gpt.undelegate(cpu, kGranule, Pas::NonSecure), Status::Invalid);
  EXPECT_EQ(gpt.undelegate(cpu, map::kSecure.base, Pas::Realm), Status::BadPas);
  EXPECT_EQ(gpt.merge(cpu, 0xA000'0000, 4 * kMiB), Status::Invalid);
  EXPECT_EQ(gpt.merge(cpu, 0xA010'0000, 2 * kMiB), Status::BadAddress);
  EXPECT_EQ(gpt.merge(cpu, 0xA000'0000, 512 * kMiB), Status::BadPas);
  EXPECT_EQ(gpt.merge(cpu, 0x8000'0000, 2 * kMiB), Status::Invalid);
  EXPECT_EQ(gpt.split(cpu, 0x8000'0000, 2 * kMiB), Status::Invalid);
  EXPECT_EQ(gpt.split(cpu, 0xA000'0000, 2 * kMiB), Status::Invalid);
  EXPECT_EQ(Gpt().delegate(cpu, kGranule, Pas::Realm), Status::BadAddress);
  EXPECT_EQ(cpu.take_log(), Log{});
}

TEST_F(Booted, MergeNeedsNoTlbiAndSplitDoes) {
  ASSERT_EQ(gpt.merge(cpu, 0xA040'0000, 2 * kMiB), Status::Ok);
  EXPECT_EQ(cpu.take_log(), (Log{"M1 store x32", "M1 dsb oshst"}));
  EXPECT_EQ(entry(0xA05F'0000), 0x191U);
  EXPECT_EQ(entry(0xA060'0000), kNsGranules);
  ASSERT_EQ(gpt.merge(cpu, 0xA000'0000, 32 * kMiB), Status::Ok);
  EXPECT_EQ(entry(kGranule), 0x291U);
  cpu.take_log();
  ASSERT_EQ(gpt.split(cpu, 0xA000'0000, 32 * kMiB), Status::Ok);
  EXPECT_EQ(cpu.take_log(), (Log{"S1 store x512", "S1 dsb osh", "S2 rpalos size 4", "S2 dsb osh"}));
  EXPECT_EQ(entry(kGranule), kNsGranules);
}

TEST_F(Booted, DelegateSplitsNoMoreThanItMust) {
  ASSERT_EQ(gpt.delegate(cpu, 0x8240'1000, Pas::Realm), Status::Ok);
  EXPECT_EQ(cpu.take_log().at(2), "S2 rpalos size 5");
  EXPECT_EQ(entry(0x8240'0000), 0x9999'9999'9999'99B9U);
  EXPECT_EQ(entry(0x825F'0000), kNsGranules);
  EXPECT_EQ(entry(0x8260'0000), 0x191U);
  EXPECT_EQ(entry(0x8200'0000), 0x191U);
  EXPECT_EQ(entry(0x81FF'0000), 0x291U);
  EXPECT_EQ(entry(0x9FFF'0000), 0x291U);
}

TEST_F(Booted, ASecondPeWaitsOnlyForTheDescriptorInUse) {
  struct Waited {};
  FakeCpu second = cpu;
  second.on_relax = [] { throw Waited{}; };
  cpu.on_store = [&](std::uint64_t, std::uint64_t) {
    EXPECT_THROW(gpt.delegate(second, kGranule + 0x1000, Pas::Secure), Waited);
    EXPECT_THROW(gpt.merge(second, 0xA040'0000, 2 * kMiB), Waited);
    EXPECT_EQ(gpt.delegate(second, kGranule + 0x1'0000, Pas::Secure), Status::Ok);
  };
  ASSERT_EQ(gpt.delegate(cpu, kGranule, Pas::Realm), Status::Ok);
  EXPECT_EQ(gpt.delegate(second, kGranule + 0x1000, Pas::Secure), Status::Ok);
}

TEST(Builder, RefusesABadLayoutBeforeItWrites) {
  const auto status = [](const std::function<void(GptLayout&)>& spoil) {
    FakeCpu cpu;
    GptLayout layout = platform_layout();
    spoil(layout);
    const Status result = build_gpt(cpu, layout);
    EXPECT_TRUE(cpu.memory.empty());
    return result;
  };
  const std::array overlapping{Region{map::kDram, Gpi::Root, Mapping::Block},
                               Region{map::kRoot, Gpi::Root, Mapping::Block}};
  const std::array ragged{Region{{0x8000'0800, kMiB}, Gpi::Root, Mapping::Block}};
  EXPECT_EQ(status([](GptLayout& layout) { layout.protected_bits = 33; }), Status::Invalid);
  EXPECT_EQ(status([](GptLayout& layout) { layout.granule_bits = 13; }), Status::Invalid);
  EXPECT_EQ(status([&](GptLayout& layout) { layout.regions = overlapping; }), Status::Invalid);
  EXPECT_EQ(status([&](GptLayout& layout) { layout.regions = ragged; }), Status::Invalid);
  EXPECT_EQ(status([](GptLayout& layout) { layout.level0.base += 8; }), Status::BadAddress);
  EXPECT_EQ(status([](GptLayout& layout) { layout.level1 = map::kRealm; }), Status::BadAddress);
  EXPECT_EQ(status([](GptLayout& layout) { layout.level1.bytes = 0x1'0000; }), Status::NoMemory);
  EXPECT_EQ(status([](GptLayout& layout) { layout.level0.bytes = 16; }), Status::NoMemory);
}

/// The golden model's walk is the judge.
bool admits(FakeCpu& cpu, std::uint64_t pa, Pas pas) {
  const auto read = [&](rmesim::Pa address) { return std::optional(cpu.load(raw(address), 8)); };
  return rmesim::model::granule_protection_check({cpu.mrs(kGpccrEl3), cpu.mrs(hal::sysreg::kGptbrEl3)},
                                                 rmesim::Pa{pa}, static_cast<rmesim::Pas>(pas), read)
      .ok();
}

TEST(Builder, BuildsAndTransitionsInOtherGeometries) {
  struct Sizes {
    unsigned protected_bits, granule_bits, l0gptsz;
  };
  for (const Sizes sizes :
       {Sizes{32, 12, 0}, Sizes{36, 14, 0}, Sizes{40, 16, 4}, Sizes{32, 16, 9}, Sizes{42, 14, 0},
        Sizes{44, 16, 0}, Sizes{48, 16, 4}, Sizes{32, 14, 6}, Sizes{52, 16, 6}}) {
    SCOPED_TRACE(std::to_string(sizes.protected_bits) + " " + std::to_string(sizes.granule_bits));
    const std::uint64_t granule = 1ULL << sizes.granule_bits;
    const std::array regions{
        Region{{0x4000'0000, 256 * kMiB}, Gpi::Root, Mapping::Block},
        Region{{0x8000'0000, 3 * granule}, Gpi::Secure, Mapping::Granules},
        Region{{0x8000'0000 + 3 * granule, 70 * kMiB}, Gpi::NonSecure, Mapping::Contiguous}};
    const GptLayout layout{sizes.protected_bits,
                           sizes.granule_bits,
                           {0x4000'0000, 64 * kMiB},
                           {0x4400'0000, 192 * kMiB},
                           regions,
                           Gpi::Any};
    FakeCpu cpu;
    cpu.registers[kGpccrEl3] = sizes.l0gptsz << 20;
    ASSERT_EQ(build_gpt(cpu, layout), Status::Ok);
    enable_gpc(cpu, layout);
    Gpt gpt;
    ASSERT_EQ(gpt.attach(cpu), Status::Ok);
    const std::uint64_t moved = 0x8200'0000 + granule;
    ASSERT_EQ(gpt.delegate(cpu, moved, Pas::Realm), Status::Ok);

    for (const Region& region : regions) {
      for (const std::uint64_t pa : {region.range.base, region.range.end() - 1}) {
        for (const Pas pas : {Pas::Secure, Pas::NonSecure, Pas::Root, Pas::Realm}) {
          EXPECT_EQ(admits(cpu, pa, pas), gpi_of(pas) == region.gpi) << std::hex << pa;
        }
      }
    }
    EXPECT_TRUE(admits(cpu, moved + granule - 1, Pas::Realm));
    EXPECT_FALSE(admits(cpu, moved, Pas::NonSecure));
    EXPECT_FALSE(admits(cpu, moved + granule, Pas::Realm));
    EXPECT_TRUE(admits(cpu, regions[2].range.end(), Pas::Realm));
    EXPECT_TRUE(admits(cpu, (1ULL << sizes.protected_bits) - 1, Pas::Secure));
  }
}

TEST(Subsystem, RefreshSeesWhetherTheHardwareTookIt) {
  constexpr std::uint64_t kBase = map::kRegisters.base;
  FakeCpu cpu;
  MecidContexts contexts;
  cpu.memory[kBase + reg::kFeatures] = 7;
  EXPECT_EQ(contexts.refresh(cpu, 256), Status::Invalid);
  EXPECT_EQ(cpu.take_log(), Log{});
  EXPECT_EQ(contexts.refresh(cpu, 255), Status::Unknown) << "the generations have run out";
  cpu.on_store = [&](std::uint64_t, std::uint64_t) { ++cpu.memory[kBase + reg::kGeneration]; };
  EXPECT_EQ(contexts.refresh(cpu, 254), Status::Ok);
  EXPECT_EQ(cpu.memory.at(kBase + reg::kRefresh), 254U);
}

TEST(Subsystem, KeysAreLoadedAndLockedOnce) {
  FakeCpu cpu;
  std::uint64_t& status = cpu.memory[map::kRegisters.base + reg::kKeyStatus];
  cpu.on_store = [&](std::uint64_t address, std::uint64_t value) {
    if (address == map::kRegisters.base + reg::kKeyCommand)
      status |= ((value >> 4 & 1) | (value >> 5 & 1) << 4) << (value & 3);
  };
  EXPECT_EQ(load_keys(cpu, {}), Status::Ok);
  EXPECT_EQ(cpu.take_log(), Log{"store x68"});
  EXPECT_EQ(load_keys(cpu, {}), Status::Unknown);
  EXPECT_EQ(cpu.take_log(), Log{});
}

TEST(Smc, PassesOnOnlyWellFormedCallsFromRealm) {
  struct Services {
    Log calls;
    Status note(const char* name, std::uint64_t argument) {
      calls.push_back(name + std::to_string(argument));
      return Status::Ok;
    }
    Status delegate(std::uint64_t pa, Pas /*pas*/) { return note("delegate ", pa); }
    Status undelegate(std::uint64_t pa, Pas /*pas*/) { return note("undelegate ", pa); }
    Status refresh(std::uint64_t mecid) { return note("refresh ", mecid); }
  } services;
  EXPECT_EQ(serve_smc(services, Pas::NonSecure, 0xC40001B0, 1), Status::Unknown);
  EXPECT_EQ(serve_smc(services, Pas::Realm, 0xC40001B2, 2), Status::Unknown);
  EXPECT_EQ(serve_smc(services, Pas::Realm, 0xC40001B6, 1ULL << 48), Status::Invalid);
  EXPECT_EQ(serve_smc(services, Pas::Realm, 0xC40001B0, 3), Status::Ok);
  EXPECT_EQ(serve_smc(services, Pas::Realm, 0xC40001B1, 4), Status::Ok);
  EXPECT_EQ(serve_smc(services, Pas::Realm, 0xC40001B6, 5ULL << 32 | 1), Status::Ok);
  EXPECT_EQ(services.calls, (Log{"delegate 3", "undelegate 4", "refresh 5"}));
}

}  // namespace
}  // namespace rmefw::el3
