// The named configurations, and the shared libraries that hold their RTL.
#pragma once

#include <string>
#include <vector>

#include "tb/arch/config.hpp"
#include "tb/rtl/hardware.hpp"

namespace rmesim {

std::vector<std::string> configuration_names();

/// `parameters` is as in HardwareLibrary. Those that no check depends on are passed over.
HardwareConfig parse_parameters(const std::string& name, const std::string& parameters);

/// Both take a name or a library's path, and throw InputError. A name is looked for in
/// $RMESIM_CONFIG_PATH, in configs/ beside the program, and in the installation's lib/rmesim/.
/// Only a name that is not built in needs its library in order to be described.
HardwareConfig describe_configuration(const std::string& config);
const HardwareLibrary& load_configuration(const std::string& config, bool waves = false);

}  // namespace rmesim
