// The FIFO, register slice, arbiter and handshake check, cycle by cycle.
#include <Vcommon_bench.h>
#include <gtest/gtest.h>

#include <deque>

#include "tb/arch/rng.hpp"

namespace rmesim {
namespace {

constexpr unsigned kCycles = 2000;
constexpr unsigned kRequesters = 5;

/// Starts with all state at ones, so that a register left out of the reset shows.
struct Context : VerilatedContext {
  Context() {
    threads(1);
    randReset(1);
    fatalOnError(false);
  }
};

class Common : public testing::Test {
 protected:
  Common() {
    dut.in_valid_i = dut.requests_i = dut.checked_valid_i = dut.rst_ni = 0;
    tick();
    dut.rst_ni = 1;
  }

  void tick() {
    for (const CData level : {0, 1}) {
      dut.clk_i = level;
      dut.eval();
    }
  }

  /// The channel must act as a queue of `capacity` entries with a cycle of latency.
  void check_channel(unsigned channel, std::size_t capacity, bool ready_passes_through) {
    std::deque<std::uint8_t> queue;
    for (unsigned cycle = 0; cycle < kCycles; ++cycle) {
      const bool offered = rng.percent(60);
      const bool wanted = rng.percent(55);
      const auto byte = static_cast<std::uint8_t>(rng.next());
      dut.in_valid_i = static_cast<unsigned>(offered) << channel;
      dut.out_ready_i = static_cast<unsigned>(wanted) << channel;
      dut.in_data_i = unsigned{byte} << 8 * channel;
      dut.eval();
      const bool room = queue.size() < capacity || (ready_passes_through && wanted);
      ASSERT_EQ(dut.in_ready_o >> channel & 1, room) << cycle;
      ASSERT_EQ(dut.out_valid_o >> channel & 1, !queue.empty()) << cycle;
      if (!queue.empty()) {
        ASSERT_EQ(dut.out_data_o >> 8 * channel & 0xFF, queue.front()) << cycle;
        if (wanted) queue.pop_front();
      }
      if (offered && room) queue.push_back(byte);
      tick();
    }
  }

  /// Whether the handshake check objects to this cycle.
  bool objects(CData valid, CData ready, CData data) {
    dut.checked_valid_i = valid;
    dut.checked_ready_i = ready;
    dut.checked_data_i = data;
    context.gotError(false);
    context.gotFinish(false);
    tick();
    return context.gotError();
  }

  Context context;
  Vcommon_bench dut{&context};
  Rng rng{1};
};

TEST_F(Common, FifoOfOne) { check_channel(0, 1, false); }
TEST_F(Common, FifoOfThree) { check_channel(1, 3, false); }
TEST_F(Common, SliceThatCutsReady) { check_channel(2, 2, false); }
TEST_F(Common, SliceThatPassesReady) { check_channel(3, 1, true); }

TEST_F(Common, ArbiterTakesTurnsAndHoldsAStalledGrant) {
  unsigned turn = 0;
  unsigned requests = 0;
  for (unsigned cycle = 0; cycle < kCycles; ++cycle) {
    if (rng.percent(45)) requests |= 1U << rng.below(kRequesters);
    const bool ready = rng.percent(50);
    dut.requests_i = requests;
    dut.grant_ready_i = static_cast<CData>(ready);
    dut.eval();
    ASSERT_EQ(dut.granted_o, requests != 0);
    if (requests != 0) {
      while ((requests >> turn & 1) == 0) turn = (turn + 1) % kRequesters;
      ASSERT_EQ(dut.winner_o, turn) << cycle;
      ASSERT_EQ(dut.grants_o, ready ? 1U << turn : 0) << cycle;
      if (ready) turn = (turn + 1) % kRequesters;
    }
    requests &= ~unsigned{dut.grants_o};
    tick();
  }
}

TEST_F(Common, HandshakeCheckObjectsOnlyToAChangeDuringAStall) {
  EXPECT_FALSE(objects(0, 0, 1));
  EXPECT_FALSE(objects(1, 1, 2));
  EXPECT_FALSE(objects(1, 0, 3));
  EXPECT_FALSE(objects(1, 1, 3));
  EXPECT_FALSE(objects(1, 0, 4));
  EXPECT_TRUE(objects(1, 1, 5));
  EXPECT_FALSE(objects(1, 0, 6));
  EXPECT_TRUE(objects(0, 0, 6));
}

}  // namespace
}  // namespace rmesim
