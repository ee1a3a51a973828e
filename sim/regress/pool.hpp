// Runs programs side by side, each in a process of its own and under a time limit.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace rmesim::regress {

struct Ended {
  enum class How : std::uint8_t { Exited, Signalled, TimedOut };
  How how = How::Exited;
  /// The exit code or the signal.
  int code = 0;
  std::string output;
  /// The end of standard error.
  std::string errors;
};

struct Job {
  std::vector<std::string> words;
  std::function<void(const Ended&)> done;
};

/// Takes jobs from `next` until it gives none. A limit of zero is no limit. The programs end with
/// this process, however it ends.
void run_jobs(std::size_t parallel, std::chrono::seconds limit,
              const std::function<std::optional<Job>()>& next);

/// This program's own path.
std::string own_path();

}  // namespace rmesim::regress
