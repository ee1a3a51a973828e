// Runs one set-up of granule protection check vectors through the subsystem's ports.
#pragma once

#include "sim/vectors/gpc_file.hpp"
#include "tb/env/options.hpp"

namespace rmesim::vectors {

struct GpcOutcome {
  std::size_t failed = 0;
  std::vector<std::string> messages;
};

/// Each check is made as a read, one at a time from empty TLBs, and then as a write, all at once on
/// another port. A finding of the testbench fails every check.
GpcOutcome run_gpc_set_up(const GpcSetUp& set_up, EnvOptions options);

}  // namespace rmesim::vectors
