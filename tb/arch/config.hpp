// The parameters and straps of one build of the subsystem.
#pragma once

#include <cstdint>
#include <string>

namespace rmesim {

/// The values are those of CONTROL.MISMATCH; rtl/rme_pkg.sv says what each does.
enum class MismatchPolicy : std::uint8_t { Ones, Share, Retag };

struct HardwareConfig {
  std::string name = "default";
  unsigned pe_ports = 2;
  unsigned device_ports = 1;
  unsigned data_bits = 128;
  unsigned id_bits = 4;
  unsigned mecid_bits = 8;
  unsigned key_bits = 256;
  unsigned rounds_per_stage = 1;
  /// A refresh is refused once 2^generation_bits - 1 have been made.
  unsigned generation_bits = 32;
  /// For stimulus that wants an eviction. No check depends on the geometry.
  unsigned cache_sets = 64;
  unsigned cache_ways = 4;
  unsigned system_cache_sets = 128;
  unsigned system_cache_ways = 4;
  bool system_cache = false;
  bool mte = false;
  MismatchPolicy mismatch_policy = MismatchPolicy::Ones;
  /// The strap that GPCCR_EL3.L0GPTSZ shows.
  unsigned l0gptsz = 0;

  [[nodiscard]] unsigned ports() const { return pe_ports + device_ports; }
};

}  // namespace rmesim
