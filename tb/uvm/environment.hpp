// The environment: an agent for each port and each PE, and the scoreboard.
#pragma once

#include <fmt/core.h>

#include "tb/check/firmware_verdict.hpp"
#include "tb/check/hardware_verdict.hpp"
#include "tb/uvm/agents.hpp"

namespace rmesim::uvm_bench {

/// Puts the findings of the hardware and firmware verdicts into UVM's reports, and accounts for what
/// the monitors saw.
class Scoreboard : public uvm::uvm_scoreboard {
 public:
  UVM_COMPONENT_UTILS(Scoreboard);
  explicit Scoreboard(uvm::uvm_component_name name) : uvm_scoreboard(name) {}

  void build_phase(uvm::uvm_phase& /*phase*/) override { bench_ = configured<Bench*>(this, "bench"); }

  void write(const AccessItem& item) {
    ++accesses_;
    if (item.response.syndrome.ok()) return;
    ++refused_;
    if (item.response.data != Line{}) UVM_ERROR("refused-data", "a refused access returned data");
  }

  void report(const Finding& finding) {
    outcome_ = finding.outcome;
    UVM_ERROR(finding.rule,
              fmt::format("cycle {}{}: expected {}; seen: {}{}", finding.cycle,
                          finding.pa ? fmt::format(", pa {:#x}", raw(*finding.pa)) : "", finding.expected,
                          finding.seen, finding.where.empty() ? "" : " (" + finding.where + ")"));
  }
  [[nodiscard]] Outcome outcome() const { return outcome_; }

  void check_phase(uvm::uvm_phase& /*phase*/) override {
    if (accesses_ == 0 && outcome_ == Outcome::Passed) UVM_ERROR("idle", "no monitor saw an access");
  }
  void report_phase(uvm::uvm_phase& /*phase*/) override {
    Env& env = bench_->env();
    UVM_INFO(
        "SCOREBOARD",
        fmt::format("{} accesses seen, {} refused; {} hardware comparisons; {} accesses judged for firmware",
                    accesses_, refused_, env.hardware_verdict().counts().total().compared,
                    env.firmware_verdict().accesses_judged()),
        uvm::UVM_NONE);
  }

  uvm::uvm_analysis_imp<AccessItem, Scoreboard> observed{"observed", this};

 private:
  Bench* bench_ = nullptr;
  std::uint64_t accesses_ = 0;
  std::uint64_t refused_ = 0;
  Outcome outcome_ = Outcome::Passed;
};

/// Holds the sequencers that a virtual sequence uses.
class VirtualSequencer : public uvm::uvm_sequencer<> {
 public:
  UVM_COMPONENT_UTILS(VirtualSequencer);
  explicit VirtualSequencer(uvm::uvm_component_name name) : uvm_sequencer(name) {}

  void build_phase(uvm::uvm_phase& /*phase*/) override { bench = configured<Bench*>(this, "bench"); }

  Bench* bench = nullptr;
  /// PEs' ports first, then devices'.
  std::vector<PortSequencer*> ports;
  std::vector<CallSequencer*> pes;
};

class Environment : public uvm::uvm_env {
 public:
  UVM_COMPONENT_UTILS(Environment);
  explicit Environment(uvm::uvm_component_name name) : uvm_env(name) {}

  void build_phase(uvm::uvm_phase& /*phase*/) override {
    bench_ = configured<Bench*>(this, "bench");
    const HardwareConfig& config = bench_->env().config();
    for (PortId port = 0; port < config.ports(); ++port)
      ports_.push_back(make_agent<PortAgent>("port", port));
    for (PortId pe = 0; pe < config.pe_ports; ++pe) pes_.push_back(make_agent<FirmwareAgent>("pe", pe));
    scoreboard = Scoreboard::type_id::create("scoreboard", this);
    sequencer = VirtualSequencer::type_id::create("sequencer", this);
  }

  void connect_phase(uvm::uvm_phase& /*phase*/) override {
    for (PortAgent* agent : ports_) {
      agent->monitor->completed.connect(scoreboard->observed);
      sequencer->ports.push_back(agent->sequencer);
    }
    for (FirmwareAgent* agent : pes_) sequencer->pes.push_back(agent->sequencer);
  }

  /// The phase lasts as long as the bench runs.
  void run_phase(uvm::uvm_phase& phase) override {
    phase.raise_objection(this);
    try {
      if (const std::optional<Finding> finding = bench_->run()) scoreboard->report(*finding);
    } catch (const InputError& error) {
      scoreboard->report(
          {.outcome = Outcome::BadInput, .rule = "input", .expected = "valid input", .seen = error.what()});
    }
    phase.drop_objection(this);
  }

  Scoreboard* scoreboard = nullptr;
  VirtualSequencer* sequencer = nullptr;

 private:
  template <typename Agent>
  Agent* make_agent(const char* kind, PortId port) {
    const std::string name = fmt::format("{}{}", kind, port);
    uvm::uvm_config_db<PortId>::set(this, name + ".*", "port", port);
    uvm::uvm_config_db<int>::set(this, name, "is_active", uvm::UVM_ACTIVE);
    return Agent::type_id::create(name, this);
  }

  Bench* bench_ = nullptr;
  std::vector<PortAgent*> ports_;
  std::vector<FirmwareAgent*> pes_;
};

}  // namespace rmesim::uvm_bench
