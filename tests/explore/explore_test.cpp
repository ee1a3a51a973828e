#include <gtest/gtest.h>
#include <unistd.h>

#include <array>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

const std::string kHeader = "rmesim-scenario 1\nlet g = pool + 0x3000\n";

Finished explore_text(const std::string& text, std::vector<std::string> options = {}) {
  Scratch scratch;
  options.insert(options.begin(), {"explore", scratch.write("s.scenario", text)});
  return run_rmesim(options);
}

/// The explorer must name the rule, and the RTL must come to the same one from the witness alone.
void expect_replay(std::vector<std::string> arguments, const std::string& rule, int exit_code = 3) {
  Scratch scratch;
  arguments.insert(arguments.begin(), "explore");
  arguments.insert(arguments.end(), {"--witness", scratch.path("w")});
  const Finished explored = run_rmesim(arguments);
  ASSERT_EQ(explored.exit_code, exit_code) << explored.output;
  EXPECT_TRUE(explored.says(": " + rule + "\n")) << explored.output;
  const Finished replayed = run_rmesim({"run", scratch.path("w"), "--json"});
  EXPECT_EQ(replayed.exit_code, exit_code) << replayed.output;
  EXPECT_TRUE(replayed.says('"' + rule + '"')) << replayed.output;
}

void expect_replay_of_text(const std::string& text, const std::string& rule, int exit_code = 3) {
  Scratch scratch;
  expect_replay({scratch.write("s.scenario", text)}, rule, exit_code);
}

class Flow : public testing::TestWithParam<const char*> {};

TEST_P(Flow, HoldsIntact) {
  const Finished run = run_rmesim({"explore", GetParam()});
  EXPECT_EQ(run.exit_code, 0) << run.output;
  EXPECT_TRUE(run.says("PASS"));
}

INSTANTIATE_TEST_SUITE_P(All, Flow,
                         testing::Values("delegate", "undelegate", "handover", "contig-merge", "contig-split",
                                         "granule-add", "granule-remove", "amec-update", "mecid-reuse",
                                         "emec-enable", "primary-mecid-update", "alternate-mecid-update"));

TEST(Hierarchy, TransitionsHoldWithASystemCacheAndTags) {
  const Finished run = run_rmesim({"explore", "handover", "--config", "system"});
  EXPECT_EQ(run.exit_code, 0) << run.output;
}

class Elf : public testing::Test {
 protected:
  void SetUp() override {
    if (access(path("variants").c_str(), R_OK) != 0) GTEST_SKIP() << "no AArch64 compiler";
  }
  static std::string path(const std::string& name) { return build_path("aarch64/" + name + ".elf"); }
  static std::vector<std::string> variant(const std::string& flow, const std::string& binding) {
    return {flow, "--elf", path("variants"), "--bind", binding};
  }
};

TEST_F(Elf, CorrectFirmwareThatIsNotOursPasses) {
  for (auto arguments :
       {variant("delegate", "delegate=right_merged_loop"), variant("delegate", "delegate=right_root_lock"),
        variant("undelegate", "undelegate=right_whole_tlb"),
        variant("undelegate", "scrub=right_word_scrub")}) {
    arguments.insert(arguments.begin(), "explore");
    const Finished run = run_rmesim(arguments);
    EXPECT_EQ(run.exit_code, 0) << run.output;
  }
}

TEST_F(Elf, FaultsReplayWithoutTheBinary) {
  expect_replay(variant("delegate", "delegate=wrong_late_merged_loop"), "secret-leak");
  expect_replay(variant("delegate", "delegate=wrong_short_loop"), "late-write");
  expect_replay(variant("delegate", "delegate=wrong_local_tlbi"), "stale-access");
  expect_replay(variant("delegate", "delegate=wrong_tlbi_operand"), "stale-access");
  expect_replay(variant("delegate", "delegate=wrong_neighbours"), "owner-refused");
  expect_replay(variant("undelegate", "undelegate=wrong_no_drain"), "secret-leak");
  expect_replay(variant("undelegate", "undelegate=wrong_only_to_poe"), "secret-leak");
  expect_replay({"undelegate", "--elf", path("unfenced_scrub")}, "scrub-incomplete");
  expect_replay({"delegate", "--elf", path("plain_cipapa"), "--config", "system"}, "late-write");
}

