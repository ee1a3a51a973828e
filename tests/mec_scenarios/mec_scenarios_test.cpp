// Each MEC scenario passes, and names the rule when its firmware leaves a step out.
#include <gtest/gtest.h>

#include <algorithm>
#include <fstream>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

struct Mistake {
  std::string step;
  std::string rule;
  /// Where an eviction can come first.
  std::string or_rule = rule;
};

struct Case {
  std::string scenario;
  /// The first is made on the RTL as well as on the model.
  std::vector<Mistake> mistakes;
};

std::vector<Case> cases() {
  return {
      {"realm-lifecycle",
       {{"scrub-zero", "scrub-incomplete"},
        {"scrub-unmap", "free-granule-mapped"},
        {"free-refresh", "mecid-not-refreshed"}}},
      {"granule-add",
       {{"add-fill", "secret-leak"},
        {"add-unmap", "mecid-live-update"},
        {"add-unmap.tlbi", "mecid-live-update"},
        {"mecid-load", "mecid-not-cleaned"},
        {"delegate", "granule-not-realm"}}},
      {"granule-remove",
       {{"remove-clean", "free-granule-cached"},
        {"remove-leaf", "free-granule-mapped"},
        {"remove-leaf.dsb", "free-granule-mapped"},
        {"remove-tlbi", "free-granule-mapped"},
        {"remove-tlbi.dsb", "free-granule-mapped"},
        {"remove-combined", "free-granule-mapped"},
        {"remove-el2", "free-granule-mapped"}}},
      {"emec-enable", {{"emec-zero", "mecid-live-update"}, {"emec-zero.isb", "mecid-live-update"}}},
      {"amec-update",
       {{"remove-tlbi", "mecid-alias"},
        {"remove-leaf", "mecid-alias"},
        {"remove-clean", "mecid-not-cleaned"}}},
      {"primary-mecid-update",
       {{"hold-unmap", "mecid-live-update"},
        {"primary-clean", "mecid-not-cleaned"},
        {"enter-mecid", "mecid-not-cleaned"}}},
      {"alternate-mecid-update",
       {{"alternate-tlbi", "mecid-live-update"},
        {"alternate-block", "mecid-live-update"},
        {"alternate-write.isb", "mecid-live-update"},
        {"alternate-clean", "mecid-not-cleaned"}}},
      {"mecid-reuse",
       {{"free-refresh", "mecid-not-refreshed"},
        {"destroy-clean", "mecid-not-cleaned"},
        {"destroy-tlbi", "free-granule-mapped"}}},
      {"realm-sharing", {{"enter-mecid", "mecid-not-cleaned"}, {"remove-tlbi", "free-granule-mapped"}}},
      {"el2-contexts", {{"hold-unmap.tlbi", "mecid-live-update"}, {"mecid-load", "mecid-not-cleaned"}}},
      {"el3-realm-access",
       {{"el3-unmap", "mecid-live-update"},
        {"el3-mecid", "mecid-not-cleaned"},
        {"el3-emec", "mecid-not-cleaned"}}},
      {"mte-transition", {{"D4", "late-write"}, {"U3", "late-write"}}},
      {"poe-popa", {{"U3", "secret-leak", "late-write"}}},
      {"mecid-mismatch", {}},
      {"compliance-mec", {}},
      {"compliance-encryption", {}},
      {"compliance-isolation", {}},
  };
}

class MecScenario : public ::testing::TestWithParam<Case> {};

TEST_P(MecScenario, PassesIntactAndIsCaughtWithoutAStep) {
  const auto run = [](const std::string& dut, const std::string& seed, const std::vector<std::string>& more) {
    std::vector<std::string> arguments{"run", GetParam().scenario, "--dut", dut, "--seed", seed};
    arguments.insert(arguments.end(), more.begin(), more.end());
    return run_rmesim(arguments);
  };
  const auto expect_caught = [&](const std::string& dut, const std::string& seed, const Mistake& mistake) {
    const Finished finished = run(dut, seed, {"--drop", mistake.step});
    EXPECT_EQ(finished.exit_code, 3) << mistake.step << '\n' << finished.output;
    EXPECT_TRUE(finished.says("broke " + mistake.rule) || finished.says("broke " + mistake.or_rule))
        << mistake.step << '\n'
        << finished.output;
  };
  const Finished on_rtl = run("rtl", "1", {});
  EXPECT_EQ(on_rtl.exit_code, 0) << on_rtl.output;
  if (!GetParam().mistakes.empty()) expect_caught("rtl", "1", GetParam().mistakes.front());
  for (const std::string seed : {"2", "3"}) {
    const Finished on_model = run("model", seed, {});
    EXPECT_EQ(on_model.exit_code, 0) << on_model.output;
    for (const Mistake& mistake : GetParam().mistakes) expect_caught("model", seed, mistake);
  }
}

INSTANTIATE_TEST_SUITE_P(, MecScenario, ::testing::ValuesIn(cases()), [](const auto& each) {
  std::string name = each.param.scenario;
  std::replace(name.begin(), name.end(), '-', '_');
  return name;
});

TEST(PoeAndPopa, AreOnePointWithoutASystemCache) {
  const Finished finished = run_rmesim({"run", "poe-popa", "--config", "default", "--drop", "U3"});
  EXPECT_EQ(finished.exit_code, 0) << finished.output;
}

TEST(MteTransition, IsRefusedWithoutMte) {
  const Finished finished = run_rmesim({"run", "mte-transition", "--config", "default", "--dut", "model"});
  EXPECT_EQ(finished.exit_code, 2);
  EXPECT_TRUE(finished.says("needs MTE")) << finished.output;
}

TEST(MteTransition, CatchesABinaryThatUsesThePlainForm) {
  const std::string faulty = build_path("aarch64/plain_cipapa.elf");
  if (!std::ifstream(faulty)) GTEST_SKIP() << "there is no AArch64 compiler";
  const Finished caught = run_rmesim({"run", "mte-transition", "--elf", faulty});
  EXPECT_EQ(caught.exit_code, 3);
  EXPECT_TRUE(caught.says("broke late-write") && caught.says("allocation tags")) << caught.output;
  const Finished mended =
      run_rmesim({"run", "mte-transition", "--elf", build_path("aarch64/plain_cipapa_mended.elf")});
  EXPECT_EQ(mended.exit_code, 0) << mended.output;
}

TEST(OneMecid, IsEnoughOrIsRefusedInPlainWords) {
  for (const Case& each : cases()) {
    const Finished finished = run_rmesim({"run", each.scenario, "--config", "mecid1", "--dut", "model"});
    const bool needs_more = each.scenario == "amec-update" || each.scenario == "realm-sharing" ||
                            each.scenario == "el2-contexts" || each.scenario == "mte-transition";
    EXPECT_EQ(finished.exit_code, needs_more ? 2 : 0) << finished.output;
    EXPECT_EQ(finished.says("this scenario needs"), needs_more) << finished.output;
  }
}

TEST(RealmLifecycle, ShowsThePlaintextBesideMemoryAndTheRefusals) {
  const Finished finished = run_rmesim({"run", "realm-lifecycle", "--dut", "model"});
  for (const char* text : {"|a Realm's secret|", "memory holds", "refused: a Non-secure PE's load",
                           "refused: a device's read"}) {
    EXPECT_TRUE(finished.says(text)) << text << '\n' << finished.output;
  }
  EXPECT_EQ(run_rmesim({"run", "realm-lifecycle", "--dut", "model"}).output, finished.output);
}

}  // namespace
}  // namespace rmesim::test
