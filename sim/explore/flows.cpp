#include "sim/explore/flows.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "sim/explore/problem.hpp"
#include "sim/litmus/text.hpp"

namespace rmesim::explore {
namespace {

struct Case {
  std::string flow;
  std::string title;
  std::string setup;
  /// The steps of pe0.
  std::string steps;
  /// It relies on more than an ELF's entry points promise.
  bool built_in_only = false;
};

// The granules are neither first nor last in a descriptor, so that a wrong shift or range shows.
constexpr const char* kPreamble = R"(rmesim-scenario 1
let range = pool + 0x600_0000
let granule = range + 0x13_5000
let other = range + 0x2A_C000
let bulk = 0x8000_0000
let tables = range + 0x40_0000
let secret = 0x5ec2_e75e_c2e7_5ec2
let spare = 0xB220_0000
let own_page = 0xFFFF_FF80_0010_0000
)";

std::string given_up(std::string_view granule, std::string_view world) {
  return fmt::format("scrub {0} {1}\nundelegate {0} {1}\n", granule, world);
}
std::string filled(std::string_view granule, std::string_view world) {
  return fmt::format("delegate {0} {1}\nstore {1} {0} secret 4KB\n", granule, world);
}

void add_transitions(std::vector<Case>& cases) {
  cases.push_back({"delegate", "to Realm", "", "delegate granule realm"});
  cases.push_back({"delegate", "to Secure", "", "delegate other secure"});
  cases.push_back({"delegate", "to Realm, after Secure",
                   filled("granule", "secure") + given_up("granule", "secure"), "delegate granule realm"});
  cases.push_back({"delegate", "to Secure, after Realm",
                   filled("other", "realm") + given_up("other", "realm"), "delegate other secure"});
  cases.push_back({"undelegate", "from Realm", filled("granule", "realm"), given_up("granule", "realm")});
  cases.push_back({"undelegate", "from Secure", filled("other", "secure"), given_up("other", "secure")});
  cases.push_back({"handover", "Secure to Realm and back", filled("granule", "secure"),
                   given_up("granule", "secure") + filled("granule", "realm") + "dsb\n" +
                       given_up("granule", "realm") + "delegate granule secure"});

  cases.push_back(
      {"contig-merge", "2MB, split again", "", "merge range 2MB\nsplit range 2MB\ndelegate granule realm"});
  cases.push_back(
      {"contig-merge", "2MB, split by the transition", "", "merge range 2MB\ndelegate granule realm", true});
  cases.push_back({"contig-merge", "32MB, split by the transition", "",
                   "merge range 32MB\ndelegate granule secure", true});
  cases.push_back({"contig-split", "2MB", "merge range 2MB", "split range 2MB\ndelegate granule realm"});
  cases.push_back({"contig-split", "32MB", "merge range 32MB", "split range 32MB\ndelegate granule secure"});
  cases.push_back({"contig-split", "512MB, by the transition", "merge bulk 512MB",
                   "delegate bulk + 0x613_5000 realm", true});
  cases.push_back(
      {"contig-split", "Realm memory, by the transition", "", "undelegate 0xB313_5000 realm", true});
}

void add_realm_flows(std::vector<Case>& cases) {
  const std::string booted = "rmm boot\npe1 rmm boot\n";
  const std::string granules =
      booted + "rmm delegate granule\nrmm delegate tables\nrmm delegate tables + 4KB\n";
  const std::string in_use =
      "rmm add first granule 0x5000\npe1 rmm enter first\npe1 store virtual 0x5000 secret 4KB\n";
  const std::string running = granules + "rmm create first tables\n" + in_use;
  const std::string stopped = running + "pe1 rmm leave\n";
  const std::string reused = "rmm create second tables\nrmm add second granule 0x5000\nrmm enter second\n";

  cases.push_back({"granule-add", "to a running Realm, after another had it",
                   stopped + "rmm remove granule\nrmm delegate tables + 8KB\nrmm delegate tables + 12KB\nrmm "
                             "create second tables + 8KB\npe1 rmm enter second",
                   "rmm add second granule 0x7000"});
  cases.push_back({"granule-remove", "from a running Realm", running, "rmm remove granule"});
  cases.push_back({"granule-remove", "mapped at EL2 as well",
                   running + "rmm enter-el2\nrmm hold first granule", "rmm remove granule"});
  cases.push_back({"amec-update", "in a running Realm",
                   granules + "rmm create-sharing first tables\n" + in_use, "rmm update-amec first granule"});
  cases.push_back(
      {"mecid-reuse", "granule removed", stopped, "rmm remove granule\nrmm destroy first\n" + reused});
  cases.push_back({"mecid-reuse", "Realm run again after that",
                   stopped + "rmm remove granule\npe1 rmm enter first\npe1 rmm leave", "rmm destroy first"});
  cases.push_back({"mecid-reuse", "granule undelegated", stopped,
                   "rmm retire first granule\nrmm undelegate granule\nrmm destroy first"});

  const std::string emec_off =
      "rmm boot\nmsr sctlr2_el2 0\nmsr mecid_p0_el2 1\nmsr mecid_p1_el2 1\nrmm enter-el2\nstore virtual "
      "own_page secret 64\n";
  cases.push_back({"emec-enable", "from EL2", emec_off, "rmm enable-emec"});
  cases.push_back(
      {"emec-enable", "from EL3", emec_off + "rmm leave", "rmm enable-emec-from-el3\nrmm enter-el2"});
  cases.push_back({"primary-mecid-update", "MECID_P0_EL2, from EL3",
                   "rmm enter-el2\nrmm map p0 spare\nstore virtual p0_window secret 4KB",
                   "rmm update p0 1 spare"});
  cases.push_back({"primary-mecid-update", "VMECID_P_EL2, from EL2", stopped, "rmm enter first"});
  cases.push_back({"alternate-mecid-update", "MECID_A0_EL2",
                   "rmm enter-el2\nrmm map a0 spare\nstore virtual a0_window secret 4KB",
                   "rmm update a0 1 spare"});
  cases.push_back(
      {"alternate-mecid-update", "MECID_A1_EL2",
       "rmm enter-el2\nrmm update a1 0 spare\nrmm map a1 spare\nstore virtual a1_window secret 4KB",
       "rmm update a1 1 spare"});
}

std::vector<Case> all_cases() {
  std::vector<Case> cases;
  add_transitions(cases);
  add_realm_flows(cases);
  return cases;
}

std::string joined(const std::vector<std::string>& words) {
  std::string text;
  for (const std::string& word : words) text += (text.empty() ? "" : ", ") + word;
  return text;
}

}  // namespace

