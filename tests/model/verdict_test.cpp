// The machine uses the architecture's freedoms, the verdict accepts them, and each of its checks
// fails on a planted fault.
#include <gtest/gtest.h>

#include "tb/check/functional_coverage.hpp"
#include "tb/model/mec.hpp"
#include "tests/model/rig.hpp"

namespace rmesim::test {
namespace {

constexpr Pas kNs = Pas::NonSecure;
constexpr Pas kRealm = Pas::Realm;
constexpr Syndrome kGpf{Cause::Gpf, 0x0D};
constexpr std::uint64_t kRealmOnly = 0xBBBB'BBBB'BBBB'BBBB;

class Verdict : public testing::TestWithParam<bool> {
 protected:
  Verdict() { rig.boot(); }

  void delegate() {
    rig.access(descriptor_write(kDescriptor, kRealmOnly));
    rig.invalidate(range_tlbi(TlbiOp::Rpalos, kGranule, 0));
  }

  Rig rig{{.system_cache = GetParam(), .mte = true}};
};

INSTANTIATE_TEST_SUITE_P(, Verdict, testing::Bool(),
                         [](const auto& info) { return info.param ? "SystemCache" : "OneCache"; });

TEST_P(Verdict, StaleEntryLastsUntilATlbiCoversIt) {
  for (const PortId port : {0, 1}) rig.access(read_of(kNs, kGranule), port);
  rig.access(descriptor_write(kDescriptor, kRealmOnly));
  rig.invalidate(range_tlbi(TlbiOp::Rpaos, kGranule + kPageBytes, 0));
  EXPECT_TRUE(rig.access(read_of(kNs, kGranule)).syndrome.ok());
  rig.invalidate({TlbiOp::Paall, 0, 0});
  EXPECT_EQ(rig.access(read_of(kNs, kGranule)).syndrome, kGpf);
  EXPECT_TRUE(rig.access(read_of(kNs, kGranule), 1).syndrome.ok());
  EXPECT_EQ(rig.broken(), "");
}

TEST_P(Verdict, CatchesStaleUseAfterASync) {
  rig.access(read_of(kNs, kGranule));
  rig.access(descriptor_write(kDescriptor, kRealmOnly));
  rig.invalidate(range_tlbi(TlbiOp::Rpalos, kGranule, 0), false);
  rig.access(read_of(kNs, kGranule));
  ASSERT_EQ(rig.broken(), "syndrome");
  const Finding& finding = rig.findings.front();
  EXPECT_EQ(finding.cycle, rig.now);
  EXPECT_EQ(finding.pa, kGranule);
  EXPECT_EQ(finding.pas, kNs);
  EXPECT_EQ(finding.expected, "gpf level 1");
  EXPECT_EQ(finding.seen, "ok for a read on port 0");
}

TEST_P(Verdict, ContiguousEntryOutlivesASmallTlbiOnly) {
  const Access neighbour = read_of(kNs, kGranule + 0x10000);
  rig.access(descriptor_write(kDescriptor + 8, 0x1F1));
  rig.invalidate({TlbiOp::Paallos});
  rig.access(neighbour);
  rig.access(descriptor_write(kDescriptor + 8, kAllAny));
  delegate();
  EXPECT_TRUE(rig.access(read_of(kNs, kGranule)).syndrome.ok());
  EXPECT_EQ(rig.broken(), "");
  rig.invalidate(range_tlbi(TlbiOp::Rpalos, kGranule, 3), false);
  rig.access(read_of(kNs, kGranule));
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_P(Verdict, MisprogrammedRangeMayGiveAnyOfItsGpisButNoOtherFault) {
  rig.access(descriptor_write(kDescriptor, 0x1F1));
  rig.access(descriptor_write(kDescriptor + 16, kRealmOnly));
  rig.invalidate({TlbiOp::Paallos});
  rig.pretend(write_of(kNs, kGranule, 1), {kGpf});
  EXPECT_EQ(rig.broken(), "");
  rig.pretend(write_of(kNs, kGranule, 1), {{Cause::Walk, 0x05}});
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_P(Verdict, TableEntryOutlivesRpalosOnly) {
  rig.access(read_of(kNs, kGranule));
  rig.access(descriptor_write(kLevel0, 0xA1));
  rig.invalidate(range_tlbi(TlbiOp::Rpalos, {}, 6));
  EXPECT_TRUE(rig.access(read_of(kNs, kGranule)).syndrome.ok());
  EXPECT_EQ(rig.broken(), "");
  rig.invalidate(range_tlbi(TlbiOp::Rpaos, {}, 6), false);
  rig.access(read_of(kNs, kGranule));
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_P(Verdict, CatchesACachedInvalidEntry) {
  rig.access(descriptor_write(kDescriptor, 0x2F));
  const Response fault = rig.access(read_of(kNs, kGranule));
  EXPECT_EQ(fault.syndrome.cause, Cause::Walk);
  rig.access(descriptor_write(kDescriptor, kAllAny));
  rig.pretend(read_of(kNs, kGranule), fault);
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_P(Verdict, CatchesAWrongLevel) {
  delegate();
  rig.pretend(write_of(kNs, kGranule, 1), {{Cause::Gpf, 0x0C}});
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_P(Verdict, CatchesAClosedPortThatAdmits) {
  rig.machine.access_register({true, Pas::Root, reg::kDeviceOpen, 1});
  rig.access(read_of(kNs, kGranule), 2);
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_P(Verdict, CatchesASyncThatEndsEarly) {
  const Observed write = rig.announce(write_of(kNs, kGranule, 1));
  rig.invalidate({TlbiOp::Paallos});
  rig.answer(write, {});
  EXPECT_EQ(rig.broken(), "sync-early");
}

TEST_P(Verdict, CatchesARefusedWriteThatChangesData) {
  rig.access(write_of(kNs, kGranule, 1));
  delegate();
  rig.access(write_of(kNs, kGranule, 2));
  rig.access(descriptor_write(kDescriptor, kAllAny));
  rig.invalidate({TlbiOp::Paallos});
  rig.pretend(read_of(kNs, kGranule), {{}, filled(2)});
  EXPECT_EQ(rig.broken(), "read-data");
}

TEST_P(Verdict, CatchesDataOnARefusedRead) {
  delegate();
  rig.pretend(read_of(kNs, kGranule), {kGpf, {1}});
  EXPECT_EQ(rig.broken(), "refused-data");
}

TEST_P(Verdict, InBatchesAFindingComesWithin128EventsOrAtTheFirstBreak) {
  rig.verdict.judge_in_batches();
  const Access clean = clean_of(kRealm, kGranule + kPageBytes);
  const auto events_until_found = [&](unsigned most) {
    rig.findings.clear();
    const Observed wrong = rig.announce(read_of(kRealm, kGranule));
    Observed open = rig.announce(clean);
    rig.answer(wrong, {{Cause::PortClosed}});
    unsigned events = 0;
    for (; rig.findings.empty() && events < most; events += 2)
      rig.answer(std::exchange(open, rig.announce(clean)), {});
    rig.answer(open, {});
    EXPECT_EQ(rig.findings.size(), 1U);
    return events;
  };
  EXPECT_EQ(events_until_found(4), 4U);
  EXPECT_LE(events_until_found(1000), 128U);
}

TEST_P(Verdict, CatchesAHitAcrossAddressSpaces) {
  rig.access(write_of(kRealm, kGranule, 1));
  rig.pretend(read_of(kNs, kGranule), {{}, filled(1)});
  EXPECT_EQ(rig.broken(), "missing-fill");
}

TEST_P(Verdict, CatchesAWriteBackUnderAnotherMecid) {
  rig.access(write_of(kRealm, kGranule, 1, 5));
  rig.tamper = [](MemoryTransfer& transfer) { transfer.mecid = Mecid{6}; };
  rig.access(clean_of(kRealm, kGranule));
  EXPECT_EQ(rig.broken(), "write-back-mecid");
}

TEST_P(Verdict, CatchesOneWrongBitOfCiphertext) {
  rig.access(write_of(kRealm, kGranule, 1, 5));
  rig.access(write_of(kRealm, kGranule, 2, 5, 0xFF));
  rig.tamper = [](MemoryTransfer& transfer) { transfer.data[63] ^= 1; };
  rig.access(clean_of(kRealm, kGranule));
  EXPECT_EQ(rig.broken(), "ciphertext");
}

TEST_P(Verdict, CatchesARefreshThatDoesNothing) {
  rig.pretend_register({true, Pas::Root, reg::kRefresh, 5}, {});
  rig.access(write_of(kRealm, kGranule, 1, 5));
  rig.access(clean_of(kRealm, kGranule));
  EXPECT_EQ(rig.broken(), "ciphertext");
}

TEST_P(Verdict, CatchesTheWriteBackOfACleanLine) {
  rig.access(read_of(kNs, kGranule));
  rig.on_memory_write(0, {.address = kGranule});
  EXPECT_EQ(rig.broken(), "clean-write-back");
}

TEST_P(Verdict, CatchesACleanThatLeavesItsLine) {
  rig.access(read_of(kNs, kGranule));
  // Until a sync, an early read may still be taking the line from the system cache.
  if (GetParam()) rig.invalidate({TlbiOp::Paallos});
  rig.pretend(clean_of(kNs, kGranule));
  rig.access(read_of(kNs, kGranule));
  EXPECT_EQ(rig.broken(), "missing-fill");
}

TEST_P(Verdict, CatchesACleanThatEndsBeforeItsWriteBack) {
  rig.access(write_of(kNs, kGranule, 1));
  rig.pretend(clean_of(kNs, kGranule));
  rig.machine.access(0, clean_of(kNs, kGranule));
  EXPECT_EQ(rig.broken(), "clean-incomplete");
}

TEST_P(Verdict, CatchesAWriteBackThatLacksTheLastWrite) {
  rig.access(write_of(kNs, kGranule, 1));
  rig.pretend(write_of(kNs, kGranule, 2, 0, 0xFF));
  rig.access(clean_of(kNs, kGranule));
  EXPECT_EQ(rig.broken(), "clean-incomplete");
}

TEST_P(Verdict, CatchesADroppedDirtyLine) {
  rig.pretend(write_of(kNs, kGranule, 1));
  rig.access(read_of(kNs, kGranule));
  EXPECT_EQ(rig.broken(), "lost-write");
}

TEST_P(Verdict, OverlappingWritesLandInEitherOrderUnlessTheyShareAnId) {
  for (const unsigned second_id : {1, 0}) {
    const Observed first = rig.announce(write_of(kNs, kGranule, 1), 0, 0);
    const Observed second = rig.announce(write_of(kNs, kGranule, 2), 0, second_id);
    rig.answer(first, {});
    rig.answer(second, {});
    rig.pretend(read_of(kNs, kGranule), {{}, filled(1)});
    EXPECT_EQ(rig.broken(), second_id == 0 ? "read-data" : "");
  }
}

TEST_P(Verdict, CatchesAWriteThatPassesACleanOfItsId) {
  rig.access(write_of(kNs, kGranule, 1));
  const Observed clean = rig.announce(clean_of(kNs, kGranule));
  rig.pretend(write_of(kNs, kGranule, 2));
  rig.answer(clean, {});
  EXPECT_EQ(rig.broken(), "write-order");
}

TEST_P(Verdict, CatchesAnErrorCachedAsGoodData) {
  rig.memory.set_fault(kGranule, kLineBytes, SparseMemory::Fault::Read);
  EXPECT_EQ(rig.access(read_of(kNs, kGranule)).syndrome.cause, Cause::MemoryError);
  rig.pretend(read_of(kNs, kGranule));
  EXPECT_EQ(rig.broken(), "missing-fill");
}

TEST_P(Verdict, CatchesAnErrorThatMemoryNeverGave) {
  rig.pretend(read_of(kNs, kGranule), {{Cause::MemoryError}});
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_P(Verdict, RefusedReadFillsOnlyWithEarlyReadsOn) {
  delegate();
  const unsigned before = rig.memory_reads;
  rig.access(read_of(kNs, kGranule));
  EXPECT_EQ(rig.memory_reads, before + 1);
  EXPECT_EQ(rig.broken(), "");
  rig.pretend_register({true, Pas::Root, reg::kControl, 0}, {});
  rig.access(read_of(kNs, kGranule + kLineBytes));
  EXPECT_EQ(rig.broken(), "unrequested-fill");
}

TEST_P(Verdict, EarlyFillSurvivesACleanButNotASyncAndAClean) {
  for (const bool synced : {false, true}) {
    const Pa line = kGranule + (synced ? kLineBytes : 0);
    delegate();
    rig.access(read_of(kNs, line));
    if (synced) rig.invalidate({TlbiOp::Paallos});
    rig.pretend(clean_of(kNs, line));
    rig.access(descriptor_write(kDescriptor, kAllAny));
    rig.invalidate({TlbiOp::Paallos});
    rig.access(read_of(kNs, line));
    EXPECT_EQ(rig.broken(), synced ? "missing-fill" : "");
  }
}

TEST_P(Verdict, EarlyReadMayFillAfterItsResponseUntilASync) {
  rig.access(read_of(kNs, kGranule));
  rig.on_memory_read(0, {.address = kGranule});
  EXPECT_EQ(rig.broken(), "");
  rig.invalidate({TlbiOp::Paallos});
  ++rig.now;
  rig.on_memory_read(0, {.address = kGranule});
  EXPECT_EQ(rig.broken(), "unrequested-fill");
}

TEST_P(Verdict, CatchesAFillUnderAnotherMecid) {
  rig.tamper = [](MemoryTransfer& transfer) { transfer.mecid = Mecid{6}; };
  rig.access(read_of(kRealm, kGranule, 5));
  EXPECT_EQ(rig.broken(), "fill-mecid");
}

TEST_P(Verdict, MismatchFollowsThePolicyAndIsLogged) {
  rig.access(write_of(kRealm, kGranule, 1, 5));
  EXPECT_EQ(rig.access(read_of(kRealm, kGranule, 6)).data, model::kAllOnes);
  EXPECT_EQ(rig.get(reg::kEvents), model::kEventMismatch);
  EXPECT_EQ(rig.get(reg::kMismatchMecids), 0x50006);
  EXPECT_EQ(rig.broken(), "");
  rig.pretend_register({.offset = reg::kEvents}, {});
  rig.pretend_register({.offset = reg::kMismatchMecids}, {.value = 0x60005});
  rig.pretend(read_of(kRealm, kGranule, 6), {{}, filled(1)});
  ASSERT_EQ(rig.findings.size(), 3);
  EXPECT_EQ(rig.findings[0].rule, "register");
  EXPECT_EQ(rig.findings[1].rule, "register");
  EXPECT_EQ(rig.findings[2].rule, "read-data");
}

TEST_P(Verdict, CleanToPoeStopsAboveTheSystemCache) {
  rig.access(write_of(kRealm, kGranule, 1, 5));
  rig.access(clean_of(kRealm, kGranule, Op::CleanToPoe));
  EXPECT_EQ(rig.writes.size(), GetParam() ? 0 : 1);
  EXPECT_EQ(rig.access(read_of(kRealm, kGranule, 5)).data, filled(1));
  EXPECT_EQ(rig.broken(), "");
  rig.invalidate({TlbiOp::Paallos});
  rig.pretend(clean_of(kRealm, kGranule, Op::CleanToPoe));
  rig.access(read_of(kRealm, kGranule, 6));
  EXPECT_EQ(rig.broken(), GetParam() ? "read-data" : "missing-fill");
}

TEST_P(Verdict, OnlyTheTagFormCleansTags) {
  rig.set(reg::kTagBase, 0x100);
  rig.set(reg::kTagCoverSize, 0x10);
  rig.access({Op::Write, true, kNs, {}, kGranule, model::kAllTags, {1, 2, 3, 4}});
  rig.access(clean_of(kNs, kGranule));
  EXPECT_TRUE(rig.writes.empty());
  EXPECT_EQ(rig.broken(), "");
  const Access clean{.op = Op::CleanToPopa, .tags = true, .line = kGranule};
  rig.pretend(clean);
  EXPECT_EQ(rig.broken(), "clean-incomplete");
  rig.access(clean);
  EXPECT_EQ(model::word_at(rig.memory.peek(Pa{0x1000'0000 + raw(kGranule) / 32}), 0), 0x4321);
}

TEST_P(Verdict, CatchesWrongRegistersAndMecidChoices) {
  rig.pretend_register({.offset = reg::kKeyData}, {.value = 1});
  rig.pretend_register({.pas = kNs, .offset = reg::kId}, {.value = reg::kIdValue});
  rig.verdict.on_sysreg(rig.now, 0, {.el = El::El1, .encoding = model::sysreg_encoding(3, 4, 10, 8, 0)}, {});
  rig.verdict.on_mec_query(rig.now, 1, {}, {Mecid{1}});
  rig.on_memory_read(0, {.address = kGranule + 8});
  std::string rules;
  for (const Finding& finding : rig.findings) rules += finding.rule + " ";
  EXPECT_EQ(rules, "register register sysreg mecid-choice memory-address ");
}

TEST_P(Verdict, EveryRequestNeedsExactlyOneResponseUnlessAResetComes) {
  const Observed forgotten = rig.announce(write_of(kNs, kGranule, 1));
  rig.verdict.on_reset(++rig.now);
  EXPECT_EQ(rig.broken(), "");
  rig.answer(forgotten, {});
  rig.announce(read_of(kNs, kGranule));
  EXPECT_EQ(rig.broken(), "stray-response");
  EXPECT_EQ(rig.findings.back().rule, "no-response");
}

TEST_P(Verdict, ManyStoresToOneLineAreFollowedExactly) {
  rig.access(write_of(kNs, kGranule, 0));
  std::vector<Observed> stores;
  for (unsigned byte = 0; byte < kLineBytes; ++byte)
    stores.push_back(rig.announce(write_of(kNs, kGranule, 7, 0, 1ULL << byte), 0, byte));
  for (const Observed& store : stores) rig.answer(store, {});
  const auto exact_before = rig.verdict.counts().read_values.exact;
  rig.pretend(read_of(kNs, kGranule), {{}, filled(7)});
  EXPECT_EQ(rig.broken(), "");
  EXPECT_EQ(rig.verdict.counts().read_values.exact, exact_before + 1);
}

TEST(FunctionalCoverage, CountsWhatHappenedAndListsTheRestAsHoles) {
  FunctionalCoverage coverage({});
  const auto show = [&](const Access& access, Syndrome syndrome = {}) {
    coverage.on_request(0, {.access = access});
    coverage.on_response(0, {.access = access}, {syndrome});
  };
  show(descriptor_write(Pa{0}, 0xB1));
  coverage.on_register_end(0, {true, Pas::Root, reg::kGpccr, kGpccrOn}, {});
  show(write_of(kRealm, kGranule, 1));
  show(read_of(kNs, kGranule), {Cause::Gpf, 0x0C});
  show(read_of(Pas::Secure, kGranule));
  show(clean_of(kRealm, kGranule));
  const CoverageCounts counts = coverage.counts();
  const auto& checks = counts.at("pas-gpi-descriptor-fault");
  EXPECT_EQ(checks.size(), 4 * 6 * 5);
  EXPECT_EQ(checks.at("realm realm block ok"), 1);
  EXPECT_EQ(checks.at("nonsecure realm block gpf"), 1);
  EXPECT_EQ(checks.at("secure realm block gpf"), 0);
  EXPECT_EQ(counts.at("maintenance-line-state-in-flight").at("popa dirty"), 1);
}

}  // namespace
}  // namespace rmesim::test
