// The APB register map. Every register is 32 bits wide and Root only. Another address space, an
// unmapped offset or a write to a read-only register gets PSLVERR, reads zero and changes nothing.
#pragma once

#include <cstdint>

namespace rmesim::reg {

/// Read-only.
inline constexpr std::uint32_t kId = 0x000;
inline constexpr std::uint32_t kIdValue = 0x524D4501;
/// Read-only. 3:0 MECID width - 1; 4 AES-256; 5 system cache; 6 MTE; 11:8 PEs; 15:12 devices.
inline constexpr std::uint32_t kFeatures = 0x004;
/// 0 early reads (resets to 1); 1 Non-secure encryption (cannot be cleared); 3:2 mismatch policy
/// (resets to the parameter; writing 3 leaves it as it was).
inline constexpr std::uint32_t kControl = 0x008;
inline constexpr std::uint32_t kControlEarlyReads = 1U << 0;
inline constexpr std::uint32_t kControlNsEncrypt = 1U << 1;
inline constexpr unsigned kControlMismatchShift = 2;
/// Bit n opens device port n. Resets to 0.
inline constexpr std::uint32_t kDeviceOpen = 0x00C;

/// GPCCR_EL3[31:0]. Its writable fields reset to 0.
inline constexpr std::uint32_t kGpccr = 0x010;
/// GPTBR_EL3[31:0] and [39:32]. Writing the low half also brings the high half into use.
inline constexpr std::uint32_t kGptbrLow = 0x018;
inline constexpr std::uint32_t kGptbrHigh = 0x01C;

/// MTE builds only. All three count 1MB units and reset to 0. The tags of the line at PA, where
/// COVER_BASE <= PA < COVER_BASE + COVER_SIZE, are the two bytes at
/// TAG_BASE + (PA - COVER_BASE) / 32, tag n in bits 4n+3:4n, not encrypted. A tag read or write
/// elsewhere is refused as unsupported.
inline constexpr std::uint32_t kTagBase = 0x020;
inline constexpr std::uint32_t kTagCoverBase = 0x024;
inline constexpr std::uint32_t kTagCoverSize = 0x028;
inline constexpr unsigned kTagUnitShift = 20;

/// Reads zero. 1:0 PAS; 4 load KEY_DATA as that PAS's key pair, then clear KEY_DATA; 5 lock the pair
/// until reset. The transfer ends when the keys are in use. A locked pair gives PSLVERR.
inline constexpr std::uint32_t kKeyCommand = 0x040;
inline constexpr std::uint32_t kKeyCommandLoad = 1U << 4;
inline constexpr std::uint32_t kKeyCommandLock = 1U << 5;
/// Read-only. 3:0 loaded and 7:4 locked, a bit a PAS.
inline constexpr std::uint32_t kKeyStatus = 0x044;
/// Sixteen words that read zero: the data key at +0x00 and the tweak key at +0x20, byte 0 of each
/// in bits 7:0 of its first word. AES-128 uses the first four words of each.
inline constexpr std::uint32_t kKeyData = 0x080;
inline constexpr std::uint32_t kKeyDataWords = 16;

/// Reads zero. Writing a MECID gives it the next generation; the transfer ends when that is in use.
/// PSLVERR if the MECID is too wide or the generations have run out. A line's XTS tweak input is,
/// little-endian, {generation[47:0], MECID[15:0], the line's byte address[63:0]}. Every generation
/// resets to 0, and outside the Realm PAS both it and the MECID are 0.
inline constexpr std::uint32_t kRefresh = 0x0C0;
/// Read-only. The low 32 bits of the last generation given out.
inline constexpr std::uint32_t kGeneration = 0x0C4;

/// 0 a mismatch is logged; 1 another followed it; 2 a write-back failed. Write 1 to clear a bit.
/// irq_o is high while any is set.
inline constexpr std::uint32_t kEvents = 0x100;
/// Read-only: the first mismatch since EVENTS[0] was clear. MECIDS: 15:0 request's, 31:16 line's.
inline constexpr std::uint32_t kMismatchAddressLow = 0x104;
inline constexpr std::uint32_t kMismatchAddressHigh = 0x108;
inline constexpr std::uint32_t kMismatchMecids = 0x10C;

/// Read-only counters that wrap, one a word, in this order.
inline constexpr std::uint32_t kCounters = 0x200;
enum class Counter : std::uint8_t {
  Checks,
  GptWalks,
  GpcFaults,
  CacheHits,
  CacheMisses,
  WriteBacks,
  Mismatches,
  Count,
};

}  // namespace rmesim::reg
