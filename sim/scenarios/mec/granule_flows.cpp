// The flows that tie a granule to a MECID and part them again (Arm's guide, section 3.2).
#include "sim/scenarios/mec/support.hpp"

namespace rmesim::mec {
namespace {

using rmm::GranuleState;
using rmm::Status;

void granule_add(Run& run) {
  Stage stage(run);
  RealmWorld& world = stage.world();
  std::vector<RealmPage> pages;
  Realm realm = 0;
  stage.prepare("Leave an earlier Realm's secrets in three free granules", [&] {
    const Realm earlier = world.create_realm();
    pages = stage.new_pages(3);
    world.add(earlier, pages);
    stage.fill(earlier, pages);
    world.remove(granules_of(pages));
    const auto [level2, level3] = world.destroy_realm(earlier);
    realm = world.create_realm(level2, level3);
  });

  run.step("Add one granule", [&] {
    world.add(realm, {pages[0]});
    stage.expect(realm, 0, {pages[0]}, Pattern());
    world.run(realm, 0, [&](Pe& pe) { stage.expect_mecid(pe, pages[0].ipa, world.mecid(realm), "zeroed"); });
  });

  run.step("Add three in bulk, one of them with contents from the host", [&] {
    const Pa source = stage.platform().reserve(kPageBytes);
    const std::uint64_t word = stage.env.rng().next();
    stage.env.pe(0).write({source + 8, Pas::NonSecure}, word);
    const RealmPage populated{world.new_granule(), 9 * kPageBytes, false, source, 2 * kLineBytes};
    stage.while_realm_runs(realm, {pages[0]}, [&] { world.add(realm, {pages[1], populated, pages[2]}); });
    stage.expect(realm, world.other_pe(), pages, Pattern());
    world.run(realm, 0, [&](Pe& pe) {
      world.expect_word(pe, populated.ipa + 8, word);
      world.expect_word(pe, populated.ipa + populated.source_bytes, 0);
    });
  });

  run.step("Refuse a granule that is in use, one that is not delegated, and an IPA that is taken", [&] {
    const Pa undelegated = stage.platform().reserve(kPageBytes);
    const Pa free = world.new_granule();
    world.at_el2(0, [&](Pe& pe) {
      const auto refuse = [&](Pa granule, std::uint64_t ipa, Status status) {
        const rmm::Page page{raw(granule), ipa};
        world.require(world.rmm().add(pe, realm, {&page, 1}, GranuleState::Private), "adding a granule",
                      status);
      };
      refuse(pages[0].granule, 20 * kPageBytes, Status::BadPas);
      refuse(undelegated, 20 * kPageBytes, Status::BadPas);
      refuse(free, pages[0].ipa, Status::BadAddress);
    });
    world.run(realm, 0, [&](Pe& pe) { stage.expect_unmapped(pe, 20 * kPageBytes); });
  });
}

void granule_remove(Run& run) {
  Stage stage(run);
  RealmWorld& world = stage.world();
  std::vector<RealmPage> pages;
  Realm realm = 0;
  Pattern secret;
  stage.prepare("Give a Realm five granules, and let it fill them", [&] {
    realm = world.create_realm();
    pages = stage.new_pages(5);
    world.add(realm, pages);
    secret = stage.fill(realm, pages);
    stage.expect(realm, world.other_pe(), pages, secret);
  });
  const auto expect_gone = [&](const RealmPage& page) {
    world.run(realm, world.other_pe(), [&](Pe& pe) { stage.expect_unmapped(pe, page.ipa); });
  };

  run.step("Remove one granule", [&] {
    stage.while_realm_runs(realm, pages, [&] { world.remove({pages[0].granule}); });
    expect_gone(pages[0]);
  });

  run.step("Remove two in bulk", [&] {
    stage.while_realm_runs(realm, pages, [&] { world.remove({pages[1].granule, pages[2].granule}); });
    expect_gone(pages[2]);
  });

  run.step("Remove one that EL2 has mapped too", [&] {
    world.at_el2(0, [&](Pe& pe) {
      std::uint64_t address = 0;
      world.require(world.rmm().attach(pe, realm), "attaching to a Realm");
      world.require(world.rmm().hold(pe, raw(pages[3].granule), address), "mapping a granule at EL2");
      secret.expect(world, pe, address);
      world.remove({pages[3].granule});
      stage.expect_unmapped(pe, address);
      world.require(world.rmm().detach(pe), "detaching from a Realm");
    });
  });

  run.step("The Realm keeps the granule that is left", [&] { stage.expect(realm, 0, {pages[4]}, secret); });
}

void amec_update(Run& run) {
  Stage stage(run);
  RealmWorld& world = stage.world();
  world.need_mecids(2);
  std::vector<RealmPage> pages;
  Realm realm = 0;
  stage.prepare("Give a Realm a private granule", [&] {
    realm = world.create_realm(true);
    pages = stage.new_pages(1);
    world.add(realm, pages);
  });

  const auto flip = [&](Mecid mecid) {
    stage.fill(realm, pages);
    stage.while_realm_runs(realm, pages, [&] { world.update_amec(realm, pages[0].granule); });
    world.run(realm, 0, [&](Pe& pe) {
      Pattern().expect(world, pe, pages[0].ipa);
      stage.expect_mecid(pe, pages[0].ipa, mecid, "empty again");
    });
    stage.expect(realm, world.other_pe(), pages, stage.fill(realm, pages));
  };
  run.step("Break, then make with AMEC=1", [&] { flip(world.shared_mecid()); });
  run.step("Break, then make with AMEC=0", [&] { flip(world.mecid(realm)); });
}

void mecid_reuse(Run& run) {
  Stage stage(run);
  RealmWorld& world = stage.world();
  Env& env = stage.env;
  std::vector<RealmPage> pages;
  Realm realm = 0;
  Pattern secret;
  stage.prepare("Give a Realm two granules, and let it fill them", [&] {
    realm = world.create_realm();
    pages = stage.new_pages(2);
    world.add(realm, pages);
    secret = stage.fill(realm, pages);
  });
  const Mecid mecid = world.mecid(realm);
  const auto expect_readable = [&](unsigned words) {
    const unsigned found = stage.probe(pages[0].granule, mecid, secret);
    run.say(fmt::format("{} of the Realm's {} words can be read under MECID {}", found, Pattern::kWords,
                        raw(mecid)));
    env.expect(found == words, fmt::format("{} words of the old Realm", words), std::to_string(found),
               pages[0].granule);
  };

  run.step("Prepare one granule by RemoveGranule", [&] {
    world.remove({pages[0].granule});
    expect_readable(Pattern::kWords);
  });

  run.step("Prepare the other by the Granule Transition Flow, with no clean to the PoE", [&] {
    world.retire(realm, {pages[1].granule});
    world.undelegate(pages[1].granule);
    env.read(0, Pas::NonSecure, {}, pages[1].granule, kPageBytes);
    world.run(realm, world.other_pe(), [&](Pe& pe) { stage.expect_unmapped(pe, pages[1].ipa); });
  });

  std::array<Pa, 2> tables{};
  run.step("Destroy the Realm, which refreshes its MECID", [&] {
    tables = world.destroy_realm(realm);
    expect_readable(0);
  });

  run.step("Give the MECID and both granules to a new Realm", [&] {
    realm = world.create_realm(tables[0], tables[1]);
    env.expect(world.mecid(realm) == mecid, "the same MECID again");
    world.delegate(pages[1].granule);
    world.add(realm, pages);
    stage.expect(realm, world.other_pe(), pages, Pattern());
  });

  // It takes a refresh for each, so many MECIDs are exhausted on some seeds only.
  const unsigned width = env.config().mecid_bits;
  if (width > 8 || (width > 4 && !env.rng().percent(20))) return;
  run.step("Take every other MECID, and be refused one more", [&] {
    while (world.rmm().mecids().available() != 0) world.take_mecid();
    world.remove(granules_of(pages));
    world.at_el2(0, [&](Pe& pe) {
      Realm refused = 0;
      world.require(
          world.rmm().create_realm(pe, raw(pages[0].granule), raw(pages[1].granule), false, refused),
          "creating a Realm with no MECID left", Status::NoMemory);
    });
  });
}

const RegisterScenario kAdd("granule-add", "Adding used granules to a Realm, singly and in bulk",
                            granule_add);
const RegisterScenario kRemove("granule-remove", "Removing granules from a running Realm, singly and in bulk",
                               granule_remove);
const RegisterScenario kAmec("amec-update", "Changing a stage 2 leaf's AMEC bit by break before make",
                             amec_update);
const RegisterScenario kReuse("mecid-reuse",
                              "Both ways to free a MECID's granules, its refresh and its next owner",
                              mecid_reuse);

}  // namespace
}  // namespace rmesim::mec
