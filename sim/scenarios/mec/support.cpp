#include "sim/scenarios/mec/support.hpp"

namespace rmesim::mec {

Pattern::Pattern(Rng& rng) {
  // With no zero byte, all of it counts as secret.
  for (std::uint64_t& word : words_) word = rng.next() | 0x0101'0101'0101'0101;
}

void Pattern::write(Pe& pe, std::uint64_t page) const {
  for (unsigned index = 0; index < kWords; ++index) pe.store(page + offset(index), word(index), 8);
}

void Pattern::expect(RealmWorld& world, Pe& pe, std::uint64_t page) const {
  for (unsigned index = 0; index < kWords; ++index) world.expect_word(pe, page + offset(index), word(index));
}

unsigned Pattern::found(Pe& pe, std::uint64_t page) const {
  unsigned count = 0;
  for (unsigned index = 0; index < kWords; ++index)
    count += pe.load(page + offset(index), 8) == word(index) ? 1 : 0;
  return count;
}

Stage::Stage(Run& story, const RealmOptions& options) : run(story), env(story.env()) {
  run.step("Boot EL3: load the keys, build the GPT, turn checks on", [&] { platform_.emplace(run); });
  world_.emplace(*platform_, options);
}

void Stage::prepare(const std::string& title, const std::function<void()>& work) {
  run.step(title, [&] { platform().intact(work); });
}

std::vector<RealmPage> Stage::new_pages(unsigned count, std::uint64_t first_ipa) {
  std::vector<RealmPage> pages;
  for (unsigned index = 0; index < count; ++index)
    pages.push_back({world().new_granule(), first_ipa + index * kPageBytes});
  return pages;
}

Pattern Stage::fill(Realm realm, const std::vector<RealmPage>& pages) {
  const Pattern pattern(env.rng());
  world().run(realm, 0, [&](Pe& pe) {
    for (const RealmPage& page : pages) pattern.write(pe, page.ipa);
  });
  return pattern;
}

void Stage::expect(Realm realm, PortId pe, const std::vector<RealmPage>& pages, const Pattern& pattern) {
  world().run(realm, pe, [&](Pe& core) {
    for (const RealmPage& page : pages) pattern.expect(world(), core, page.ipa);
  });
}

void Stage::blame(Pe& pe, const std::string& expected, const std::string& seen) {
  env.fail({.outcome = Outcome::FirmwareFault,
            .rule = std::string(rule::kWrongTranslation),
            .expected = expected,
            .seen = seen,
            .where = pe.where()});
}

void Stage::expect_mecid(Pe& pe, std::uint64_t address, Mecid mecid, const std::string& what) {
  const auto [at, fault] = pe.translate(address);
  if (fault || at.pas != Pas::Realm || at.mecid != mecid) {
    return blame(pe, fmt::format("{} under Realm MECID {}", what, raw(mecid)),
                 fault ? describe(*fault) : fmt::format("{} MECID {}", name(at.pas), raw(at.mecid)));
  }
  run.say(fmt::format("{}: address {:#x} -> {:#x}, MECID {}", what, address, raw(at.pa), raw(mecid)));
}

void Stage::expect_unmapped(Pe& pe, std::uint64_t address) {
  const auto fault = pe.try_load(address, 8).fault;
  if (!fault || fault->kind != Fault::Kind::Translation || fault->level != 3) {
    return blame(pe, fmt::format("a translation fault at level 3, address {:#x}", address),
                 fault ? describe(*fault) : "the load passed");
  }
  run.say("refused: " + describe(*fault));
}

void Stage::while_realm_runs(Realm realm, const std::vector<RealmPage>& pages,
                             const std::function<void()>& flow) {
  if (world().other_pe() == 0) return flow();
  bool running = false;
  bool finished = false;
  Signal started;
  unsigned passed = 0;
  unsigned faulted = 0;
  Task guest = spawn([&, rng = env.rng().fork()]() mutable {
    world().run(realm, 1, [&](Pe& pe) {
      running = true;
      started.notify();
      while (!finished) {
        // Beside the words of a pattern, in the same lines.
        const std::uint64_t address =
            rng.pick(pages).ipa + (Pattern::offset(static_cast<unsigned>(rng.below(Pattern::kWords))) ^ 32);
        const auto fault =
            rng.percent(50) ? pe.try_load(address, 8).fault : pe.try_store(address, rng.next(), 8);
        ++(fault ? faulted : passed);
        pe.relax();
      }
    });
  });
  started.wait_until([&] { return running; });
  wait_cycles(env.rng().between(100, 400));
  flow();
  finished = true;
  guest.join();
  run.say(fmt::format("meanwhile the Realm ran on pe1: {} accesses passed, {} faulted", passed, faulted));
}

unsigned Stage::probe(Pa granule, Mecid mecid, const Pattern& pattern) {
  unsigned count = 0;
  for (unsigned index = 0; index < Pattern::kWords; ++index) {
    const Pa pa = granule + Pattern::offset(index);
    count += env.pe(0).read({pa, Pas::Realm, mecid}).value == pattern.word(index) ? 1 : 0;
    env.clean(0, Op::CleanToPoe, Pas::Realm, line_of(pa), kLineBytes);
  }
  return count;
}

std::vector<Pa> granules_of(const std::vector<RealmPage>& pages) {
  std::vector<Pa> granules;
  granules.reserve(pages.size());
  for (const RealmPage& page : pages) granules.push_back(page.granule);
  return granules;
}

Mecid random_mecid(Env& env) {
  return static_cast<Mecid>(env.rng().between(1, (1U << env.config().mecid_bits) - 1));
}

std::uint64_t spare_page(Env& env) {
  return rmm::kSpareMemory.base + env.rng().below(rmm::kSpareMemory.bytes / kPageBytes) * kPageBytes;
}

std::uint64_t map_spare(Pe& pe, Window window, std::uint64_t page) {
  rmm::fill_slot(pe, window, rmm::kFirstFreeSlot, page);
  rmm::publish_slots(pe);
  return rmm::slot_address(window, rmm::kFirstFreeSlot);
}

void unmap_spare(Pe& pe, Window window, std::uint64_t page) {
  rmm::empty_slots(pe, window, rmm::kFirstFreeSlot, 1);
  rmm::clean_to_poe(pe, page);
  pe.dsb(Pe::Barrier::Osh);
}

}  // namespace rmesim::mec
