// A scenario file, parsed. docs/scenarios.md describes the format.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tb/arch/config.hpp"
#include "tb/arch/transactions.hpp"

namespace rmesim::litmus {

inline constexpr unsigned kFormatVersion = 1;
inline constexpr std::size_t kMaxFileBytes = std::size_t{8} << 20;
inline constexpr std::size_t kMaxSteps = 100'000;
/// The most that one store, DC or scrub claim may cover.
inline constexpr std::uint64_t kMaxSweepBytes = std::uint64_t{2} << 20;
/// The most lines, descriptors and idle cycles that a file's steps may add up to.
inline constexpr std::uint64_t kMaxWork = 4'000'000;

/// The bytes under one allocation tag.
inline constexpr unsigned kTagSpan = 16;

struct Agent {
  bool device = false;
  unsigned index = 0;

  [[nodiscard]] PortId port(const HardwareConfig& config) const {
    return device ? config.pe_ports + index : index;
  }
  bool operator==(const Agent&) const = default;
};

/// "pe0" or "dev1".
std::string name(Agent agent);

/// What an access gave.
struct Result {
  Cause cause = Cause::None;
  /// Empty for a store, a refusal, or bytes that only the cipher knows.
  std::optional<std::uint64_t> value{};

  bool operator==(const Result&) const = default;
};

/// "ok", "gpf" or "0x2a".
std::string describe(const Result& result);

struct Pattern {
  enum class Kind : std::uint8_t { Cause, Refused, Value, OtherValue };

  Kind kind = Kind::Cause;
  Cause cause = Cause::None;
  std::uint64_t value = 0;

  /// Unknown bytes equal no value.
  [[nodiscard]] bool matches(const Result& result) const;
  bool operator==(const Pattern&) const = default;
};

/// Any one of the patterns. An empty list expects nothing.
using Expectation = std::vector<Pattern>;
bool satisfies(const Result& result, const Expectation& expectation);
std::string describe(const Expectation& expectation);

enum class Action : std::uint8_t {
  // Bare operations.
  Load,
  Store,
  LoadVirtual,
  StoreVirtual,
  SetGpi,
  SetDescriptor,
  Clean,
  TlbiRange,
  Tlbi,
  Dsb,
  Dmb,
  Isb,
  Msr,
  Enter,
  ReadRegister,
  WriteRegister,
  // Order.
  Signal,
  Wait,
  Delay,
  // Steering.
  HoldLoad,
  HoldStore,
  Release,
  Evict,
  Speculate,
  // Firmware flows.
  Delegate,
  Undelegate,
  Scrub,
  Merge,
  Split,
  Refresh,
  // Flows of Realm management firmware.
  RmmBoot,
  RmmDelegate,
  RmmScrub,
  RmmUndelegate,
  RmmCreate,
  RmmCreateSharing,
  RmmDestroy,
  RmmAdd,
  RmmAddShared,
  RmmRemove,
  RmmRetire,
  RmmUpdateAmec,
  RmmHold,
  RmmEnter,
  RmmEnterEl2,
  RmmLeave,
  RmmMap,
  RmmUpdate,
  RmmEnableEmec,
  RmmEnableEmecFromEl3,
  // Claims.
  Changing,
  Owned,
  Scrubbing,
  Scrubbed,
  Assigned,
  Mapped,
  Freed,
  InUse,
  Refreshing,
  Refreshed,
};

constexpr bool is_flow(Action action) { return action >= Action::Delegate && action < Action::Changing; }
constexpr bool is_claim(Action action) { return action >= Action::Changing; }
constexpr bool is_realm_flow(Action action) { return action >= Action::RmmBoot && action < Action::Changing; }

/// Each action uses the fields that its grammar gives it.
struct Step {
  Action action = Action::Load;
  Agent agent{};
  Pas pas = Pas::NonSecure;
  /// Virtual for the steps that translate.
  Pa address{};
  std::uint64_t bytes = 0;
  std::uint64_t value = 0;
  Mecid mecid{};
  Gpi gpi = Gpi::NoAccess;
  /// Of a DC, TLBI or system register; a barrier's CRm; a register's offset; an Exception level; a window.
  std::uint16_t code = 0;
  bool tags = false;
  /// The name of a signal, or the one given to a result.
  std::string label{};
  Expectation expected{};
  std::string realm{};
  /// Where it was read; 0 if it was not.
  unsigned line = 0;
  /// Written above the step. The parser keeps none.
  std::string comment{};

  bool operator==(const Step&) const = default;
};

/// The `code` of a speculative read through stage 2 alone.
inline constexpr std::uint16_t kThroughStage2 = 4;

/// A load, store or DC, cut at the ends of lines. Any other step comes back as it is.
std::vector<Step> by_line(const Step& step);
/// The request for a load, store or DC within one line.
Access access_of(const Step& step);
/// What a load within one line gives, from its response.
Result result_of(const Step& step, const Response& response);

/// Steps that run one after another.
using Thread = std::vector<Step>;

/// A phase begins when the one before it has completed.
struct Phase {
  enum class Kind : std::uint8_t {
    /// One thread, each step complete before the next, on the built-in firmware with nothing dropped.
    Setup,
    /// One thread, each step complete before the next.
    Ordered,
    /// A thread for each agent, side by side.
    Concurrent,
  };

  Kind kind = Kind::Ordered;
  std::vector<Thread> threads{};
};

/// Named results that must not all match in one run.
struct Forbidden {
  struct Term {
    std::string label;
    Pattern pattern;
  };

  std::vector<Term> terms;
  unsigned line = 0;
};

std::string describe(const Forbidden& forbidden);

struct Program {
  /// For messages.
  std::string source;
  /// Written at the top. The parser keeps none.
  std::vector<std::string> comments;
  /// Empty means the default.
  std::string config;
  bool boot = true;
  /// The rules that the file breaks on purpose.
  std::vector<std::string> waived;
  std::vector<Phase> phases;
  std::vector<Forbidden> forbidden;

  /// "FILE:LINE".
  [[nodiscard]] std::string place(unsigned line) const;
  /// Throws InputError for that place.
  [[noreturn]] void reject(unsigned line, const std::string& cause) const;
};

/// A phase's steps in an order that its signals allow. Throws InputError if they allow none.
/// `raised` holds the signals of earlier phases, and gains this one's.
std::vector<const Step*> schedule(const Program& program, const Phase& phase,
                                  std::vector<std::string>& raised);

/// Throws InputError unless the hardware has every port and feature that the program uses.
void check_fits(const Program& program, const HardwareConfig& config);

}  // namespace rmesim::litmus
