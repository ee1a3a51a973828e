#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

const std::string kHeader = "rmesim-scenario 1\n";

Finished run_text(const std::string& text, const std::string& dut = "model") {
  Scratch scratch;
  Finished run = run_rmesim({"run", scratch.write("s.scenario", text), "--dut", dut});
  // The same name in every run's output.
  for (std::size_t at = 0; (at = run.output.find(scratch.path(""))) != std::string::npos;) {
    run.output.erase(at, scratch.path("").size());
  }
  return run;
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

class Example : public testing::TestWithParam<const char*> {};

TEST_P(Example, PassesOnTheRtlAndInTheExplorer) {
  const std::string path = source_path(std::string("examples/scenarios/") + GetParam() + ".scenario");
  for (const char* command : {"run", "explore"}) {
    const Finished run = run_rmesim({command, path});
    EXPECT_EQ(run.exit_code, 0) << run.output;
  }
}

INSTANTIATE_TEST_SUITE_P(All, Example,
                         testing::Values("by-hand", "delegate", "mecids", "message-passing", "remove-granule",
                                         "stale-tlb"));

TEST(ScenarioFile, GivesTheSameResultHoweverItWasSaved) {
  const std::string clean =
      kHeader + "let g = 0xa0005000\npe0:\n  store nonsecure g 0x2a\n  load nonsecure g as r0 expect 42\n";
  const Finished reference = run_text(clean);
  ASSERT_EQ(reference.exit_code, 0) << reference.output;
  ASSERT_TRUE(reference.says("r0 = 0x2a"));

  std::string upper = clean;
  std::transform(upper.begin(), upper.end(), upper.begin(),
                 [](unsigned char letter) { return static_cast<char>(std::toupper(letter)); });
  std::string utf16 = "\xFF\xFE";
  for (const char letter : replaced(clean, "\n", "\r\n")) utf16 += {letter, '\0'};
  for (const std::string& variant :
       {"\xEF\xBB\xBF" + clean, utf16, upper, replaced(clean, "\n", "\r\n"), replaced(clean, " ", "\t"),
        replaced(clean, " ", "\u00A0"), replaced(clean, "0xa0005000", "0xA000_5000"),
        replaced(clean, "0xa0005000", "pool+20 KB"), replaced(clean, "\n", " # \u30B3\u30E1\u30F3\u30C8\n"),
        replaced(clean, "\n", " // caf\xE9\n"), replaced(clean, "nonsecure", "NS,"),
        clean.substr(0, clean.size() - 1)}) {
    EXPECT_EQ(run_text(variant).output, reference.output) << variant;
  }
}

TEST(ScenarioFile, NamesTheLineAndCauseOfAMistake) {
  const std::vector<std::pair<std::string, std::string>> mistakes{
      {"", "s.scenario:1: the file is empty"},
      {"pe0:\n", "s.scenario:1: expected 'rmesim-scenario 1'"},
      {"rmesim-scenario 2\n", "s.scenario:1: this is format 2"},
      {kHeader, "s.scenario: the file has no steps"},
      {kHeader + "load ns pool\n", "s.scenario:2: a step must follow a heading"},
      {kHeader + "pe0:\nlaod ns pool\n", "s.scenario:3: expected a step such as"},
      {kHeader + "pe0:\nload relm pool\n",
       "s.scenario:3: expected nonsecure, secure, realm or root, found 'relm'"},
      {kHeader + "pe0:\nload ns nowhere\n",
       "s.scenario:3: expected an address, but no 'let' defines 'nowhere'"},
      {kHeader + "pe0:\nload ns 0x1_0000_0000_0000_0000\n",
       "s.scenario:3: expected an address (a number of at most 64 bits)"},
      {kHeader + "pe0:\nload ns 0x10_0000_0000_0000\n",
       "s.scenario:3: 0x10000000000000 is too large for an address"},
      {kHeader + "pe0:\nload ns pool + 4\n", "s.scenario:3: address 0xa0000004 is not aligned to 8 bytes"},
      {kHeader + "pe0:\nstore ns pool 256 size 1\n", "s.scenario:3: 0x100 does not fit in 8 bits"},
      {kHeader + "pe0:\nstore ns pool 0 4MB\n", "s.scenario:3: the size is over this step's limit of 2MB"},
      {kHeader + "pe0:\nload ns pool mecid 1\n", "s.scenario:3: only the Realm address space has MECIDs"},
      {kHeader + "pe0:\ntlbi rpalos pool 8KB\n", "s.scenario:3: a TLBI covers 4KB"},
      {kHeader + "pe0:\ndsb osh now\n", "s.scenario:3: unexpected 'now'"},
      {kHeader + "pe0:\ndelay 0xffff_ffff_ffff_ffff\n", "s.scenario:3: the file is over its limit"},
      {kHeader + "dev0:\ndsb\n", "s.scenario:3: a device cannot do 'dsb'"},
      {kHeader + "pe7:\ndsb\n", "s.scenario:3: configuration 'default' has no port pe7"},
      {kHeader + "pe0:\ndc cigdpapa ns pool\n",
       "s.scenario:3: configuration 'default' has no allocation tags"},
      {kHeader + "pe0:\nwait a\nsignal b\npe1:\nwait b\nsignal a\n", "s.scenario:3: this waits for ever"},
      {kHeader + "pe0:\nload ns pool as a\nload ns pool as a\n", "s.scenario:4: two results are named 'a'"},
      {kHeader + "pe0:\ndsb\nforbid a = 1\n", "s.scenario:4: no step names its result with 'as a'"},
      {kHeader + "then:\nrelease ns pool\n", "s.scenario:3: no access to this line is held"},
      {kHeader + "then:\nhold load ns pool\n", "s.scenario:3: 'hold' needs --dut rtl"},
      {kHeader + "then:\nrmm enter nobody\n", "s.scenario:3: no Realm named 'nobody'"},
  };
  for (const auto& [text, message] : mistakes) {
    const Finished run = run_text(text);
    EXPECT_EQ(run.exit_code, 2) << text;
    EXPECT_TRUE(run.says(message)) << text << run.output;
  }
}

TEST(ScenarioFile, AnUnmetExpectationIsExitOne) {
  const std::string stored = kHeader + "then:\nstore ns pool 1\n";
  for (const char* ending :
       {"load ns pool expect 2\n", "load ns pool expect not 1\n", "store realm pool 1 expect ok\n",
        "forbid r = 1\nload ns pool as r\n", "read id expect 0\n"}) {
    const Finished run = run_text(stored + ending);
    EXPECT_EQ(run.exit_code, 1) << ending << run.output;
    EXPECT_TRUE(run.says("s.scenario:4")) << run.output;
  }
}

TEST(ScenarioFile, ABrokenClaimIsExitThreeUnlessWaived) {
  const std::string steps =
      "then:\npe1 load ns pool\ngpt pool realm\nclaim owned pool realm\npe1 load ns pool\n";
  const Finished run = run_text(kHeader + steps, "rtl");
  EXPECT_EQ(run.exit_code, 3);
  EXPECT_TRUE(run.says("stale-access")) << run.output;
  EXPECT_EQ(run_text(kHeader + "waive stale-access\n" + steps, "rtl").exit_code, 0);
}

TEST(ScenarioFile, StartsFromResetWithoutABoot) {
  const Finished run = run_text(kHeader +
                                    "boot off\nthen:\ndev0 load ns pool expect port_closed\nwrite "
                                    "device_open 1\ndev0 load ns pool expect ok\n"
                                    "load realm pool expect no_key\nwrite id 0 expect refused\n",
                                "rtl");
  EXPECT_EQ(run.exit_code, 0) << run.output;
}

}  // namespace
}  // namespace rmesim::test
