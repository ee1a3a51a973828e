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

namespace rmesim {

class FirmwareVerdict;
class HardwareVerdict;
class Pe;
class PinRecording;
class SparseMemory;

enum class Dut : std::uint8_t { Rtl, Model };

/// "rtl" or "model". Anything else is an InputError.
Dut parse_dut(std::string_view text);

/// The chance, in a cycle, that a requester holds back on each channel.
struct StallRates {
  unsigned ar = 0;
  unsigned r = 0;
  unsigned aw = 0;
  unsigned w = 0;
  unsigned b = 0;
};

struct EnvOptions {
  Dut dut = Dut::Rtl;
  /// A named configuration, or the path of a library made by rmesim_add_configuration.
  std::string config = "default";
  std::uint64_t seed = 1;
  /// An FST file; empty means none.
  std::string waves{};
  Cycle waves_from = 0;
  /// Where a configuration built with --coverage writes its counts; empty means nowhere.
  std::string rtl_coverage{};
  /// Starts every flip-flop and SRAM at a random value.
  bool random_init = false;
  unsigned l0gptsz = 0;
  MemoryTiming memory{};
  StallRates stalls{};
  /// The verdicts and the AXI protocol checks.
  bool checkers = true;
  /// A request that is open for this long is a hardware hang.
  Cycle watchdog = 50'000;
  /// A run that gets this far is firmware that did not finish; 0 means no limit.
  Cycle cycle_limit = 0;
  /// Receives the RTL's inputs of every cycle.
  PinRecording* recording = nullptr;
};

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
  /// Peek, poke, errors and background. This is behind the caches and the cipher.
  SparseMemory& memory();
  MemoryPort& memory_port();
  FirmwareVerdict& firmware_verdict();
  HardwareVerdict& hardware_verdict();
  /// For stimulus. The agents have streams of their own.
  Rng& rng();
  /// The observer must last until it is removed or the run ends. It is called after the verdicts.
  void add_observer(Observer& observer);
  void remove_observer(Observer& observer);
  void set_stalls(const StallRates& stalls);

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
  /// Resets the subsystem, whatever is in flight, and makes new PEs. Open requests never complete,
  /// so cancel the tasks that wait on them. The strap may change while reset is held.
  void reset(std::optional<unsigned> l0gptsz = std::nullopt);

  /// Ends the run; the first finding wins. A cycle of 0 becomes now(), and an empty `where` is
  /// filled in. It returns, so that callbacks may use it: a task stops at its next blocking call.
  void fail(Finding finding);
  [[nodiscard]] bool failed() const;
  /// Unless `holds`, fails the run with exit 1 under the rule "expectation", and stops the task.
  void expect(bool holds, const std::string& expected, const std::string& seen = "otherwise",
              std::optional<Pa> pa = std::nullopt);
  /// Says where the firmware is, for Finding::where.
  void set_where(std::function<std::string(const Finding&)> where);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace rmesim
