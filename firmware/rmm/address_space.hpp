// The Realm EL2&0 regime, used as section 3.3 of Arm's guide describes.
//
//   TTBR1, all PEs   P1  the firmware's own 2MB, with every EL2 table in it
//                    A1  pages that it isolates from P1
//   TTBR0, one a PE  P0  windows on a Realm's private granules and stage 2 tables
//                    A0  windows on granules that Realms share
//
// TCR_EL2.A1 is 0, so both trees are walked under P1 and P0 is free to follow the Realm.
#pragma once

#include <span>

#include "firmware/hal/memory_map.hpp"
#include "firmware/rmm/tables.hpp"

namespace rmefw::rmm {

inline constexpr unsigned kMostPes = 16;

inline constexpr map::Range kOwnMemory{map::kRealm.base, 2 * map::kMiB};
/// The part of it that holds no table.
inline constexpr map::Range kOwnData{kOwnMemory.base + map::kMiB, map::kMiB};
/// The firmware's too, but mapped only on request.
inline constexpr map::Range kSpareMemory{kOwnMemory.end(), 2 * map::kMiB};

/// Where an address of kOwnMemory is mapped.
constexpr std::uint64_t own_address(std::uint64_t pa) {
  return 0xFFFF'FF80'0000'0000 + (pa - kOwnMemory.base);
}

/// How a slot is mapped. The first three are in TTBR0.
enum class Window : std::uint8_t { Primary0, Alternate0, NonSecure, Alternate1 };

/// Each tree has 512 slots of one page.
constexpr std::uint64_t slot_address(Window window, unsigned slot) {
  const std::uint64_t base = window == Window::Alternate1 ? own_address(kOwnMemory.end()) : 2 * map::kMiB;
  return base + slot * kGranuleBytes;
}

unsigned pe_index(hal::Cpu& cpu);

/// Call it with the MMU off, and with P0 equal to P1 if EMEC is on. One PE comes `first`.
void enable_mmu(hal::Cpu& cpu, bool first);
/// At Realm EL2, with the MMU on or off. Everything so far has been under MECID 0, and stays so.
void enable_emec(hal::Cpu& cpu);

/// The slot is empty. It can be used after publish_slots().
void fill_slot(hal::Cpu& cpu, Window window, unsigned slot, std::uint64_t pa);
void publish_slots(hal::Cpu& cpu);
/// When it returns, no TLB holds the slots and every access through them is complete.
void empty_slots(hal::Cpu& cpu, Window window, unsigned first, unsigned count);

/// No slot of TTBR0 may be in use.
void set_window_mecids(hal::Cpu& cpu, std::uint16_t primary, std::uint16_t alternate);
/// Gives A0 or A1 a new value while AMEC=1 descriptors stay in the tables. `granules` are those that
/// they map, and lose their contents. AMEC1 is off until the first call for A1; use A1 on one PE only.
void update_alternate(hal::Cpu& cpu, Window window, std::uint16_t mecid,
                      std::span<const std::uint64_t> granules);

}  // namespace rmefw::rmm
