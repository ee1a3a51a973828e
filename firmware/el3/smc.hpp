// The RMM-EL3 interface.
#pragma once

#include "firmware/el3/types.hpp"

namespace rmefw::el3 {

/// Decodes an SMC and passes it to `services`, which has delegate(pa, pas), undelegate(pa, pas) and
/// refresh(mecid), each returning a Status.
template <typename Services>
Status serve_smc(Services& services, Pas caller, std::uint64_t function, std::uint64_t argument) {
  if (caller != Pas::Realm) return Status::Unknown;
  switch (function) {
    case call::kGtsiDelegate:
      return services.delegate(argument, Pas::Realm);
    case call::kGtsiUndelegate:
      return services.undelegate(argument, Pas::Realm);
    case call::kMecRefresh:
      if ((argument & ~call::refresh_argument(0xFFFF, call::RefreshReason::Destroy)) != 0) {
        return Status::Invalid;
      }
      return services.refresh(argument >> 32);
    default:
      return Status::Unknown;
  }
}

}  // namespace rmefw::el3
