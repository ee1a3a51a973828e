// rmesim regress and merge, as a user runs them.
#include <gtest/gtest.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

using Json = nlohmann::json;
using Words = std::vector<std::string>;

class Regress : public testing::Test {
 protected:
  Finished regress(const std::string& out, Words words) {
    words.insert(words.begin(), {"regress", "--out", scratch_.path(out)});
    return run_rmesim(words);
  }
  Finished merge(const std::string& out, const Words& shards) {
    Words words{"merge", "--out", scratch_.path(out)};
    for (const std::string& shard : shards) words.push_back(scratch_.path(shard));
    return run_rmesim(words);
  }
  /// Runs a shell script in which $R is rmesim and $D the scratch folder.
  Finished shell(const std::string& script) {
    return run_program({"env", "R=" + build_path("rmesim"), "D=" + scratch_.path(""), "bash", "-c", script});
  }
  std::string file(const std::string& name) { return read_file(scratch_.path(name)); }
  Json results(const std::string& out) { return Json::parse(file(out + "/results.json")); }

  Scratch scratch_;
};

TEST_F(Regress, WritesTheThreeReports) {
  const Finished run = regress("out", {"delegate", "undelegate", "--seeds", "2"});
  ASSERT_EQ(run.exit_code, 0) << run.output;
  EXPECT_TRUE(run.says("\n4 passed, 0 failed\n"));
  const Json json = results("out");
  EXPECT_EQ(json["version"], 1);
  EXPECT_EQ(json["runs"][3]["scenario"], "undelegate");
  EXPECT_EQ(json["runs"][3]["seed"], 2);
  EXPECT_FALSE(json["coverage"].empty());
  EXPECT_NE(file("out/junit.xml").find(R"(tests="4" failures="0" errors="0")"), std::string::npos);
  EXPECT_NE(file("out/index.html").find("write the GPT entry"), std::string::npos);
}

TEST_F(Regress, GroupsFailuresAndRerunsOneForItsWaveform) {
  const Finished run = regress("out", {"delegate", "--seeds", "2", "--drop", "D4"});
  ASSERT_EQ(run.exit_code, 3) << run.output;
  const Json json = results("out");
  ASSERT_EQ(json["failures"].size(), 1U);
  EXPECT_EQ(json["failures"][0]["cause"], "firmware-fault: late-write");
  EXPECT_EQ(json["failures"][0]["runs"], Json({0, 1}));
  EXPECT_GT(file("out/" + json["runs"][0].value("waves", "")).size(), 1000U);
  EXPECT_FALSE(json["runs"][0]["timeline"]["rows"].empty());

  const Finished again = shell("cd $D && PATH=$(dirname $R):$PATH && " + json["runs"][1].value("rerun", ""));
  EXPECT_EQ(again.exit_code, 3) << again.output;
}

TEST_F(Regress, MergedShardsEqualTheWhole) {
  const Words plan{"delegate", "--seeds", "4", "--drop", "D4"};
  regress("whole", plan);
  for (const std::string shard : {"1", "2", "3"}) {
    Words words = plan;
    words.insert(words.end(), {"--shard", shard + "/3"});
    regress(shard, words);
  }
  EXPECT_EQ(merge("merged", {"3", "1", "2/results.json"}).exit_code, 3);
  for (const std::string name : {"/results.json", "/junit.xml", "/index.html"})
    EXPECT_EQ(file("merged" + name), file("whole" + name)) << name;
  EXPECT_FALSE(file("merged/" + results("merged")["runs"][0].value("waves", "")).empty());

  const auto refused = [&](const std::string& out, const Words& shards, const std::string& cause) {
    const Finished run = merge(out, shards);
    EXPECT_EQ(run.exit_code, 2);
    EXPECT_TRUE(run.says(cause)) << run.output;
  };
  refused("bad", {"2"}, "missing shard 1/3, 3/3");
  refused("bad", {"1", "1"}, "are both shard 1/3");
  refused("bad", {"1", "whole"}, "shards of different regressions");
  refused("2", {"1", "2", "3"}, "would overwrite shard 2");
  scratch_.write("2/results.json", R"({"version": 2})");
  refused("bad", {"2"}, "format version 2");
}

