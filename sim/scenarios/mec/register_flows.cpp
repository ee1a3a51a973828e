// Enabling MEC, and changing MECID registers (Arm's guide, section 3.2).
#include "sim/scenarios/mec/support.hpp"

namespace rmesim::mec {
namespace {

namespace field = rmefw::hal::field;
namespace monitor = rmm::monitor;
namespace sysreg = rmefw::hal::sysreg;

constexpr std::uint64_t kOwnPage = rmm::own_address(rmm::kOwnData.base);

void expect_destroyed(Stage& stage, Pe& pe, std::uint64_t address, const Pattern& old) {
  const unsigned found = old.found(pe, address);
  stage.env.expect(found == 0, "none of the old contents under the new MECID",
                   fmt::format("{} words", found));
  const Pattern fresh(stage.env.rng());
  fresh.write(pe, address);
  pe.dsb(Pe::Barrier::Ish);
  fresh.expect(stage.world(), pe, address);
}

void emec_enable(Run& run) {
  Stage stage(run, {.emec = false});
  RealmWorld& world = stage.world();
  const Pattern own_data(stage.env.rng());
  // As after a reset: EMEC is off, and the MECID registers hold anything.
  const auto start_over = [&](PortId port) {
    world.boot(port);
    world.at_el3(port, [&](Pe& pe) {
      pe.msr(sysreg::kSctlr2El2, 0);
      for (const auto reg : {sysreg::kMecidP0El2, sysreg::kMecidA0El2, sysreg::kMecidP1El2,
                             sysreg::kMecidA1El2, sysreg::kVmecidPEl2, sysreg::kVmecidAEl2}) {
        pe.msr(reg, raw(random_mecid(stage.env)));
      }
    });
  };

  stage.prepare("Boot Realm management with EMEC off", [&] {
    start_over(0);
    world.at_el2(0, [&](Pe& pe) {
      own_data.write(pe, kOwnPage);
      pe.dsb(Pe::Barrier::Ish);
      stage.expect_mecid(pe, kOwnPage, Mecid{0}, "its own data");
    });
  });

  run.step("Enable EMEC from EL2, with P0 and P1 at 0", [&] {
    world.at_el2(0, [&](Pe& pe) {
      rmm::enable_emec(pe);
      own_data.expect(world, pe, kOwnPage);
    });
  });

  run.step("A Realm now gets its own MECID", [&] {
    const Realm realm = world.create_realm();
    const auto pages = stage.new_pages(1);
    world.add(realm, pages);
    stage.expect(realm, 0, pages, stage.fill(realm, pages));
    world.run(realm, 0, [&](Pe& pe) { stage.expect_mecid(pe, 0, world.mecid(realm), "the Realm's data"); });
  });

  run.step("Enable EMEC from EL3, where P0 may be anything", [&] {
    const PortId port = world.other_pe();
    const Mecid primary = random_mecid(stage.env);
    start_over(port);
    world.at_el3(port, [&](Pe& pe) { monitor::enable_emec(pe, narrow(primary), 0); });
    world.at_el2(port, [&](Pe& pe) {
      own_data.expect(world, pe, kOwnPage);
      stage.expect_mecid(pe, map_spare(pe, Window::Primary0, spare_page(stage.env)), primary, "a TTBR0 page");
    });
  });
}

void primary_mecid_update(Run& run) {
  Stage stage(run);
  RealmWorld& world = stage.world();
  std::vector<Realm> realms;
  std::vector<std::vector<RealmPage>> pages;
  std::vector<Pattern> patterns;
  stage.prepare("Create Realms that have their data at the same IPA", [&] {
    do {
      realms.push_back(world.create_realm());
      pages.push_back(stage.new_pages(1));
      world.add(realms.back(), pages.back());
      patterns.push_back(stage.fill(realms.back(), pages.back()));
    } while (realms.size() < 2 && world.rmm().mecids().available() != 0);
  });

  run.step("EL2 changes VMECID_P_EL2 as it switches Realms, with no TLBI", [&] {
    for (std::size_t turn = 0; turn < 2 * realms.size(); ++turn) {
      const std::size_t next = turn % realms.size();
      world.run(realms[next], 0, [&](Pe& pe) {
        patterns[next].expect(world, pe, 0);
        stage.expect_mecid(pe, 0, world.mecid(realms[next]), fmt::format("Realm {}", next));
      });
    }
  });

  run.step("EL2 changes MECID_P0_EL2 while TTBR0 maps nothing", [&] {
    world.at_el2(0, [&](Pe& pe) {
      for (std::size_t next = 0; next < realms.size(); ++next) {
        std::uint64_t address = 0;
        world.require(world.rmm().attach(pe, realms[next]), "attaching to a Realm");
        world.require(world.rmm().hold(pe, raw(pages[next][0].granule), address), "mapping a granule at EL2");
        patterns[next].expect(world, pe, address);
        world.require(world.rmm().detach(pe), "detaching from a Realm");
      }
    });
  });

  run.step("EL3 changes MECID_P0_EL2 under a valid translation", [&] {
    const std::uint64_t page = spare_page(stage.env);
    const Mecid mecid = random_mecid(stage.env);
    std::uint64_t address = 0;
    world.at_el2(0, [&](Pe& pe) {
      address = map_spare(pe, Window::Primary0, page);
      stage.expect_mecid(pe, address, Mecid{0}, "before");
      patterns[0].write(pe, address);
    });
    world.at_el3(0, [&](Pe& pe) { monitor::update_primary0(pe, narrow(mecid), {&page, 1}); });
    world.at_el2(0, [&](Pe& pe) {
      stage.expect_mecid(pe, address, mecid, "after");
      expect_destroyed(stage, pe, address, patterns[0]);
    });
  });
}

void alternate_mecid_update(Run& run) {
  Stage stage(run);
  RealmWorld& world = stage.world();
  Mecid mecid{};
  stage.prepare("Boot Realm management, and take a MECID", [&] { mecid = world.take_mecid(); });

  const auto update = [&](Window window, std::uint64_t amec_bit) {
    world.at_el2(0, [&](Pe& pe) {
      const std::uint64_t page = spare_page(stage.env);
      const Pattern old(stage.env.rng());
      pe.msr(sysreg::kTcr2El2, pe.mrs(sysreg::kTcr2El2) & ~amec_bit);
      pe.isb();
      const std::uint64_t address = map_spare(pe, window, page);
      stage.expect_unmapped(pe, address);
      rmm::set_bits(pe, sysreg::kTcr2El2, amec_bit);
      pe.isb();
      stage.expect_mecid(pe, address, Mecid{0}, "allowed");
      old.write(pe, address);

      rmm::update_alternate(pe, window, narrow(mecid), {&page, 1});
      stage.expect_mecid(pe, address, mecid, "updated");
      expect_destroyed(stage, pe, address, old);
      unmap_spare(pe, window, page);
    });
  };
  run.step("Change MECID_A0_EL2 behind TCR2_EL2.AMEC0",
           [&] { update(Window::Alternate0, field::kTcr2Amec0); });
  run.step("Change MECID_A1_EL2 behind TCR2_EL2.AMEC1",
           [&] { update(Window::Alternate1, field::kTcr2Amec1); });
  run.step("Give the MECID back", [&] { world.give_back_mecid(mecid); });
}

const RegisterScenario kEmec("emec-enable", "Setting SCTLR2_EL2.EMEC from EL2 and from EL3", emec_enable);
const RegisterScenario kPrimary("primary-mecid-update", "Changing VMECID_P_EL2 and MECID_P0_EL2 safely",
                                primary_mecid_update);
const RegisterScenario kAlternate("alternate-mecid-update",
                                  "Changing MECID_A0_EL2 and MECID_A1_EL2 behind TCR2_EL2.AMEC0 and AMEC1",
                                  alternate_mecid_update);

}  // namespace
}  // namespace rmesim::mec
