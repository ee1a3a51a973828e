#include "sim/bench/rig.hpp"

#include <fmt/core.h>

#include "tb/agents/pe/pe.hpp"

namespace rmesim::bench {
namespace {

class SilentRun final : public Run {
 public:
  explicit SilentRun(const EnvOptions& options) : env_(options) {}

  Env& env() override { return env_; }
  [[nodiscard]] const RunOptions& options() const override { return options_; }
  void step(const std::string& /*title*/, const std::function<void()>& work) override { work(); }
  void say(const std::string& /*text*/) override {}

 private:
  Env env_;
  RunOptions options_;
};

class Sender {
 public:
  Sender(Env& env, PortId port, const Traffic& traffic) : env_(env), port_(port), traffic_(traffic) {}

  void run() {
    while (sent_ < std::min<std::uint64_t>(traffic_.count, traffic_.in_flight)) send_next();
    finished_.wait_until([&] { return answered_ == traffic_.count; });
    env_.expect(refusal_.ok(), "the measured traffic to be admitted", std::string(name(refusal_.cause)));
  }

 private:
  void send_next() {
    env_.subsystem().issue(port_, traffic_.access(sent_++), [this](const Response& response) {
      if (!response.syndrome.ok()) refusal_ = response.syndrome;
      if (sent_ < traffic_.count) send_next();
      if (++answered_ == traffic_.count) finished_.notify();
    });
  }

  Env& env_;
  PortId port_;
  const Traffic& traffic_;
  std::uint64_t sent_ = 0;
  std::uint64_t answered_ = 0;
  Syndrome refusal_;
  Signal finished_;
};

}  // namespace

RunFailed::RunFailed(const Finding& finding)
    : std::runtime_error(fmt::format("{} at cycle {}, address {:#x}: expected {}; saw {}", finding.rule,
                                     finding.cycle, raw(finding.pa.value_or(Pa{})), finding.expected,
                                     finding.seen)),
      outcome(finding.outcome) {}

EnvOptions ideal_memory(const std::string& config) {
  return {.config = config, .memory = MemoryTiming::fixed(kMemoryLatency)};
}

void run_bare(const EnvOptions& options, const std::function<void(Run&)>& body) {
  SilentRun run(options);
  if (const auto finding = run.env().run([&] { body(run); })) throw RunFailed(*finding);
}

void run_booted(const EnvOptions& options, const std::function<void(Platform&)>& body,
                const BootOptions& boot) {
  run_bare(options, [&](Run& run) {
    run.env().pes().set_policy(PePolicy::Eager);
    Platform platform(run, boot);
    run.env().drain();
    body(platform);
  });
}

Cycle send(Env& env, PortId port, const Traffic& traffic) {
  const Cycle start = env.now();
  Sender(env, port, traffic).run();
  return env.now() - start;
}

}  // namespace rmesim::bench
