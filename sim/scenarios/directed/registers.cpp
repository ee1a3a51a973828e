// Every register, from every address space and Exception level, and every MECID query.
#include "sim/scenarios/directed/direct.hpp"
#include "tb/model/mec.hpp"

namespace rmesim::directed {
namespace {

void sweep_apb(Direct& direct) {
  constexpr std::uint32_t kWindowBytes = 0x1000;
  constexpr std::uint32_t kMappedBytes = 0x230;
  Rng& rng = direct.rng;
  const auto random_word = [&] { return static_cast<std::uint32_t>(rng.next()); };
  const auto write_and_read = [&](Pas pas, std::uint32_t offset, std::uint32_t value) {
    direct.env.access_register({true, pas, offset, value});
    direct.env.access_register({false, pas, offset});
  };
  for (unsigned round = 0; round < 3; ++round) {
    for (std::uint32_t offset = 0; offset < kMappedBytes; offset += 4)
      write_and_read(Pas::Root, offset, round == 0 ? ~reg::kKeyCommandLock : random_word());
  }
  for (unsigned round = 0; round < 200; ++round) {
    write_and_read(rng.pick(kAllPas), rng.below(rng.percent(50) ? kWindowBytes : kMappedBytes),
                   random_word());
    write_and_read(Pas::Root, reg::kRefresh, rng.below(2ULL << direct.config.mecid_bits));
    write_and_read(Pas::Root, rng.pick(std::array{reg::kTagBase, reg::kTagCoverBase, reg::kTagCoverSize}),
                   random_word());
    write_and_read(Pas::Root, reg::kKeyCommand, random_word() & (round < 100 ? ~reg::kKeyCommandLock : ~0U));
    direct.env.read_register(rng.percent(50) ? reg::kKeyStatus : reg::kGeneration);
  }
}

void sweep_mec_block(Direct& direct, PortId pe) {
  Rng& rng = direct.rng;
  Subsystem& subsystem = direct.env.subsystem();
  const auto sysreg = [&](const SysregAccess& access) {
    await<SysregResult>([&](auto done) { subsystem.access_sysreg(pe, access, done); });
  };
  const auto coin = [&] { return rng.percent(50); };
  for (unsigned round = 0; round < 24; ++round) {
    for (const model::MecRegister reg : model::kMecRegisters) {
      const auto encoding = static_cast<std::uint16_t>(reg);
      sysreg({true, El::El3, Pas::Root, encoding, rng.next() | rng.next()});
      for (const bool write : {true, false}) {
        sysreg({write, El::El2, Pas::Realm, encoding, rng.next() | rng.next()});
        sysreg({write, El(rng.below(4)), rng.pick(kAllPas),
                static_cast<std::uint16_t>(encoding ^ (coin() ? 0 : 1U << rng.below(16))), rng.next()});
      }
    }
    for (unsigned count = 0; count < 48; ++count) {
      const MecQuery query{Regime(rng.below(4)),
                           rng.percent(80) ? Pas::Realm : rng.pick(kAllPas),
                           rng.percent(25),
                           rng.percent(80),
                           coin(),
                           coin(),
                           coin()};
      await<MecChoice>([&](auto done) { subsystem.choose_mecid(pe, query, done); });
    }
  }
}

void register_sweep(Run& run) {
  Direct direct(run);
  run.step("Write and read every APB offset", [&] { sweep_apb(direct); });
  run.step("Access each MEC register from each level, and ask for MECIDs", [&] {
    for (PortId pe = 0; pe < direct.config.pe_ports; ++pe) sweep_mec_block(direct, pe);
  });
  run.step("Reset, which alone unlocks keys", [&] {
    direct.env.reset();
    direct.env.read_register(reg::kKeyStatus);
  });
}

const RegisterScenario sweep("register-sweep",
                             "Every APB and MEC register under its access rules, and MECID queries",
                             register_sweep);

}  // namespace
}  // namespace rmesim::directed
