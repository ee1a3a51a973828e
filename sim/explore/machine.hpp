// The moves that firmware, hardware and adversaries can make, and the guarantees that they can break.
#pragma once

#include "sim/explore/caches.hpp"
#include "sim/explore/progress.hpp"

namespace rmesim::explore {

struct Hardware {
  Freedoms freedoms;
  bool system_cache = false;
  /// Only what a scenario file can make our RTL do: a TLB holds what its port last fetched, an
  /// eviction takes a line from every cache, and a sync waits for every access.
  bool replayable = false;
};

struct Move {
  enum class Kind : std::uint8_t {
    /// An agent's operation takes effect.
    Event,
    /// A load takes its value from its agent's store buffer.
    Forward,
    // The adversary's.
    Read,
    Write,
    BeginWrite,
    EndWrite,
    /// A read next to the granule, which caches a Contiguous entry. `index` is the source.
    ReadNeighbour,
    /// A read through a translation. `index` is the route.
    Speculate,
    // The hardware's.
    EarlyRead,
    BeginEarlyRead,
    EndEarlyRead,
    EvictUpper,
    EvictLower,
    EvictAll,
  };

  Kind kind = Kind::Event;
  std::uint8_t line = 0;
  Pas pas = Pas::NonSecure;
  /// How its check ends.
  Cause cause = Cause::None;
  std::uint16_t index = 0;
  /// Whether a refused load leaves its line in the cache.
  bool fills = false;
};

/// What a move came to.
struct Consequence {
  /// The rule that it broke, if any, and how.
  std::string_view rule{};
  std::string how{};
  /// Its check or its translation was one that the tables no longer give.
  bool stale = false;
  Mecid mecid{};
  /// A bit for each address space whose write reached memory.
  unsigned reached_memory = 0;
};

inline constexpr std::string_view kExpectation = "expectation";

class Machine {
 public:
  Machine(const Problem& problem, const Hardware& hardware);

  State start();
  void list_moves(const State& state, std::vector<Move>& moves);
  Consequence apply(State& state, const Move& move);

  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] const Hardware& hardware() const { return hardware_; }
  [[nodiscard]] const Progress& progress() const { return progress_; }
  [[nodiscard]] bool finished(const State& state) const { return progress_[state.progress].ready.empty(); }
  /// Of a label, once its access has been made.
  [[nodiscard]] const litmus::Result& result(const State& state, std::size_t label) const {
    return results_.at(state.results.at(label) - 1U);
  }

 private:
  class Application;

  /// Which of a line's address spaces hardware and adversaries use unasked.
  struct Exposure {
    std::vector<Pas> spaces;
    /// The one MECID that the line ever has, if there is only one.
    std::optional<std::uint8_t> mecid;
  };

  [[nodiscard]] bool has(Freedom freedom) const { return hardware_.freedoms.has(freedom); }
  [[nodiscard]] bool judging() const { return problem_.question == Question::Guarantees; }
  [[nodiscard]] Exposure exposure(std::size_t line) const;
  [[nodiscard]] std::uint8_t adversary_mecid(const State& state, std::size_t line, Pas pas) const;
  /// A bit for each Cause that a check of this port could end in.
  [[nodiscard]] unsigned causes(const State& state, std::size_t line, std::size_t port, Pas pas) const;
  [[nodiscard]] unsigned causes_of(unsigned entries, std::size_t line, Pas pas) const;
  [[nodiscard]] bool waits(const State& state, const Event& event) const;

  void list_event(const State& state, std::uint16_t index, std::vector<Move>& moves) const;
  void list_accesses(const State& state, std::uint8_t line, Pas pas, std::vector<Move>& moves) const;
  void list_evictions(const State& state, std::uint8_t line, std::vector<Move>& moves) const;
  void list_fetches(const State& state, std::vector<Move>& moves) const;

  const Problem& problem_;
  Hardware hardware_;
  Progress progress_;
  std::vector<Exposure> exposures_;
  /// Translations can give MECIDs that no operation names.
  std::vector<Mecid> mecids_;
  std::vector<litmus::Result> results_;
};

}  // namespace rmesim::explore
