// A Subsystem with the further controls that Env offers.
#pragma once

#include <memory>

#include "tb/agents/pins.hpp"
#include "tb/agents/scheduler.hpp"
#include "tb/agents/subsystem.hpp"
#include "tb/arch/finding.hpp"
#include "tb/arch/observer.hpp"
#include "tb/arch/rng.hpp"
#include "tb/env/options.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim {

class Harness : public Subsystem {
 public:
  /// What every harness is connected to. It all outlasts the harness.
  struct Surroundings {
    const EnvOptions& options;
    Scheduler& scheduler;
    SparseMemory& memory;
    Observer& observer;
    FindingSink sink;
    Rng rng;
  };

  virtual void start_burst(PortId port, Burst burst, Done<BurstResult> done) = 0;
  /// Blocks. Open requests are forgotten.
  virtual void reset() = 0;
  /// Lets what is open finish, with nothing held back and nobody called back.
  virtual void abandon() = 0;
  [[nodiscard]] virtual bool idle() const = 0;

  virtual MemoryPort& memory_port() = 0;
  virtual void set_stalls(const StallRates& stalls) = 0;
  virtual void withhold_write_data(PortId port, bool withhold) = 0;
  virtual void add_pin_observer(PinObserver& observer) = 0;
  /// Completes the files that the options ask for.
  virtual void close() = 0;
};

std::unique_ptr<Harness> make_rtl_harness(Harness::Surroundings surroundings);
std::unique_ptr<Harness> make_model_harness(Harness::Surroundings surroundings);

}  // namespace rmesim
