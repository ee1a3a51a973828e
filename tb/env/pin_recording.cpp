#include "tb/env/pin_recording.hpp"

#include <ctime>
#include <memory>
#include <stdexcept>

namespace rmesim {

void PinRecording::begin(const HardwareLibrary& library, std::uint64_t random_state_seed) {
  *this = {};
  library_ = &library;
  random_state_seed_ = random_state_seed;
}

void PinRecording::record(const Hardware& hardware) {
  const std::size_t end = inputs_.size();
  inputs_.resize(end + hardware.input_bytes());
  hardware.save_inputs(&inputs_[end]);
  activity_ = hardware.activity();
  ++cycles_;
}

double PinRecording::replay(Cycle first) const {
  if (first >= cycles_) throw std::runtime_error("the recording has no cycles to replay");
  const std::unique_ptr<Hardware> hardware(library_->make(random_state_seed_));
  hardware->replay(inputs_.data(), first);
  const std::clock_t start = std::clock();
  hardware->replay(&inputs_[first * hardware->input_bytes()], cycles_ - first);
  const std::clock_t ticks = std::clock() - start;
  if (hardware->activity() != activity_) throw std::runtime_error("the replay differs from the recorded run");
  return static_cast<double>(ticks) / CLOCKS_PER_SEC;
}

}  // namespace rmesim
