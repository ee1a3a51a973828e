// rmesim list and run, as a user runs them.
#include <gtest/gtest.h>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

TEST(Run, ListPutsEachNameFirst) {
  const Finished list = run_rmesim({"list"});
  EXPECT_EQ(list.exit_code, 0);
  for (const std::string name :
       {"realm-lifecycle", "delegate", "undelegate", "contig-merge", "contig-split", "random"}) {
    EXPECT_NE(("\n" + list.output).find("\n" + name + " "), std::string::npos) << name;
  }
}

TEST(Run, TheSameSeedGivesTheSameRun) {
  const auto trace = [](const char* seed) {
    return run_rmesim({"run", "delegate", "--trace", "--seed", seed}).output;
  };
  const std::string first = trace("7");
  EXPECT_TRUE(first == trace("7"));
  EXPECT_NE(first.size(), trace("8").size());
}

TEST(Run, AFailureSaysWhatWhereAndHowToRerun) {
  const Finished run = run_rmesim({"run", "delegate", "--drop", "D4"});
  EXPECT_EQ(run.exit_code, 3);
  for (const char* part : {"cycle=", "late-write", "pa=0x", "pas=nonsecure",
                           "expected:", "seen:", "rmesim run delegate --seed 1 --drop D4"}) {
    EXPECT_TRUE(run.says(part)) << part << '\n' << run.output;
  }
}

TEST(Run, BadUsageNamesItsCause) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases{
      {{}, "a command is needed"},
      {{"frobnicate"}, "frobnicate"},
      {{"run"}, "scenario"},
      {{"run", "no-such"}, "no-such: no such scenario or file"},
      {{"run", "delegate", "--seed", "-1"}, "--seed"},
      {{"run", "delegate", "--seed", "18446744073709551616"}, "--seed"},
      {{"run", "delegate", "--dut", "fpga"}, "fpga"},
      {{"run", "delegate", "--config", "no-such"}, "no-such"},
      {{"run", "delegate", "--drop", "D9"}, "D9"},
      {{"run", "delegate", "--bind", "delegate=f"}, "--bind needs --elf"},
      {{"run", "delegate", "--dut", "model", "--waves", "w.fst"}, "--waves needs --dut rtl"},
      {{"run", "delegate", "--waves", "/no-such/w.fst"}, "/no-such/w.fst"},
  };
  for (const auto& [arguments, cause] : cases) {
    const Finished run = run_rmesim(arguments);
    EXPECT_EQ(run.exit_code, 2) << cause;
    EXPECT_TRUE(run.says(cause)) << run.output;
  }
}

}  // namespace
}  // namespace rmesim::test
