// The RTL's inputs over a run, to be replayed on the bare Verilated model.
#pragma once

#include <memory>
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

 private:
  friend class Replay;

  const HardwareLibrary* library_ = nullptr;
  std::uint64_t random_state_seed_ = 0;
  std::vector<std::uint8_t> inputs_;
  Cycle cycles_ = 0;
  std::uint64_t activity_ = 0;
};

/// A new instance of the recorded hardware. It may run beside an Env.
class Replay {
 public:
  explicit Replay(const PinRecording& recording);

  /// Goes on up to cycle `end`, and returns the CPU seconds that this took. At the end of the
  /// recording it throws std::runtime_error if the outputs differed from the recorded run's.
  double run_to(Cycle end);

 private:
  const PinRecording& recording_;
  std::unique_ptr<Hardware> hardware_;
  Cycle now_ = 0;
};

}  // namespace rmesim
