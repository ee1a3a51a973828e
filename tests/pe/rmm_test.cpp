// Realm management firmware: what it refuses, and the life of its MECIDs.
#include "firmware/rmm/rmm.hpp"

#include "firmware/rmm/monitor.hpp"
#include "tests/pe/rig.hpp"

namespace rmesim::test {
namespace {

namespace call = rmefw::el3::call;
namespace rmm = rmefw::rmm;
using rmm::GranuleState;
using rmm::Status;

constexpr std::uint64_t granule(unsigned index) { return rmm::kManaged.base + index * kPageBytes; }

/// Three MECIDs beside 0, ten Free granules, and an EL3 that only takes notes.
class Management : public ::testing::Test {
 protected:
  void run(const std::function<void()>& body) {
    rig.pes.set_speculation(false);
    rig.pes.on_smc([this](Pe&, Pas, std::uint64_t function, std::uint64_t argument) {
      if (function == call::kMecRefresh) refreshes.push_back(argument);
      return el3_status;
    });
    rig.run([&] {
      for (Pe* core : {&pe, &other}) {
        rmm::monitor::allow_mec(*core);
        rmm::monitor::enable_emec(*core, 0, 0);
        core->enter(El::El2, Pas::Realm);
        firmware->boot(*core, 0, 2);
      }
      for (unsigned index = 0; index < 10; ++index)
        ASSERT_EQ(firmware->delegate(pe, granule(index)), Status::Ok);
      body();
    });
    EXPECT_EQ(rig.first_rule(), "");
  }
  Status create(unsigned first_table, bool shares, rmm::RealmId& realm) {
    return firmware->create_realm(pe, granule(first_table), granule(first_table + 1), shares, realm);
  }
  Status add(rmm::RealmId realm, const std::vector<rmm::Page>& pages,
             GranuleState as = GranuleState::Private) {
    return firmware->add(pe, realm, pages, as);
  }
  static std::vector<std::uint64_t> list(std::uint64_t only) { return {only}; }

