// Constrained-random AXI bursts.
#pragma once

#include "tb/agents/burst.hpp"
#include "tb/arch/rng.hpp"

namespace rmesim::stimulus {

/// A read, write or clean of any legal shape that starts in `line`. A few have an encoding that the
/// subsystem must refuse. The caller sets the address space and MECID.
Burst random_burst(Rng& rng, const HardwareConfig& config, Pa line);

}  // namespace rmesim::stimulus
