// AXI answers the bursts of one ID in order, so a response belongs to the oldest that is open.
#pragma once

#include <algorithm>

namespace rmesim {

/// `open` is oldest first, and each entry has a `burst`. Returns its end if none has the ID.
template <typename List>
auto oldest_with_id(List& open, unsigned id) {
  return std::find_if(open.begin(), open.end(), [id](const auto& entry) { return entry.burst.id == id; });
}

}  // namespace rmesim
