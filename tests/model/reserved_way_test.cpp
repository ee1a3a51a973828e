// A whole-line write may take the way of an early read whose fill has not yet reached memory. The
// mismatch log then names that read's MECID, and no other.
#include <gtest/gtest.h>

#include "tests/model/rig.hpp"

namespace rmesim::test {
namespace {

constexpr Pas kRealm = Pas::Realm;
/// The write has MECID 6, and the read 5.
constexpr std::uint32_t kWriteOnRead = 0x50006;

class ReservedWay : public testing::TestWithParam<bool> {
 protected:
  ReservedWay() {
    rig.boot();
    // A stale entry may then refuse a Realm read, which leaves only its early read.
    rig.access(descriptor_write(kDescriptor, 0xFFFF'FFFF'FFFF'FFF8));
    rig.access(descriptor_write(kDescriptor, kAllAny));
  }

  Observed begin_read(Pa line = kGranule) { return rig.announce(read_of(kRealm, line, 5), 1); }
  void refuse(const Observed& read) { rig.answer(read, {{Cause::Gpf, 0x0D}}); }
  void write(ByteMask mask = kWholeLine) { rig.access(write_of(kRealm, kGranule, 1, 6, mask)); }

  /// The rule that it breaks if the log has these MECIDs.
  std::string verdict_on_log(std::uint32_t mecids) {
    EXPECT_EQ(rig.broken(), "");
    rig.pretend_register({.offset = reg::kMismatchMecids}, {.value = mecids});
    return rig.broken();
  }

  Rig rig{{.system_cache = GetParam()}};
};

INSTANTIATE_TEST_SUITE_P(, ReservedWay, testing::Bool(),
                         [](const auto& info) { return info.param ? "SystemCache" : "OneCache"; });

TEST_P(ReservedWay, MayBeThatOfAnOpenRead) {
  const Observed read = begin_read();
  write();
  refuse(read);
  EXPECT_EQ(verdict_on_log(kWriteOnRead), "");
  EXPECT_EQ(verdict_on_log(0x70006), "register");
}

TEST_P(ReservedWay, MayOutliveItsRead) {
  refuse(begin_read());
  write();
  EXPECT_EQ(verdict_on_log(kWriteOnRead), "");
}

TEST_P(ReservedWay, EndsWithASync) {
  refuse(begin_read());
  rig.invalidate({TlbiOp::Paallos});
  write();
  EXPECT_EQ(verdict_on_log(kWriteOnRead), "register");
}

TEST_P(ReservedWay, NeedsEarlyReads) {
  rig.set(reg::kControl, 0);
  const Observed read = begin_read();
  write();
  refuse(read);
  EXPECT_EQ(verdict_on_log(kWriteOnRead), "register");
}

TEST_P(ReservedWay, IsOfOneLine) {
  refuse(begin_read(kGranule + kLineBytes));
  write();
  EXPECT_EQ(verdict_on_log(kWriteOnRead), "register");
}

TEST_P(ReservedWay, IsNotTakenByAPartialWrite) {
  refuse(begin_read());
  write(byte_mask(0, 8));
  // From a system cache, the early read can fetch the line unseen, and the write then hits that.
  EXPECT_EQ(verdict_on_log(kWriteOnRead), GetParam() ? "" : "register");
}

}  // namespace
}  // namespace rmesim::test
