#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

std::string identifier(std::string text) {
  std::replace_if(
      text.begin(), text.end(), [](char each) { return each == '-' || each == '.'; }, '_');
  return text;
}

class Intact : public testing::TestWithParam<std::string> {};

TEST_P(Intact, PassesOnTheRtlAndTheModelWithAndWithoutMte) {
  for (const char* dut : {"rtl", "model"}) {
    for (const auto& [config, seed] : {std::pair{"default", "1"}, std::pair{"system", "2"}}) {
      const Finished run = run_rmesim({"run", GetParam(), "--dut", dut, "--config", config, "--seed", seed});
      EXPECT_EQ(run.exit_code, 0) << run.output;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Scenarios, Intact,
                         testing::Values("delegate", "undelegate", "contig-merge", "contig-split",
                                         "gpt-locks", "el3-calls"),
                         [](const auto& instance) { return identifier(instance.param); });

struct Drop {
  std::string scenario;
  std::string step;
  /// Which of these is broken first depends on the seed.
  std::vector<std::string> rules;
};

class Dropped : public testing::TestWithParam<Drop> {};

TEST_P(Dropped, BreaksItsGuaranteeOnTheRtl) {
  const Drop& drop = GetParam();
  const Finished run = run_rmesim({"run", drop.scenario, "--drop", drop.step});
  EXPECT_EQ(run.exit_code, 3) << run.output;
  EXPECT_TRUE(std::any_of(drop.rules.begin(), drop.rules.end(), [&](const auto& rule) {
    return run.says(rule);
  })) << run.output;
}

std::vector<Drop> drops() {
  const std::vector<std::string> leak{"secret-leak"};
  const std::vector<std::string> late{"late-write"};
  const std::vector<std::string> stale{"stale-access", "owner-refused", "late-write"};
  const std::vector<Drop> steps{{"delegate", "D1", leak},
                                {"delegate", "D2", stale},
                                {"delegate", "D3", stale},
                                {"delegate", "D4", late},
                                {"undelegate", "scrub", {"scrub-incomplete"}},
                                {"undelegate", "U1", late},
                                {"undelegate", "U2", late},
                                {"undelegate", "U3", {"secret-leak", "late-write"}},
                                {"undelegate", "U4", leak},
                                {"undelegate", "U5", leak},
                                {"undelegate", "U6", {"owner-refused"}},
                                {"undelegate", "U7", {"owner-refused"}},
                                {"contig-split", "S1", {"gpt-wrong", "stale-access", "owner-refused"}}};
  std::vector<Drop> all{{"contig-split", "S2", stale},
                        {"contig-merge", "S2", stale},
                        {"contig-merge", "M1", {"gpt-wrong"}},
                        {"el3-calls", "refresh", {"call-refused"}},
                        {"delegate", "E2", {"gpc-enable-sequence"}}};
  for (const Drop& step : steps) {
    all.push_back(step);
    all.push_back({step.scenario, step.step + ".dsb", step.rules});
  }
  return all;
}

INSTANTIATE_TEST_SUITE_P(Steps, Dropped, testing::ValuesIn(drops()), [](const auto& instance) {
  return identifier(instance.param.scenario + "_" + instance.param.step);
});

TEST(Drops, AStepOfTheSetUpIsRefused) {
  const Finished run = run_rmesim({"run", "delegate", "--dut", "model", "--drop", "U3"});
  EXPECT_EQ(run.exit_code, 2) << run.output;
  EXPECT_TRUE(run.says("D4")) << run.output;
}

}  // namespace
}  // namespace rmesim::test
