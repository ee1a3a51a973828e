// What EL3 does for Realm management firmware, beside the RMM-EL3 calls. All of it runs at EL3.
#pragma once

#include <span>

#include "firmware/el3/types.hpp"
#include "firmware/hal/cpu.hpp"

namespace rmefw::rmm::monitor {

/// The EL2 registers that turn translation on. The Security states share one set.
struct El2Context {
  std::uint64_t sctlr = 0;
  std::uint64_t hcr = 0;
};
/// Exchanges them with `saved`, on the way into Realm state and again on the way out.
void switch_world(hal::Cpu& cpu, El2Context& saved);

/// Lets Realm EL2 reach the MEC registers, and selects Realm state for what follows.
void allow_mec(hal::Cpu& cpu);
/// Sets SCTLR2_EL2.EMEC, with any primary MECIDs: EL2 is out of context. What it had written
/// through a register that is not 0 must have been cleaned to the PoE.
void enable_emec(hal::Cpu& cpu, std::uint16_t primary0, std::uint16_t primary1);
/// Gives P0 a new value under translations that stay valid. `granules` are those that they map,
/// and lose their contents.
void update_primary0(hal::Cpu& cpu, std::uint16_t mecid, std::span<const std::uint64_t> granules);

/// Turns on EL3's MMU, with the low 4GB mapped one to one in the Root PAS, and SCTLR2_EL3.EMEC.
/// One PE calls this and write_realm().
void enable_realm_access(hal::Cpu& cpu);
/// Writes within one granule of the Realm PAS. `mecid` is the one that its owner uses.
el3::Status write_realm(hal::Cpu& cpu, std::uint64_t pa, std::uint16_t mecid,
                        std::span<const std::uint64_t> words);

}  // namespace rmefw::rmm::monitor
