#include "sim/run/run.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

#include "sim/coverage/recorder.hpp"
#include "sim/litmus/load.hpp"
#include "sim/platform/platform.hpp"
#include "sim/run/timeline_recorder.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/check/firmware_verdict.hpp"
#include "tb/check/hardware_verdict.hpp"
#include "tb/env/env.hpp"

namespace rmesim {
namespace {

std::string joined(const std::vector<std::string>& names) {
  std::string text;
  for (const std::string& each : names) text += (text.empty() ? "" : ", ") + each;
  return text;
}

void check_combination(const RunOptions& options) {
  if (options.elf.empty() && !options.bind.empty()) throw InputError("--bind needs --elf");
  if (options.dut != "rtl" && !options.waves.empty())
    throw InputError("--waves needs --dut rtl: the model has no signals");
}

EnvOptions env_options(const Scenario& scenario, const RunOptions& options) {
  EnvOptions env;
  env.dut = parse_dut(options.dut);
  env.config = options.config.empty() ? scenario.config : options.config;
  env.seed = options.seed;
  env.waves = options.waves;
  env.waves_from = options.waves_from;
  env.rtl_coverage = options.rtl_counts;
  env.random_init = options.random_init;
  env.l0gptsz = static_cast<unsigned>(std::stoul(options.l0gptsz));
  return env;
}

/// Prints --trace, and learns which steps the firmware has.
class OperationLog final : public PeListener {
 public:
  OperationLog(const Env& env, const RunOptions& options) : env_(env), options_(options) {}

  void on_operation(const PeEvent& event) override {
    if (event.kind == PeEvent::Kind::Step && !event.step.empty() &&
        std::find(steps.begin(), steps.end(), event.step) == steps.end()) {
      steps.emplace_back(event.step);
    }
    if (options_.trace)
      fmt::print(options_.json ? stderr : stdout, "{:>8}  {}\n", env_.now(), describe(event));
  }

  std::vector<std::string> steps;

 private:
  const Env& env_;
  const RunOptions& options_;
};

class ScenarioRun final : public Run {
 public:
  ScenarioRun(const Scenario& scenario, const RunOptions& options,
              std::function<void(const StepResult&)> on_step)
      : scenario_(scenario),
        options_(options),
        on_step_(std::move(on_step)),
        env_(env_options(scenario, options)) {}

  Env& env() override { return env_; }
  [[nodiscard]] const RunOptions& options() const override { return options_; }

  void step(const std::string& title, const std::function<void()>& work) override {
    const std::size_t index = result_.steps.size();
    result_.steps.push_back({title, env_.now()});
    ++open_steps_;
    work();
    StepResult& step = result_.steps[index];
    step.cycles = env_.now() - step.start;
    step.finished = true;
    if (--open_steps_ == 0) tell_steps();
  }

  void say(const std::string& text) override {
    if (open_steps_ != 0) {
      result_.steps.back().notes.push_back(text);
      return;
    }
    result_.steps.push_back({"", env_.now(), 0, true, {text}});
    tell_steps();
  }

  RunResult execute() && {
    OperationLog log(env_, options_);
    if (options_.trace || !options_.drop.empty()) env_.pes().add_listener(log);
    env_.pes().drop(options_.drop);
    std::optional<CoverageRecorder> coverage;
    if (!options_.coverage.empty()) coverage.emplace(env_);
    std::optional<TimelineRecorder> timeline;
    if (!options_.timeline.empty()) env_.add_observer(timeline.emplace(env_.config()));

    const auto platforms_before = Platform::booted();
    result_.finding = env_.run([&] { scenario_.body(*this); });
    if (!result_.finding) refuse_unused_options(log, Platform::booted() != platforms_before);

    result_.config = env_.config().name;
    result_.cycles = env_.now();
    for (StepResult& step : result_.steps) {
      if (!step.finished) step.cycles = result_.cycles - step.start;
    }
    tell_steps();
    count_checks();
    if (coverage) result_.coverage = coverage->counts();
    if (timeline)
      result_.timeline = timeline->finish(env_.now(), result_.finding, scenario_.name == "undelegate");
    return std::move(result_);
  }

 private:
  void tell_steps() {
    for (; on_step_ && told_ < result_.steps.size(); ++told_) on_step_(result_.steps[told_]);
  }

  /// A pass must not be taken for a verdict on something that never ran.
  void refuse_unused_options(const OperationLog& log, bool ran_firmware) {
    if (const std::vector<std::string> unused = env_.pes().unused_drops(); !unused.empty()) {
      throw InputError(
          fmt::format("--drop {}: {} has no such step to leave out{}", joined(unused), options_.scenario,
                      log.steps.empty() ? "; its firmware names no steps" : "; it ran " + joined(log.steps)));
    }
    if (!options_.elf.empty() && !ran_firmware)
      throw InputError(fmt::format("--elf: {} runs no firmware", options_.scenario));
  }

  void count_checks() {
    const HardwareCounts& counts = env_.hardware_verdict().counts();
    result_.checked = {{"responses", counts.syndromes.compared},
                       {"read_values", counts.read_values.compared},
                       {"write_backs", counts.write_backs.compared},
                       {"fills", counts.fills.compared},
                       {"cleans", counts.cleans.compared},
                       {"register_accesses", counts.registers.compared + counts.sysregs.compared},
                       {"mecid_choices", counts.mecid_choices.compared}};
    result_.exact = counts.total().exact;
    result_.lines_given_up = counts.lines_given_up;
    result_.firmware_accesses = env_.firmware_verdict().accesses_judged();
  }

  const Scenario& scenario_;
  const RunOptions& options_;
  std::function<void(const StepResult&)> on_step_;
  Env env_;
  RunResult result_;
  std::size_t open_steps_ = 0;
  std::size_t told_ = 0;
};

}  // namespace

Scenario find_scenario(const std::string& name_or_file) {
  for (const Scenario& scenario : scenarios()) {
    if (scenario.name == name_or_file) return scenario;
  }
  if (access(name_or_file.c_str(), F_OK) != 0) {
    throw InputError(
        fmt::format("{}: no such scenario or file; `rmesim list` names the scenarios", name_or_file));
  }
  return load_scenario_file(name_or_file);
}

void check_options(const RunOptions& options) {
  check_combination(options);
  if (!options.elf.empty() && access(options.elf.c_str(), R_OK) != 0)
    throw InputError(options.elf + ": cannot read: " + std::strerror(errno));
  const Env loads_the_configuration(env_options(Scenario{}, options));
}

RunResult run_scenario(const Scenario& scenario, const RunOptions& options,
                       const std::function<void(const StepResult&)>& on_step) {
  check_combination(options);
  return ScenarioRun(scenario, options, on_step).execute();
}

}  // namespace rmesim
