// rmesim vectors, the random scenarios and --config, as a user runs them.
#include <gtest/gtest.h>

#include "tb/env/configurations.hpp"
#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

const std::string kSetUp =
    R"({"gpccr":"0x13500","gptbr":"0x1","mem":{"0x1000":"0x91"},"checks":[{"pa":"0x0","pas":"nonsecure","result":"ok"},)"
    R"({"pa":"0x40","pas":"realm","result":"gpf","level":0}]})";

std::string changed(const std::string& from, const std::string& to) {
  std::string text = kSetUp;
  return text.replace(text.find(from), from.size(), to);
}

Finished run_vectors(const std::string& text, const std::string& dut = "model") {
  Scratch scratch;
  return run_rmesim({"vectors", scratch.write("v.jsonl", text), "--dut", dut});
}

class OnEachDut : public testing::TestWithParam<const char*> {};
INSTANTIATE_TEST_SUITE_P(Duts, OnEachDut, testing::Values("rtl", "model"),
                         [](const auto& dut) { return dut.param; });

TEST_P(OnEachDut, EveryGpcVectorPasses) {
  const Finished run = run_rmesim({"vectors", source_path("tests/data/gpc.jsonl"), "--dut", GetParam()});
  EXPECT_EQ(run.output, "2998 passed, 0 failed\n");
  EXPECT_EQ(run.exit_code, 0);
}

TEST_P(OnEachDut, TheCasesWhereQemuDiffersFromArmPass) {
  EXPECT_EQ(run_rmesim({"vectors", source_path("tests/data/gpc-arm-only.jsonl"), "--dut", GetParam()}).output,
            "113 passed, 0 failed\n");
}

TEST_P(OnEachDut, AWrongExpectedValueFails) {
  for (const std::string& text :
       {changed("gpf", "walk"), changed(R"("level":0)", R"("level":1)"), changed("0x91", "0xF1")}) {
    const Finished run = run_vectors("\n" + text, GetParam());
    EXPECT_EQ(run.exit_code, 1);
    EXPECT_TRUE(run.says("v.jsonl:2: checks[1]") && run.says("1 passed, 1 failed")) << run.output;
  }
}

TEST_P(OnEachDut, RandomTrafficPassesAndRepeats) {
  for (const char* config : {"default", "system"}) {
    const std::vector<std::string> words{"run",  "random", "--dut", GetParam(), "--config",
                                         config, "--seed", "7",     "--cycles", "60000"};
    const Finished run = run_rmesim(words);
    EXPECT_EQ(run.exit_code, 0) << run.output;
    EXPECT_EQ(run.output, run_rmesim(words).output);
    for (const char* cause : {"ok", "gpf", "walk", "port_closed", "unsupported"}) {
      EXPECT_TRUE(run.says(std::string(" ") + cause + ",")) << cause;
    }
  }
}

TEST_P(OnEachDut, ResetsInTrafficPassFromRandomState) {
  std::vector<std::string> words{"run", "reset-in-traffic", "--dut", GetParam()};
  if (GetParam() == std::string("rtl")) words.emplace_back("--random-init");
  const Finished run = run_rmesim(words);
  EXPECT_EQ(run.exit_code, 0) << run.output;
  EXPECT_TRUE(run.says("cut off by a reset"));
}

TEST(Vectors, FilesAsPeopleSaveThemGiveTheSameResult) {
  std::string utf16 = "\xFF\xFE";
  for (const char letter : kSetUp + "\r\n") utf16 += {letter, '\0'};
  for (const std::string& text : {"\xEF\xBB\xBF" + kSetUp + "\r\n\r\n", utf16, "# caf\xE9\n// too\n" + kSetUp,
                                  changed(":0}", R"(:"0"})"), changed("0x1000", "0X0000_1000"),
                                  changed("nonsecure", "NonSecure"), changed(R"("0x40")", "64")}) {
    EXPECT_EQ(run_vectors(text).output, "2 passed, 0 failed\n");
  }
}

TEST(Vectors, AMistakeNamesItsLineAndCause) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {kSetUp.substr(0, 50), "not JSON"},
      {changed("realm", "r\351alm"), "not UTF-8"},
      {"[]", "not an object"},
      {changed("gptbr", "gptbase"), R"(has no "gptbr")"},
      {changed("0x13500", "0x113500"), "L0GPTSZ"},
      {changed("0x1000", "0x1004"), "multiple of 8"},
      {changed("0x91", "0x9g"), "hexadecimal"},
      {changed("0x40", "0x10000000000000"), "52 bits"},
      {changed("realm", "normal"), "checks[1].pas"},
      {changed(R"(,"level":0)", ""), R"(has no "level")"},
      {changed(R"("level":0)", R"("level":0,"level":1)"), "twice"},
      {changed("{", R"({"pa_bits":48,)"), "pa_bits"},
      {std::string(100, '['), "nested"},
  };
  for (const auto& [text, cause] : mistakes) {
    const Finished run = run_vectors(kSetUp + "\n" + text);
    EXPECT_EQ(run.exit_code, 2) << text;
    EXPECT_TRUE(run.says("v.jsonl:2: ") && run.says(cause)) << run.output;
  }
  EXPECT_TRUE(run_vectors("\n").says("holds no checks"));
}

TEST(Configurations, AWaveformStartsWhereAskedAndLeavesTheRunAlone) {
  Scratch scratch;
  const std::vector<std::string> words{"run",          "delegate", "--waves", scratch.path("run.fst"),
                                       "--waves-from", "1500"};
  const Finished traced = run_rmesim(words);
  EXPECT_EQ(traced.exit_code, 0) << traced.output;
  EXPECT_TRUE(traced.says(run_rmesim({"run", "delegate"}).output));
  // An FST header holds its start time, big-endian, after a type byte and a length.
  std::uint64_t picoseconds = 0;
  for (const unsigned char byte : read_file(words[3]).substr(9, 8)) picoseconds = picoseconds << 8 | byte;
  EXPECT_EQ(picoseconds, 1'500'000U);
}

TEST(Configurations, RandomTrafficSuitsEachOnTheModel) {
  for (const std::string& config : configuration_names()) {
    const Finished run = run_rmesim({"run", "random", "--dut", "model", "--config", config});
    EXPECT_EQ(run.exit_code, 0) << run.output;
  }
}

TEST(Configurations, ABadOneIsBadInput) {
  Scratch scratch;
  for (const auto& [config, cause] : std::vector<std::pair<std::string, std::string>>{
           {"huge", "give one of default"},
           {scratch.path("none.so"), "no such library"},
           {scratch.write("text.so", "not a library"), "cannot load"}}) {
    const Finished run = run_rmesim({"run", "random", "--config", config});
    EXPECT_EQ(run.exit_code, 2);
    EXPECT_TRUE(run.says(cause)) << run.output;
  }
}

}  // namespace
}  // namespace rmesim::test
