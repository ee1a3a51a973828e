// The APB registers, against the map that software sees.
#include "tb/arch/registers.hpp"

#include <gtest/gtest.h>

#include "Vfront_bench.h"
#include "tests/rtl_front/rig.hpp"

namespace rmesim::test {
namespace {

struct Layout {
  std::uint32_t reset = 0;
  /// What it reads after a write of all ones, if it takes writes.
  std::optional<std::uint32_t> ones{};
};

std::map<std::uint32_t, Layout> register_map() {
  std::map<std::uint32_t, Layout> map{
      {reg::kId, {reg::kIdValue}},    {reg::kFeatures, {0x1257}},          {reg::kControl, {1, 1}},
      {reg::kDeviceOpen, {0, 1}},     {reg::kGpccr, {0x600000, 0x63FF07}}, {reg::kGptbrLow, {0, ~0U}},
      {reg::kGptbrHigh, {0, 0xFF}},   {reg::kTagBase, {0, ~0U}},           {reg::kTagCoverBase, {0, ~0U}},
      {reg::kTagCoverSize, {0, ~0U}}, {reg::kKeyCommand, {0, 0}},          {reg::kKeyStatus, {0xF}},
      {reg::kRefresh, {0, 0}},        {reg::kGeneration, {0x89ABCDEF}},    {reg::kEvents, {0, 0}},
      {reg::kMismatchAddressLow, {}}, {reg::kMismatchAddressHigh, {}},     {reg::kMismatchMecids, {}},
  };
  for (unsigned n = 0; n < reg::kKeyDataWords; ++n) map[reg::kKeyData + 4 * n] = {0, 0};
  for (unsigned n = 0; n < static_cast<unsigned>(reg::Counter::Count); ++n) map[reg::kCounters + 4 * n] = {};
  return map;
}

TEST(Registers, EveryOffsetIsAsMappedAndRootOnly) {
  Rig rig(6);
  rig.pins().generation_i = 0x89ABCDEF;
  const auto map = register_map();
  // Downwards, so that KEY_STATUS is read before KEY_COMMAND locks a pair.
  for (std::uint32_t offset = 4096; offset-- > 0;) {
    SCOPED_TRACE(offset);
    const auto found = map.find(offset);
    const Layout layout = found == map.end() ? Layout{} : found->second;
    for (Pas pas : {Pas::Secure, Pas::NonSecure, Pas::Realm}) {
      if (found == map.end()) break;
      ASSERT_TRUE(rig.access({true, pas, offset, ~0U}).error);
      const RegisterResult refused = rig.access({false, pas, offset, 0});
      ASSERT_TRUE(refused.error && refused.value == 0);
    }
    const RegisterResult read = rig.access({false, Pas::Root, offset, 0});
    ASSERT_EQ(read.error, found == map.end());
    ASSERT_EQ(read.value, layout.reset);
    ASSERT_EQ(rig.set(offset, ~0U).error, !layout.ones);
    ASSERT_EQ(rig.get(offset), layout.ones.value_or(layout.reset));
  }
}

TEST(Registers, ControlWaitsForNonSecureEncryptionAndCannotClearIt) {
  Rig rig;
  rig.engine_delay = 3;
  rig.set(reg::kControl, 2 << reg::kControlMismatchShift);
  EXPECT_EQ(rig.wait_states, 0U);
  rig.set(reg::kControl, 3 << reg::kControlMismatchShift | reg::kControlNsEncrypt);
  EXPECT_EQ(rig.wait_states, 3U);
  rig.pins().ns_encrypt_i = 1;
  EXPECT_EQ(rig.get(reg::kControl), 0b1010U);
  rig.set(reg::kControl, 1 << reg::kControlMismatchShift);
  EXPECT_EQ(rig.get(reg::kControl), 0b0110U);
}

TEST(Registers, TheHighHalfOfGptbrWaitsForTheLow) {
  Rig rig;
  rig.store(0x1000, 0xF1);
  rig.enable(0x13500, 1);
  rig.set(reg::kGptbrHigh, 1);
  EXPECT_TRUE(rig.check(0, Pas::Realm).ok());
  rig.set(reg::kGptbrLow, 1);
  EXPECT_EQ(rig.check(0, Pas::Realm).cause, Cause::AddressSize);
}

TEST(Registers, KeyDataIsClearedByALoadAndALockedPairRefusesCommands) {
  Rig rig;
  rig.engine_delay = 5;
  for (unsigned n = 0; n < reg::kKeyDataWords; ++n) rig.set(reg::kKeyData + 4 * n, 0x100 + n);
  EXPECT_FALSE(rig.set(reg::kKeyCommand, raw(Pas::Root) | reg::kKeyCommandLock).error);
  EXPECT_TRUE(rig.set(reg::kKeyCommand, raw(Pas::Root) | reg::kKeyCommandLoad).error);
  EXPECT_EQ(rig.wait_states, 0U);
  for (unsigned n = 0; n < reg::kKeyDataWords; ++n) EXPECT_EQ(rig.pins().key_data_o[n], 0x100 + n);

  EXPECT_FALSE(rig.set(reg::kKeyCommand, raw(Pas::Realm) | reg::kKeyCommandLoad).error);
  EXPECT_EQ(rig.wait_states, 5U);
  for (unsigned n = 0; n < reg::kKeyDataWords; ++n) EXPECT_EQ(rig.pins().key_data_o[n], 0U);
  EXPECT_EQ(rig.get(reg::kKeyStatus), 0x4FU);
}

TEST(Registers, ARefreshEndsWithTheEnginesAnswer) {
  Rig rig;
  rig.engine_delay = 2;
  for (bool refused : {false, true}) {
    rig.pins().refresh_error_i = refused;
    EXPECT_EQ(rig.set(reg::kRefresh, 7).error, refused);
    EXPECT_EQ(rig.wait_states, 2U);
  }
}

TEST(Registers, TheFirstMismatchStaysLoggedUntilCleared) {
  Rig rig;
  Vfront_bench& pins = rig.pins();
  const auto mismatch = [&](std::uint64_t address, std::uint32_t mecids) {
    pins.mismatch_valid_i = 1;
    pins.mismatch_addr_i = address / kLineBytes;
    pins.mismatch_mecids_i = mecids;
    rig.step();
    pins.mismatch_valid_i = 0;
  };
  mismatch(0xA'BCDE'1234'5680, 0x00070009);
  EXPECT_EQ(rig.get(reg::kEvents), 1U);
  mismatch(0x40, 0x00010002);
  EXPECT_EQ(rig.get(reg::kEvents), 3U);
  EXPECT_EQ(rig.get(reg::kMismatchAddressLow), 0x12345680U);
  EXPECT_EQ(rig.get(reg::kMismatchAddressHigh), 0xABCDEU);
  EXPECT_EQ(rig.get(reg::kMismatchMecids), 0x00070009U);

  rig.set(reg::kEvents, 1);
  EXPECT_TRUE(pins.irq_o);
  mismatch(0x40, 0x00010002);
  EXPECT_EQ(rig.get(reg::kMismatchAddressLow), 0x40U);

  // An event in the cycle of its clear is not lost.
  pins.writeback_error_i = 1;
  rig.set(reg::kEvents, 7);
  pins.writeback_error_i = 0;
  EXPECT_EQ(rig.get(reg::kEvents), 4U);
  rig.set(reg::kEvents, 4);
  EXPECT_FALSE(pins.irq_o);
}

}  // namespace
}  // namespace rmesim::test
