// What a configuration's shared library offers. Nothing here depends on the RTL's parameters.
#pragma once

#include <cstddef>

#include "tb/agents/pins.hpp"

namespace rmesim {

/// Changes whenever this file or Pins does.
inline constexpr unsigned kHardwareInterfaceVersion = 1;

/// One instance of the Verilated rme_top_flat.
class Hardware {
 public:
  virtual ~Hardware() = default;

  /// One cycle: applies the inputs in `pins`, stores the settled outputs there, and raises the clock.
  /// Returns the text of an assertion that failed, or null.
  virtual const char* cycle(Pins& pins) = 0;

  /// Dumps every later cycle, the first of them as cycle `first`. False if the file cannot be made.
  virtual bool open_waves(const char* path, Cycle first) = 0;
  virtual void write_coverage(const char* path) = 0;

  /// The size of one cycle's inputs, as Verilator stores them.
  [[nodiscard]] virtual std::size_t input_bytes() const = 0;
  virtual void save_inputs(std::uint8_t* to) const = 0;
  /// Runs saved inputs with nothing else around the model.
  virtual void replay(const std::uint8_t* inputs, Cycle cycles) = 0;
  /// A digest of every cycle's valid outputs, by which a replay shows that it did the same.
  [[nodiscard]] virtual std::uint64_t activity() const = 0;
};

struct HardwareLibrary {
  unsigned version;
  const char* name;
  /// The parameters that differ from the defaults: "DataWidth=256 Mte=1".
  const char* parameters;
  bool has_waves;
  bool has_coverage;
  /// A seed of 0 starts all state at zero. The caller owns the result.
  Hardware* (*make)(std::uint64_t random_state_seed);
};

}  // namespace rmesim

extern "C" const rmesim::HardwareLibrary rmesim_hardware_library;
