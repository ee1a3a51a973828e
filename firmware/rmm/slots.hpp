// What each slot of TTBR0 is for, within Rmm. The slots from kFirstFreeSlot on are anybody's.
#pragma once

#include "firmware/rmm/rmm.hpp"

namespace rmefw::rmm {

inline constexpr unsigned kFirstDataSlot = 0;
inline constexpr unsigned kSourceSlot = kFirstDataSlot + kMostInBulk;
inline constexpr unsigned kTableSlot = kSourceSlot + 1;
inline constexpr unsigned kFirstHeldSlot = kTableSlot + 1;
inline constexpr unsigned kFirstFreeSlot = 64;

}  // namespace rmefw::rmm
