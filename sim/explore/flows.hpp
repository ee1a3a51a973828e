// The flows that `rmesim explore` knows by name. Each is a few scenario files that call firmware.
#pragma once

#include "sim/explore/trace.hpp"

namespace rmesim::explore {

/// In the order of Arm's guide.
std::vector<std::string> flow_names();

/// One trace for each case of a flow, or the one of a scenario file, with `options.drop` left out.
/// Throws InputError.
std::vector<Trace> record_subject(const std::string& flow_or_file, const RunOptions& options);

/// Throws InputError if a name leaves nothing out of any trace.
void drop_steps(std::vector<Trace>& traces, const std::vector<std::string>& names);
std::vector<std::string> droppable(const std::vector<Trace>& traces);

}  // namespace rmesim::explore
