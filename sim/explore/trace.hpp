// The operations that a scenario's agents and firmware issue, taken from one run on the golden model.
#pragma once

#include "sim/litmus/program.hpp"
#include "sim/run/scenario.hpp"
#include "tb/agents/pe/regime.hpp"
#include "tb/model/mec.hpp"

namespace rmesim::explore {

inline constexpr std::size_t kMaxOperations = 400'000;

struct Operation {
  /// Bare and physical, within one line or one descriptor.
  litmus::Step step;
  /// Of an access to the Realm PAS that went through translation tables.
  std::optional<std::uint64_t> virtual_address{};
  /// The Security state that its PE was in.
  Pas state = Pas::Root;
  /// All of one stage is complete before the next begins.
  unsigned stage = 0;
  /// The file's step that it came from, in Trace::origins.
  std::size_t origin = 0;
  bool setup = false;
  /// Firmware's name for its step, if it has one.
  std::string step_name{};
  /// That name, a place in the ELF, or the line of the file.
  std::string place{};
  /// Equal for operations of one agent that no barrier, claim or signal separates.
  unsigned epoch = 0;
};

/// What a PE's registers say about translation.
struct PeContext {
  Controls controls;
  model::MecBlock mec;
  El el = El::El3;
  Pas state = Pas::Root;
};

struct Trace {
  /// The program's settings, without its phases.
  litmus::Program program;
  HardwareConfig config;
  /// The file's steps as they ran, and how many of them are the set-up.
  std::vector<litmus::Step> origins;
  std::size_t setup_steps = 0;
  std::vector<Operation> operations;
  /// Whether the program uses translation or writes system registers.
  bool translated = false;

  // As boot left them.
  std::uint64_t gpccr = 0;
  /// The level 1 descriptors of DRAM.
  std::vector<std::uint64_t> descriptors;
  /// Whether an ELF built them.
  bool own_table = false;
  std::vector<PeContext> contexts;

  /// What ended the run early, if anything did.
  std::optional<Finding> stopped;
};

/// Of `options`, this uses the ELF, its bindings and the configuration. Throws InputError, also for
/// an operation that the explorer does not model.
Trace record(const litmus::Program& program, const RunOptions& options);

/// Leaves out steps, or with ".dsb", ".isb" or ".tlbi" that part of one, as `rmesim run --drop` does.
void drop(Trace& trace, const std::vector<std::string>& names);
bool can_drop(const Trace& trace, const std::string& name);
/// The names that drop() takes, in the order of the trace. A part is named only if there is more
/// to its step than that part.
std::vector<std::string> droppable(const Trace& trace);

/// The index in Trace::descriptors for an address in DRAM.
std::size_t descriptor_index(Pa pa);

}  // namespace rmesim::explore
