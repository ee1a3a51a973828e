// The pure rules: the check, TLBI ranges, MECID choice, XTS, registers and memory.
#include <gtest/gtest.h>

#include <map>

#include "tb/model/mec.hpp"
#include "tests/model/rig.hpp"

namespace rmesim::test {
namespace {

using namespace model;
using Table = std::map<std::uint64_t, std::uint64_t>;

Syndrome check(std::uint64_t gpccr, std::uint64_t gptbr, const Table& table, std::uint64_t pa,
               Pas pas = Pas::Realm) {
  return granule_protection_check({gpccr, gptbr}, Pa{pa}, pas, [&](Pa address) {
    return table.contains(raw(address)) ? table.at(raw(address)) : 0;
  });
}

TEST(Gpc, ProtectedSizeBelowOneLevel0EntryHasOneEntry) {
  const Table table{{0x1000, 0x200003}, {0x27FFF8, 0xBULL << 60}};
  EXPECT_TRUE(check(0x413500, 1, table, 0xFFFFF000).ok());
  EXPECT_EQ(check(0x413500, 1, table, 0xFFFFF000, Pas::NonSecure), (Syndrome{Cause::Gpf, 0x0D}));
}

TEST(Gpc, TableBeyondTheProtectedSizeIsAnAddressSizeFault) {
  EXPECT_EQ(check(0x13500, 1, {{0x1000, 0x100020003}}, 0), (Syndrome{Cause::AddressSize, 0x00}));
}

TEST(Gpc, ReservedGpiOfANeighbourInvalidatesTheEntry) {
  EXPECT_EQ(check(0x13500, 1, {{0x1000, 0x20003}, {0x20000, 0x2F}}, 0), (Syndrome{Cause::Walk, 0x05}));
}

TEST(Gpc, HighBitsOfTheBaseRegisterAreIgnored) {
  EXPECT_TRUE(check(0x13500, 0x10000000001, {{0x1000, 0xF1}}, 0).ok());
}

TEST(Gpc, FaultsComeInTheArchitecturesOrder) {
  EXPECT_TRUE(check(0x03507, 1, {}, 0).ok());
  for (const std::uint64_t invalid : {0x13507, 0x1F500, 0x11500, 0x13000}) {
    EXPECT_EQ(check(invalid, 1, {}, 1ULL << 40, Pas::NonSecure), (Syndrome{Cause::Walk, 0x04}));
  }
  EXPECT_TRUE(check(0x13500, 1 << 20, {}, 1ULL << 32, Pas::NonSecure).ok());
  EXPECT_EQ(check(0x13500, 1 << 20, {}, 1ULL << 32), (Syndrome{Cause::Gpf, 0x0C}));
  EXPECT_EQ(check(0x13500, 1 << 20, {}, 0), (Syndrome{Cause::AddressSize, 0x00}));
  for (const unsigned level : {0U, 1U}) {
    const auto read = [&](Pa address) {
      return level == 1 && address == kLevel0 ? std::optional(0x20003ULL) : std::nullopt;
    };
    EXPECT_EQ(granule_protection_check({0x13500, 1}, {}, Pas::Root, read).gpcsc, 0x14 + level);
  }
}

TEST(Gpc, EveryEncodingOfAGpiGivesTheSameVerdictInEveryGeometry) {
  Rng rng(1);
  for (int round = 0; round < 2000; ++round) {
    const std::uint64_t gpccr =
        0x13500 | rng.below(7) | rng.below(3) << 14 | rng.pick(std::array{0, 4, 6, 9}) << 20;
    const GptGeometry geometry = *gpt_geometry(gpccr);
    const std::uint64_t pa = rng.below(1ULL << geometry.protected_bits);
    const std::uint64_t gpi = rng.pick(std::array{0, 8, 9, 10, 11, 15});
    const Pas pas = rng.pick(kAllPas);
    const std::uint64_t level0 = 0x4000'0000 + 8 * (pa >> geometry.level0_bits);
    const std::uint64_t level1 =
        0x8000'0000 + 8 * (pa % (1ULL << geometry.level0_bits) >> (geometry.granule_bits + 4));
    const bool admitted = gpi == 15 || gpi == 8 + raw(pas);
    for (const Table& table :
         {Table{{level0, gpi << 4 | 1}},
          Table{{level0, 0x8000'0003}, {level1, rng.between(1, 3) << 8 | gpi << 4 | 1}},
          Table{{level0, 0x8000'0003}, {level1, gpi << 4 * ((pa >> geometry.granule_bits) % 16)}}}) {
      ASSERT_EQ(check(gpccr, 0x40000, table, pa, pas).cause, admitted ? Cause::None : Cause::Gpf) << round;
    }
  }
}

TEST(Tlbi, RemovesOnlyEntriesWhollyInItsRange) {
  const GptEntry granule{GptKind::Granules, {kGranule, 12}};
  const GptEntry contiguous{GptKind::Contiguous, {kGranule, 21}};
  const GptEntry table{GptKind::Table, {{}, 30}};
  const auto removes = [](const Tlbi& tlbi, const GptEntry& entry) {
    return tlbi_removes(tlbi, kGpccrOn, 1, entry);
  };
  EXPECT_TRUE(removes(range_tlbi(TlbiOp::Rpalos, kGranule, 0), granule));
  EXPECT_FALSE(removes(range_tlbi(TlbiOp::Rpalos, kGranule + kPageBytes, 0), granule));
  EXPECT_FALSE(removes(range_tlbi(TlbiOp::Rpaos, kGranule, 2), contiguous));
  EXPECT_TRUE(removes(range_tlbi(TlbiOp::Rpalos, kGranule, 3), contiguous));
  EXPECT_FALSE(removes(range_tlbi(TlbiOp::Rpalos, {}, 6), table));
  EXPECT_TRUE(removes(range_tlbi(TlbiOp::Rpaos, {}, 6), table));
  EXPECT_FALSE(removes({TlbiOp::Paall, 0, 0}, table));
  EXPECT_TRUE(removes({TlbiOp::Paall, 0, 1}, table));
}

TEST(Tlbi, RangeIsAtLeastAGranuleAndMustBeAligned) {
  EXPECT_EQ(tlbi_range(0x21F, kGpccrOn | 1 << 14), (Span{Pa{0x210000}, 16}));
  EXPECT_FALSE(tlbi_range(1ULL << 44 | 0x201, kGpccrOn));
  EXPECT_FALSE(tlbi_range(10ULL << 44, kGpccrOn));
  EXPECT_FALSE(tlbi_range(0, kGpccrOn | 3 << 14));
}

SysregResult msr(MecBlock& block, MecRegister reg, std::uint64_t value, El el = El::El3,
                 Pas state = Pas::Root) {
  return block.access({true, el, state, static_cast<std::uint16_t>(reg), value});
}

/// Each MECID register holds its place in kMecRegisters, plus one.
MecBlock programmed_block() {
  MecBlock block(8);
  unsigned value = 0;
  for (const MecRegister reg : kMecRegisters) msr(block, reg, ++value <= 8 ? 0xF00 + value : ~0ULL);
  return block;
}

TEST(Mec, AccessRules) {
  MecBlock block(8);
  EXPECT_EQ(msr(block, MecRegister::MecidP0El2, 1, El::El1, Pas::Realm).status, SysregStatus::Undefined);
  EXPECT_EQ(msr(block, MecRegister::MecidP0El2, 1, El::El2, Pas::Secure).status, SysregStatus::Undefined);
  EXPECT_EQ(msr(block, MecRegister::MecidP0El2, 1, El::El2, Pas::Realm).status, SysregStatus::TrapToEl3);
  EXPECT_EQ(msr(block, MecRegister::Tcr2El2, 1, El::El2, Pas::NonSecure).status, SysregStatus::TrapToEl3);
  EXPECT_EQ(msr(block, MecRegister::MecidRlAEl3, 1, El::El2, Pas::Realm).status, SysregStatus::Undefined);
  EXPECT_EQ(msr(block, MecRegister::MecidrEl2, 1).status, SysregStatus::Undefined);
  EXPECT_EQ(block, MecBlock(8));
  EXPECT_EQ(block.access({false, El::El2, Pas::NonSecure, sysreg_encoding(3, 4, 10, 8, 7)}).value, 7);
  msr(block, MecRegister::ScrEl3, kScrMecEn);
  EXPECT_EQ(msr(block, MecRegister::MecidP0El2, 0x1AB, El::El2, Pas::Realm).status, SysregStatus::Done);
  EXPECT_EQ(block.access({.encoding = sysreg_encoding(3, 4, 10, 8, 0)}).value, 0xAB);
}

TEST(Mec, ChoiceInEveryRegime) {
  const MecBlock block = programmed_block();
  const auto chosen = [&](MecQuery query) {
    query.pas = Pas::Realm;
    return raw(block.choose(query).mecid);
  };
  EXPECT_EQ(chosen({.regime = Regime::El3, .amec = true}), 8);
  EXPECT_EQ(chosen({.regime = Regime::El20, .upper = true, .amec = true}), 1);
  EXPECT_EQ(chosen({.regime = Regime::El2, .translated = true, .upper = true, .amec = true}), 2);
  EXPECT_EQ(chosen({.regime = Regime::El2, .walk = true, .translated = true}), 1);
  EXPECT_EQ(chosen({.regime = Regime::El20, .translated = true, .upper = true}), 3);
  EXPECT_EQ(chosen({.regime = Regime::El20, .translated = true, .upper = true, .amec = true}), 4);
  EXPECT_EQ(chosen({.regime = Regime::El20, .walk = true, .translated = true}), 3);
  EXPECT_EQ(chosen({.regime = Regime::El20, .walk = true, .translated = true, .upper = true, .a1 = true}), 1);
  EXPECT_EQ(chosen({.regime = Regime::El10, .amec = true}), 6);
  EXPECT_EQ(chosen({.regime = Regime::El10, .translated = true, .amec = true}), 7);
  EXPECT_EQ(raw(block.choose({.regime = Regime::El10, .pas = Pas::NonSecure}).mecid), 0);
}

TEST(Mec, El3ControlsChangeEffectiveValues) {
  const MecQuery alternate{.regime = Regime::El2, .pas = Pas::Realm, .translated = true, .amec = true};
  const auto without = [&](std::uint64_t bit) {
    MecBlock block = programmed_block();
    msr(block, MecRegister::ScrEl3, ~bit);
    return block.choose(alternate);
  };
  EXPECT_EQ(without(0), (MecChoice{Mecid{2}, false}));
  EXPECT_EQ(without(kScrMecEn), (MecChoice{Mecid{0}, false}));
  EXPECT_EQ(without(kScrTcr2En), (MecChoice{Mecid{2}, true}));
  EXPECT_EQ(without(kScrSctlr2En | kScrTcr2En), (MecChoice{Mecid{0}, false}));
}

TEST(Xts, EqualKeysGiveTheFirstVectorOfIeee1619) {
  const std::vector<std::uint8_t> key(16);
  const std::vector<std::uint8_t> expected{0x91, 0x7c, 0xf6, 0x9e, 0xbd, 0x68, 0xb2, 0xec, 0x9b, 0x9f, 0xe9,
                                           0xa3, 0xea, 0xdd, 0xa6, 0x92, 0xcd, 0x43, 0xd2, 0xf5, 0x95, 0x98,
                                           0xed, 0x85, 0x8c, 0x02, 0xc2, 0x65, 0x2f, 0xbf, 0x92, 0x2e};
  EXPECT_EQ(xts(Direction::Encrypt, key, key, {}, std::vector<std::uint8_t>(32)), expected);
}

TEST(Xts, KeptKeysAgreeWithOpenSslsOwnMode) {
  Rng rng(2);
  const auto random_bytes = [&](std::size_t count) {
    std::vector<std::uint8_t> bytes(count);
    for (auto& byte : bytes) byte = static_cast<std::uint8_t>(rng.next());
    return bytes;
  };
  for (int round = 0; round < 400; ++round) {
    const auto data_key = random_bytes(round % 2 == 0 ? 16 : 32);
    const auto tweak_key = random_bytes(data_key.size());
    const XtsTweak tweak = line_tweak(Pa{rng.next()}, Mecid(rng.next()), rng.next());
    const Direction direction = rng.percent(50) ? Direction::Encrypt : Direction::Decrypt;
    auto data = random_bytes(16 * rng.between(1, 40));
    const auto expected = xts(direction, data_key, tweak_key, tweak, data);
    XtsKey(data_key, tweak_key).apply(direction, tweak, data, data.data());
    ASSERT_EQ(data, expected);
  }
}

TEST(Xts, TweakLayoutAndBadLengths) {
  EXPECT_EQ(line_tweak(Pa{0x0102C0}, Mecid{0x0304}, 0x0506),
            (XtsTweak{0xC0, 2, 1, 0, 0, 0, 0, 0, 4, 3, 6, 5}));
  const std::vector<std::uint8_t> sixteen(16);
  const std::vector<std::uint8_t> odd(24);
  EXPECT_THROW(xts(Direction::Encrypt, odd, odd, {}, sixteen), InputError);
  EXPECT_THROW(xts(Direction::Encrypt, sixteen, sixteen, {}, odd), InputError);
}

TEST(Registers, AreRootOnlyAndKeepTheirSecrets) {
  Rig rig;
  EXPECT_TRUE(rig.transfer({.pas = Pas::Realm, .offset = reg::kId}).error);
  EXPECT_TRUE(rig.set(reg::kId, 0).error);
  EXPECT_TRUE(rig.set(reg::kTagBase, 1).error);
  EXPECT_TRUE(rig.set(reg::kKeyData + 1, 1).error);
  EXPECT_EQ(rig.get(reg::kFeatures), 0x1217);
  rig.set(reg::kKeyData, 0x1234);
  EXPECT_EQ(rig.get(reg::kKeyData), 0);
  rig.set(reg::kKeyCommand, reg::kKeyCommandLoad | reg::kKeyCommandLock | raw(Pas::Realm));
  EXPECT_EQ(rig.get(reg::kKeyStatus), 0x88);
  EXPECT_TRUE(rig.set(reg::kKeyCommand, reg::kKeyCommandLoad | raw(Pas::Realm)).error);
  rig.set(reg::kControl, reg::kControlNsEncrypt | 1 << reg::kControlMismatchShift);
  rig.set(reg::kControl, 3 << reg::kControlMismatchShift);
  EXPECT_EQ(rig.get(reg::kControl), reg::kControlNsEncrypt | 1 << reg::kControlMismatchShift);
}

TEST(Registers, RefreshRefusesRatherThanWraps) {
  Rig rig({.generation_bits = 2});
  EXPECT_TRUE(rig.set(reg::kRefresh, 256).error);
  for (int count = 0; count < 3; ++count) EXPECT_FALSE(rig.set(reg::kRefresh, 255).error);
  EXPECT_TRUE(rig.set(reg::kRefresh, 255).error);
  EXPECT_EQ(rig.get(reg::kGeneration), 3);
}

TEST(Line, NonzeroBytesFindsEachValueInEachPlace) {
  for (unsigned at = 0; at < kLineBytes; ++at) {
    for (unsigned value = 0; value < 256; ++value) {
      Line alone{};
      Line among_ones = kAllOnes;
      alone[at] = among_ones[at] = static_cast<std::uint8_t>(value);
      ASSERT_EQ(nonzero_bytes(alone), value != 0 ? byte_mask(at, 1) : 0);
      ASSERT_EQ(nonzero_bytes(among_ones), value != 0 ? kWholeLine : ~byte_mask(at, 1));
    }
  }
}

TEST(SparseMemory, FaultRangesAgreeWithAPlainArray) {
  Rng rng(3);
  SparseMemory memory;
  std::array<SparseMemory::Fault, 32> plain{};
  for (int round = 0; round < 500; ++round) {
    const auto first = rng.below(plain.size());
    const auto count = rng.between(1, plain.size() - first);
    const auto fault = SparseMemory::Fault(rng.below(4));
    memory.set_fault(Pa{first * kLineBytes + 1}, count * kLineBytes - 1, fault);
    std::fill_n(&plain[first], count, fault);
    for (unsigned line = 0; line < plain.size(); ++line) {
      ASSERT_EQ(memory.read_fails(Pa{line * kLineBytes}) + 2 * memory.write_fails(Pa{line * kLineBytes}),
                int(plain[line]));
    }
  }
}

TEST(SparseMemory, KeepsOnlyWrittenLinesOverItsBackground) {
  SparseMemory memory([](Pa) { return filled(7); });
  const Pa top{(1ULL << kPaBits) - kLineBytes};
  EXPECT_EQ(memory.peek(top), filled(7));
  EXPECT_EQ(memory.lines_written(), 0);
  memory.poke(top, filled(9), 0b10);
  EXPECT_EQ(word_at(memory.peek(top), 0), 0x0707070707070907);
  EXPECT_EQ(memory.lines_written(), 1);
}

}  // namespace
}  // namespace rmesim::test
