// The RTL's inputs over a run, to be replayed on the bare Verilated model.
#pragma once

#include <vector>

#include "tb/rtl/hardware.hpp"

namespace rmesim {

/// Give it to EnvOptions::recording. It grows by about 300 bytes a cycle.
class PinRecording {
 public:
  void begin(const HardwareLibrary& library, std::uint64_t random_state_seed);
  /// Call it after each cycle.
  void record(const Hardware& hardware);

  [[nodiscard]] Cycle cycles() const { return cycles_; }
  /// Runs the inputs on a new instance, and returns the CPU seconds that the cycles from `first` on
  /// took. Throws std::runtime_error if the outputs differ from the recorded run's.
  [[nodiscard]] double replay(Cycle first = 0) const;

 private:
  const HardwareLibrary* library_ = nullptr;
  std::uint64_t random_state_seed_ = 0;
  std::vector<std::uint8_t> inputs_;
  Cycle cycles_ = 0;
  std::uint64_t activity_ = 0;
};

}  // namespace rmesim
