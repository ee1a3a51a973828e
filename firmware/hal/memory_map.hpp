// The platform's physical addresses: a 4GB protected space, 4KB granules, 1GB level 0 entries.
#pragma once

#include <cstdint>

namespace rmefw::map {

struct Range {
  std::uint64_t base;
  std::uint64_t bytes;

  [[nodiscard]] constexpr std::uint64_t end() const { return base + bytes; }
  [[nodiscard]] constexpr bool contains(std::uint64_t address) const { return address - base < bytes; }
};

inline constexpr std::uint64_t kMiB = 1U << 20;

/// The subsystem's APB registers. A PE reaches them without passing the GPC.
inline constexpr Range kRegisters{0x2A4C'0000, 0x1000};

inline constexpr Range kDram{0x8000'0000, 1024 * kMiB};
/// Non-secure, aligned for the largest contiguous range.
inline constexpr Range kNonSecureBulk{0x8000'0000, 512 * kMiB};
/// Non-secure at boot, under Granules descriptors. Scenarios delegate from here.
inline constexpr Range kNonSecurePool{0xA000'0000, 256 * kMiB};
inline constexpr Range kSecure{0xB000'0000, 32 * kMiB};
/// The Realm management firmware's own memory.
inline constexpr Range kRealm{0xB200'0000, 32 * kMiB};
inline constexpr Range kAnyAccess{0xB400'0000, 32 * kMiB};
inline constexpr Range kNoAccess{0xB600'0000, 32 * kMiB};
inline constexpr Range kRoot{0xB800'0000, 128 * kMiB};

// Within kRoot.
inline constexpr Range kGptLevel0{0xB800'0000, 0x2'0000};
inline constexpr Range kGptLevel1{0xB802'0000, 0xE'0000};
inline constexpr Range kEl3Tables{0xB810'0000, kMiB};
/// Where the GPT goes if a firmware image is linked over its usual place.
inline constexpr Range kGptSpare{0xBD00'0000, 16 * kMiB};
/// Allocation tags for all of kDram.
inline constexpr Range kTagCarveOut{0xBE00'0000, 32 * kMiB};

}  // namespace rmefw::map
