// A booted machine: the Env's PEs running EL3 firmware, with each call's claims put to the verdict.
#pragma once

#include <functional>
#include <memory>

#include "sim/platform/firmware.hpp"
#include "sim/run/scenario.hpp"

namespace rmesim {

/// A claim as it is made to the FirmwareVerdict.
struct Claimed {
  enum class Kind : std::uint8_t {
    Changing,
    Owned,
    Scrubbing,
    Scrubbed,
    Refreshing,
    Refreshed,
    RefreshRefused
  };

  Kind kind = Kind::Owned;
  Pa base{};
  std::uint64_t bytes = 0;
  Gpi owner = Gpi::NoAccess;
  Mecid mecid{};
};

struct BootOptions {
  bool encrypt_non_secure = false;
  bool open_devices = true;
  /// Hears every claim, those of boot included. It must not block.
  std::function<void(const Claimed&)> on_claim{};
};

/// Every call blocks its task. A PE serves one task at a time.
///
/// A flow enters EL3 on its PE and returns to the level and world that the PE was in. It returns the
/// firmware's status, 0 for success. A transition that is wrongly refused or accepted is a finding.
class Platform {
 public:
  /// Loads and locks the keys, places the tags, builds the GPT of hal/memory_map.hpp, turns checks
  /// on and opens the device ports. Every PE is left at EL3, with its SMCs served.
  explicit Platform(Run& run, const BootOptions& options = {});
  ~Platform();
  /// How many this process has made.
  static unsigned booted();

  Env& env();
  Pe& pe(PortId pe = 0);
  Firmware& firmware();
  /// For set-up and clean-up: runs `work` with no step dropped on any PE.
  void intact(const std::function<void()>& work);
  /// The same, and on the built-in firmware whatever the ELF has.
  void built_in(const std::function<void()>& work);

  std::int64_t delegate(Pa granule, Pas target, PortId pe = 0);
  std::int64_t undelegate(Pa granule, Pas owner, PortId pe = 0);
  /// Runs at EL2 of the owner's world, with translation as that level has it: normally off.
  std::int64_t scrub(Pa granule, Pas owner, PortId pe = 0);
  /// `bytes` is 2MB, 32MB or 512MB.
  std::int64_t merge(Pa base, std::uint64_t bytes, PortId pe = 0);
  std::int64_t split(Pa base, std::uint64_t bytes, PortId pe = 0);
  std::int64_t refresh(Mecid mecid, PortId pe = 0);

  /// Unless `status` is `expected`, fails the run against the firmware and stops the task.
  void require(std::int64_t status, const std::string& call, std::int64_t expected = 0);

  /// Who owns a granule by the memory map and the transitions so far. Reads no table.
  [[nodiscard]] Gpi owner(Pa granule) const;
  /// Where the level 1 entry for an address in DRAM lies. Reads the level 0 table.
  Pa entry_address(Pa pa);
  /// A part of the Non-secure pool, aligned to `bytes` (a power of two, 32MB at the most), that is
  /// chosen by the seed, lies clear of the ELF and has not been handed out before.
  Pa reserve(std::uint64_t bytes);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace rmesim
