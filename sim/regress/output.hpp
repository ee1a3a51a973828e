// The folder that a regression leaves.
#pragma once

#include "sim/regress/results.hpp"
#include "tb/arch/finding.hpp"

namespace rmesim::regress {

/// What `make coverage` found in the RTL, for one of line, branch and toggle.
struct RtlCoverage {
  std::string kind;
  std::uint64_t hit = 0;
  std::uint64_t total = 0;
  std::vector<std::string> holes;
};

/// An empty path gives none.
std::vector<RtlCoverage> read_rtl_coverage(const std::string& path);

void make_folder(const std::string& folder);

/// Writes results.json, junit.xml and index.html, and prints a summary. The outcome is that of the
/// worst run: hardware, then bad input, then firmware.
Outcome publish(const Results& results, const std::vector<RtlCoverage>& rtl, const std::string& folder);

}  // namespace rmesim::regress
