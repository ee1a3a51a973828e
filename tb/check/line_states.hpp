// The states that one line of one address space may be in, as far as the ports show.
#pragma once

#include <bitset>

#include "tb/check/gpt_history.hpp"
#include "tb/model/line.hpp"

namespace rmesim::check {

/// A request between its announcement and its response, with the outcome that it will have.
struct LineRequest {
  enum class Effect : std::uint8_t {
    /// It happens once, at some moment in its life.
    Certain,
    /// A write that may or may not happen.
    Possible,
    /// It may cause fills, and does nothing else.
    FillOnly,
    /// A read that fails its check, so it may cause fills only as an early read.
    Refused,
  };

  std::uint64_t serial = 0;
  PortId port = 0;
  unsigned axi_id = 0;
  Stamp start = 0;
  Effect effect = Effect::Certain;
  Op op = Op::Read;
  Mecid mecid{};
  ByteMask mask = 0;
  /// What a write writes, or what a read returned.
  Line data{};

  // Learnt while it is in flight.
  bool overlapped = false;
  bool overlapped_write = false;
  /// Something else that a read could have returned.
  std::optional<Line> other_value{};
  bool may_match = false;
  bool may_mismatch = false;
  /// The line's MECID in a mismatch, if only one is possible.
  std::optional<Mecid> held{};
  /// The earliest start of a write that may have had the mismatch in its place, and retagged the line.
  Stamp stand_in_start = kLive;
};

/// What all lines are judged against.
struct LineRules {
  bool system_cache = false;
  const RegisterHistory& registers;
  const Drain& drain;
  /// Scratch space.
  std::vector<model::CipherContext> decrypting{};
  std::vector<model::CipherContext> encrypting{};
  /// The room for requests that idle lines have handed back.
  std::vector<std::vector<LineRequest>> spare_room{};
};

/// A rule that was broken, in the words of a Finding.
struct Breach {
  std::string_view rule;
  std::string expected;
  std::string seen;
};

/// Requests take effect in any order between request and response, and evictions are unseen. So this
/// keeps a set of states, widens it by every move that may have been made, and narrows it by each
/// response and memory transfer. An empty set is a fault. A clean copy stands for its silent
/// eviction too, and a dirty copy for its own write-back on the way to memory.
class LineStates {
 public:
  LineStates(model::LineId id, LineRules& rules) : id_(id), rules_(rules) {
    // Nearly every line passes through two states at once.
    states_.reserve(2);
    states_.emplace_back();
  }

  void request(const LineRequest& request);
  [[nodiscard]] bool awaits(std::uint64_t serial) const;
  /// Removes the request, and returns it through `ended`.
  std::optional<Breach> respond(Stamp now, std::uint64_t serial, LineRequest& ended);
  /// Tags are given one a byte.
  std::optional<Breach> fill(Stamp now, const MemoryTransfer& transfer);
  std::optional<Breach> write_back(const MemoryTransfer& transfer, bool& exact);

  /// Whether a request that began at `start` may be answered with a memory error.
  [[nodiscard]] bool may_fail(Op op, Stamp start) const;
  /// Such an answer has been given.
  void failure_reported(Stamp now, Op op);

  /// Every value that a walk may now read from this line.
  void visible_words(std::vector<GptHistory::Word>& words);
  [[nodiscard]] const FailedFill& failed_fill() const { return failed_fill_; }
  /// False from a fault or too many states, until a clean has emptied the line.
  [[nodiscard]] bool followed() const { return !states_.empty(); }
  /// In no cache, with nothing in flight.
  [[nodiscard]] bool absent() const;

 private:
  enum class Held : std::uint8_t { No, Clean, Dirty };

  struct Copy {
    Held held = Held::No;
    Mecid mecid{};
    Line data{};
    bool operator==(const Copy&) const = default;
  };

  struct State {
    /// Bit n: pending_[n] has taken effect.
    std::uint64_t done = 0;
    /// The version of the context under which `upper` would come back from the system cache as it
    /// is, or zero.
    std::uint64_t context = 0;
    /// Plaintext, above the PoE.
    Copy upper;
    /// Ciphertext, in the system cache or in a fill that has not been installed.
    Copy lower;

    [[nodiscard]] bool dirty() const { return upper.held == Held::Dirty || lower.held == Held::Dirty; }
    bool operator==(const State&) const = default;
  };

  /// Dirty values that were overwritten while they may have been on their way to memory. Kept as the
  /// values seen in each byte, since there is no bound on how many there are.
  struct Overwritten {
    std::array<std::bitset<256>, kLineBytes> bytes{};
    std::vector<Mecid> mecids;

    void add(const Copy& copy);
    /// Each byte must be an old one, or else as in `present` while some byte is not.
    [[nodiscard]] bool explains(const Line& data, Mecid mecid, const Copy& present) const;
  };

  // The moves, in line_moves.cpp. `scope` has a bit for each pending request that may take effect.
  void widen(std::uint64_t scope);
  void add(State state, std::uint64_t scope);
  void try_reads(State& state, std::uint64_t scope);
  void try_write(const State& state, unsigned index, std::uint64_t scope);
  void note_hit(const State& state, unsigned index, std::uint64_t scope);
  void note_reserved_way(LineRequest& write) const;
  void try_clean(const State& state, unsigned index, std::uint64_t scope);
  void install_fill(const State& state, std::uint64_t scope);
  void refill(const State& state, Mecid mecid, Stamp since, std::uint64_t scope);
  /// Calls `next` with each state in which `upper` has just left for the system cache.
  template <typename Next>
  void evict(const State& state, Next next);
  [[nodiscard]] bool in_turn(const State& state, unsigned index) const;
  [[nodiscard]] std::uint64_t entangled_with(unsigned index) const;
  /// Calls `visit` with the MECID and start of each request that may bring the line in.
  template <typename Visit>
  void for_each_asker(Visit visit) const;
  /// Returns false if some are forgotten.
  bool find_contexts(Mecid mecid, Stamp since, std::vector<model::CipherContext>& found) const;

  void tidy();
  [[gnu::cold]] Breach give_up(Breach breach);
  [[nodiscard]] Breach explain(const LineRequest& request) const;
  [[nodiscard]] Breach explain(const MemoryTransfer& write_back);
  [[nodiscard]] bool replaces_line(const LineRequest& request) const;
  [[nodiscard]] bool may_retag(const LineRequest& request) const;

  model::LineId id_;
  LineRules& rules_;
  std::vector<State> states_;
  std::vector<LineRequest> pending_;
  /// Early reads that may outlive their responses: the MECID, and when the read began.
  struct EarlyRead {
    Mecid mecid{};
    Stamp first = 0;
    Stamp last = 0;
  };
  std::vector<EarlyRead> early_reads_;
  std::unique_ptr<Overwritten> overwritten_;
  bool too_many_ = false;

  /// The starts of the first and of the latest write that memory may lack, or kLive.
  Stamp first_written_ = kLive;
  Stamp last_written_ = kLive;
  Stamp replaced_ = 0;
  Stamp fill_asked_ = 0;
  FailedFill failed_fill_;
  Stamp write_back_failed_until_ = 0;
};

template <typename Visit>
void LineStates::for_each_asker(Visit visit) const {
  for (const LineRequest& request : pending_) {
    if (is_clean(request.op)) continue;
    if (request.effect == LineRequest::Effect::Refused && !rules_.registers.early_reads(request.start))
      continue;
    visit(request.mecid, request.start);
  }
  for (const EarlyRead& read : early_reads_) visit(read.mecid, read.first);
}

}  // namespace rmesim::check
