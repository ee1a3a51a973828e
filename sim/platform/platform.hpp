// A booted machine: the Env's PEs running EL3 firmware, with each call's claims put to the verdict.
#pragma once

#include <functional>
#include <memory>

#include "sim/platform/firmware.hpp"
#include "sim/platform/steps.hpp"
#include "sim/run/scenario.hpp"

namespace rmesim {

class Pe;

struct BootOptions {
  bool encrypt_non_secure = false;
  bool open_devices = true;
  /// Hears every operation of firmware, those of boot included.
  Steps::Listener listener{};
};

/// Every call blocks its task. A PE serves one task at a time.
///
/// A flow enters EL3 on its PE and returns to the level and world that the PE was in. It returns
/// the firmware's status, 0 for success, and reports a refusal of a valid call as a finding.
class Platform {
 public:
  /// Loads and locks the keys, places the tags, builds the GPT of hal/memory_map.hpp, turns checks
  /// on and opens the device ports. Every PE is left at EL3, with its SMCs served.
  explicit Platform(Run& run, const BootOptions& options = {});
  /// When a scenario ends well, throws InputError if it never reached a step given to --drop.
  ~Platform() noexcept(false);

  Env& env();
  Pe& pe(PortId pe = 0);
  /// What firmware of any level should run on: the PE as it stands, under --drop and --trace.
  rmefw::hal::Cpu& cpu(PortId pe = 0);
  Firmware& firmware();
  Steps& steps();
  /// For set-up and clean-up: runs `work` with nothing dropped.
  void intact(const std::function<void()>& work) { steps().intact(work); }

  std::int64_t delegate(Pa granule, Pas target, PortId pe = 0);
  std::int64_t undelegate(Pa granule, Pas owner, PortId pe = 0);
  /// Runs at EL2 of the owner's world, with translation as that level has it: normally off.
  std::int64_t scrub(Pa granule, Pas owner, PortId pe = 0);
  /// `bytes` is 2MB, 32MB or 512MB.
  std::int64_t merge(Pa base, std::uint64_t bytes, PortId pe = 0);
  std::int64_t split(Pa base, std::uint64_t bytes, PortId pe = 0);
  std::int64_t refresh(Mecid mecid, PortId pe = 0);

  /// Who owns a granule by the memory map and the transitions so far. Reads no table.
  [[nodiscard]] Gpi owner(Pa granule) const;
  /// A part of the Non-secure pool, aligned to `bytes` (a power of two, 32MB at the most), that is
  /// chosen by the seed, lies clear of the ELF and has not been handed out before.
  Pa reserve(std::uint64_t bytes);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
