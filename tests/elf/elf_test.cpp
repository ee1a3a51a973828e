#include <gtest/gtest.h>
#include <unistd.h>

#include <sstream>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

using Words = std::vector<std::string>;

std::string image(const std::string& name) { return build_path("aarch64/" + name + ".elf"); }

Finished run(const std::string& scenario, const std::string& path, const Words& more = {}) {
  Words words{"run", scenario, "--elf", path};
  words.insert(words.end(), more.begin(), more.end());
  return run_rmesim(words);
}

void expect(const Finished& finished, int exit_code, const Words& phrases = {}) {
  EXPECT_EQ(finished.exit_code, exit_code) << finished.output;
  for (const std::string& phrase : phrases)
    EXPECT_TRUE(finished.says(phrase)) << phrase << '\n' << finished.output;
}

const Words kOnModel{"--dut", "model"};

class Elf : public testing::Test {
  void SetUp() override {
    if (access(image("firmware").c_str(), R_OK) != 0) GTEST_SKIP() << "there is no AArch64 compiler";
  }
};

struct Fault {
  std::string name;
  std::string scenario;
  std::string config;
  std::string rule;
  std::string function;
};

class Example : public Elf, public testing::WithParamInterface<Fault> {};

TEST_P(Example, IsCaughtAndPassesOnceMended) {
  const Fault& fault = GetParam();
  // The budget's worth of stores would take the RTL many seconds.
  const Words config{"--config", fault.config, "--dut", fault.rule == "instruction-budget" ? "model" : "rtl"};
  expect(run(fault.scenario, image(fault.name), config), 3,
         {fault.rule, "pc 0x40", " in " + fault.function + "+0x"});
  expect(run(fault.scenario, image(fault.name + "_mended"), config), 0);
}

INSTANTIATE_TEST_SUITE_P(
    Faults, Example,
    testing::Values(Fault{"no_cache_maintenance", "delegate", "default", "late-write", "fw_delegate"},
                    Fault{"plain_cipapa", "delegate", "system", "late-write", "fw_delegate"},
                    Fault{"early_enable", "delegate", "default", "gpc-enable-sequence", "fw_init"},
                    Fault{"wrong_mecid", "el3-calls", "default", "mecid-not-refreshed", "fw_mec_refresh"},
                    Fault{"unfenced_scrub", "undelegate", "default", "scrub-incomplete", "fw_scrub"},
                    Fault{"endless_fill", "delegate", "default", "instruction-budget", "fw_init"}),
    [](const auto& instance) { return instance.param.name; });

/// One PE's operations in a trace, without their cycles and PCs.
Words operations(const std::string& trace, const std::string& pe) {
  Words lines;
  std::istringstream stream(trace);
  for (std::string line; std::getline(stream, line);) {
    const std::size_t place = line.find("  " + pe + " EL");
    const std::size_t what = line.find(": ");
    if (place != std::string::npos && line.find(": enter ") == std::string::npos)
      lines.push_back(line.substr(what));
  }
  return lines;
}

