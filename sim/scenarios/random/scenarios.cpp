// random and reset-in-traffic.
#include <fmt/core.h>

#include "sim/scenarios/random/traffic.hpp"
#include "tb/arch/registers.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::stimulus {
namespace {

constexpr Cycle kRandomCycles = 9000;
constexpr Cycle kResetCycles = 5000;
constexpr Cycle kPollCycles = 100;
constexpr Cycle kLongestLife = 2000;

void boot(Run& run, std::optional<Platform>& platform) {
  const BootOptions options{.encrypt_non_secure = run.env().rng().percent(50)};
  run.step("Boot", [&] { platform.emplace(run, options); });
}

void random_traffic(Run& run) {
  const Cycle cycles = run.options().cycles != 0 ? run.options().cycles : kRandomCycles;
  std::optional<Platform> platform;
  boot(run, platform);
  Traffic traffic(*platform);
  run.step("Bursts, flows, invalidations, refreshes and memory errors on every port", [&] {
    traffic.start_firmware(false);
    wait_cycles(cycles / 3);
    traffic.stop_firmware();
  });
  run.step("The same, with Realms running through translation tables", [&] {
    traffic.start_firmware(true);
    wait_cycles(cycles - cycles / 3);
    while (traffic.translated_loads() == 0) wait_cycles(kPollCycles);
    traffic.stop();
    run.say(traffic.summary());
  });
}

void expect_reset_state(Env& env) {
  for (const std::uint32_t offset :
       {reg::kKeyStatus, reg::kDeviceOpen, reg::kGeneration, reg::kEvents, reg::kCounters}) {
    const std::uint32_t value = env.read_register(offset);
    env.expect(value == 0, fmt::format("register {:#x} to reset to 0", offset), fmt::format("{:#x}", value));
  }
  const Cause cause = env.access(0, {.pas = Pas::Realm}).syndrome.cause;
  env.expect(cause == Cause::NoKey, "no Realm key to outlive a reset", std::string(name(cause)));
}

void reset_in_traffic(Run& run) {
  Env& env = run.env();
  for (Cycle left = run.options().cycles != 0 ? run.options().cycles : kResetCycles; left != 0;) {
    const Cycle life = std::min(left, env.rng().between(kLongestLife / 2, kLongestLife));
    left -= life;
    std::optional<Platform> platform;
    boot(run, platform);
    run.step(left != 0 ? "Traffic, cut off by a reset" : "Traffic, run to its end", [&] {
      {
        Traffic traffic(*platform);
        traffic.start_firmware(false);
        wait_cycles(life);
        if (left == 0) return traffic.stop();
      }
      platform.reset();
      env.reset();
      // A fault that the traffic had planted would outlive it.
      env.memory().set_fault(Pa{0}, std::uint64_t{1} << kPaBits, SparseMemory::Fault::None);
      env.set_stalls({});
      env.memory_port().set_timing({});
      expect_reset_state(env);
    });
  }
}

const RegisterScenario kRandom("random", "Constrained-random traffic, flows and maintenance from all ports",
                               random_traffic);
const RegisterScenario kReset("reset-in-traffic",
                              "Resets in the middle of random traffic, each followed by a boot",
                              reset_in_traffic);

}  // namespace
}  // namespace rmesim::stimulus
