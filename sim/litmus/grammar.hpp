// The words of a scenario file, shared by its parser and its printer.
#pragma once

#include <span>
#include <string_view>

#include "sim/litmus/program.hpp"

namespace rmesim::litmus {

enum class Operand : std::uint8_t {
  None,
  Pas,
  /// Realm or Secure.
  World,
  Gpi,
  Address,
  VirtualAddress,
  /// EL0 to EL3. Below EL3 a Security state follows.
  Level,
  /// The Exception level whose regime translates, or "ipa".
  Regime,
  Value,
  /// May be left out, if the verb has a default.
  Size,
  Mecid,
  Label,
  Clean,
  /// Followed by its operand, unless that is zero.
  Tlbi,
  RangeTlbi,
  /// May be left out, and is then SY.
  Barrier,
  SystemRegister,
  Register,
  Rule,
  Realm,
  /// P0, A0 or A1.
  Window,
};

/// Clauses that may follow the operands, in any order.
enum Clause : std::uint8_t { kMecid = 1, kTags = 2, kAs = 4, kExpect = 8 };

struct Verb {
  /// One word or two.
  std::string_view words;
  Action action;
  std::array<Operand, 4> operands{};
  std::uint64_t default_bytes = 0;
  unsigned clauses = 0;
};

std::span<const Verb> verbs();
const Verb& verb_of(Action action);
/// "store PAS ADDRESS VALUE [SIZE] ...", for messages.
std::string usage(const Verb& verb);

/// Empty if the operand has no such name.
std::optional<std::uint16_t> code_of(Operand operand, std::string_view word);
std::string word_of(Operand operand, std::uint16_t code);
/// "a, b or c".
std::string choices(Operand operand);

/// The ranges of TLBI RPAOS and RPALOS, by their SIZE field.
inline constexpr std::array<std::uint64_t, 10> kTlbiRanges{1ULL << 12, 1ULL << 14, 1ULL << 16, 1ULL << 21,
                                                           1ULL << 25, 1ULL << 29, 1ULL << 30, 1ULL << 34,
                                                           1ULL << 36, 1ULL << 39};
/// What a level 1 descriptor covers.
inline constexpr std::uint64_t kDescriptorSpan = 16 * kPageBytes;

/// The slot of Realm EL2's tables that `rmm map` uses for a Window operand, and its address.
unsigned window_slot(std::uint16_t window);
std::uint64_t window_address(std::uint16_t window);

/// The instruction's operand for a TlbiRange step.
std::uint64_t range_operand(const Step& step);

}  // namespace rmesim::litmus