TEST_F(Elf, ABootThatFailsIsNoPass) {
  const Finished run = run_rmesim({"explore", "delegate", "--elf", path("early_enable")});
  EXPECT_EQ(run.exit_code, 3);
  EXPECT_TRUE(run.says("gpc-enable-sequence")) << run.output;
}

TEST(Hazard, EveryStepOfATransitionIsNeededAndReplays) {
  const Finished run = run_rmesim({"hazards", "delegate", "undelegate"});
  EXPECT_EQ(run.exit_code, 0) << run.output;
  EXPECT_FALSE(run.says("none within the bound")) << run.output;
  // The page holds what the command gives today.
  const std::string page = read_file(source_path("docs/hazards.md"));
  EXPECT_NE(page.find(run.output), std::string::npos) << run.output;
}

TEST(Hazard, AWitnessFileReplays) {
  expect_replay({"undelegate", "--drop", "U4"}, "secret-leak");
  expect_replay({"contig-split", "--drop", "S1.dsb"}, "stale-access");
  expect_replay({"granule-remove", "--drop", "remove-tlbi.dsb"}, "free-granule-mapped");
  expect_replay({"alternate-mecid-update", "--drop", "alternate-tlbi.dsb"}, "mecid-not-cleaned");
}

TEST(Hazard, AWriteInFlightReplays) {
  expect_replay({"delegate", "--drop", "D3", "--without", "stale-tlbs"}, "late-write");
}

TEST(Freedoms, EachOneOffRemovesAHazardThatNeedsIt) {
  const std::vector<std::array<std::string, 3>> cases{
      {"delegate", "D1", "F1"},   {"undelegate", "U5", "F2"}, {"delegate", "D4", "F3"},
      {"undelegate", "U7", "F4"}, {"undelegate", "U4", "F5"}, {"delegate", "D2.dsb", "F6"}};
  for (const auto& [flow, step, freedom] : cases) {
    EXPECT_EQ(run_rmesim({"explore", flow, "--drop", step, "--without", freedom}).exit_code, 0) << step;
  }
}

std::string delegate_with(const std::string& clean) {
  return "pe0:\ngpt g realm\ndsb oshst\ntlbi rpalos g\ndsb osh\n" + clean + "claim owned g realm\n";
}

TEST(Bound, CatchesALoopThatMissesOneLine) {
  expect_replay_of_text(
      kHeader + delegate_with("dc cipapa ns g 0x7C0\ndc cipapa ns g + 0x800 2KB\ndsb osh\n"), "late-write");
}

TEST(Bound, CatchesAScrubThatMissesOneByte) {
  expect_replay_of_text(kHeader +
                            "setup:\ndelegate g realm\nstore realm g 0x0101_0101_0101_0101 4KB\npe0:\nclaim "
                            "scrubbing g\nstore realm g 0 4088\n"
                            "store realm g + 4088 0 size 4\nstore realm g + 4092 0 size 2\nstore realm g + "
                            "4094 0 size 1\ndsb\nclaim scrubbed g\n",
                        "scrub-incomplete");
}

TEST(Bound, CatchesTagsThatAreLeftDirty) {
  expect_replay_of_text(kHeader + "config system\n" + delegate_with("dc cipapa ns g 4KB\ndsb osh\n"),
                        "late-write");
  EXPECT_EQ(
      explore_text(kHeader + "config system\n" + delegate_with("dc cigdpapa ns g 4KB\ndsb osh\n")).exit_code,
      0);
}

