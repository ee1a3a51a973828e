#include "sim/explore/search.hpp"

#include <algorithm>
#include <cstring>
#include <set>

namespace rmesim::explore {
namespace {

constexpr std::size_t kMemoryBytes = std::size_t{768} << 20;
/// About what a node of the Progress graph takes, with its translations.
constexpr std::size_t kNodeBytes = 4096;

/// The states found so far, in the order in which they were found, each with the move that led to it.
class Visited {
 public:
  struct Arrival {
    std::uint32_t from = 0;
    Move move;
  };

  explicit Visited(std::size_t state_bytes) : state_bytes_(state_bytes), slots_(kFirstSlots) {}

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(arrivals_.size()); }
  /// The table of slots is counted as it stands in the middle of growing.
  [[nodiscard]] std::size_t bytes() const {
    return size() * (state_bytes_ + sizeof(Arrival) + 6 * sizeof(std::uint32_t));
  }
  [[nodiscard]] const Arrival& arrival(std::uint32_t index) const { return arrivals_[index]; }
  void load(std::uint32_t index, State& state) const {
    std::memcpy(static_cast<void*>(&state), stored(index).data(), state_bytes_);
  }

  void add(const State& state, const Arrival& arrival) {
    const std::string_view bytes(reinterpret_cast<const char*>(&state), state_bytes_);
    std::uint32_t& slot = find(bytes);
    if (slot != 0) return;
    if (size() % kChunkStates == 0) chunks_.emplace_back().reserve(kChunkStates * state_bytes_);
    chunks_.back() += bytes;
    arrivals_.push_back(arrival);
    slot = size();
    if (std::size_t{2} * size() <= slots_.size()) return;
    slots_.assign(2 * slots_.size(), 0);
    for (std::uint32_t index = 0; index < size(); ++index) find(stored(index)) = index + 1;
  }

 private:
  static constexpr std::size_t kFirstSlots = 1024;
  static constexpr std::size_t kChunkStates = 1024;

  [[nodiscard]] std::string_view stored(std::uint32_t index) const {
    return {chunks_[index / kChunkStates].data() + index % kChunkStates * state_bytes_, state_bytes_};
  }
  std::uint32_t& find(std::string_view bytes) {
    for (std::size_t at = std::hash<std::string_view>{}(bytes);; ++at) {
      std::uint32_t& slot = slots_[at & (slots_.size() - 1)];
      if (slot == 0 || stored(slot - 1) == bytes) return slot;
    }
  }

  std::size_t state_bytes_;
  std::vector<std::string> chunks_;
  std::deque<Arrival> arrivals_;
  /// One more than a state's index, or 0.
  std::vector<std::uint32_t> slots_;
};

std::vector<Move> path_to(const Visited& visited, std::uint32_t index, const Move& last) {
  std::vector<Move> path{last};
  for (; index != 0; index = visited.arrival(index).from) path.push_back(visited.arrival(index).move);
  std::reverse(path.begin(), path.end());
  return path;
}

}  // namespace

Searched search(Machine& machine, const SearchLimits& limits) {
  const Problem& problem = machine.problem();
  Searched searched;
  Visited visited(State::bytes(problem.lines.size()));
  visited.add(machine.start(), {});
  std::set<decltype(State::results)> outcomes;
  std::vector<Move> moves;
  State state;
  for (std::uint32_t index = 0; index < visited.size() && searched.path.empty(); ++index) {
    searched.cut_short = visited.size() > limits.states ||
                         visited.bytes() + machine.progress().size() * kNodeBytes > kMemoryBytes;
    if (searched.cut_short) break;
    visited.load(index, state);
    if (problem.question == Question::Results && machine.finished(state) &&
        outcomes.insert(state.results).second) {
      auto& outcome = searched.outcomes.emplace_back();
      for (std::size_t label = 0; label < problem.labels.size(); ++label)
        outcome.push_back(machine.result(state, label));
    }
    machine.list_moves(state, moves);
    for (const Move& move : moves) {
      State next = state;
      const std::string_view rule = machine.apply(next, move).rule;
      if (rule.empty()) {
        visited.add(next, {index, move});
      } else if (limits.only_rule.empty() || rule == limits.only_rule) {
        searched.path = path_to(visited, index, move);
        searched.rule = rule;
        break;
      }
    }
  }
  searched.states = visited.size();
  return searched;
}

}  // namespace rmesim::explore