TEST_F(Regress, ResumesAfterAKillWithNothingLost) {
  const Finished killed = shell(R"sh(
    $R regress delegate --dut model --seeds 40 -j 1 --out $D/out &
    while kill -0 $! && ! grep -qs '"seed":3}' $D/out/runs.jsonl; do sleep 0.01; done
    kill -9 $!; wait
    printf '\n{"version":1,"key":"cut sh' >> $D/out/runs.jsonl)sh");
  ASSERT_FALSE(std::filesystem::exists(scratch_.path("out/results.json"))) << killed.output;

  const Words plan{"delegate", "--dut", "model", "--seeds", "40"};
  EXPECT_TRUE(regress("out", plan).says("Resuming: "));
  EXPECT_EQ(shell("grep -c outcome $D/out/runs.jsonl").output, "40\n");
  regress("fresh", plan);
  EXPECT_EQ(file("out/results.json"), file("fresh/results.json"));
  // Other arguments make other runs.
  EXPECT_FALSE(regress("out", {"delegate", "--seeds", "1"}).says("Resuming"));
}

TEST_F(Regress, ACrashOrAHangFailsThatRunOnly) {
  const Finished run =
      shell(R"($R regress random --dut model --cycles 1000000000000 --seeds 2 -j 1 --timeout 3 --out $D/out &
    while kill -0 $! && ! pkill -USR2 -P $! -f 'run random --seed 1'; do sleep 0.01; done; wait $!)");
  EXPECT_EQ(run.exit_code, 1) << run.output;
  const Json runs = results("out")["runs"];
  EXPECT_EQ(runs[0]["outcome"], "crashed");
  EXPECT_EQ(runs[1]["outcome"], "timed-out");
  EXPECT_NE(file("out/junit.xml").find(R"(failures="0" errors="2")"), std::string::npos);
}

TEST_F(Regress, AScenarioThatTheConfigurationCannotRunIsSkipped) {
  const Finished run =
      regress("out", {"mte-transition", "delegate", "--dut", "model", "--config", "default", "--seeds", "1"});
  EXPECT_EQ(run.exit_code, 0);
  EXPECT_TRUE(run.says("\n1 passed, 0 failed, 1 skipped\n")) << run.output;
  EXPECT_NE(file("out/junit.xml").find("<skipped>"), std::string::npos);
}

TEST_F(Regress, BadUsageIsRefusedBeforeAnythingRuns) {
  for (const Words& words : std::vector<Words>{{"--shard", "0/2"},
                                               {"--shard", "3/2"},
                                               {"--shard", "1"},
                                               {"--seeds", "0"},
                                               {"--seeds", "-1"},
                                               {"--seeds", "1000000"},
                                               {"no-such"},
                                               {"--config", "no-such"},
                                               {"--elf", "no-such"}}) {
    const Finished run = regress("out", words);
    EXPECT_EQ(run.exit_code, 2) << words.back();
    EXPECT_TRUE(
        run.says(words.front().starts_with('-') && words.back() != "no-such" ? words.front() : words.back()))
        << run.output;
  }
  EXPECT_FALSE(std::filesystem::exists(scratch_.path("out")));
}

TEST_F(Regress, UsersTextStaysTextInTheBrowserAndInXml) {
  const std::string hostile = "<img src=x onerror='document.body.remove()'>\"&\x01\xFF.scenario";
  const std::string path = scratch_.path(hostile);
  std::filesystem::copy_file(std::filesystem::directory_iterator(source_path("examples/scenarios"))->path(),
                             path);
  regress("out", {path, "delegate", "--seeds", "1", "--drop", "D4"});

  const Finished xml =
      run_program({"xmllint", "--xpath", "string(//testsuite[1]/@name)", scratch_.path("out/junit.xml")});
  EXPECT_TRUE(xml.says("<img src=x onerror='document.body.remove()'>\"&")) << xml.output;

  // No name resolves, so the browser reaches nothing but the file.
  const Finished page = run_program(
      {"chromium", "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking",
       "--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir=" + scratch_.path("profile"), "--dump-dom",
       "file://" + scratch_.path("out/index.html")});
  ASSERT_EQ(page.exit_code, 0) << page.output;
  EXPECT_FALSE(page.says("<img"));
  for (const char* part : {"&lt;img src=x", "<svg class=\"timeline\"", "id=\"failures\"", "id=\"plan\"",
                           "id=\"coverage\"", "<td> <code>D4</code> </td>"}) {
    EXPECT_TRUE(page.says(part)) << part;
  }
}

}  // namespace
}  // namespace rmesim::test
