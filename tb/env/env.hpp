// The whole testbench around one subsystem: agents, memory and both verdicts.
#pragma once

#include <memory>
#include <span>
#include <string>

#include "tb/agents/burst.hpp"
#include "tb/agents/memory_port.hpp"
#include "tb/agents/subsystem.hpp"
#include "tb/agents/tasks.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/observer.hpp"
#include "tb/arch/rng.hpp"
#include "tb/env/options.hpp"

namespace rmesim {

class AnalysisPort;
class FirmwareVerdict;
class HardwareVerdict;
class Pe;
class PeCluster;
class PinObserver;
class SparseMemory;

/// A process may make any number of these, one at a time.
class Env {
 public:
  /// Throws InputError if the configuration cannot be loaded.
  explicit Env(const EnvOptions& options);
  ~Env();

  /// Resets the subsystem and runs `body` as a task, once. When it returns, other tasks are
  /// cancelled and open requests drain. Returns the first finding, and rethrows a task's exception.
  /// Call it from outside a simulation, or from a SystemC thread of a bench that has its own
  /// sc_start; that bench's other threads may then make the blocking calls too.
  std::optional<Finding> run(const std::function<void()>& body);

  [[nodiscard]] const EnvOptions& options() const;
  [[nodiscard]] const HardwareConfig& config() const;
  [[nodiscard]] Cycle now() const;
  Subsystem& subsystem();
  Pe& pe(PortId index);
  PeCluster& pes();
  /// Peek, poke, errors and background. This is behind the caches and the cipher.
  SparseMemory& memory();
  MemoryPort& memory_port();
  FirmwareVerdict& firmware_verdict();
  HardwareVerdict& hardware_verdict();
  /// For stimulus. The agents have streams of their own.
  Rng& rng();
  /// Observers are called after the verdicts. One that is added while the body of run() is under
  /// way is removed when that returns.
  void add_observer(Observer& observer);
  void remove_observer(Observer& observer);
  /// The observer must outlast the run. The golden model has no pins, and never calls it.
  void add_pin_observer(PinObserver& observer);
  /// Where the monitors publish, for TLM subscribers.
  AnalysisPort& analysis_port();
  void set_stalls(const StallRates& stalls);
  /// While set, the port sends a write's address but no data. The golden model throws InputError.
  void withhold_write_data(PortId port, bool withhold);

  // Blocking calls, straight on a port: physical addresses, and no PE in between.

  Response access(PortId port, const Access& access);
  /// Any length and alignment. The lines go out together, and the first refusal is returned.
  BurstResult read(PortId port, Pas pas, Mecid mecid, Pa pa, std::size_t bytes);
  Syndrome write(PortId port, Pas pas, Mecid mecid, Pa pa, std::span<const std::uint8_t> bytes);
  /// Cleans and invalidates the lines of a range. `op` is CleanToPoe or CleanToPopa.
  Syndrome clean(PortId port, Op op, Pas pas, Pa base, std::uint64_t bytes, bool tags = false);
  /// The golden model takes a burst as one access for each line.
  BurstResult burst(PortId port, const Burst& burst);
  /// The same without blocking. `done` is as a Subsystem callback.
  void start_burst(PortId port, Burst burst, Subsystem::Done<BurstResult> done);
  void tlbi(const Tlbi& tlbi);
  void sync();
  RegisterResult access_register(const RegisterAccess& access);
  /// As Root. PSLVERR fails the run.
  std::uint32_t read_register(std::uint32_t offset);
  void write_register(std::uint32_t offset, std::uint32_t value);
  /// Returns when no request is open on any port.
  void drain();
  /// Resets the subsystem, whatever is in flight, and the PEs. Open requests never complete,
  /// so cancel the tasks that wait on them.
  void reset();

  /// Ends the run; the first finding wins. A cycle of 0 becomes now(), and an empty `where` is
  /// filled in. It returns, so that callbacks may use it: a task stops at its next blocking call.
  void fail(Finding finding);
  [[nodiscard]] bool failed() const;
  /// Unless `holds`, fails the run with exit 1 under the rule "expectation", and stops the task.
  void expect(bool holds, const std::string& expected, const std::string& seen = "otherwise",
              std::optional<Pa> pa = std::nullopt);
  /// A finding for which this returns true is dropped, and the run goes on.
  void set_tolerated(std::function<bool(const Finding&)> tolerated);
  /// Says where the firmware is, for Finding::where. Without it the PEs say.
  void set_where(std::function<std::string(const Finding&)> where);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace rmesim
