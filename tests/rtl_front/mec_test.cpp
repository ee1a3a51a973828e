// The MEC block against the golden model, at MECID widths 1, 8 and 16.
#include "tb/model/mec.hpp"

#include <gtest/gtest.h>

#include "Vfront_bench.h"
#include "tests/rtl_front/rig.hpp"

namespace rmesim::test {
namespace {

using enum model::MecRegister;

constexpr std::array kMecidRegisters{MecidP0El2, MecidA0El2, MecidP1El2, MecidA1El2,
                                     VmecidPEl2, VmecidAEl2, MecidRlAEl3};
constexpr std::array kOtherRegisters{MecidrEl2, Sctlr2El2, Sctlr2El3, Tcr2El2, ScrEl3};
constexpr unsigned kControlStates = 1 << 7;

constexpr bool bit(unsigned value, unsigned n) { return (value >> n & 1U) != 0; }

struct Mec : testing::Test {
  testing::AssertionResult agree_on(const SysregAccess& access) {
    Vfront_bench& pins = rig.pins();
    pins.sysreg_valid_i = 1;
    pins.sysreg_name_i = unsigned{access.write} << 20 | static_cast<unsigned>(access.el) << 18 |
                         raw(access.state) << 16 | access.encoding;
    pins.sysreg_value_i = access.value;
    pins.eval();
    for (unsigned n = 0; n < models.size(); ++n) {
      if (models[n].access(access) !=
          SysregResult{SysregStatus{pins.sysreg_status_o[n]}, pins.sysreg_value_o[n]}) {
        return testing::AssertionFailure() << "block " << n << ", access " << std::hex << pins.sysreg_name_i;
      }
    }
    if (access.write) rig.step();
    pins.sysreg_valid_i = 0;
    return testing::AssertionSuccess();
  }

  void set(model::MecRegister name, std::uint64_t value) {
    ASSERT_TRUE(agree_on({true, El::El3, Pas::Root, static_cast<std::uint16_t>(name), value}));
  }

  void set_controls(unsigned bits) {
    const auto if_set = [&](unsigned n, std::uint64_t value) { return bit(bits, n) ? value : 0; };
    set(ScrEl3, if_set(0, model::kScrMecEn) | if_set(1, model::kScrSctlr2En) | if_set(2, model::kScrTcr2En));
    set(Sctlr2El2, if_set(3, model::kSctlr2Emec));
    set(Sctlr2El3, if_set(4, model::kSctlr2Emec));
    set(Tcr2El2, if_set(5, model::kTcr2Amec0) | if_set(6, model::kTcr2Amec1));
  }

  Rig rig;
  Rng rng{1};
  std::array<model::MecBlock, 3> models{model::MecBlock(1), model::MecBlock(8), model::MecBlock(16)};
};

TEST_F(Mec, EveryQueryInEveryControlState) {
  Vfront_bench& pins = rig.pins();
  pins.query_valid_i = 1;
  for (unsigned controls = 0; controls < kControlStates; ++controls) {
    set_controls(controls);
    // Distinct and not zero at 8 bits, so that the wrong register always shows.
    for (unsigned n = 0; n < kMecidRegisters.size(); ++n)
      set(kMecidRegisters[n], (rng.next() & ~0xEULL) | (n + 1) << 1);
    for (unsigned bits = 0; bits < 1 << 9; ++bits) {
      const MecQuery query{static_cast<Regime>(bits >> 7),
                           static_cast<Pas>(bits >> 5 & 3),
                           bit(bits, 4),
                           bit(bits, 3),
                           bit(bits, 2),
                           bit(bits, 1),
                           bit(bits, 0)};
      pins.query_i = bits;
      pins.eval();
      for (unsigned n = 0; n < models.size(); ++n) {
        const MecChoice expected = models[n].choose(query);
        ASSERT_EQ(pins.choice_o[n], raw(expected.mecid) << 1 | expected.amec_fault)
            << "controls " << controls << ", query " << bits;
      }
    }
  }
}

TEST_F(Mec, EveryAccessInEveryControlState) {
  std::vector names(kMecidRegisters.begin(), kMecidRegisters.end());
  names.insert(names.end(), kOtherRegisters.begin(), kOtherRegisters.end());
  for (unsigned controls = 0; controls < kControlStates; ++controls) {
    for (model::MecRegister name : names) {
      const auto encoding = static_cast<std::uint16_t>(name);
      for (unsigned who = 0; who < 16; ++who) {
        // The accesses before this one may have changed them.
        if (who == 0 || name == ScrEl3) set_controls(controls);
        const auto el = static_cast<El>(who >> 2);
        const auto state = static_cast<Pas>(who & 3);
        ASSERT_TRUE(agree_on({false, el, state, encoding}));
        ASSERT_TRUE(agree_on({true, el, state, encoding, rng.next()}));
        ASSERT_TRUE(agree_on({false, El::El3, Pas::Root, encoding}));
      }
    }
  }
}

TEST_F(Mec, EveryEncodingAfterReset) {
  for (unsigned encoding = 0; encoding < 1 << 16; ++encoding) {
    ASSERT_TRUE(agree_on({false, El::El3, Pas::Root, static_cast<std::uint16_t>(encoding)}));
  }
}

}  // namespace
}  // namespace rmesim::test
