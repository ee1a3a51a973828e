#include "tb/check/line_states.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tb/check/hardware_rules.hpp"

namespace rmesim::check {
namespace {

using Effect = LineRequest::Effect;

constexpr std::size_t kMostPending = 64;

/// The bytes from the first to the last that the mask selects.
std::string hex(const Line& data, ByteMask mask) {
  if (mask == 0) return "no bytes";
  const auto first = static_cast<unsigned>(std::countr_zero(mask));
  std::string text = first == 0 ? "" : fmt::format("at +{} ", first);
  for (unsigned at = first; at < std::bit_width(mask); ++at) {
    text += (mask >> at & 1) != 0 ? fmt::format("{:02x}", data[at]) : "..";
  }
  return text;
}

/// Joins the first few different ones with "or".
class Alternatives {
 public:
  void add(const std::string& text) {
    constexpr unsigned kMost = 4;
    if (text_.find(text) != std::string::npos || ++count_ > kMost + 1) return;
    text_ += (text_.empty() ? "" : " or ") + (count_ > kMost ? "others" : text);
  }
  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string text_;
  unsigned count_ = 0;
};

}  // namespace

bool LineStates::absent() const {
  return pending_.empty() && states_.size() == 1 && states_[0].upper.held == Held::No &&
         states_[0].lower.held == Held::No;
}

bool LineStates::awaits(std::uint64_t serial) const {
  return std::any_of(pending_.begin(), pending_.end(),
                     [&](const auto& request) { return request.serial == serial; });
}

bool LineStates::may_fail(Op op, Stamp start) const {
  if (!followed()) return true;
  return is_clean(op) ? write_back_failed_until_ >= start : failed_fill_.may_reach(start, rules_.drain);
}

void LineStates::failure_reported(Stamp now, Op op) {
  if (!pending_.empty()) return;
  if (is_clean(op)) {
    write_back_failed_until_ = std::min(write_back_failed_until_, now);
  } else if (early_reads_.empty() && id_.pas != Pas::Root) {
    failed_fill_.until = std::min(failed_fill_.until, now);
  }
}

void LineStates::request(const LineRequest& request) {
  if (!early_reads_.empty() && pending_.empty()) {
    const auto drained = [&](const EarlyRead& read) { return read.last < rules_.drain.began; };
    if (std::any_of(early_reads_.begin(), early_reads_.end(), drained)) {
      if (rules_.system_cache) widen(0);
      std::erase_if(early_reads_, drained);
    }
  }
  if (pending_.capacity() == 0 && !rules_.spare_room.empty()) {
    pending_.swap(rules_.spare_room.back());
    rules_.spare_room.pop_back();
  }
  LineRequest& added = pending_.emplace_back(request);
  for (LineRequest& other : pending_) {
    if (&other == &added) continue;
    other.overlapped = added.overlapped = true;
    other.overlapped_write |= added.op == Op::Write;
    added.overlapped_write |= other.op == Op::Write;
  }
  if (added.op == Op::Write && added.effect != Effect::FillOnly) {
    first_written_ = std::min(first_written_, added.start);
    last_written_ = std::min(last_written_, added.start);
  }
  if (pending_.size() > kMostPending) states_.clear();
}

std::optional<Breach> LineStates::respond(Stamp now, std::uint64_t serial, LineRequest& ended) {
  const auto found = std::find_if(pending_.begin(), pending_.end(),
                                  [&](const auto& other) { return other.serial == serial; });
  const auto index = static_cast<unsigned>(found - pending_.begin());
  std::optional<Breach> breach;
  if (followed()) widen(entangled_with(index));
  if (followed()) {
    const auto lacks = [&](const State& state) { return (state.done >> index & 1) == 0; };
    if (found->effect == Effect::Certain) {
      if (std::all_of(states_.begin(), states_.end(), lacks)) breach = give_up(explain(*found));
      std::erase_if(states_, lacks);
    }
    const std::uint64_t below = (1ULL << index) - 1;
    for (State& state : states_) state.done = (state.done & below) | (state.done >> 1 & ~below);
  }
  ended = *found;
  pending_.erase(found);

  if (replaces_line(ended)) replaced_ = now;
  if (ended.op == Op::Write && ended.effect == Effect::Certain && !ended.overlapped_write)
    last_written_ = ended.start;
  // An early read is not ordered with the read that it serves, even one that passes. Only a sync ends it.
  if (ended.op == Op::Read && rules_.registers.early_reads(ended.start) && !id_.tags) {
    const auto same = std::find_if(early_reads_.begin(), early_reads_.end(),
                                   [&](const auto& read) { return read.mecid == ended.mecid; });
    if (same == early_reads_.end()) {
      early_reads_.push_back({ended.mecid, ended.start, ended.start});
    } else {
      *same = {ended.mecid, std::min(same->first, ended.start), std::max(same->last, ended.start)};
    }
  }

  const bool emptied = ended.op == Op::CleanToPopa || (ended.op == Op::CleanToPoe && !rules_.system_cache);
  if (!followed() && !breach && emptied && !ended.overlapped && early_reads_.empty()) states_.resize(1);
  tidy();
  return breach;
}

std::optional<Breach> LineStates::fill(Stamp now, const MemoryTransfer& transfer) {
  // Walks show at no port, and a walker may read ahead.
  bool asked = id_.pas == Pas::Root && !id_.tags && rules_.registers.checks_ever_on();
  bool asked_under_mecid = asked && transfer.mecid == Mecid{};
  Stamp asked_at = now;
  for_each_asker([&](Mecid mecid, Stamp start) {
    const auto drained = [&](const EarlyRead& read) {
      return read.mecid == mecid && read.first == start && read.last < rules_.drain.began;
    };
    if (std::any_of(early_reads_.begin(), early_reads_.end(), drained)) return;
    asked = true;
    if (mecid != transfer.mecid) return;
    asked_under_mecid = true;
    asked_at = std::min(asked_at, start);
  });
  if (!asked) {
    return give_up({rule::kUnrequestedFill,
                    "no read of memory: no request or early read is open for this line", "a fill"});
  }
  if (!asked_under_mecid) {
    return give_up({rule::kFillMecid, "the MECID of a request for this line",
                    fmt::format("MECID {}", raw(transfer.mecid))});
  }
  failed_fill_ = transfer.error ? FailedFill{now, kLive}
                                : FailedFill{failed_fill_.at, std::min(failed_fill_.until, now)};
  if (!followed()) return std::nullopt;

  std::uint64_t not_writes = 0;
  bool may_be_dropped = replaced_ >= asked_at;
  for (unsigned index = 0; index < pending_.size(); ++index) {
    if (pending_[index].op != Op::Write) not_writes |= 1ULL << index;
    may_be_dropped |= replaces_line(pending_[index]);
  }
  if (!absent() && (pending_.size() > 1 || not_writes != 0)) widen(not_writes);
  if (!followed()) return std::nullopt;

  const Copy fetched = transfer.error ? Copy{} : Copy{Held::Clean, transfer.mecid, transfer.data};
  if (may_be_dropped) {
    for (std::size_t index = 0, count = states_.size(); index < count; ++index) {
      if (!states_[index].dirty()) states_.push_back({states_[index].done, 0, {}, fetched});
    }
    fill_asked_ = fill_asked_ == 0 ? asked_at : std::min(fill_asked_, asked_at);
  } else {
    const auto dirty = [](const State& state) { return state.dirty(); };
    if (std::all_of(states_.begin(), states_.end(), dirty)) {
      return give_up(
          {rule::kLostWrite, "the write-back of the dirty line before it is read again", "a fill"});
    }
    std::erase_if(states_, dirty);
    for (State& state : states_) state = {state.done, 0, {}, fetched};
    fill_asked_ = asked_at;
  }
  tidy();
  return std::nullopt;
}

std::optional<Breach> LineStates::write_back(const MemoryTransfer& transfer, bool& exact) {
  if (transfer.error) write_back_failed_until_ = kLive;
  if (followed() && !pending_.empty()) widen(~0ULL);
  if (!followed()) return std::nullopt;

  const bool complete = find_contexts(transfer.mecid, first_written_, rules_.decrypting);
  exact = states_.size() == 1 && !overwritten_ && rules_.decrypting.size() == 1;
  // A write may pass a clean whose write-back has left the cache and not yet reached memory.
  std::uint64_t passed_cleans = 0;
  for (unsigned index = 0; index < pending_.size(); ++index) {
    if (is_clean(pending_[index].op) && pending_[index].overlapped_write) passed_cleans |= 1ULL << index;
  }

  const bool stays_below = rules_.system_cache && !transfer.error;
  const Copy below = stays_below ? Copy{Held::Clean, transfer.mecid, transfer.data} : Copy{};
  const std::size_t count = states_.size();
  const auto match = [&](const Line& data, bool plaintext, bool present_context) {
    for (std::size_t index = 0; index < count; ++index) {
      State next = states_[index];
      if (overwritten_ && overwritten_->explains(data, transfer.mecid, plaintext ? next.upper : Copy{})) {
        states_.push_back({next.done | passed_cleans, next.context, next.upper, next.lower});
      }
      if ((plaintext ? next.upper : next.lower) != Copy{Held::Dirty, transfer.mecid, data}) continue;
      next.lower = below;
      if (plaintext) next.upper.held = Held::Clean;
      if (plaintext && !present_context) next.context = 0;
      if (transfer.error && !rules_.system_cache) next.upper = {};
      states_.push_back(next);
    }
  };
  for (const model::CipherContext& context : rules_.decrypting) {
    match(context.decrypt(id_.line, transfer.data), true, &context == rules_.decrypting.data());
  }
  if (rules_.system_cache) match(transfer.data, false, false);

  if (states_.size() == count && complete) return give_up(explain(transfer));
  states_.erase(states_.begin(), states_.begin() + static_cast<std::ptrdiff_t>(count));
  tidy();
  return std::nullopt;
}

void LineStates::tidy() {
  bool dirty = false;
  std::size_t kept = 0;
  for (const State& state : states_) {
    dirty |= state.dirty();
    const State* first = states_.data();
    if (std::find(first, first + kept, state) != first + kept) continue;
    if (&state != first + kept) states_[kept] = state;
    ++kept;
  }
  states_.resize(kept);
  // Otherwise each line would keep the room that its busiest moment took.
  if (pending_.empty() && pending_.capacity() != 0) rules_.spare_room.emplace_back().swap(pending_);
  if (pending_.empty() && states_.capacity() > 4 * kept + 4) states_.shrink_to_fit();
  if (dirty) return;

  overwritten_.reset();
  first_written_ = kLive;
  for (const LineRequest& request : pending_) {
    if (request.op == Op::Write) first_written_ = std::min(first_written_, request.start);
  }
  last_written_ = first_written_;
}

void LineStates::visible_words(std::vector<GptHistory::Word>& words) {
  words.clear();
  const auto add_word = [&](GptHistory::Word word) {
    if (std::find(words.begin(), words.end(), word) == words.end()) words.push_back(word);
  };
  const auto add_line = [&](const Line& data) {
    for (unsigned at = 0; at < kLineBytes; at += 8) add_word({at, model::word_at(data, at)});
  };
  for (const State& state : states_) {
    if (state.upper.held != Held::No) add_line(state.upper.data);
    if (state.lower.held == Held::No) continue;
    find_contexts(Mecid{}, std::max<Stamp>(fill_asked_, 1), rules_.decrypting);
    for (const model::CipherContext& context : rules_.decrypting)
      add_line(context.decrypt(id_.line, state.lower.data));
  }
  // Writes in flight may land in either order, so each is laid over the results of the others too.
  for (unsigned pass = 0; pass < std::min<std::size_t>(pending_.size(), 2); ++pass) {
    for (const LineRequest& write : pending_) {
      if (write.op != Op::Write || write.effect == Effect::FillOnly) continue;
      for (unsigned at = 0; at < kLineBytes; at += 8) {
        const std::uint64_t taken = model::word_mask(write.mask, at);
        const std::uint64_t value = model::word_at(write.data, at) & taken;
        if (taken == ~0ULL) add_word({at, value});
        if (taken == ~0ULL || taken == 0) continue;
        for (std::size_t index = 0, count = words.size(); index < count; ++index) {
          if (words[index].offset == at) add_word({at, (words[index].value & ~taken) | value});
        }
      }
    }
  }
}

Breach LineStates::give_up(Breach breach) {
  states_.clear();
  return breach;
}

Breach LineStates::explain(const LineRequest& request) const {
  if (is_clean(request.op)) {
    return {rule::kCleanIncomplete, "the dirty line's write-back before the clean's response",
            "the response"};
  }
  Alternatives values;
  for (const State& state : states_) {
    if (state.upper.held == Held::No) continue;
    const bool ones =
        state.upper.mecid != request.mecid && rules_.registers.policy(MismatchPolicy::Ones, request.start);
    values.add(hex(ones ? model::kAllOnes : state.upper.data, request.mask));
  }
  if (request.op == Op::Write) {
    if (!values.text().empty())
      return {rule::kWriteOrder, "the earlier write or clean of this ID first", "the response"};
    return {rule::kMissingFill, "a fill: the line is in no cache, and the write is partial",
            "the write's response"};
  }
  if (values.text().empty() && request.other_value) values.add(hex(*request.other_value, request.mask));
  const std::string seen = hex(request.data, request.mask);
  if (values.text().empty()) return {rule::kMissingFill, "a fill: the line is in no cache", seen};
  return {rule::kReadData, values.text(), seen};
}

Breach LineStates::explain(const MemoryTransfer& write_back) {
  Alternatives mecids;
  Alternatives values;
  for (const State& state : states_) {
    if (!state.dirty()) continue;
    const bool plaintext = state.upper.held == Held::Dirty;
    const Copy& copy = plaintext ? state.upper : state.lower;
    mecids.add(fmt::format("MECID {}", raw(copy.mecid)));
    if (copy.mecid != write_back.mecid) continue;
    if (!plaintext) values.add(hex(copy.data, id_.whole()));
    for (const model::CipherContext& context : rules_.decrypting) {
      if (plaintext) values.add(hex(context.encrypt(id_.line, copy.data), id_.whole()));
    }
  }
  const std::string seen = hex(write_back.data, id_.whole());
  if (mecids.text().empty())
    return {rule::kCleanWriteBack, "no write to memory: the line is not dirty", seen};
  if (values.text().empty())
    return {rule::kWriteBackMecid, mecids.text(), fmt::format("MECID {}", raw(write_back.mecid))};
  return {rule::kCiphertext, values.text(), seen};
}

}  // namespace rmesim::check