  Rig rig{1, {.mecid_bits = 2}};
  Pe& pe = rig.pe;
  Pe& other = rig.pes.pe(1);
  std::unique_ptr<rmm::Rmm> firmware = std::make_unique<rmm::Rmm>();
  std::vector<std::uint64_t> refreshes;
  std::int64_t el3_status = 0;
};

TEST_F(Management, AMecidIsRefreshedWhenTakenAndWhenItsLastUserGoes) {
  run([&] {
    const auto created = [](std::uint16_t mecid) {
      return call::refresh_argument(mecid, call::RefreshReason::Create);
    };
    const auto ended = [](std::uint16_t mecid) {
      return call::refresh_argument(mecid, call::RefreshReason::Destroy);
    };
    rmm::RealmId first = 0;
    rmm::RealmId second = 0;
    ASSERT_EQ(create(0, true, first), Status::Ok);
    ASSERT_EQ(create(2, true, second), Status::Ok);
    ASSERT_EQ(firmware->destroy_realm(pe, first), Status::Ok);
    ASSERT_EQ(firmware->destroy_realm(pe, second), Status::Ok);
    EXPECT_EQ(refreshes, (std::vector{created(2), created(3), created(1), ended(2), ended(3), ended(1)}));
    EXPECT_EQ(firmware->mecids().available(), 3U);
  });
}

TEST_F(Management, ExhaustionIsRefusedBeforeAnythingIsTaken) {
  run([&] {
    rmm::RealmId realm = 0;
    ASSERT_EQ(create(0, false, realm), Status::Ok);
    ASSERT_EQ(create(2, false, realm), Status::Ok);
    EXPECT_EQ(create(4, true, realm), Status::NoMemory);
    EXPECT_EQ(refreshes.size(), 2U);
    EXPECT_EQ(create(4, false, realm), Status::Ok);
    EXPECT_EQ(create(6, false, realm), Status::NoMemory);
    EXPECT_EQ(firmware->state(granule(6)), GranuleState::Free);
  });
}

TEST_F(Management, AMecidThatEl3CannotRefreshIsNeverUsed) {
  run([&] {
    rmm::RealmId realm = 0;
    ASSERT_EQ(create(0, false, realm), Status::Ok);
    el3_status = -1;
    EXPECT_EQ(firmware->destroy_realm(pe, realm), Status::Unknown);
    EXPECT_EQ(create(0, false, realm), Status::Unknown);
    EXPECT_EQ(firmware->delegate(pe, granule(10)), Status::Unknown);
    EXPECT_EQ(firmware->state(granule(10)), GranuleState::Undelegated);
    EXPECT_EQ(firmware->mecids().available(), 2U);
  });
}

TEST_F(Management, ARefusedCallTouchesNoMemory) {
  run([&] {
    rmm::RealmId realm = 0;
    ASSERT_EQ(create(0, false, realm), Status::Ok);
    ASSERT_EQ(add(realm, {{granule(2), 0}}), Status::Ok);
    rig.log.clear();
    const rmm::Page good{granule(3), kPageBytes};
    EXPECT_EQ(add(realm, {}), Status::Invalid);
    EXPECT_EQ(add(realm + 1, {good}), Status::Invalid);
    EXPECT_EQ(add(realm, {good}, GranuleState::Shared), Status::Invalid);
    EXPECT_EQ(add(realm, std::vector(rmm::kMostInBulk + 1, good)), Status::Invalid);
    EXPECT_EQ(add(realm, {good, {granule(3), 0x2000}}), Status::BadAddress);
    EXPECT_EQ(add(realm, {good, {granule(4), kPageBytes}}), Status::BadAddress);
    EXPECT_EQ(add(realm, {good, {granule(4), 0}}), Status::BadAddress);
    EXPECT_EQ(add(realm, {good, {granule(4), rmm::kIpaBytes}}), Status::BadAddress);
    EXPECT_EQ(add(realm, {good, {granule(4) + 8, 0x2000}}), Status::BadAddress);
    EXPECT_EQ(add(realm, {good, {rmm::kOwnMemory.base, 0x2000}}), Status::BadAddress);
    EXPECT_EQ(add(realm, {good, {granule(0), 0x2000}}), Status::BadPas);
    EXPECT_EQ(add(realm, {{granule(3), kPageBytes, true, granule(2), 8}}), Status::BadPas)
        << "a Realm's granule as source";
    EXPECT_EQ(firmware->remove(pe, list(granule(1))), Status::BadPas);
    EXPECT_EQ(firmware->scrub(pe, list(granule(2))), Status::BadPas);
    EXPECT_EQ(firmware->undelegate(pe, granule(3)), Status::BadPas) << "not scrubbed";
    EXPECT_EQ(firmware->delegate(pe, granule(3)), Status::BadPas);
    EXPECT_EQ(firmware->share(pe, realm, granule(2), true), Status::Invalid);
    EXPECT_EQ(firmware->update_amec(pe, realm, granule(2)), Status::Invalid);
    EXPECT_EQ(firmware->destroy_realm(pe, realm), Status::Invalid);
    EXPECT_EQ(firmware->give_back_mecid(pe, firmware->mecid(realm)), Status::Invalid);
    EXPECT_EQ(firmware->give_back_mecid(pe, 0), Status::Invalid);
    pe.dsb(Barrier::Sy);
    EXPECT_EQ(rig.log, "");
    EXPECT_EQ(firmware->state(granule(3)), GranuleState::Free);
  });
}

TEST_F(Management, WhatAnotherPeUsesCannotBeTakenAway) {
  run([&] {
    rmm::RealmId realm = 0;
    std::uint64_t address = 0;
    ASSERT_EQ(create(0, false, realm), Status::Ok);
    ASSERT_EQ(add(realm, {{granule(2), 0}}), Status::Ok);
    ASSERT_EQ(firmware->attach(other, realm), Status::Ok);
    ASSERT_EQ(firmware->hold(other, granule(2), address), Status::Ok);
    EXPECT_EQ(firmware->remove(pe, list(granule(2))), Status::Invalid);
    ASSERT_EQ(firmware->detach(other), Status::Ok);
    EXPECT_EQ(firmware->remove(pe, list(granule(2))), Status::Ok);
    ASSERT_EQ(firmware->enter(other, realm), Status::Ok);
    EXPECT_EQ(firmware->destroy_realm(pe, realm), Status::Invalid);
  });
}

TEST_F(Management, ARetiredGranuleKeepsItsMecidAliveUntilItIsUndelegated) {
  run([&] {
    rmm::RealmId realm = 0;
    ASSERT_EQ(create(0, false, realm), Status::Ok);
    ASSERT_EQ(add(realm, {{granule(2), 0}}), Status::Ok);
    ASSERT_EQ(firmware->retire(pe, realm, list(granule(2))), Status::Ok);
    EXPECT_EQ(rig.log.find('c'), std::string::npos);
    EXPECT_EQ(add(realm, {{granule(2), 0}}), Status::BadPas);
    EXPECT_EQ(firmware->destroy_realm(pe, realm), Status::Invalid);
    ASSERT_EQ(firmware->undelegate(pe, granule(2)), Status::Ok);
    EXPECT_EQ(firmware->destroy_realm(pe, realm), Status::Ok);
  });
}

TEST(Cleaning, TakesTheTagFormWithMte) {
  for (const bool mte : {false, true}) {
    Rig rig(1, {.mte = mte});
    rig.run([&] {
      rmm::clean_to_poe(rig.pe, granule(0));
      rig.pe.dsb(Barrier::Osh);
    });
    ASSERT_EQ(rig.accesses.size(), 64U);
    for (const Access& clean : rig.accesses) EXPECT_TRUE(clean.op == Op::CleanToPoe && clean.tags == mte);
  }
}

}  // namespace
}  // namespace rmesim::test
