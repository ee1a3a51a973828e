// What rmesim and the program that executes AArch64 code say to each other.
//
// There is one runner a PE. Its standard input is a packet socket, and descriptor 3 is the private
// memory that all runners of an image share. rmesim sends a Setup, then any number of Calls. The
// runner answers a Call with batches of Requests, and waits for a 64-bit reply to each batch but the
// last. So only one process runs at a time, and a seed still names one run.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

namespace rmesim::elf {

inline constexpr std::uint32_t kProtocolVersion = 1;
inline constexpr int kSocketDescriptor = 0;
inline constexpr int kMemoryDescriptor = 3;
inline constexpr unsigned kMaxBatch = 256;
inline constexpr unsigned kMaxRanges = 80;
/// A runner gives other PEs a turn after this many instructions without a request.
inline constexpr unsigned kSliceInstructions = 256;
/// What a load, store, barrier or system instruction that leaves the runner takes from the budget.
inline constexpr unsigned kOperationCost = 32;

struct PrivateRange {
  std::uint64_t base = 0;
  std::uint64_t bytes = 0;
  /// In the shared memory.
  std::uint64_t offset = 0;

  [[nodiscard]] bool contains(std::uint64_t address) const { return address - base < bytes; }
};

struct Setup {
  std::uint32_t version = kProtocolVersion;
  std::uint32_t range_count = 0;
  /// In rising order, and aligned to 4KB.
  std::array<PrivateRange, kMaxRanges> ranges{};
  /// Within a range. A call returns to its lowest address.
  PrivateRange stack{};
  /// The address of fw_step; an odd one if there is none.
  std::uint64_t step_marker = 1;
};

struct Call {
  std::uint64_t pc = 0;
  std::array<std::uint64_t, 2> arguments{};
  std::uint64_t budget = 0;
};

/// The first nine are in the order of an LSE instruction's {o3, opc}.
enum class AtomicOp : std::uint8_t {
  Add,
  Clear,
  Xor,
  Set,
  SignedMax,
  SignedMin,
  Max,
  Min,
  Swap,
  CompareAndSwap
};

struct Request {
  enum class Kind : std::uint8_t {
    Load,
    Store,
    /// `code` is the AtomicOp. The reply is the old value.
    Atomic,
    LoadTag,
    StoreTag,
    /// `code` is the encoding, or a barrier's CRm.
    Mrs,
    Msr,
    Sys,
    Dsb,
    Dmb,
    Isb,
    /// A store to private memory follows a DMB.
    HonourBarriers,
    /// WFE, WFI or YIELD.
    Relax,
    SliceEnded,
    /// `address` points to the name.
    Step,

    // These end a call.
    Returned,
    OutOfBudget,
    /// `value` is the instruction.
    Exception,
    Unsupported,
    /// `address` is beyond the physical address space.
    WildAccess,
    /// `address` is outside the image.
    WildJump,
  };

  Kind kind = Kind::Returned;
  std::uint8_t bytes = 0;
  std::uint16_t code = 0;
  std::uint32_t reserved = 0;
  std::uint64_t address = 0;
  std::uint64_t value = 0;
  /// What CompareAndSwap expects.
  std::uint64_t expected = 0;
  std::uint64_t pc = 0;
  /// X30.
  std::uint64_t link = 0;
};

/// What an Atomic request writes; nothing if memory is to stay as it is.
inline std::optional<std::uint64_t> apply(const Request& atomic, std::uint64_t old) {
  const std::uint64_t operand = atomic.value;
  const std::uint64_t sign = std::uint64_t{1} << (8 * atomic.bytes - 1);
  switch (static_cast<AtomicOp>(atomic.code)) {
    case AtomicOp::Add:
      return (old + operand) & (sign | (sign - 1));
    case AtomicOp::Clear:
      return old & ~operand;
    case AtomicOp::Xor:
      return old ^ operand;
    case AtomicOp::Set:
      return old | operand;
    case AtomicOp::SignedMax:
      return std::max(old ^ sign, operand ^ sign) ^ sign;
    case AtomicOp::SignedMin:
      return std::min(old ^ sign, operand ^ sign) ^ sign;
    case AtomicOp::Max:
      return std::max(old, operand);
    case AtomicOp::Min:
      return std::min(old, operand);
    case AtomicOp::Swap:
      return operand;
    case AtomicOp::CompareAndSwap:
      break;
  }
  return old == atomic.expected ? std::optional(operand) : std::nullopt;
}

}  // namespace rmesim::elf