std::vector<std::string> flow_names() {
  std::vector<std::string> names;
  for (const Case& each : all_cases()) intern(names, each.flow);
  return names;
}

std::vector<Trace> record_subject(const std::string& flow_or_file, const RunOptions& options) {
  std::vector<Trace> traces;
  for (const Case& each : all_cases()) {
    if (each.flow != flow_or_file || (each.built_in_only && !options.elf.empty())) continue;
    const std::string text = fmt::format("{}setup:\n{}\npe0:\n{}\n", kPreamble, each.setup, each.steps);
    traces.push_back(record(litmus::parse(fmt::format("{} ({})", each.flow, each.title), text), options));
  }
  if (traces.empty() && access(flow_or_file.c_str(), F_OK) != 0) {
    throw InputError(
        fmt::format("{}: no such flow or file; the flows are {}", flow_or_file, joined(flow_names())));
  }
  if (traces.empty()) traces.push_back(record(litmus::parse_file(flow_or_file), options));
  drop_steps(traces, options.drop);
  return traces;
}

void drop_steps(std::vector<Trace>& traces, const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    const auto has_it = [&](const Trace& trace) { return can_drop(trace, name); };
    if (std::any_of(traces.begin(), traces.end(), has_it)) continue;
    const std::vector<std::string> known = droppable(traces);
    throw InputError(fmt::format(
        "--drop {}: there is no such step to leave out; {}", name,
        known.empty() ? "what is explored here names no steps" : "the steps are " + joined(known)));
  }
  for (Trace& trace : traces) drop(trace, names);
}

std::vector<std::string> droppable(const std::vector<Trace>& traces) {
  std::vector<std::string> names;
  for (const Trace& trace : traces) {
    for (const std::string& name : droppable(trace)) intern(names, name);
  }
  return names;
}

}  // namespace rmesim::explore
