// Two requests of one MECID that share no byte give the same data in either order. But on a line of
// another MECID, the order decides which of them is the mismatch.
#include <gtest/gtest.h>

#include "tests/model/rig.hpp"

namespace rmesim::test {
namespace {

constexpr Pas kRealm = Pas::Realm;
constexpr Pa kOtherLine = kGranule + kLineBytes;
constexpr std::uint32_t kAllEvents = 7;

class MismatchOrder : public testing::TestWithParam<Op> {
 protected:
  /// A request that has taken effect, and whose response is still on its way.
  struct Unanswered {
    Observed request;
    Response response;
  };

  MismatchOrder() {
    rig.boot();
    rig.access(write_of(kRealm, kGranule, 1, 5));
    rig.access(write_of(kRealm, kOtherLine, 1, 7));
    other.op = GetParam();
  }

  Unanswered start(const Access& access) { return {rig.announce(access, 1), rig.machine.access(1, access)}; }
  void finish(const Unanswered& open) { rig.answer(open.request, open.response); }
  void set_policy(MismatchPolicy policy) {
    rig.set(reg::kControl, static_cast<unsigned>(policy) << reg::kControlMismatchShift);
  }

  Rig rig;
  const Access retagging = write_of(kRealm, kGranule, 2, 6, byte_mask(0, 8));
  Access other = write_of(kRealm, kGranule, 3, 6, byte_mask(8, 8));
};

INSTANTIATE_TEST_SUITE_P(, MismatchOrder, testing::Values(Op::Read, Op::Write),
                         [](const auto& info) { return std::string(name(info.param)); });

TEST_P(MismatchOrder, TheLastToAnswerMayBeTheOneThatIsLogged) {
  const Unanswered first = start(other);
  rig.access(read_of(kRealm, kOtherLine, 8));
  rig.access(retagging);
  finish(first);
  EXPECT_EQ(rig.get(reg::kMismatchMecids), 0x50006);
  EXPECT_EQ(rig.get(reg::kMismatchAddressLow), raw(kGranule));
  EXPECT_EQ(rig.broken(), "");
  rig.pretend_register({.offset = reg::kMismatchMecids}, {.value = 0x70006});
  EXPECT_EQ(rig.broken(), "register");
}

TEST_P(MismatchOrder, OneThatBeganAfterTheFirstMismatchIsNotLogged) {
  rig.access(read_of(kRealm, kOtherLine, 8));
  const Unanswered late = start(other);
  rig.access(retagging);
  finish(late);
  rig.pretend_register({.offset = reg::kMismatchMecids}, {.value = 0x50006});
  EXPECT_EQ(rig.broken(), "register");
}

TEST_P(MismatchOrder, TheFirstToAnswerMayFindTheLineRetagged) {
  const Unanswered first = start(retagging);
  rig.set(reg::kEvents, kAllEvents);
  rig.access(other);
  finish(first);
  EXPECT_EQ(rig.get(reg::kEvents), 0);
  EXPECT_EQ(rig.broken(), "");
}

TEST_P(MismatchOrder, ButNotUnderAPolicyThatKeepsTheTag) {
  set_policy(MismatchPolicy::Share);
  const Unanswered first = start(retagging);
  rig.set(reg::kEvents, kAllEvents);
  rig.access(other);
  finish(first);
  EXPECT_EQ(rig.broken(), "");
  rig.pretend_register({.offset = reg::kEvents}, {.value = 0});
  EXPECT_EQ(rig.broken(), "register");
}

TEST_P(MismatchOrder, TheTwoNeedNotCountAsTwoMismatches) {
  const Unanswered first = start(retagging);
  rig.access(read_of(kRealm, kOtherLine, 8));
  rig.set(reg::kEvents, model::kEventMoreMismatches);
  rig.access(other);
  finish(first);
  EXPECT_EQ(rig.get(reg::kEvents), model::kEventMismatch);
  EXPECT_EQ(rig.broken(), "");
}

TEST_P(MismatchOrder, OneOfTheTwoMustBeAMismatch) {
  const Unanswered first = start(retagging);
  rig.access(other);
  finish(first);
  EXPECT_EQ(rig.broken(), "");
  rig.pretend_register({.offset = reg::kEvents}, {.value = 0});
  EXPECT_EQ(rig.broken(), "register");
}

TEST(MismatchWithSystemCache, TheLineMayLeaveUnseenBetweenTwoRequests) {
  Rig rig({.system_cache = true});
  rig.boot();
  rig.access(write_of(kRealm, kGranule, 1, 5));
  Access read = read_of(kRealm, kGranule, 6);
  read.mask = byte_mask(8, 8);
  const Observed open = rig.announce(read, 1);
  const Response ones = rig.machine.access(1, read);
  rig.machine.access(0, clean_of(kRealm, kGranule, Op::CleanToPoe));
  rig.access(write_of(kRealm, kGranule, 2, 6, byte_mask(0, 8)));
  rig.answer(open, ones);

  Response garbled = rig.access(read);
  EXPECT_NE(garbled.data, ones.data);
  EXPECT_EQ(rig.broken(), "");
  garbled.data[8] ^= 1;
  rig.pretend(read, garbled);
  EXPECT_EQ(rig.broken(), "read-data");
}

}  // namespace
}  // namespace rmesim::test
