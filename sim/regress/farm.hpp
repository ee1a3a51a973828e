// Spreads a regression over shards, and joins them again.
#pragma once

#include "sim/regress/results.hpp"

namespace rmesim::regress {

/// Joins shards, each named by its folder or its results.json, and copies their waveforms to
/// `folder`. Throws InputError unless they are every shard of one plan and revision.
Results merge_shards(const std::vector<std::string>& shards, const std::string& folder);

/// Runs `rmesim regress ARGUMENTS` as a Slurm job array, a task a shard, waits, and merges.
Results run_on_slurm(const std::vector<std::string>& arguments, std::uint64_t shards, std::uint64_t jobs,
                     const std::string& folder);

}  // namespace rmesim::regress
