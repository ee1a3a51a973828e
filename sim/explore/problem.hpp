// A trace cut down to what a few lines of memory can see of it: events, and the order they must keep.
#pragma once

#include <bitset>
#include <map>

#include "sim/explore/translations.hpp"
#include "tb/model/gpc.hpp"

namespace rmesim::explore {

inline constexpr std::size_t kMaxEvents = 1024;
inline constexpr std::size_t kMaxLines = 4;
inline constexpr std::size_t kMaxCells = 4;
inline constexpr std::size_t kMaxPorts = 4;
inline constexpr std::size_t kMaxResults = 16;
inline constexpr std::size_t kMaxTokens = 64;
inline constexpr std::size_t kMaxEntries = 16;

using EventSet = std::bitset<kMaxEvents>;

struct TrackedLine {
  Pa pa{};
  /// Stands for the line's allocation tags, and not its data.
  bool tags = false;
  /// Sets of bytes that every access treats alike. Other bytes are not followed.
  std::vector<ByteMask> cells{};
};

/// What the lines' granules see of the GPT, and the first of them of the translation tables.
struct TableView {
  /// For each line, an index in its `entries`, or kSilent.
  using Says = std::array<std::int8_t, kMaxLines>;
  static constexpr std::int8_t kSilent = -1;

  /// Descriptors that say the same of the lines at the same times.
  struct Source {
    Says at_boot{};
    /// A bit for each line whose own descriptor this is. Any other is a Contiguous neighbour.
    unsigned owns = 0;
    /// An address under one of them.
    Pa sample{};
  };
  struct Write {
    std::size_t source = 0;
    /// How many writes to the descriptor came before it.
    std::size_t ordinal = 0;
    Says says{};
  };

  /// For each line, all that a TLB could come to hold.
  std::array<std::vector<model::GptEntry>, kMaxLines> entries;
  std::vector<Source> sources;
  /// By operation. A write that changes nothing for the lines is not here.
  std::map<std::size_t, Write> writes;
  /// The operations that change a descriptor on the way to the granule.
  std::set<std::size_t> mapping;
};

TableView view_table(const Trace& trace, const std::vector<TrackedLine>& lines);

/// Where a cell's bytes came from.
struct Token {
  /// The trusted world whose secret they are.
  std::optional<Pas> secret_of{};
  /// Empty where results are not asked for, and for what memory held at boot.
  std::optional<Line> data{};
  Pas pas = Pas::Root;
  std::uint8_t mecid = 0;

  bool operator==(const Token&) const = default;
};

struct Event {
  enum class Kind : std::uint8_t {
    Load,
    Store,
    Clean,
    Evict,
    SetEntry,
    TlbiPa,
    /// A write to a translation table or a system register, or a change of Exception level.
    Context,
    TlbiVa,
    Refresh,
    Claim,
  };

  /// All that the search reads, apart from the operation that `details` names.
  struct Effect {
    Kind kind = Kind::Claim;
    /// In Problem::ports.
    std::uint8_t port = 0;
    std::uint8_t line = 0;
    Pas pas = Pas::Root;
    /// In Problem::mecids.
    std::uint8_t mecid = 0;
    /// The cells accessed, and those that share a cipher block with them.
    std::uint8_t cells = 0;
    std::uint8_t blocks = 0;
    bool whole_line = false;
    bool to_popa = false;
    std::uint8_t token = 0;
    /// In Problem::labels.
    std::optional<std::uint8_t> result{};
    std::optional<std::uint64_t> virtual_page{};
    std::optional<std::size_t> details{};
    /// Within a step of the set-up, which nothing interrupts.
    bool continues = false;

    bool operator==(const Effect&) const = default;
  };

  Effect effect;
  /// What must have taken effect before it.
  EventSet after{};
  /// The same on hardware that keeps program order.
  EventSet after_in_order{};
  /// Of a load: its agent's stores and cleans of the line. It may pass them by taking `forwarded`
  /// from the store buffer while `forwarded_from` is still there.
  EventSet after_unless_forwarded{};
  std::optional<std::size_t> forwarded_from{};
  litmus::Result forwarded{};
  /// The operations that it stands for, with those on other lines that travel with them.
  std::vector<std::size_t> operations{};
};

/// What a search is to find out.
enum class Question : std::uint8_t {
  /// Can adversaries make the flows break a guarantee?
  Guarantees,
  /// With no adversary, which results can the agents get?
  Results,
};

struct Problem {
  const Trace& trace;
  const TableView& table;
  std::vector<TrackedLine> lines;
  Question question = Question::Guarantees;

  std::vector<Event> events{};
  /// Token 0 is what memory held at boot, and MECID 0 is 0.
  std::vector<Token> tokens{Token{}};
  std::vector<Mecid> mecids{Mecid{}};
  std::vector<litmus::Agent> ports{};
  /// In `ports`.
  std::uint8_t adversary = 0;
  std::vector<std::string> labels{};

  [[nodiscard]] const Operation& operation(const Event& event) const {
    return trace.operations[event.operations.front()];
  }
  /// Whether a search of the other would go the same way.
  [[nodiscard]] bool same_as(const Problem& other) const;
};

/// Throws InputError if the result would pass one of the limits above.
Problem project(const Trace& trace, const TableView& table, std::vector<TrackedLine> lines,
                Question question);

/// What a loop does to the rest of a granule is to take effect with what it does to the tracked line.
/// Only a witness needs this.
void attach_companions(Problem& problem);

/// The TLBI of GPT information that a step is, if it is one.
std::optional<Tlbi> gpt_tlbi(const litmus::Step& step);

/// Throws InputError, as a limit of the explorer, unless `count` is within `most`.
void check_limit(const Trace& trace, std::size_t count, std::size_t most, const char* what);

/// The index of `value`, which is added if it is new.
template <typename Value>
std::size_t intern(std::vector<Value>& values, const Value& value) {
  for (std::size_t index = 0; index < values.size(); ++index) {
    if (values[index] == value) return index;
  }
  values.push_back(value);
  return values.size() - 1;
}

}  // namespace rmesim::explore
