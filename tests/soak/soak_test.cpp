// The soak's own verdict, on programs that stand in for rmesim.
#include <gtest/gtest.h>
#include <sys/stat.h>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

class Soak : public testing::Test {
 protected:
  /// The program takes `step` thirty times, a tenth of a second apart.
  Finished soak(const std::string& step, int exit_code = 0) {
    const std::string program = scratch.write("rmesim", R"(#!/usr/bin/env python3
import sys, time
open(sys.argv[0] + ".runs", "a").write("run\n")
kept = []
for _ in range(30):
    )" + step + R"(
    time.sleep(0.1)
print('{"cycles": 500, "checked": {"fills": 4}}')
sys.exit()" + std::to_string(exit_code) + ")\n");
    chmod(program.c_str(), S_IRWXU);
    return run_program({"python3", source_path("sim/soak/soak.py"), program, scratch.path("out"), "--cycles",
                        "1000", "--seeds", "2", "--jobs", "2"});
  }

  Scratch scratch;
};

TEST_F(Soak, AddsUpItsSeedsAndDoesNotRunThemAgain) {
  for (int round = 0; round < 2; ++round) {
    const Finished finished = soak("pass");
    EXPECT_EQ(finished.exit_code, 0) << finished.output;
    EXPECT_TRUE(finished.says("2 of 2 seeds passed, in 1,000 cycles\n  fills: 8")) << finished.output;
    EXPECT_EQ(read_file(scratch.path("rmesim.runs")), "run\nrun\n");
  }
}

TEST_F(Soak, FailsOnALeak) {
  const Finished finished = soak("kept.append(b'x' * 2_000_000)");
  EXPECT_EQ(finished.exit_code, 1);
  EXPECT_TRUE(finished.says("memory is growing")) << finished.output;
}

TEST_F(Soak, RefusesANumberPastItsLimitBeforeItRunsAnything) {
  for (const std::string option : {"--cycles=1000000000001", "--seeds=10001", "--jobs=1025", "--seeds=0"}) {
    const Finished finished = run_program({"python3", source_path("sim/soak/soak.py"), scratch.path("rmesim"),
                                           scratch.path("out"), "--cycles=1000", option});
    EXPECT_EQ(finished.exit_code, 2) << option;
    EXPECT_TRUE(finished.says("is not a whole number from 1 to")) << finished.output;
  }
}

TEST_F(Soak, PassesOnTheExitCodeOfAFinding) { EXPECT_EQ(soak("break", 3).exit_code, 3); }

}  // namespace
}  // namespace rmesim::test
