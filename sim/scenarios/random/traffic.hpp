// Constrained-random activity on every port of a booted platform.
#pragma once

#include <map>
#include <optional>

#include "sim/platform/realm_traffic.hpp"
#include "sim/scenarios/random/contested.hpp"
#include "sim/scenarios/random/wilderness.hpp"

namespace rmesim::stimulus {

/// Destroying it cancels its tasks where they stand, and leaves their requests in flight.
class Traffic final : private Observer {
 public:
  /// Starts bursts, invalidations, memory errors and register accesses.
  explicit Traffic(Platform& platform);
  ~Traffic() override;

  /// Starts flows on every PE. With Realms they also run through translation tables, and only
  /// firmware refreshes MECIDs.
  void start_firmware(bool with_realms);
  /// Each waits for what is under way to finish.
  void stop_firmware();
  void stop();

  [[nodiscard]] std::uint64_t translated_loads() const { return realms_ ? realms_->loads_checked() : 0; }
  [[nodiscard]] std::string summary() const;

 private:
  void on_register_end(Cycle now, const RegisterAccess& access, const RegisterResult& result) override;

  /// Starts a task that calls `act` over and over, a random time apart, while `running` holds.
  Task repeat(const bool& running, Cycle longest_pause, std::function<void(Rng&)> act);
  void send_burst(PortId port, Rng& rng);
  void access_register(Rng& rng);
  void use_mec_block(Rng& rng);
  void change_timing(Rng& rng);

  Platform& platform_;
  Env& env_;
  Wilderness wilderness_;
  ContestedGranules contested_;
  std::optional<RealmTraffic> realms_;
  /// The lines of a granule that bursts start in. They are few, so that they collide in the caches.
  std::vector<std::uint64_t> hot_offsets_;
  /// The most recently refreshed, so that lines are cached under a MECID when its context changes.
  std::array<Mecid, 3> mecids_{Mecid{0}, Mecid{1}, Mecid{1}};
  /// How many of a port's tasks send at present.
  std::uint64_t senders_ = 1;
  std::map<Cause, std::uint64_t> outcomes_;
  bool running_ = true;
  bool firmware_running_ = false;
  bool realms_running_ = false;
  std::vector<Task> tasks_, firmware_tasks_;
};

}  // namespace rmesim::stimulus
