// What each primary and alternate MECID is for (Arm's guide, section 3.3).
#include "sim/scenarios/mec/support.hpp"

namespace rmesim::mec {
namespace {

namespace monitor = rmm::monitor;

void realm_sharing(Run& run) {
  Stage stage(run);
  RealmWorld& world = stage.world();
  world.need_mecids(3);
  std::array<Realm, 2> realms{};
  std::array<std::vector<RealmPage>, 2> own;
  std::array<Pattern, 2> secrets;
  stage.prepare("Create two Realms, each with a private granule", [&] {
    for (unsigned index = 0; index < 2; ++index) {
      realms.at(index) = world.create_realm(true);
      own.at(index) = stage.new_pages(1);
      world.add(realms.at(index), own.at(index));
      secrets.at(index) = stage.fill(realms.at(index), own.at(index));
    }
  });

  const std::uint64_t instructions = stage.env.rng().next();
  RealmPage code{{}, 4 * kPageBytes, false, stage.platform().reserve(kPageBytes), kLineBytes};
  RealmPage data{{}, 5 * kPageBytes};
  run.step("Map code and data into both, with AMEC=1", [&] {
    stage.env.pe(0).write({code.source, Pas::NonSecure}, instructions);
    code.granule = world.new_granule();
    data.granule = world.new_granule();
    world.add_shared(realms[0], {code, data});
    world.share(realms[1], code.granule, false);
    world.share(realms[1], data.granule, true);
  });

  run.step("Each sees the shared granules under VMECID_A, and its own under VMECID_P", [&] {
    for (unsigned index = 0; index < 2; ++index) {
      world.run(realms.at(index), index == 0 ? 0 : world.other_pe(), [&](Pe& pe) {
        secrets.at(index).expect(world, pe, 0);
        world.expect_word(pe, code.ipa, instructions);
        stage.expect_mecid(pe, 0, world.mecid(realms.at(index)), fmt::format("Realm {}, private", index));
        stage.expect_mecid(pe, data.ipa, world.shared_mecid(), fmt::format("Realm {}, shared", index));
        const auto fault = pe.try_store(code.ipa, 0, 8);
        if (!fault || fault->kind != Fault::Kind::Permission) {
          stage.blame(pe, "a permission fault for a store to shared code",
                      fault ? describe(*fault) : "it passed");
        }
      });
    }
  });

  run.step("They pass data both ways", [&] {
    stage.while_realm_runs(realms[1], {data},
                           [&] { stage.expect(realms[0], 0, {data}, stage.fill(realms[0], {data})); });
    stage.expect(realms[1], world.other_pe(), {data}, stage.fill(realms[0], {data}));
    stage.expect(realms[0], world.other_pe(), {data}, stage.fill(realms[1], {data}));
  });

  run.step("Remove everything; the last Realm to go refreshes the shared MECID", [&] {
    const Pattern last = stage.fill(realms[0], {data});
    const Mecid shared = world.shared_mecid();
    world.remove({code.granule, data.granule, own[0][0].granule, own[1][0].granule});
    world.destroy_realm(realms[0]);
    stage.env.expect(stage.probe(data.granule, shared, last) == Pattern::kWords,
                     "the context to last while a Realm has it");
    world.destroy_realm(realms[1]);
    stage.env.expect(stage.probe(data.granule, shared, last) == 0,
                     "none of the shared data after the refresh");
  });
}

/// Notes a descriptor read of the EL2&0 regime that is not under P1.
struct El2Walks final : PeListener {
  El2Walks(PeCluster& cluster, Mecid primary1) : pes(cluster), expected(primary1) { pes.add_listener(*this); }
  ~El2Walks() override { pes.remove_listener(*this); }

  void on_operation(const PeEvent& event) override {
    if (event.kind != PeEvent::Kind::Walk || !rmm::kOwnMemory.contains(raw(event.at.pa))) return;
    ++(event.at.mecid == expected ? under_p1 : others);
  }

