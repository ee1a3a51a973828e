// The link between UVM's threads and the testbench that rmesim itself uses.
#pragma once

#include <systemc>
#include <uvm>

#include "sim/platform/platform.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/env/env.hpp"

namespace rmesim::uvm_bench {

/// Components get it from the configuration database, as they would a virtual interface.
class Bench final : public Run {
 public:
  explicit Bench(RunOptions options)
      : options_(std::move(options)),
        env_({.dut = parse_dut(options_.dut), .config = options_.config, .seed = options_.seed}) {
    env_.pes().drop(options_.drop);
  }

  Env& env() override { return env_; }
  [[nodiscard]] const RunOptions& options() const override { return options_; }
  void step(const std::string& title, const std::function<void()>& work) override {
    say(title);
    work();
  }
  void say(const std::string& text) override { uvm::uvm_report_info("STORY", text, uvm::UVM_LOW); }

  /// Resets the subsystem and clocks it until finish(), or until a checker has a finding.
  std::optional<Finding> run() {
    return env_.run([this] {
      running_ = true;
      started_.notify();
      finish_asked_.wait_until([this] { return finished_; });
      platform.reset();
    });
  }
  void finish() {
    finished_ = true;
    finish_asked_.notify();
  }

  /// Blocks a UVM thread while `work` runs as one of the testbench's tasks, which a finding can cancel.
  /// After a finding it never returns, and the end of the run phase kills the thread.
  void execute(std::function<void()> work) {
    if (!running_) sc_core::wait(started_);
    const auto done = std::make_shared<sc_core::sc_event>();
    spawn([work = std::move(work), done] {
      work();
      done->notify();
    }).detach();
    sc_core::wait(*done);
  }

 private:
  RunOptions options_;
  Env env_;
  bool running_ = false;
  bool finished_ = false;
  sc_core::sc_event started_;
  Signal finish_asked_;

 public:
  /// Set by the firmware driver's Boot.
  std::optional<Platform> platform;
};

template <typename Value>
Value configured(uvm::uvm_component* component, const std::string& field) {
  Value value{};
  if (!uvm::uvm_config_db<Value>::get(component, "", field, value)) {
    component->uvm_report_fatal("CONFIG", "the configuration database has no " + field);
  }
  return value;
}

}  // namespace rmesim::uvm_bench
