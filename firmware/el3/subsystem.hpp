// The driver for the subsystem's own registers: keys, tags, device ports and MECID contexts.
#pragma once

#include <array>

#include "firmware/el3/lock.hpp"
#include "firmware/el3/types.hpp"
#include "firmware/hal/cpu.hpp"
#include "firmware/hal/memory_map.hpp"

namespace rmefw::el3 {

/// The data key, then the tweak key, each as eight little-endian words.
using KeyPair = std::array<std::uint32_t, 16>;
/// Indexed by Pas.
using Keys = std::array<KeyPair, 4>;

/// Loads every key pair and locks it until reset. The GPT is encrypted, so this comes first.
/// Unknown: a pair was locked already, or did not load.
Status load_keys(hal::Cpu& cpu, const Keys& keys);
/// Cannot be undone, and garbles what Non-secure memory holds.
void encrypt_non_secure(hal::Cpu& cpu);
/// Keeps the allocation tags of `covered` in `carve_out`. Does nothing without MTE.
void place_tags(hal::Cpu& cpu, const map::Range& covered, const map::Range& carve_out);
/// Call it only once checks are on.
void open_devices(hal::Cpu& cpu);

class MecidContexts {
 public:
  /// Step "refresh": gives a MECID a context never used since reset. The caller has cleaned its
  /// lines to the PoE. Invalid: the MECID is too wide. Unknown: the contexts have run out.
  Status refresh(hal::Cpu& cpu, std::uint64_t mecid);

 private:
  LockSet lock_{0};
};

}  // namespace rmefw::el3
