// A scenario, and what it is given to run with.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tb/arch/finding.hpp"

namespace rmesim {

class Env;

/// The arguments of `rmesim run`.
struct RunOptions {
  std::string scenario;
  std::uint64_t seed = 1;
  std::string dut = "rtl";
  /// Empty means the scenario's own.
  std::string config;
  std::vector<std::string> drop;
  std::string elf;
  std::vector<std::string> bind;
  std::string waves;
  Cycle waves_from = 0;
  /// How long an open-ended scenario runs; 0 means its usual length.
  Cycle cycles = 0;
  bool random_init = false;
  std::string l0gptsz = "0";
  bool trace = false;
  /// Where to write the run's coverage and its timeline; empty means nowhere.
  std::string coverage;
  std::string timeline;
  /// Where a configuration built with coverage writes Verilator's counts.
  std::string rtl_counts;
  bool json = false;
};

class Run {
 public:
  virtual ~Run() = default;
  virtual Env& env() = 0;
  [[nodiscard]] virtual const RunOptions& options() const = 0;
  /// Does one step of the story, and reports it with the cycles that it took.
  virtual void step(const std::string& title, const std::function<void()>& work) = 0;
  /// Adds a line under the current step.
  virtual void say(const std::string& text) = 0;
};

struct Scenario {
  std::string name;
  std::string summary;
  /// Runs as a task, after reset. It reports through Env, and throws InputError for bad input.
  std::function<void(Run&)> body;
  std::string config = "default";
};

/// Define one at namespace scope to add a scenario.
struct RegisterScenario {
  RegisterScenario(const char* name, const char* summary, void (*body)(Run&),
                   const char* config = "default") noexcept;
};

/// Sorted by name.
const std::vector<Scenario>& scenarios();

}  // namespace rmesim
