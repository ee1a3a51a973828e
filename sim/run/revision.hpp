#pragma once

namespace rmesim {

/// The commit that this program was built from, or the release's version outside a checkout.
const char* revision();

}  // namespace rmesim
