// Which lines must be followed for a search to stand for all of memory.
#pragma once

#include "sim/explore/problem.hpp"

namespace rmesim::explore {

/// One granule for each way in which the trace treats those that it claims, touches or re-describes.
std::vector<Pa> distinct_granules(const Trace& trace);

/// The granule's lines and their tags, each with one cell. A line comes once for each set of its
/// bytes that the stores treat alike. One line stands for all that nothing touches.
std::vector<TrackedLine> lines_of(const Trace& trace, Pa granule);

/// The lines whose results the program names or expects. Throws InputError if they are too many.
std::vector<TrackedLine> observed_lines(const Trace& trace);

}  // namespace rmesim::explore
