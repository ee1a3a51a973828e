// Carries out one shard of a plan.
#pragma once

#include "sim/regress/results.hpp"

namespace rmesim::regress {

struct RunnerOptions {
  std::string folder;
  std::uint64_t jobs = 1;
  std::uint64_t timeout_seconds = 0;
  /// Stands for the program and every file that the runs read.
  std::string key;
  bool waves = true;
};

/// Resumes from what the folder holds.
Results run_shard(const Plan& plan, const Shard& shard, const RunnerOptions& options);

}  // namespace rmesim::regress
