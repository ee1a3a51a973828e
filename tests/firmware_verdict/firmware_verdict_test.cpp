// Each rule on a planted fault, beside the nearest history that keeps it.
#include "tb/check/firmware_verdict.hpp"

#include <gtest/gtest.h>

#include <utility>

#include "tb/arch/registers.hpp"

namespace rmesim {
namespace {

constexpr Pa kGranule{0xA000'3000};
constexpr Pa kLine = kGranule + 0x140;
using Rules = std::vector<std::string>;

class Verdict : public testing::Test {
 protected:
  Observed request(Op op, Pas pas, ByteMask mask = kWholeLine, std::uint8_t fill = 0, unsigned mecid = 0,
                   bool tags = false) {
    Observed observed{.accepted = ++now_, .access = {op, tags, pas, static_cast<Mecid>(mecid), kLine, mask}};
    observed.access.data.fill(fill);
    verdict_.on_request(now_, observed);
    return observed;
  }
  void answer(const Observed& observed, Cause cause = Cause::None) {
    verdict_.on_response(++now_, observed, {{cause}});
  }
  void read(Pas pas, ByteMask mask = kWholeLine, unsigned mecid = 0) {
    answer(request(Op::Read, pas, mask, 0, mecid));
  }
  void write(Pas pas, std::uint8_t value, ByteMask mask = kWholeLine, unsigned mecid = 0) {
    answer(request(Op::Write, pas, mask, value, mecid));
  }
  void clean(Pas pas, Op op = Op::CleanToPopa) { answer(request(op, pas)); }
  void fill(Pas pas) { verdict_.on_memory_read(++now_, {kLine, pas}); }
  void write_back(Pas pas) { verdict_.on_memory_write(++now_, {kLine, pas}); }
  void own(Gpi owner) { verdict_.owned(++now_, kGranule, kPageBytes, owner); }
  void apb(std::uint32_t offset, std::uint32_t value) {
    verdict_.on_register_end(++now_, {true, Pas::Root, offset, value}, {});
  }
  void invalidate_all() {
    verdict_.on_tlbi(++now_, {TlbiOp::Paallos});
    verdict_.on_sync_begin(++now_);
    verdict_.on_sync_end(++now_);
  }
  void leave_secret_in_memory(Pas pas, ByteMask mask = kWholeLine) {
    own(gpi_of(pas));
    write(pas, 0x5A, mask);
    write_back(pas);
  }
  /// The rules broken since the last call.
  Rules broken() { return std::exchange(rules_, {}); }

  Cycle now_ = 0;
  Rules rules_;
  FirmwareVerdict verdict_{HardwareConfig{}, [this](const Finding& finding) {
                             EXPECT_EQ(finding.outcome, Outcome::FirmwareFault);
                             rules_.push_back(finding.rule);
                           }};
};

TEST_F(Verdict, OnlyTheOwnerPassesOnceATransitionHasReturned) {
  read(Pas::Secure);
  verdict_.owned(++now_, Pa{0x8000'0000}, 1U << 30, Gpi::NonSecure);
  verdict_.changing(kGranule, kPageBytes);
  read(Pas::Realm);
  const Observed in_flight = request(Op::Read, Pas::NonSecure);
  own(Gpi::Realm);
  answer(in_flight);
  answer(request(Op::Read, Pas::NonSecure), Cause::Gpf);
  EXPECT_EQ(broken(), Rules{});

  read(Pas::NonSecure);
  answer(request(Op::Read, Pas::Realm), Cause::Gpf);
  EXPECT_EQ(broken(), (Rules{"stale-access", "owner-refused"}));
}

TEST_F(Verdict, AClaimOnOneGranuleLeavesItsNeighboursAsTheyWere) {
  verdict_.owned(++now_, Pa{0x8000'0000}, 1U << 30, Gpi::NonSecure);
  verdict_.owned(++now_, Pa{raw(kGranule) - kPageBytes}, kPageBytes, Gpi::Realm);
  verdict_.owned(++now_, kGranule + kPageBytes, kPageBytes, Gpi::Realm);
  read(Pas::NonSecure);
  read(Pas::Realm);
  EXPECT_EQ(broken(), Rules{"stale-access"});
}

TEST_F(Verdict, AWriteBackIsLateOnlyAfterTheTransition) {
  own(Gpi::NonSecure);
  write(Pas::NonSecure, 0);
  verdict_.changing(kGranule, kPageBytes);
  write_back(Pas::NonSecure);
  write(Pas::NonSecure, 0);
  own(Gpi::Realm);
  EXPECT_EQ(broken(), Rules{});

  verdict_.finish(++now_);
  EXPECT_EQ(broken(), Rules{"late-write"});
  // The next transition's own clean does not excuse it.
  verdict_.changing(kGranule, kPageBytes);
  write_back(Pas::NonSecure);
  EXPECT_EQ(broken(), Rules{"late-write"});
}

TEST_F(Verdict, APlainCleanLeavesTagsToLandLate) {
  apb(reg::kTagBase, 0xBE0);
  apb(reg::kTagCoverBase, 0x800);
  own(Gpi::NonSecure);
  answer(request(Op::Write, Pas::NonSecure, 0xF, 3, 0, true));
  clean(Pas::NonSecure);
  own(Gpi::Realm);
  verdict_.finish(++now_);
  verdict_.on_memory_write(++now_,
                           {.address = Pa{0xBE00'0000 + (raw(kLine) - 0x8000'0000) / 32}, .tags = true});
  EXPECT_EQ(broken(), (Rules{"late-write", "late-write"}));
}

TEST_F(Verdict, AGarbledSecretLeaksFromItsWholeCipherBlock) {
  leave_secret_in_memory(Pas::Realm, byte_mask(16, 1));
  own(Gpi::NonSecure);
  fill(Pas::NonSecure);
  read(Pas::NonSecure, ~byte_mask(16, 16));
  EXPECT_EQ(broken(), Rules{});
  read(Pas::NonSecure, byte_mask(31, 1));
  EXPECT_EQ(broken(), Rules{"secret-leak"});
}

TEST_F(Verdict, AnEarlyFillLeaksAlthoughMemoryIsScrubbed) {
  leave_secret_in_memory(Pas::Secure);
  fill(Pas::Realm);
  write(Pas::Secure, 0);
  write_back(Pas::Secure);
  own(Gpi::Realm);
  read(Pas::Realm);
  EXPECT_EQ(broken(), Rules{"secret-leak"});
  fill(Pas::Realm);
  read(Pas::Realm);
  EXPECT_EQ(broken(), Rules{});
}

TEST_F(Verdict, AReadMayReturnTheBytesOfAWriteInFlight) {
  leave_secret_in_memory(Pas::Secure);
  fill(Pas::Realm);
  own(Gpi::Realm);
  for (const std::uint8_t value : {0x00, 0x77}) {
    const Observed overtaken = request(Op::Write, Pas::Realm, byte_mask(0, 8), value);
    read(Pas::Realm, byte_mask(0, 8));
    EXPECT_EQ(broken(), Rules{});
    read(Pas::Realm, byte_mask(8, 1));
    EXPECT_EQ(broken(), Rules{"secret-leak"});
    answer(overtaken, Cause::MemoryError);
    read(Pas::Realm, byte_mask(0, 8));
    EXPECT_EQ(broken(), Rules{"secret-leak"});
  }
}

TEST_F(Verdict, ASecretThatReachesMemoryBeforeItsResponseIsItsWritersAlone) {
  leave_secret_in_memory(Pas::Secure);
  fill(Pas::Realm);
  own(Gpi::Realm);
  const Observed early = request(Op::Write, Pas::Realm, kWholeLine, 0x77);
  write_back(Pas::Realm);
  answer(early);
  clean(Pas::Realm);
  fill(Pas::Realm);
  read(Pas::Realm);
  EXPECT_EQ(broken(), Rules{});
}

TEST_F(Verdict, AnotherSecretInFlightDoesNotHideTheOneThatReachesMemory) {
  own(Gpi::Realm);
  write(Pas::Realm, 0x5A);
  request(Op::Write, Pas::Realm, kWholeLine, 0x77);
  write_back(Pas::Realm);
  own(Gpi::NonSecure);
  fill(Pas::NonSecure);
  read(Pas::NonSecure);
  EXPECT_EQ(broken(), Rules{"secret-leak"});
}

TEST_F(Verdict, AScrubThatReachesMemoryBeforeItsResponseCounts) {
  leave_secret_in_memory(Pas::Realm);
  const Observed scrub = request(Op::Write, Pas::Realm);
  write_back(Pas::Realm);
  answer(scrub);
  clean(Pas::Realm);
  own(Gpi::NonSecure);
  fill(Pas::NonSecure);
  read(Pas::NonSecure);
  verdict_.finish(++now_);
  EXPECT_EQ(broken(), Rules{});
}

TEST_F(Verdict, AScrubMustHaveCoveredEveryByteWhenItReturns) {
  leave_secret_in_memory(Pas::Realm);
  verdict_.scrubbing(kGranule, kPageBytes);
  write(Pas::Realm, 0x77, kWholeLine >> 1);
  verdict_.scrubbed(++now_, kGranule, kPageBytes);
  EXPECT_EQ(broken(), Rules{"scrub-incomplete"});
  write(Pas::Realm, 0, byte_mask(63, 1));
  verdict_.scrubbed(++now_, kGranule, kPageBytes);
  EXPECT_EQ(broken(), Rules{});
}

TEST_F(Verdict, ARealmMustNotSeeThePreviousRealm) {
  leave_secret_in_memory(Pas::Realm);
  verdict_.assigned(++now_, kGranule);
  read(Pas::Realm);
  write(Pas::Realm, 0x11, byte_mask(0, 32));
  verdict_.mapped(++now_, kGranule);
  read(Pas::Realm, byte_mask(0, 32));
  EXPECT_EQ(broken(), Rules{});
  read(Pas::Realm);
  EXPECT_EQ(broken(), Rules{"secret-leak"});
}

TEST_F(Verdict, OnlyADelegatedGranuleCanBeAssigned) {
  own(Gpi::NonSecure);
  verdict_.assigned(++now_, kGranule);
  EXPECT_EQ(broken(), Rules{"granule-not-realm"});
}

TEST_F(Verdict, ALineIsCleanedBeforeItsMecidOrContextChanges) {
  own(Gpi::Realm);
  read(Pas::Realm, kWholeLine, 1);
  clean(Pas::Realm, Op::CleanToPoe);
  verdict_.freed(++now_, kGranule);
  apb(reg::kRefresh, 1);
  read(Pas::Realm, kWholeLine, 2);
  apb(reg::kRefresh, 1);
  EXPECT_EQ(broken(), Rules{});

  read(Pas::Realm, kWholeLine, 3);
  apb(reg::kRefresh, 3);
  verdict_.freed(++now_, kGranule);
  EXPECT_EQ(broken(), (Rules{"mecid-not-cleaned", "mecid-not-cleaned", "free-granule-cached"}));
}

TEST_F(Verdict, ACleanDoesNotCoverAnAccessThatOverlapsIt) {
  own(Gpi::Realm);
  const Observed cleaning = request(Op::CleanToPoe, Pas::Realm);
  read(Pas::Realm);
  answer(cleaning);
  verdict_.freed(++now_, kGranule);
  EXPECT_EQ(broken(), Rules{"free-granule-cached"});
}

TEST_F(Verdict, ARefreshMustReachItsOwnMecidAndNoOther) {
  verdict_.refreshing(Mecid{5});
  apb(reg::kRefresh, 5);
  verdict_.refreshed(++now_, Mecid{5});
  EXPECT_EQ(broken(), Rules{});
  verdict_.refreshing(Mecid{5});
  apb(reg::kRefresh, 0);
  verdict_.refreshed(++now_, Mecid{5});
  EXPECT_EQ(broken(), (Rules{"mecid-not-refreshed", "mecid-not-refreshed"}));
}

TEST_F(Verdict, ChecksAreEnabledOnlyOnASettledConfiguration) {
  constexpr std::uint32_t kConfiguration = 0x3500;
  constexpr std::uint32_t kEnabled = 0x13500;
  invalidate_all();
  apb(reg::kGpccr, kEnabled);
  EXPECT_EQ(broken(), Rules{"gpc-enable-sequence"});
  apb(reg::kGpccr, kConfiguration);
  apb(reg::kGpccr, kEnabled);
  EXPECT_EQ(broken(), Rules{"gpc-enable-sequence"});
  apb(reg::kGpccr, kConfiguration);
  invalidate_all();
  apb(reg::kGpccr, kEnabled);
  EXPECT_EQ(broken(), Rules{});
}

TEST_F(Verdict, AWaiverOutlastsAResetAndAClaimDoesNot) {
  verdict_.waive("owner-refused");
  own(Gpi::Realm);
  verdict_.on_reset(++now_);
  read(Pas::NonSecure);
  own(Gpi::Realm);
  answer(request(Op::Read, Pas::Realm), Cause::Gpf);
  EXPECT_EQ(broken(), Rules{});
}

}  // namespace
}  // namespace rmesim
