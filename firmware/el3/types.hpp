// The words that EL3's interfaces use.
#pragma once

#include <cstdint>

namespace rmefw::el3 {

/// A physical address space, as {NSE, NS}.
enum class Pas : std::uint8_t { Secure = 0, NonSecure = 1, Root = 2, Realm = 3 };

enum class Gpi : std::uint8_t {
  NoAccess = 0x0,
  Secure = 0x8,
  NonSecure = 0x9,
  Root = 0xA,
  Realm = 0xB,
  Any = 0xF,
};

constexpr Gpi gpi_of(Pas pas) { return static_cast<Gpi>(0x8U | static_cast<unsigned>(pas)); }

/// The codes of the RMM-EL3 interface. A call that does not return Ok has changed nothing.
enum class Status : std::int64_t {
  Ok = 0,
  Unknown = -1,
  BadAddress = -2,
  BadPas = -3,
  NoMemory = -4,
  Invalid = -5,
};

/// The function IDs of the RMM-EL3 interface.
namespace call {

/// The argument of these two is the granule's address.
inline constexpr std::uint64_t kGtsiDelegate = 0xC400'01B0;
inline constexpr std::uint64_t kGtsiUndelegate = 0xC400'01B1;
inline constexpr std::uint64_t kMecRefresh = 0xC400'01B6;

enum class RefreshReason : std::uint8_t { Create = 0, Destroy = 1 };

constexpr std::uint64_t refresh_argument(std::uint16_t mecid, RefreshReason reason) {
  return std::uint64_t{mecid} << 32 | static_cast<std::uint64_t>(reason);
}

}  // namespace call

}  // namespace rmefw::el3
