// The moves that caches may make on a line between two events at the ports.
#include <algorithm>

#include "tb/check/line_states.hpp"

namespace rmesim::check {
namespace {

using Effect = LineRequest::Effect;

constexpr std::size_t kMostStates = 512;
constexpr std::array kPolicies{MismatchPolicy::Ones, MismatchPolicy::Share, MismatchPolicy::Retag};

constexpr std::uint64_t bit(unsigned index) { return 1ULL << index; }
bool takes_effect(const LineRequest& request) {
  return request.effect == Effect::Certain || request.effect == Effect::Possible;
}

void note_mismatch(LineRequest& request, Mecid held) {
  if (!request.may_mismatch) request.held = held;
  if (request.held != held) request.held.reset();
  request.may_mismatch = true;
}

}  // namespace

void LineStates::Overwritten::add(const Copy& copy) {
  for (unsigned at = 0; at < kLineBytes; ++at) bytes[at][copy.data[at]] = true;
  if (std::find(mecids.begin(), mecids.end(), copy.mecid) == mecids.end()) mecids.push_back(copy.mecid);
}

bool LineStates::Overwritten::explains(const Line& data, Mecid mecid, const Copy& present) const {
  if (std::find(mecids.begin(), mecids.end(), mecid) == mecids.end()) return false;
  const bool may_mix = present.held == Held::Dirty && present.data != data;
  for (unsigned at = 0; at < kLineBytes; ++at) {
    if (!bytes[at][data[at]] && !(may_mix && present.data[at] == data[at])) return false;
  }
  return true;
}

bool LineStates::find_contexts(Mecid mecid, Stamp since, std::vector<model::CipherContext>& found) const {
  if (!id_.tags) return rules_.registers.contexts(id_.pas, mecid, since, found);
  found.assign(1, {});
  return true;
}

bool LineStates::replaces_line(const LineRequest& request) const {
  return request.op == Op::Write && request.mask == id_.whole();
}

bool LineStates::may_retag(const LineRequest& request) const {
  const auto in_force = [&](MismatchPolicy policy) { return rules_.registers.policy(policy, request.start); };
  return replaces_line(request) ||
         (request.op == Op::Write && (in_force(MismatchPolicy::Ones) || in_force(MismatchPolicy::Retag)));
}

// Requests that commute need not be tried in each order: eight stores to one line would make 256 states.
std::uint64_t LineStates::entangled_with(unsigned index) const {
  const LineRequest& target = pending_[index];
  if (pending_.size() == 1) return bit(index);
  bool uniform = true;
  for_each_asker([&](Mecid mecid, Stamp start) {
    uniform = uniform && mecid == target.mecid && !rules_.registers.policy_changed(start);
  });
  if (rules_.system_cache && !id_.tags) {
    const std::uint64_t version = rules_.registers.context_version(id_.pas, target.mecid);
    // Otherwise an unseen trip through the system cache may change the data between two requests.
    for (const State& state : states_) {
      uniform = uniform && (state.upper.held == Held::No ||
                            (state.upper.mecid == target.mecid && state.context == version));
    }
  }
  if (!uniform) return ~0ULL;

  const auto conflict = [&](const LineRequest& a, const LineRequest& b) {
    if (is_clean(a.op) || is_clean(b.op)) return true;
    if (a.op == Op::Read && b.op == Op::Read) return false;
    return (a.mask & b.mask) != 0 || (a.op == b.op && a.port == b.port && a.axi_id == b.axi_id);
  };
  std::uint64_t scope = bit(index);
  for (std::uint64_t unvisited = scope; unvisited != 0;) {
    const LineRequest& member = pending_[std::countr_zero(unvisited)];
    unvisited &= unvisited - 1;
    for (unsigned other = 0; other < pending_.size(); ++other) {
      if ((scope & bit(other)) != 0 || !takes_effect(pending_[other]) || !conflict(member, pending_[other]))
        continue;
      scope |= bit(other);
      unvisited |= bit(other);
    }
  }
  return scope;
}

// One port's writes and cleans keep the order of their addresses if they share an ID.
bool LineStates::in_turn(const State& state, unsigned index) const {
  const LineRequest& request = pending_[index];
  for (unsigned other = 0; other < pending_.size(); ++other) {
    const LineRequest& earlier = pending_[other];
    if (earlier.op != Op::Read && earlier.effect == Effect::Certain && earlier.port == request.port &&
        earlier.axi_id == request.axi_id &&
        std::pair(earlier.start, other) < std::pair(request.start, index) && (state.done & bit(other)) == 0) {
      return false;
    }
  }
  return true;
}

void LineStates::widen(std::uint64_t scope) {
  // With Non-secure encryption on and no key, a dirty line is dropped without a transfer.
  if (id_.pas == Pas::NonSecure && first_written_ != kLive &&
      rules_.registers.key_ready(id_.pas, first_written_).no) {
    too_many_ = true;
  }
  for (State& state : states_) try_reads(state, scope);
  for (std::size_t next = 0; next < states_.size() && !too_many_; ++next) {
    const State state = states_[next];
    if (rules_.system_cache) {
      for_each_asker([&](Mecid mecid, Stamp start) { refill(state, mecid, start, scope); });
    } else if (state.lower.held != Held::No) {
      install_fill(state, scope);
    }
    for (unsigned index = 0; index < pending_.size(); ++index) {
      const LineRequest& request = pending_[index];
      if ((scope & ~state.done & bit(index)) == 0 || request.op == Op::Read || !takes_effect(request))
        continue;
      if (!in_turn(state, index)) continue;
      request.op == Op::Write ? try_write(state, index, scope) : try_clean(state, index, scope);
    }
  }
  if (too_many_) states_.clear();
  too_many_ = false;
}

void LineStates::add(State state, std::uint64_t scope) {
  try_reads(state, scope);
  if (std::find(states_.begin(), states_.end(), state) != states_.end()) return;
  too_many_ |= states_.size() == kMostStates;
  states_.push_back(state);
}

// Requests outside the scope give the same data in either order, so they are tried in one. But on a line
// of another MECID, the order decides which of them is the mismatch.
void LineStates::note_hit(const State& state, unsigned index, std::uint64_t scope) {
  LineRequest& request = pending_[index];
  if (state.upper.mecid == request.mecid) {
    request.may_match = true;
    return;
  }
  note_mismatch(request, state.upper.mecid);
  for (unsigned place = 0; place < pending_.size(); ++place) {
    LineRequest& other = pending_[place];
    if (((scope | state.done) & bit(place)) != 0 || !takes_effect(other) || other.mecid != request.mecid)
      continue;
    if (request.op == Op::Write) note_mismatch(other, state.upper.mecid);
    if (may_retag(other)) request.stand_in_start = std::min(request.stand_in_start, other.start);
  }
}

// An early read holds a way under its MECID before its fill shows at the memory port, and a whole-line write
// can take that way without waiting.
void LineStates::note_reserved_way(LineRequest& write) const {
  const auto reserved_under = [&](Mecid mecid) {
    if (mecid != write.mecid) note_mismatch(write, mecid);
  };
  for (const LineRequest& read : pending_) {
    if (read.op == Op::Read && rules_.registers.early_reads(read.start)) reserved_under(read.mecid);
  }
  for (const EarlyRead& read : early_reads_) {
    if (rules_.drain.may_overlap(read.last, write.start)) reserved_under(read.mecid);
  }
}

// A read changes nothing, so a state that can give its value has no reason to put it off.
void LineStates::try_reads(State& state, std::uint64_t scope) {
  if (state.upper.held == Held::No) return;
  for (unsigned index = 0; index < pending_.size(); ++index) {
    LineRequest& read = pending_[index];
    if ((scope & bit(index)) == 0 || read.op != Op::Read || read.effect != Effect::Certain) continue;
    const auto offer = [&](const Line& value) {
      if (!model::equal_under(read.mask, value, read.data)) {
        read.other_value = value;
        return;
      }
      state.done |= bit(index);
      note_hit(state, index, scope);
    };
    if (state.upper.mecid == read.mecid) {
      offer(state.upper.data);
      continue;
    }
    for (const MismatchPolicy policy : kPolicies) {
      if (rules_.registers.policy(policy, read.start))
        offer(policy == MismatchPolicy::Ones ? model::kAllOnes : state.upper.data);
    }
  }
}

void LineStates::try_write(const State& state, unsigned index, std::uint64_t scope) {
  LineRequest& write = pending_[index];
  const bool replaces = replaces_line(write);
  if (state.upper.held == Held::No && !replaces) return;
  if (state.upper.held != Held::No) note_hit(state, index, scope);
  // The copy that a whole-line write would have hit may have left unseen.
  write.may_match |= replaces;
  if (replaces && !state.dirty()) note_reserved_way(write);

  // Writes that commute are tried in one order only, so the bytes under this one count as old too.
  const bool may_follow_another = write.overlapped_write && !replaces;
  if (state.dirty() || may_follow_another) {
    if (!overwritten_) overwritten_ = std::make_unique<Overwritten>();
    if (state.upper.held == Held::Dirty || may_follow_another) overwritten_->add(state.upper);
    if (state.lower.held == Held::Dirty) overwritten_->add(state.lower);
  }
  const auto leave = [&](const Line& under, Mecid mecid) {
    std::uint64_t context = 0;
    if (rules_.system_cache && find_contexts(mecid, write.start, rules_.encrypting) &&
        rules_.encrypting.size() == 1) {
      context = rules_.registers.context_version(id_.pas, mecid);
    }
    add({state.done | bit(index),
         context,
         {Held::Dirty, mecid, model::merged(under, write.data, write.mask)},
         {}},
        scope);
  };
  if (replaces || state.upper.mecid == write.mecid) return leave(state.upper.data, write.mecid);
  for (const MismatchPolicy policy : kPolicies) {
    if (!rules_.registers.policy(policy, write.start)) continue;
    leave(policy == MismatchPolicy::Ones ? model::kAllOnes : state.upper.data,
          policy == MismatchPolicy::Share ? state.upper.mecid : write.mecid);
  }
}

template <typename Next>
void LineStates::evict(const State& state, Next next) {
  if (state.upper.held != Held::Dirty) return next(State{state.done, 0, {}, state.lower});
  too_many_ |= !find_contexts(state.upper.mecid, last_written_, rules_.encrypting);
  for (const model::CipherContext& context : rules_.encrypting) {
    next(State{
        state.done, 0, {}, {Held::Dirty, state.upper.mecid, context.encrypt(id_.line, state.upper.data)}});
  }
}

void LineStates::try_clean(const State& state, unsigned index, std::uint64_t scope) {
  if (rules_.system_cache && pending_[index].op == Op::CleanToPoe) {
    return evict(state, [&](State next) {
      next.done |= bit(index);
      add(next, scope);
    });
  }
  if (state.dirty()) return;
  // A clean passes the fill of an early read, which is installed afterwards.
  const bool fill_survives =
      !early_reads_.empty() || std::any_of(pending_.begin(), pending_.end(), [&](const auto& other) {
        return other.op == Op::Read && rules_.registers.early_reads(other.start);
      });
  add({state.done | bit(index), 0, {}, fill_survives ? state.lower : Copy{}}, scope);
}

void LineStates::install_fill(const State& state, std::uint64_t scope) {
  too_many_ |= !find_contexts(state.lower.mecid, fill_asked_, rules_.decrypting);
  for (const model::CipherContext& context : rules_.decrypting) {
    add({state.done, 0, {Held::Clean, state.lower.mecid, context.decrypt(id_.line, state.lower.data)}, {}},
        scope);
  }
}

// The line leaves the upper cache, if it is there, and comes back from the system cache.
void LineStates::refill(const State& state, Mecid mecid, Stamp since, std::uint64_t scope) {
  const std::uint64_t version = rules_.registers.context_version(id_.pas, mecid);
  if (state.upper.held != Held::No && state.upper.mecid == mecid && (id_.tags || state.context == version))
    return;
  evict(state, [&](State next) {
    if (next.lower.held == Held::No) return;
    too_many_ |= !find_contexts(mecid, since, rules_.decrypting);
    next.context = version;
    for (const model::CipherContext& context : rules_.decrypting) {
      next.upper = {Held::Clean, mecid, context.decrypt(id_.line, next.lower.data)};
      add(next, scope);
      next.context = 0;
    }
  });
}

}  // namespace rmesim::check
