// A testbench set up for measuring, and the traffic that is measured on it.
#pragma once

#include <functional>
#include <stdexcept>

#include "sim/platform/platform.hpp"
#include "tb/env/env.hpp"

namespace rmesim::bench {

inline constexpr unsigned kMemoryLatency = 40;

/// A checker objected, so no figure of that run can be trusted.
class RunFailed : public std::runtime_error {
 public:
  explicit RunFailed(const Finding& finding);

  Outcome outcome;
};

/// The RTL with every checker, on memory of fixed latency and full bandwidth.
EnvOptions ideal_memory(const std::string& config);

/// Runs `body` on a fresh testbench, straight after reset. Throws RunFailed.
void run_bare(const EnvOptions& options, const std::function<void(Run&)>& body);
/// The same after boot, with PEs that hold nothing back.
void run_booted(const EnvOptions& options, const std::function<void(Platform&)>& body,
                const BootOptions& boot = {});

struct Traffic {
  std::uint64_t count = 0;
  /// Enough, by default, that only the subsystem sets the pace.
  unsigned in_flight = 128;
  std::function<Access(std::uint64_t index)> access{};
};

/// Blocks until every access has been answered, and returns the cycles that it took. A refusal fails the run.
Cycle send(Env& env, PortId port, const Traffic& traffic);

}  // namespace rmesim::bench