TEST(Bound, CatchesANeighbourThatIsOverwritten) {
  expect_replay_of_text(
      kHeader + "pe0:\nclaim changing g\ndescriptor pool 0xbbbb_bbbb_bbbb_bbbb\ndsb\ntlbi paallos\ndsb\n",
      "owner-refused");
}

TEST(Barriers, OthersThanOursAreJudgedByWhatTheyOrder) {
  const auto exit_code = [](const std::string& after_store, const std::string& tlbi,
                            const std::string& after_clean) {
    return explore_text(kHeader + "pe0:\ngpt g realm\n" + after_store + "\n" + tlbi +
                        "\ndsb sy\ndc cipapa ns g 4KB\n" + after_clean + "\nclaim owned g realm\n")
        .exit_code;
  };
  EXPECT_EQ(exit_code("dsb sy", "tlbi paallos", "dsb sy"), 0);
  EXPECT_EQ(exit_code("dsb ishst", "tlbi rpaos pool 2MB", "dsb osh"), 0);
  EXPECT_EQ(exit_code("dmb sy", "tlbi paallos", "dsb sy"), 3);
  EXPECT_EQ(exit_code("dsb sy", "tlbi paall", "dsb sy"), 3);
  EXPECT_EQ(exit_code("dsb sy", "tlbi rpalos g 2MB", "dsb sy"), 3);
  EXPECT_EQ(exit_code("dsb sy", "tlbi paallos", "dsb oshst"), 3);
  EXPECT_EQ(exit_code("dsb sy", "tlbi paallos", "dsb ish"), 3);
}

TEST(Results, AForbiddenOutcomeIsFoundAndReplays) {
  expect_replay_of_text(kHeader +
                            "setup:\nstore ns g 0 128\npe0:\nstore ns g 1\nstore ns g + 64 1\npe1:\nload ns "
                            "g + 64 as flag\nload ns g as data\n"
                            "forbid flag = 1 and data = 0\n",
                        "expectation", 1);
}

TEST(Results, ListsExactlyThePermittedOnes) {
  const Finished run = run_rmesim({"explore", source_path("examples/scenarios/stale-tlb.scenario")});
  EXPECT_TRUE(run.says(
      "outcomes: 2\n    before_tlbi = 0x7, after_tlbi = gpf\n    before_tlbi = gpf, after_tlbi = gpf\n"))
      << run.output;
}

TEST(Limits, ASearchCutShortIsNoPass) {
  const Finished run = run_rmesim({"explore", "undelegate", "--max-states", "50"});
  EXPECT_EQ(run.exit_code, 2);
  EXPECT_TRUE(run.says("INCOMPLETE"));
  EXPECT_FALSE(run.says("PASS"));
}

TEST(Limits, WhatIsNotModelledIsRefused) {
  const std::vector<std::pair<Finished, std::string>> refusals{
      {run_rmesim({"explore", "delegate", "--drop", "U4"}), "the steps are D1, D1.dsb"},
      {run_rmesim({"explore", "delegate", "--without", "F7"}), "the freedoms are F1"},
      {run_rmesim({"explore", "nothing"}), "no such flow or file"},
      {explore_text(kHeader + "pe0:\nwrite gpccr 0\n"),
       "s.scenario:4: the explorer does not model a write to register gpccr"},
      {explore_text(kHeader + "pe0:\ngpt g realm\npe1:\ngpt g + 4KB realm\n"), "two agents racing"},
      {explore_text(kHeader + "pe0:\nload ns g as a\nload ns g + 64 as b\nload ns g + 128 as c\nload ns g + "
                              "192 as d\nload ns g + 256 as e\n"),
       "limit of 4 lines"},
  };
  for (const auto& [run, message] : refusals) {
    EXPECT_EQ(run.exit_code, 2) << run.output;
    EXPECT_TRUE(run.says(message)) << run.output;
  }
}

}  // namespace
}  // namespace rmesim::test
