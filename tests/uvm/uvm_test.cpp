#include <gtest/gtest.h>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

class Uvm : public testing::Test {
 protected:
  void SetUp() override {
#ifndef RMESIM_HAS_UVM
    GTEST_SKIP() << "pkg-config found no uvm-systemc";
#endif
  }

  static void expect(std::vector<std::string> words, int exit_code, const std::string& phrase) {
    words.insert(words.begin(), build_path("rmesim-uvm"));
    const Finished finished = run_program(words);
    EXPECT_EQ(finished.exit_code, exit_code) << finished.output;
    EXPECT_TRUE(finished.says(phrase)) << finished.output;
  }
};

TEST_F(Uvm, SequencesPassOnTheRtlAndTheModel) {
  for (const char* dut : {"+dut=rtl", "+dut=model"}) {
    expect({"TransitionTest", dut}, 0, "accesses judged");
    expect({"MecTest", dut}, 0, "accesses judged");
  }
}

TEST_F(Uvm, TheFactoryReplacesTheAttack) { expect({"EveryWorldTest"}, 0, "runs EveryWorldAttackSequence"); }

TEST_F(Uvm, TransitionAndMecScenariosPass) {
  for (const char* scenario :
       {"delegate", "undelegate", "contig-merge", "contig-split", "realm-lifecycle", "granule-add",
        "granule-remove", "emec-enable", "amec-update", "primary-mecid-update", "alternate-mecid-update",
        "mecid-reuse", "realm-sharing", "el2-contexts", "el3-realm-access", "mte-transition",
        "mecid-mismatch"}) {
    expect({scenario, "+seed=2"}, 0, "accesses judged");
  }
}

TEST_F(Uvm, ABrokenGuaranteeIsAnError) {
  expect({"TransitionTest", "+drop=D4"}, 3, "[late-write]");
  expect({"undelegate", "+drop=U5"}, 3, "[secret-leak]");
}

TEST_F(Uvm, BadUsageIsRefused) {
  expect({"NoSuchTest"}, 2, "TransitionTest");
  expect({"MecTest", "+seed=x"}, 2, "not a number");
  expect({"MecTest", "+drop=U1", "+dut=model"}, 2, "no such step");
}

}  // namespace
}  // namespace rmesim::test
