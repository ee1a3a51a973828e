// What travels over the subsystem's ports.
#pragma once

#include "tb/arch/types.hpp"

namespace rmesim {

/// PE ports come first, then device ports.
using PortId = unsigned;

enum class Op : std::uint8_t { Read, Write, CleanToPoe, CleanToPopa };

constexpr bool is_clean(Op op) { return op == Op::CleanToPoe || op == Op::CleanToPopa; }

/// A request within one line. A burst is seen as one Access for each line that it touches.
struct Access {
  Op op = Op::Read;
  /// Read or write: the line's allocation tags, tag n in bits 3:0 of byte n, under mask bit n.
  /// Clean: the tags as well as the data.
  bool tags = false;
  Pas pas = Pas::NonSecure;
  Mecid mecid{};
  Pa line{};
  ByteMask mask = kWholeLine;
  Line data{};
};

/// Why a request was refused; the values are those of RUSER and BUSER.
enum class Cause : std::uint8_t {
  None,
  Gpf,
  Walk,
  AddressSize,
  ExternalAbort,
  PortClosed,
  NoKey,
  MemoryError,
  Unsupported,
};

struct Syndrome {
  Cause cause = Cause::None;
  /// Zero unless the cause is a GPC fault. Bit 0 is the level.
  std::uint8_t gpcsc = 0;

  [[nodiscard]] bool ok() const { return cause == Cause::None; }
  [[nodiscard]] unsigned level() const { return gpcsc & 1U; }
  bool operator==(const Syndrome&) const = default;
};

struct Response {
  Syndrome syndrome;
  /// The bytes under a read's mask. A refused read returns zeros.
  Line data{};
};

enum class TlbiOp : std::uint8_t { Rpaos, Rpalos, Paallos, Paall };

struct Tlbi {
  TlbiOp op = TlbiOp::Paallos;
  /// The instruction's operand: SIZE in bits 47:44, PA[51:12] in bits 39:0.
  std::uint64_t operand = 0;
  /// The issuing PE, the only port that PAALL reaches.
  PortId pe = 0;
};

/// An APB transfer.
struct RegisterAccess {
  bool write = false;
  Pas pas = Pas::Root;
  std::uint32_t offset = 0;
  std::uint32_t value = 0;
};

struct RegisterResult {
  bool error = false;
  std::uint32_t value = 0;
};

enum class El : std::uint8_t { El0, El1, El2, El3 };

/// An MRS or MSR to a PE's MEC block.
struct SysregAccess {
  bool write = false;
  El el = El::El3;
  /// The Security state, named by its address space.
  Pas state = Pas::Root;
  /// {op0[1:0], op1[2:0], CRn[3:0], CRm[3:0], op2[2:0]}
  std::uint16_t encoding = 0;
  std::uint64_t value = 0;
};

enum class SysregStatus : std::uint8_t { Done, Undefined, TrapToEl3 };

struct SysregResult {
  SysregStatus status = SysregStatus::Done;
  std::uint64_t value = 0;
  bool operator==(const SysregResult&) const = default;
};

enum class Regime : std::uint8_t { El10, El2, El20, El3 };

/// What an MMU knows when it asks its MEC block for a MECID.
struct MecQuery {
  Regime regime = Regime::El3;
  /// The address space of the access itself.
  Pas pas = Pas::Root;
  /// A descriptor read. A stage 1 read that stage 2 translates is an output, not a walk.
  bool walk = false;
  /// EL2 and EL2&0: SCTLR_EL2.M. EL1&0: stage 2 is on.
  bool translated = false;
  /// VA[55], which picks TTBR1 in EL2&0.
  bool upper = false;
  /// TCR_EL2.A1.
  bool a1 = false;
  /// The leaf's AMEC bit.
  bool amec = false;
};

struct MecChoice {
  /// Valid even beside a fault: a TLB entry made before AMEC0 or AMEC1 was cleared still uses it.
  Mecid mecid{};
  /// A walk that ends at this leaf takes a Translation fault.
  bool amec_fault = false;
  bool operator==(const MecChoice&) const = default;
};

/// One line, or one line's allocation tags, on the memory port.
struct MemoryTransfer {
  /// As on the bus: a line's address, or for tags two bytes in the carve-out.
  Pa address{};
  /// These three come from AxUSER. Memory ignores them.
  Pas pas = Pas::NonSecure;
  Mecid mecid{};
  bool tags = false;
  bool error = false;
  /// For tags, the two bytes are data[0] and data[1].
  Line data{};
};

/// Lower-case names: "gpf", "address_size", "rpalos".
std::string_view name(Op op);
std::string_view name(Cause cause);
std::string_view name(TlbiOp op);

}  // namespace rmesim
