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

Replay::Replay(const PinRecording& recording) : recording_(recording) {
  if (recording.cycles_ == 0) throw std::runtime_error("the recording has no cycles to replay");
  hardware_.reset(recording.library_->make(recording.random_state_seed_));
}

double Replay::run_to(Cycle end) {
  if (end < now_ || end > recording_.cycles_)
    throw std::runtime_error("that cycle is not ahead in the recording");
  const std::clock_t start = std::clock();
  hardware_->replay(recording_.inputs_.data() + now_ * hardware_->input_bytes(), end - now_);
  const std::clock_t ticks = std::clock() - start;
  now_ = end;
  if (end == recording_.cycles_ && hardware_->activity() != recording_.activity_)
    throw std::runtime_error("the replay differs from the recorded run");
  return static_cast<double>(ticks) / CLOCKS_PER_SEC;
}

}  // namespace rmesim
