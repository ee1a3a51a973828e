// The architecture's basic quantities.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace rmesim {

using Cycle = std::uint64_t;
/// After every cycle.
inline constexpr Cycle kNever = ~Cycle{0};

inline constexpr unsigned kPaBits = 52;
inline constexpr unsigned kLineBytes = 64;
inline constexpr std::uint64_t kPageBytes = 4096;

/// A physical address.
enum class Pa : std::uint64_t {};
/// A memory encryption context ID.
enum class Mecid : std::uint16_t {};
/// A physical address space, as {NSE, NS}.
enum class Pas : std::uint8_t { Secure = 0, NonSecure = 1, Root = 2, Realm = 3 };
/// The valid granule protection information values.
enum class Gpi : std::uint8_t {
  NoAccess = 0x0,
  Secure = 0x8,
  NonSecure = 0x9,
  Root = 0xA,
  Realm = 0xB,
  Any = 0xF,
};

inline constexpr std::array kAllPas{Pas::Secure, Pas::NonSecure, Pas::Root, Pas::Realm};

constexpr std::uint64_t raw(Pa pa) { return static_cast<std::uint64_t>(pa); }
constexpr unsigned raw(Mecid mecid) { return static_cast<unsigned>(mecid); }
constexpr unsigned raw(Pas pas) { return static_cast<unsigned>(pas); }
constexpr unsigned raw(Gpi gpi) { return static_cast<unsigned>(gpi); }

constexpr Pa operator+(Pa pa, std::uint64_t bytes) { return Pa{raw(pa) + bytes}; }
/// `bytes` is a power of two.
constexpr Pa align_down(Pa pa, std::uint64_t bytes) { return Pa{raw(pa) & ~(bytes - 1)}; }
constexpr Pa line_of(Pa pa) { return align_down(pa, kLineBytes); }
constexpr unsigned line_offset(Pa pa) { return static_cast<unsigned>(raw(pa) % kLineBytes); }

/// The GPI that admits this address space alone.
constexpr Gpi gpi_of(Pas pas) { return static_cast<Gpi>(0x8U | raw(pas)); }
constexpr bool gpi_admits(Gpi gpi, Pas pas) { return gpi == Gpi::Any || gpi == gpi_of(pas); }

/// The MECID that hardware acts on.
constexpr Mecid mecid_in_effect(Pas pas, Mecid mecid, unsigned mecid_bits) {
  return Mecid(pas == Pas::Realm ? raw(mecid) & ((1U << mecid_bits) - 1) : 0);
}

using Line = std::array<std::uint8_t, kLineBytes>;
/// Bit n selects byte n of a line.
using ByteMask = std::uint64_t;
inline constexpr ByteMask kWholeLine = ~ByteMask{0};

constexpr ByteMask byte_mask(unsigned offset, unsigned bytes) {
  return (bytes >= kLineBytes ? kWholeLine : (ByteMask{1} << bytes) - 1) << offset;
}

/// Lower-case names, as files and reports spell them: "nonsecure", "realm", "noaccess".
std::string_view name(Pas pas);
std::string_view name(Gpi gpi);
std::optional<Pas> parse_pas(std::string_view text);

}  // namespace rmesim
