#include "tb/check/event_history.hpp"

#include <algorithm>

namespace rmesim::check {

using model::kEventMismatch;
using model::kEventMoreMismatches;
using model::kEventWriteBackFailed;

void EventHistory::access_ended(Stamp now, Pa line, const LineRequest& request, bool followed) {
  constexpr std::size_t kMostLogged = 64;
  if (followed && !request.may_mismatch) return;
  mismatch_possible_until_ = now;
  if (request.start < logged_by_) {
    if (logged_.size() == kMostLogged) {
      log_unknown_until_ = now;
    } else {
      logged_.push_back({now, line, request.mecid, followed ? request.held : std::nullopt});
    }
  }

  const bool certain = followed && !request.may_match && request.effect == LineRequest::Effect::Certain;
  const Stamp earliest = std::min(request.start, request.stand_in_start);
  if (!certain || earliest <= cleared_[0].ended) return;
  if ((certain_ & kEventMismatch) != 0) {
    if (earliest > cleared_[1].ended && earliest > logged_by_) certain_ |= kEventMoreMismatches;
    return;
  }
  certain_ |= kEventMismatch;
  logged_by_ = now;
  log_written_since_ = std::max<Stamp>(cleared_[0].began, 1);
  std::erase_if(logged_, [&](const Logged& logged) { return logged.ended < log_written_since_; });
}

void EventHistory::failure_reported(Stamp now, Stamp start) {
  if (failures_unreported_ != 0) --failures_unreported_;
  failure_reported_at_ = now;
  if (start > cleared_[2].ended) certain_ |= kEventWriteBackFailed;
}

void EventHistory::register_begin(Stamp now, const RegisterAccess& access) {
  certain_at_begin_ = certain_;
  if (!access.write || access.pas != Pas::Root || access.offset != reg::kEvents) return;
  certain_ &= ~access.value;
  if ((access.value & kEventMismatch) != 0) logged_by_ = kLive;
  for (unsigned bit = 0; bit < cleared_.size(); ++bit) {
    if ((access.value >> bit & 1) != 0) cleared_[bit] = {now, kLive};
  }
}

void EventHistory::register_end(Stamp now) {
  for (Cleared& cleared : cleared_) cleared.ended = std::min(cleared.ended, now);
}

std::optional<EventHistory::Permitted> EventHistory::permitted(std::uint32_t offset,
                                                               std::uint32_t unsure) const {
  const Permitted anything{{{0, 0}}};
  // The counters depend on geometry and timing.
  if (offset >= reg::kCounters) return anything;
  if (offset == reg::kEvents) {
    std::uint32_t possible = unsure;
    if (mismatch_possible_until_ > cleared_[0].began) possible |= kEventMismatch;
    if (mismatch_possible_until_ > cleared_[1].began) possible |= kEventMoreMismatches;
    if (failures_unreported_ != 0 || failure_reported_at_ > cleared_[2].began)
      possible |= kEventWriteBackFailed;
    return Permitted{{{certain_at_begin_, certain_at_begin_ | ~possible}}};
  }
  if (offset < reg::kMismatchAddressLow || offset > reg::kMismatchMecids) return std::nullopt;

  const bool settling = certain_ != certain_at_begin_;
  if ((unsure & kEventMismatch) != 0 || settling || log_unknown_until_ > log_written_since_) return anything;
  Permitted result;
  for (const Logged& logged : logged_) {
    if (offset == reg::kMismatchMecids) {
      result.patterns.push_back(
          {raw(logged.held.value_or(Mecid{})) << 16 | raw(logged.requested), logged.held ? ~0U : 0xFFFFU});
    } else {
      result.patterns.push_back(
          {static_cast<std::uint32_t>(raw(logged.line) >> (offset == reg::kMismatchAddressLow ? 0 : 32)),
           ~0U});
    }
  }
  return result;
}

}  // namespace rmesim::check
