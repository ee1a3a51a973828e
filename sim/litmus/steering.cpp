#include "sim/litmus/steering.hpp"

#include <algorithm>

#include "firmware/hal/memory_map.hpp"
#include "tb/env/env.hpp"

namespace rmesim::litmus {
namespace {

namespace map = rmefw::map;

/// Longer than a walk and a line's trip to memory, at the slowest that the bench's memory gets.
constexpr Cycle kSettleCycles = 500;
/// Root memory that nothing else uses, and that no transition touches.
constexpr map::Range kConflicts{map::kRoot.base + 64 * map::kMiB, 16 * map::kMiB};

}  // namespace

void Steering::settle() { wait_cycles(kSettleCycles); }

void Steering::start(const Step& step, bool store) {
  if (env_.options().dut != Dut::Rtl)
    program_.reject(step.line, "'hold' needs --dut rtl: the model has no wires");
  const PortId port = step.agent.port(env_.config());
  if (store) {
    env_.withhold_write_data(port, true);
  } else {
    env_.memory_port().hold(Hold::ReadData, line_of(step.address), step.pas, 1);
  }
  const auto held = held_[{step.pas, line_of(step.address)}] = std::make_shared<Held>();
  held->port = port;
  held->store = store;
  env_.subsystem().issue(port, access_of(step), [held](const Response&) {
    held->answered = true;
    held->changed.notify();
  });
  settle();
}

void Steering::hold_load(const Step& step) { start(step, false); }
void Steering::hold_store(const Step& step) { start(step, true); }

void Steering::release(const Step& step) {
  const auto found = held_.find({step.pas, line_of(step.address)});
  if (found == held_.end()) program_.reject(step.line, "no access to this line is held yet");
  const std::shared_ptr<Held> held = std::move(found->second);
  held_.erase(found);
  if (held->store) {
    env_.withhold_write_data(held->port, false);
  } else {
    env_.memory_port().release(Hold::ReadData, line_of(step.address));
  }
  held->changed.wait_until([&] { return held->answered; });
  settle();
}

void Steering::release_all() {
  for (const auto& [line, held] : held_) {
    if (held->store) {
      env_.withhold_write_data(held->port, false);
    } else {
      env_.memory_port().release(Hold::ReadData, line.second);
    }
  }
  held_.clear();
}

void Steering::evict(const Step& step) {
  const HardwareConfig& config = env_.config();
  const std::uint64_t stride =
      std::uint64_t{kLineBytes} *
      std::max(config.cache_sets, config.system_cache ? config.system_cache_sets : 0);
  // Each read must miss, or the system cache would not see it.
  const auto conflict = [&](unsigned reads) {
    for (unsigned read = 0; read < reads; ++read) {
      const Pa line{kConflicts.base + next_conflict_++ * stride % kConflicts.bytes +
                    raw(step.address) % stride};
      env_.access(step.agent.port(config), {.pas = Pas::Root, .line = line_of(line)});
    }
    settle();
  };
  conflict(config.cache_ways);
  if (config.system_cache) conflict(config.system_cache_ways);
}

}  // namespace rmesim::litmus
