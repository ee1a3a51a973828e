// What a PE tells its listeners, and the exceptions that it takes.
#pragma once

#include <string>

#include "firmware/hal/cpu.hpp"
#include "tb/arch/transactions.hpp"

namespace rmesim {

/// Where an access lands once it is translated.
struct Location {
  Pa pa{};
  Pas pas = Pas::NonSecure;
  Mecid mecid{};

  bool operator==(const Location&) const = default;
};

/// One operation, in program order. A load is announced when it has its value, and everything else
/// when the program issues it. An operation that is dropped or cannot be translated is not announced.
struct PeEvent {
  enum class Kind : std::uint8_t {
    Load,
    Store,
    /// DC ZVA.
    ZeroLine,
    LoadTags,
    StoreTags,
    /// DC by PA; `clean` says to which point.
    Clean,
    /// DC by VA. Every agent shares the subsystem's cache, so nothing goes to the port.
    CleanToPoc,
    /// TLBI of GPT information.
    TlbiPa,
    /// TLBI of translations.
    TlbiVa,
    Dsb,
    Dmb,
    Isb,
    Mrs,
    Msr,
    /// APB transfers: `address` is the offset.
    RegisterRead,
    RegisterWrite,
    /// `address` is the function and `value` the argument.
    Smc,
    /// The Exception level or Security state has changed, which synchronises the context.
    Enter,
    /// `step` has begun; empty means that the last one has ended.
    Step,
    /// A descriptor read. The program did not ask for this or the next.
    Walk,
    SpeculativeRead,
  };

  Kind kind = Kind::Load;
  PortId pe = 0;
  El el = El::El3;
  Pas state = Pas::Root;
  /// Valid during the call only.
  std::string_view step{};
  std::uint64_t pc = 0;
  /// As the program gave it.
  std::uint64_t address = 0;
  Location at{};
  /// The data (the first eight bytes of a longer access), the register's value or the operand.
  std::uint64_t value = 0;
  unsigned bytes = 0;
  /// The whole request of a Store, ZeroLine, StoreTags or Clean. Valid during the call only.
  const Access* access = nullptr;
  /// Of an MRS, MSR, DC or TLBI.
  std::uint16_t encoding = 0;
  Op clean = Op::CleanToPopa;
  bool tags = false;
  TlbiOp tlbi = TlbiOp::Paallos;
  rmefw::hal::Barrier barrier = rmefw::hal::Barrier::Sy;
};

/// A line for a trace, such as "pe0 EL3 D2: store 0xb8020000 root = 0x99999999999999b9".
std::string describe(const PeEvent& event);
/// "MECID_P0_EL2" or "DC CIPAPA"; one that the PE does not know is spelt as "S3_4_C10_C8_6".
std::string encoding_name(std::uint16_t encoding);

class PeListener {
 public:
  virtual ~PeListener() = default;
  /// Must not block.
  virtual void on_operation(const PeEvent& event) = 0;
};

struct Fault {
  enum class Kind : std::uint8_t {
    Translation,
    AddressSize,
    AccessFlag,
    Permission,
    Alignment,
    /// `syndrome` says which. Every one but a GPF is a GPC exception, and so is a GPF from below
    /// EL3 under SCR_EL3.GPF.
    GranuleProtection,
    /// Any other refusal by the subsystem.
    External,
    Undefined,
    TrapToEl3,
  };

  Kind kind = Kind::Undefined;
  /// The Exception level that takes it. Its ESR and FAR, and MFAR_EL3, are written too.
  El target = El::El3;
  std::uint64_t esr = 0;
  std::uint64_t far = 0;
  /// Zero except for a GPC exception.
  std::uint64_t mfar = 0;
  /// Of the translation table.
  unsigned level = 0;
  bool stage2 = false;
  Syndrome syndrome{};
  /// The access that the subsystem refused.
  Location at{};
  /// The register or instruction that is UNDEFINED or trapped.
  std::uint16_t encoding = 0;
};

/// "stage 2 translation fault at level 3, address 0x1000 (ESR_EL2 0x92000007)".
std::string describe(const Fault& fault);

}  // namespace rmesim
