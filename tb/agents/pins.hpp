// The pins of rme_top_flat, for every configuration. A payload means nothing while its valid is low.
#pragma once

#include "tb/arch/transactions.hpp"

namespace rmesim {

inline constexpr unsigned kMaxPePorts = 15;
inline constexpr unsigned kMaxPorts = 30;

namespace axi {
inline constexpr std::uint8_t kOkay = 0b00;
inline constexpr std::uint8_t kSlvErr = 0b10;
inline constexpr std::uint8_t kDecErr = 0b11;
inline constexpr std::uint8_t kSnoopCmo = 0b0110;
inline constexpr std::uint8_t kCmoCleanInvalidPopa = 0b100;
inline constexpr std::uint8_t kTagUpdate = 0b10;
inline constexpr std::uint8_t kTagFetch = 0b11;
/// AWUSER of a CMO.
inline constexpr std::uint32_t kUserPoe = 1U << 0;
inline constexpr std::uint32_t kUserTags = 1U << 1;
/// AxUSER of the memory port is {tags, PAS, MECID}.
inline constexpr unsigned kMemoryUserPasShift = 16;
inline constexpr std::uint32_t kMemoryUserTags = 1U << 18;
inline constexpr unsigned kTagGranuleBytes = 16;

/// From RUSER or BUSER.
constexpr Syndrome syndrome_of(unsigned user) {
  return {static_cast<Cause>(user >> 6), static_cast<std::uint8_t>(user & 0x3F)};
}
}  // namespace axi

/// AW or AR. The memory port has only the fields up to `burst`.
struct AddressPins {
  bool valid = false;
  Pa address{};
  std::uint32_t user = 0;
  std::uint16_t id = 0;
  std::uint8_t len = 0;
  std::uint8_t size = 0;
  std::uint8_t burst = 0;
  Pas pas = Pas::Secure;
  Mecid mecid{};
  std::uint8_t snoop = 0;
  std::uint8_t tagop = 0;
  std::uint8_t cmo = 0;

  [[nodiscard]] unsigned beats() const { return len + 1U; }
  [[nodiscard]] unsigned beat_bytes() const { return 1U << size; }
  /// A CMO has no W beats.
  [[nodiscard]] bool is_cmo() const { return snoop == axi::kSnoopCmo; }
  bool operator==(const AddressPins&) const = default;
};

struct WritePins {
  bool valid = false;
  bool last = false;
  std::uint8_t tag_update = 0;
  std::uint16_t tags = 0;
  ByteMask strobes = 0;
  /// Byte lane n is data[n].
  Line data{};
  bool operator==(const WritePins&) const = default;
};

struct ResponsePins {
  bool valid = false;
  std::uint8_t resp = 0;
  std::uint16_t id = 0;
  std::uint16_t user = 0;
  bool operator==(const ResponsePins&) const = default;
};

struct ReadPins : ResponsePins {
  bool last = false;
  std::uint16_t tags = 0;
  Line data{};
  bool operator==(const ReadPins&) const = default;
};

/// Both directions of one AXI interface.
struct AxiPins {
  AddressPins aw;
  WritePins w;
  ResponsePins b;
  AddressPins ar;
  ReadPins r;
  bool aw_ready = false;
  bool w_ready = false;
  bool b_ready = false;
  bool ar_ready = false;
  bool r_ready = false;

  [[nodiscard]] bool aw_fires() const { return aw.valid && aw_ready; }
  [[nodiscard]] bool w_fires() const { return w.valid && w_ready; }
  [[nodiscard]] bool b_fires() const { return b.valid && b_ready; }
  [[nodiscard]] bool ar_fires() const { return ar.valid && ar_ready; }
  [[nodiscard]] bool r_fires() const { return r.valid && r_ready; }
  [[nodiscard]] bool any_valid() const { return aw.valid || w.valid || b.valid || ar.valid || r.valid; }
};

struct ApbPins {
  bool select = false;
  bool enable = false;
  RegisterAccess access;
  bool ready = false;
  RegisterResult result;

  [[nodiscard]] bool fires() const { return select && enable && ready; }
};

struct TlbiPins {
  bool valid = false;
  Tlbi tlbi;
  bool ready = false;
  bool sync_valid = false;
  bool sync_ready = false;
};

/// One PE's MEC block.
struct MecPins {
  bool sysreg_valid = false;
  SysregAccess sysreg;
  SysregResult sysreg_result;
  bool query_valid = false;
  MecQuery query;
  MecChoice choice;
};

struct Pins {
  bool reset = true;
  std::uint8_t l0gptsz = 0;
  bool irq = false;
  ApbPins apb;
  TlbiPins tlbi;
  AxiPins memory;
  std::array<AxiPins, kMaxPorts> ports;
  std::array<MecPins, kMaxPePorts> mec;
};

/// Sees the pins of every cycle, settled, just before the clock edge.
class PinObserver {
 public:
  virtual ~PinObserver() = default;
  virtual void on_pins(Cycle now, const Pins& pins) = 0;
};

}  // namespace rmesim
