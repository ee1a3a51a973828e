// The guarantees that firmware can break, by the names that reports give them.
#pragma once

#include <string_view>

namespace rmesim::rule {

// The Granule Transition Flow.

/// A write in the previous address space reached memory after the transition completed.
inline constexpr std::string_view kLateWrite = "late-write";
/// A read returned bytes that came from another owner's unscrubbed data, garbled or not.
inline constexpr std::string_view kSecretLeak = "secret-leak";
/// An address space that does not own the granule passed the check.
inline constexpr std::string_view kStaleAccess = "stale-access";
/// The owner failed the check after the transition completed.
inline constexpr std::string_view kOwnerRefused = "owner-refused";
/// A scrub returned while the granule still showed its owner's data.
inline constexpr std::string_view kScrubIncomplete = "scrub-incomplete";
/// Checks were turned on with a configuration that no earlier write and TLBI had settled.
inline constexpr std::string_view kGpcEnableSequence = "gpc-enable-sequence";

// Mismatched MECID avoidance.

/// Two active translations give one granule different MECIDs.
inline constexpr std::string_view kMecidAlias = "mecid-alias";
/// A MECID register changed while an active translation used it.
inline constexpr std::string_view kMecidLiveUpdate = "mecid-live-update";
/// A line's MECID, or that MECID's context, changed before the line was cleaned to the PoE.
inline constexpr std::string_view kMecidNotCleaned = "mecid-not-cleaned";

// Granule and MECID association.

/// A granule was given to a Realm while outside the Realm address space.
inline constexpr std::string_view kGranuleNotRealm = "granule-not-realm";
/// A free granule is still mapped.
inline constexpr std::string_view kFreeGranuleMapped = "free-granule-mapped";
/// A free granule may still be in a cache.
inline constexpr std::string_view kFreeGranuleCached = "free-granule-cached";
/// A refresh left its MECID's context as it was, or changed another's.
inline constexpr std::string_view kMecidNotRefreshed = "mecid-not-refreshed";

}  // namespace rmesim::rule