TEST_F(Elf, OurFirmwareGivesTheSameOperationsBothWays) {
  for (const char* scenario : {"undelegate", "el3-calls", "contig-split"}) {
    const Finished native = run_rmesim({"run", scenario, "--dut", "model", "--trace", "--seed", "2"});
    const Finished binary = run(scenario, image("firmware"), {"--dut", "model", "--trace", "--seed", "2"});
    ASSERT_EQ(binary.exit_code, 0) << scenario;
    EXPECT_GT(operations(native.output, "pe0").size(), 16'000U);
    for (const char* pe : {"pe0", "pe1"}) {
      // A binary is given more rounds.
      const Words expected = operations(native.output, pe);
      Words seen = operations(binary.output, pe);
      seen.resize(expected.size());
      EXPECT_TRUE(seen == expected) << scenario << ' ' << pe;
    }
  }
}

TEST_F(Elf, OurFirmwareGivesTheSameVerdictsBothWays) {
  expect(run("realm-lifecycle", image("firmware")), 0);
  expect(run("delegate", image("firmware"), {"--drop", "D4"}), 3, {"late-write"});
  expect(run("undelegate", image("firmware"), {"--drop", "U7"}), 3, {"owner-refused"});
}

TEST_F(Elf, RunsAtAnyLinkAddress) {
  for (const char* name : {"at_0x0", "at_0xA0000000", "at_0xB8000000", "at_0xFFFF000000000000", "shared"}) {
    SCOPED_TRACE(name);
    expect(run("gpt-locks", image(name), kOnModel), 0);
  }
}

TEST_F(Elf, InstructionsGiveTheSameOnModelledAndPrivateMemory) {
  expect(run("el3-calls", image("instructions"), {"--config", "system"}), 0);
}

TEST_F(Elf, LocksWorkBetweenTwoPes) {
  for (const char* name : {"transitions", "root_lock_EXCLUSIVE", "root_lock_CAS", "root_lock_BIT"}) {
    SCOPED_TRACE(name);
    expect(run("gpt-locks", image(name), kOnModel), 0);
  }
  expect(run("gpt-locks", image("root_lock_BIT")), 0);
  expect(run("gpt-locks", image("root_lock_NONE")), 3);
}

TEST_F(Elf, AMisbehavingCallIsNamed) {
  const auto bound = [](const std::string& binding) {
    return run("delegate", image("misbehaving"), {"--dut", "model", "--bind", binding});
  };
  expect(bound("delegate=spins"), 3, {"instruction-budget", "in spins+0x"});
  expect(bound("delegate=sleeps"), 3, {"instruction-budget", "in sleeps+0x"});
  expect(bound("delegate=traps"), 3, {"firmware-crash", "0xd4207d00", "in traps+0x0"});
  expect(bound("delegate=jumps_away"), 3, {"firmware-crash", "0x1234000", "in jumps_away+0x"});
  expect(bound("delegate=reads_nowhere"), 3, {"firmware-crash", "0xf0000000000000"});
  expect(bound("delegate=reads_the_granule"), 3, {"unhandled-fault", "reads_the_granule+0x0"});
  expect(bound("delegate=refuses"), 3, {"call-refused", "returned -3"});
  expect(bound("delegate=does_nothing"), 3, {"does_nothing+0x"});
  expect(bound("init=does_nothing"), 3, {"gpt-wrong", "checks on"});
  expect(bound("init=leaves_root_open"), 3, {"gpt-wrong", "0xbc000000", "leaves_root_open"});
}

TEST_F(Elf, ABadFileIsRefusedWithItsCause) {
  Scratch scratch;
  const std::string whole = read_file(image("transitions"));
  constexpr std::size_t kMachineOffset = 18;
  std::string foreign = whole;
  foreign.at(kMachineOffset) = 62;
  expect(run("delegate", scratch.write("foreign", foreign)), 2, {"wrong architecture", "x86-64"});
  expect(run("delegate", scratch.write("text", "hello")), 2, {"not an ELF file"});
  expect(run("delegate", scratch.write("empty", "")), 2, {"empty"});
  for (const std::size_t kept :
       {std::size_t{20}, std::size_t{60}, std::size_t{100}, whole.size() / 2, whole.size() - 1}) {
    expect(run("delegate", scratch.write("cut", whole.substr(0, kept)), kOnModel), 2, {"truncated"});
  }
  expect(run("delegate", image("stripped")), 2, {"no symbols"});
  expect(run("delegate", image("unlinked")), 2, {"link it"});
  expect(run("delegate", image("misbehaving")), 2, {"no symbol for any entry point", "fw_delegate"});
  expect(run("delegate", image("transitions"), {"--bind", "delegate=absent"}), 2,
         {"no function named 'absent'"});
  expect(run("delegate", image("transitions"), {"--bind", "boot=fw_delegate"}), 2, {"ENTRY is one of init"});
}

}  // namespace
}  // namespace rmesim::test
