// The verdict reuses a granule's permitted results. Each test primes that, changes one thing that the
// results depend on, and claims the old result again.
#include <gtest/gtest.h>

#include "tests/model/rig.hpp"

namespace rmesim::test {
namespace {

constexpr Pas kNs = Pas::NonSecure;
constexpr Syndrome kGpf{Cause::Gpf, 0x0D};
constexpr Syndrome kWalk{Cause::Walk, 0x05};
/// kGranule is Realm, and its neighbours admit everything.
constexpr std::uint64_t kFirstIsRealm = 0xFFFF'FFFF'FFFF'FFFB;

class ReusedResults : public testing::Test {
 protected:
  ReusedResults() {
    rig.boot();
    make_valid();
    rig.invalidate({TlbiOp::Paallos});
  }

  void make_valid() { rig.access(descriptor_write(kDescriptor, kFirstIsRealm), 1); }
  void make_invalid() {
    rig.access(descriptor_write(kDescriptor, 0x2F), 1);
    rig.invalidate({TlbiOp::Paallos});
  }

  /// Twice, since the first may fetch the table and so change the history.
  void prime(const Access& access, Syndrome expected) {
    for (int time = 0; time < 2; ++time) ASSERT_EQ(rig.access(access).syndrome, expected);
    ASSERT_EQ(rig.broken(), "");
  }

  Rig rig;
  const Access refused = write_of(kNs, kGranule, 1);
};

TEST_F(ReusedResults, DoNotServeAnotherGranule) {
  prime(refused, kGpf);
  rig.pretend(write_of(kNs, kGranule + kPageBytes, 1), {kGpf});
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_F(ReusedResults, DoNotServeAnotherAddressSpace) {
  prime(refused, kGpf);
  rig.pretend(write_of(Pas::Realm, kGranule, 1), {kGpf});
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_F(ReusedResults, DoNotServeAnotherPort) {
  rig.access(descriptor_write(kDescriptor, kAllAny));
  rig.invalidate({TlbiOp::Paall, 0, 1});
  prime(refused, {});
  rig.answer(rig.announce(refused, 1), {kGpf});
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_F(ReusedResults, EndWithASync) {
  prime(refused, kGpf);
  rig.access(descriptor_write(kDescriptor, kAllAny));
  prime(refused, kGpf);
  rig.invalidate(range_tlbi(TlbiOp::Rpalos, kGranule, 0), false);
  rig.access(refused);
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_F(ReusedResults, EndWithADescriptorWrite) {
  make_invalid();
  prime(refused, kWalk);
  make_valid();
  rig.pretend(refused, {kWalk});
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_F(ReusedResults, EndWithARegisterWrite) {
  constexpr std::uint32_t kReservedPps = 7;
  const Syndrome bad_configuration = model::gpc_fault(Cause::Walk, 0);
  rig.set(reg::kGpccr, kGpccrOn | kReservedPps);
  rig.invalidate({TlbiOp::Paallos});
  prime(refused, bad_configuration);
  rig.set(reg::kGpccr, kGpccrOn);
  rig.pretend(refused, {bad_configuration});
  EXPECT_EQ(rig.broken(), "syndrome");
}

TEST_F(ReusedResults, AreNotTakenFromAnAccessThatSpannedAChange) {
  make_invalid();
  const Observed spanning = rig.announce(refused, 0, 1);
  make_valid();
  rig.answer(spanning, {kWalk});
  ASSERT_EQ(rig.broken(), "");
  rig.pretend(refused, {kWalk});
  EXPECT_EQ(rig.broken(), "syndrome");
}

}  // namespace
}  // namespace rmesim::test