  PeCluster& pes;
  Mecid expected;
  unsigned under_p1 = 0;
  unsigned others = 0;
};

void copy_pattern(Pe& pe, std::uint64_t to, std::uint64_t from) {
  for (unsigned word = 0; word < Pattern::kWords; ++word) {
    rmm::copy(pe, to + Pattern::offset(word), from + Pattern::offset(word), 8);
  }
}

void el2_contexts(Run& run) {
  const Mecid own = random_mecid(run.env());
  Stage stage(run, {.own = own});
  RealmWorld& world = stage.world();
  world.need_mecids(4);
  El2Walks walks(stage.env.pes(), own);
  std::vector<RealmPage> pages;
  Realm realm = 0;
  Pattern secret;
  Mecid isolated{};
  stage.prepare("Give a Realm a private and a shared granule", [&] {
    realm = world.create_realm(true);
    pages = stage.new_pages(2);
    world.add(realm, {pages[0]});
    world.add_shared(realm, {pages[1]});
    secret = stage.fill(realm, {pages[0]});
    isolated = world.take_mecid();
  });

  run.step("EL2 copies through all four of its contexts", [&] {
    world.at_el2(0, [&](Pe& pe) {
      std::uint64_t p0 = 0;
      std::uint64_t a0 = 0;
      world.require(world.rmm().attach(pe, realm), "attaching to a Realm");
      world.require(world.rmm().hold(pe, raw(pages[0].granule), p0), "mapping a private granule");
      world.require(world.rmm().hold(pe, raw(pages[1].granule), a0), "mapping a shared granule");
      const std::uint64_t p1 = rmm::own_address(rmm::kOwnData.base);
      rmm::update_alternate(pe, Window::Alternate1, narrow(isolated), {});
      const std::uint64_t a1 = map_spare(pe, Window::Alternate1, spare_page(stage.env));

      copy_pattern(pe, p1, p0);
      copy_pattern(pe, a1, p1);
      copy_pattern(pe, a0, a1);
      stage.expect_mecid(pe, p0, world.mecid(realm), "P0, the Realm's own");
      stage.expect_mecid(pe, p1, own, "P1, the firmware's");
      stage.expect_mecid(pe, a1, isolated, "A1, isolated from that");
      stage.expect_mecid(pe, a0, world.shared_mecid(), "A0, shared");
      world.require(world.rmm().detach(pe), "detaching from a Realm");
    });
    run.say(fmt::format("{} descriptors of TTBR0 and TTBR1 were read, all under P1", walks.under_p1));
    stage.env.expect(walks.under_p1 != 0 && walks.others == 0, "every EL2 walk under P1",
                     fmt::format("{} under another MECID", walks.others));
  });

  run.step("The Realm finds the copy in its shared granule",
           [&] { stage.expect(realm, world.other_pe(), pages, secret); });
}

void el3_realm_access(Run& run) {
  const Mecid own = random_mecid(run.env());
  Stage stage(run, {.own = own});
  RealmWorld& world = stage.world();
  const auto deliver = [&](std::uint64_t pa, Mecid mecid) {
    std::vector<std::uint64_t> words(12);
    for (std::uint64_t& word : words) word = stage.env.rng().next();
    world.at_el3(0, [&](Pe& pe) {
      world.require(monitor::write_realm(pe, pa, narrow(mecid), words), "writing from EL3");
    });
    run.say(fmt::format("{} bytes to {:#x} under MECID_RL_A_EL3 = {}", 8 * words.size(), pa, raw(mecid)));
    return words;
  };
  const auto expect = [&](Pe& pe, std::uint64_t address, const std::vector<std::uint64_t>& words) {
    for (std::size_t word = 0; word < words.size(); ++word)
      world.expect_word(pe, address + 8 * word, words[word]);
  };

  run.step("Turn on EL3's MMU and SCTLR2_EL3.EMEC", [&] { world.at_el3(0, monitor::enable_realm_access); });

  run.step("Populate Realm EL2's memory, and boot it", [&] {
    const auto image = deliver(rmm::kOwnData.base, own);
    world.at_el2(world.other_pe(), [&](Pe& pe) { expect(pe, rmm::own_address(rmm::kOwnData.base), image); });
  });

  run.step("Write an attestation report for Realm management", [&] {
    const std::uint64_t buffer = rmm::kOwnData.base + kPageBytes + 24;
    world.at_el2(0, [&](Pe& pe) {
      pe.store(rmm::own_address(buffer - 8), 1, 8);
      pe.dsb(Pe::Barrier::Ish);
      expect(pe, rmm::own_address(buffer), deliver(buffer, own));
      world.expect_word(pe, rmm::own_address(buffer - 8), 1);
    });
  });

  // With one MECID beside 0, the firmware has it.
  if (world.rmm().mecids().available() == 0) return;
  run.step("Write one straight into a Realm, given its granule and MECID", [&] {
    const Realm realm = world.create_realm();
    const auto pages = stage.new_pages(1);
    world.add(realm, pages);
    const auto report = deliver(raw(pages[0].granule), world.mecid(realm));
    world.run(realm, world.other_pe(), [&](Pe& pe) { expect(pe, pages[0].ipa, report); });
  });
}

const RegisterScenario kSharing("realm-sharing", "Two Realms share code and data under VMECID_A_EL2",
                                realm_sharing);
const RegisterScenario kContexts("el2-contexts", "Realm EL2 copies data through P0, P1, A1 and A0",
                                 el2_contexts);
const RegisterScenario kEl3("el3-realm-access",
                            "EL3 populates Realm memory and writes reports under MECID_RL_A_EL3",
                            el3_realm_access);

}  // namespace
}  // namespace rmesim::mec
