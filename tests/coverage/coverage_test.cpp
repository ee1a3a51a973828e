// The merge behind `make coverage`, on counts written here, and the directed scenarios.
#include <gtest/gtest.h>

#include <filesystem>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

std::string point(const std::string& kind, int line, const std::string& what, int count,
                  const std::string& instance = "a") {
  const auto field = [](const std::string& key, const std::string& value) {
    return "\x01" + key + "\x02" + value;
  };
  return "C '" + field("f", "block.sv") + field("l", std::to_string(line)) + field("n", "3") +
         field("page", "v_" + kind + "/block_" + instance) + field("o", what) + "' " + std::to_string(count) +
         "\n";
}

class Merge : public testing::Test {
 protected:
  Merge() {
    std::filesystem::create_directory(scratch.path("runs"));
    scratch.write("block.sv", "logic [1:0] flag;\nif (rare) x = 1;\n");
    scratch.write("runs/first.dat", point("line", 2, "block", 1) + point("branch", 2, "if", 0) +
                                        point("branch", 2, "else", 4) + point("toggle", 1, "flag[0]", 2) +
                                        point("toggle", 1, "flag[1]", 2));
    scratch.write("runs/first.json", R"({"version": 1, "coverage": {"cross": {"a": 1, "b": 0}}})");
    scratch.write("runs/second.json", R"({"version": 1, "coverage": {"cross": {"a": 0, "b": 1}}})");
  }

  Finished merge(const std::string& exclusions = "") {
    return run_program({"python3", "-B", source_path("sim/coverage/measure.py"), "rmesim", scratch.path(""),
                        "--merge-only", "--sources", scratch.path(""), "--exclusions",
                        scratch.write("exclusions.toml", exclusions)});
  }

  const std::string exclusion = "[[exclude]]\nkinds = ['branch']\nfile = 'block.sv'\nmatch = '^if: .*rare'\n";
  Scratch scratch;
};

TEST_F(Merge, AHoleFailsAndIsListedWithItsSource) {
  const Finished merged = merge();
  EXPECT_EQ(merged.exit_code, 1);
  EXPECT_TRUE(merged.says("branch coverage is below 100%")) << merged.output;
  EXPECT_NE(read_file(scratch.path("summary.json")).find("block.sv:2 if: if (rare) x = 1;"),
            std::string::npos);
}

TEST_F(Merge, AnotherRunOrInstanceClosesAHole) {
  scratch.write("runs/second.dat", point("branch", 2, "if", 1, "b"));
  EXPECT_EQ(merge().exit_code, 0);
}

TEST_F(Merge, AnExclusionNeedsAReasonAndAHole) {
  EXPECT_EQ(merge(exclusion).exit_code, 2);
  EXPECT_EQ(merge(exclusion + "reason = 'Tied off.'").exit_code, 0);
  scratch.write("runs/second.dat", point("branch", 2, "if", 1));
  EXPECT_TRUE(merge(exclusion + "reason = 'Tied off.'").says("excuses nothing"));
}

TEST_F(Merge, ABrokenFileIsNamed) {
  scratch.write("runs/second.dat", "# header\nC 'cut short");
  const Finished merged = merge();
  EXPECT_EQ(merged.exit_code, 2);
  EXPECT_TRUE(merged.says("second.dat:2")) << merged.output;
}

class Directed : public testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(, Directed,
                         testing::Values("address-sweep", "gpc-sweep", "tlbi-races", "maintenance-races",
                                         "register-sweep"));

TEST_P(Directed, PassesOnTheRtlAndOnTheModel) {
  for (const char* config : {"default", "system"}) {
    for (const char* dut : {"rtl", "model"}) {
      const Finished run = run_rmesim(
          {"run", GetParam(), "--config", config, "--dut", dut, "--l0gptsz", config[0] == 's' ? "9" : "0"});
      EXPECT_EQ(run.exit_code, 0) << run.output;
    }
  }
}

}  // namespace
}  // namespace rmesim::test
