#include "tb/check/hardware_judge.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tb/check/hardware_rules.hpp"

namespace rmesim::check {
namespace {

using Effect = LineRequest::Effect;
using model::LineId;

void tally(HardwareCounts::Count& count, bool exact) {
  ++count.compared;
  count.exact += exact ? 1 : 0;
}

bool is_realm_data(const Access& access) {
  return access.pas == Pas::Realm && !access.tags && !is_clean(access.op);
}

}  // namespace

HardwareJudge::HardwareJudge(const HardwareConfig& config, const FindingSink& sink, HardwareCounts& counts)
    : config_(config),
      sink_(sink),
      counts_(counts),
      registers_(config),
      gpt_(config.ports(), registers_),
      rules_{config.system_cache, registers_, gpt_.drain()} {}

LineStates& HardwareJudge::line(LineId id) { return lines_.try_emplace(id.key(), id, rules_).first->second; }

void HardwareJudge::report(Moment now, Breach breach, const Access& access) const {
  sink_({.rule = std::string(breach.rule),
         .cycle = now.cycle,
         .pa = access.line,
         .pas = access.pas,
         .mecid = access.mecid,
         .expected = std::move(breach.expected),
         .seen = std::move(breach.seen)});
}

void HardwareJudge::changed(Moment now, LineId id, LineStates& line, bool was_followed) {
  if (was_followed && !line.followed()) ++counts_.lines_given_up;
  if (id.pas != Pas::Root || id.tags) return;
  line.visible_words(words_);
  gpt_.publish(now.stamp, id.line, words_, line.followed(), line.failed_fill());
}

std::optional<Effect> HardwareJudge::effect_of(const Exchange& exchange) const {
  const Access& access = exchange.request.access;
  const Cause cause = exchange.response.syndrome.cause;
  if (access.op == Op::CleanToPoe && access.pas != Pas::Realm) return std::nullopt;
  if (!exchange.answered) return access.op == Op::Read ? Effect::FillOnly : Effect::Possible;
  if (cause == Cause::None)
    return access.op == Op::Write && access.mask == 0 ? Effect::Possible : Effect::Certain;
  if (cause == Cause::MemoryError) {
    if (is_clean(access.op)) return Effect::Certain;
    return access.op == Op::Write && exchange.request.shares_response ? Effect::Possible : Effect::FillOnly;
  }
  if (access.op == Op::Read && !access.tags && model::is_gpc_fault(cause)) return Effect::Refused;
  return std::nullopt;
}

template <typename Visit>
void HardwareJudge::for_each_line(const Access& access, Visit visit) const {
  if (!is_clean(access.op)) return visit(LineId{access.line, access.pas, access.tags});
  visit(LineId{access.line, access.pas, false});
  if (access.tags && config_.mte) visit(LineId{access.line, access.pas, true});
}

void HardwareJudge::request(Moment now, const Exchange& exchange) {
  complete_sync_before(now.cycle);
  const auto effect = effect_of(exchange);
  if (!effect) return;
  const Access& access = exchange.request.access;
  realm_accesses_open_ += is_realm_data(access) ? 1 : 0;
  for_each_line(access, [&](LineId id) {
    // A clean may as well take effect at once, and on an absent line it then has nothing to do.
    if (is_clean(access.op) && exchange.response.syndrome.ok()) {
      const auto found = lines_.find(id.key());
      if (found == lines_.end() || found->second.absent()) return;
    }
    LineStates& states = line(id);
    const bool was_followed = states.followed();
    states.request({.serial = exchange.request.serial,
                    .port = exchange.request.port,
                    .axi_id = exchange.request.axi_id,
                    .start = exchange.start,
                    .effect = *effect,
                    .op = access.op,
                    .mecid = is_clean(access.op) ? Mecid{} : access.mecid,
                    .mask = access.mask,
                    .data = access.op == Op::Read ? exchange.response.data : access.data});
    if (access.op == Op::Write || was_followed != states.followed()) changed(now, id, states, was_followed);
  });
}

SyndromeSet HardwareJudge::permitted(const Exchange& exchange, bool may_fail, bool misprogrammed) const {
  const Access& access = exchange.request.access;
  const PortId port = exchange.request.port;
  SyndromeSet results;
  /// Adds the refusal if the condition may be false, and says whether the request may get further.
  const auto gate = [&](Maybe condition, Cause refusal) {
    if (condition.no) results.add(Syndrome{refusal});
    return condition.yes;
  };

  if (!gate(registers_.supports(port, access, exchange.start), Cause::Unsupported)) return results;
  if (!is_clean(access.op)) {
    if (!gate(registers_.port_open(port, exchange.start), Cause::PortClosed)) return results;
    results.add(gpt_.permitted({port, access.line, access.pas, exchange.start, misprogrammed}));
    if (!results.contains({})) return results;
    results.remove({});
    if (!access.tags && !gate(registers_.key_ready(access.pas, exchange.start), Cause::NoKey)) return results;
  }
  results.add(Syndrome{});
  if (may_fail) results.add(Syndrome{Cause::MemoryError});
  return results;
}

void HardwareJudge::judge_syndrome(Moment now, const Exchange& exchange, bool may_fail) {
  const Access& access = exchange.request.access;
  const Syndrome seen = exchange.response.syndrome;
  const SyndromeSet expected = permitted(exchange, may_fail, false);
  tally(counts_.syndromes, expected.single());
  if (!expected.contains(seen) && !permitted(exchange, may_fail, true).contains(seen)) {
    report(now,
           {rule::kSyndrome, expected.describe(),
            fmt::format("{} for a {} on port {}", describe(seen), name(access.op), exchange.request.port)},
           access);
  }
  if (access.op == Op::Read && !seen.ok()) {
    tally(counts_.read_values, true);
    if (!model::equal_under(access.mask, {}, exchange.response.data)) {
      report(now, {rule::kRefusedData, "zeros", fmt::format("data beside {}", describe(seen))}, access);
    }
  }
  if (!is_clean(access.op) && exchange.request.accepted < drained_from_) {
    report(now,
           {rule::kSyncEarly,
            fmt::format("the sync of cycle {} to wait for the {} accepted in cycle {}", drained_from_,
                        name(access.op), exchange.request.accepted),
            fmt::format("its end in cycle {}", drained_at_)},
           access);
  }
}

void HardwareJudge::response(Moment now, const Exchange& exchange) {
  complete_sync_before(now.cycle);
  const Access& access = exchange.request.access;
  const bool failed = exchange.response.syndrome.cause == Cause::MemoryError;
  bool may_fail = failed && access.op == Op::Write && exchange.request.shares_response;
  std::array<std::pair<LineId, LineStates*>, 2> touched{};
  unsigned touched_count = 0;
  if (effect_of(exchange)) {
    realm_accesses_open_ -= is_realm_data(access) ? 1 : 0;
    for_each_line(access, [&](LineId id) {
      const auto found = lines_.find(id.key());
      if (found == lines_.end() || !found->second.awaits(exchange.request.serial)) return;
      touched[touched_count++] = {id, &found->second};
      may_fail |= found->second.may_fail(access.op, exchange.start);
    });
  }
  if (is_clean(access.op) && access.pas == Pas::NonSecure)
    may_fail |= registers_.key_ready(access.pas, exchange.start).no;

  judge_syndrome(now, exchange, may_fail);
  for (unsigned index = 0; index < touched_count; ++index) {
    end_request(now, exchange, touched[index].first, *touched[index].second);
  }
  if (is_clean(access.op)) {
    tally(counts_.cleans, true);
    if (failed) events_.failure_reported(now.stamp, exchange.start);
  }
}

void HardwareJudge::end_request(Moment now, const Exchange& exchange, LineId id, LineStates& line) {
  const Access& access = exchange.request.access;
  const bool was_followed = line.followed();
  LineRequest ended;
  auto breach = line.respond(now.stamp, exchange.request.serial, ended);
  if (exchange.response.syndrome.cause == Cause::MemoryError) line.failure_reported(now.stamp, access.op);
  if (access.op == Op::Read && ended.effect == Effect::Certain && (line.followed() || breach)) {
    tally(counts_.read_values, !ended.other_value && !ended.overlapped_write);
  }
  if (is_realm_data(access) && ended.effect != Effect::Refused)
    events_.access_ended(now.stamp, id.line, ended, line.followed());
  changed(now, id, line, was_followed && !breach);
  if (breach) report(now, std::move(*breach), access);
}

void HardwareJudge::memory_transfer(Moment now, MemoryTransfer transfer, bool write) {
  complete_sync_before(now.cycle);
  Access subject{.pas = transfer.pas, .mecid = transfer.mecid, .line = transfer.address};
  const auto address = transfer.tags ? registers_.file().tagged_line(transfer.address) : transfer.address;
  if (!address || line_offset(*address) != 0) {
    return report(now,
                  {rule::kMemoryAddress, "the address of a line or of its tags",
                   fmt::format("{:#x}", raw(transfer.address))},
                  subject);
  }
  subject.line = *address;
  if (transfer.tags) transfer.data = model::unpack_tags(transfer.data);

  const LineId id{*address, transfer.pas, transfer.tags};
  LineStates& states = line(id);
  const bool was_followed = states.followed();
  bool exact = !write;
  auto breach = write ? states.write_back(transfer, exact) : states.fill(now.stamp, transfer);
  if (states.followed() || breach) tally(write ? counts_.write_backs : counts_.fills, exact);
  if (write && transfer.error) events_.write_back_failed();
  changed(now, id, states, was_followed && !breach);
  if (breach) report(now, std::move(*breach), subject);
}

void HardwareJudge::tlbi(Moment now, const Tlbi& tlbi) { gpt_.tlbi(now.stamp, tlbi); }

void HardwareJudge::sync_begin(Moment now) {
  complete_sync_before(kNever);
  sync_began_ = now.cycle;
  gpt_.sync_begin(now.stamp);
}

void HardwareJudge::sync_end(Moment now) { sync_ending_ = now; }

void HardwareJudge::complete_sync_before(Cycle cycle) {
  if (!sync_ending_ || sync_ending_->cycle >= cycle) return;
  gpt_.sync_end(sync_ending_->stamp);
  drained_from_ = sync_began_;
  drained_at_ = sync_ending_->cycle;
  sync_ending_.reset();
}

void HardwareJudge::register_begin(Moment now, const RegisterAccess& access) {
  const std::uint64_t root_context = registers_.context_version(Pas::Root, {});
  expected_register_ = registers_.begin(access);
  gpt_.changed(now.stamp);
  events_.register_begin(now.stamp, access);
  if (registers_.context_version(Pas::Root, {}) == root_context) return;
  // Walks may now read the system cache's ciphertext under the new key.
  for (auto& [key, states] : lines_) changed(now, LineId::from_key(key), states, false);
}

void HardwareJudge::register_end(Moment now, const RegisterAccess& access, const RegisterResult& result) {
  using Pattern = EventHistory::Permitted::Pattern;
  registers_.end(now.stamp);
  gpt_.changed(now.stamp);
  events_.register_end(now.stamp);

  EventHistory::Permitted values{{{expected_register_.value, access.write ? 0U : ~0U}}};
  if (!access.write && !expected_register_.error) {
    const std::uint32_t unsure =
        (realm_accesses_open_ != 0 ? model::kEventMismatch | model::kEventMoreMismatches : 0) |
        (registers_.key_ready(Pas::NonSecure, 1).no ? model::kEventWriteBackFailed : 0);
    values = events_.permitted(access.offset, unsure).value_or(values);
  }
  const auto& patterns = values.patterns;
  tally(counts_.registers, access.write || (patterns.size() == 1 && patterns[0].mask == ~0U));
  const auto fits = [&](const Pattern& pattern) {
    return ((pattern.value ^ result.value) & pattern.mask) == 0;
  };
  if (result.error == expected_register_.error && std::any_of(patterns.begin(), patterns.end(), fits)) return;

  const auto outcome = [&](bool error, std::uint32_t value) {
    if (access.write) return std::string(error ? "PSLVERR" : "no error");
    return fmt::format("{}{:#x}", error ? "PSLVERR and " : "", value);
  };
  std::string expected;
  for (const Pattern& pattern : patterns) {
    expected += (expected.empty() ? "" : " or ") + outcome(expected_register_.error, pattern.value);
    if (!access.write && pattern.mask != ~0U) expected += fmt::format(" under mask {:#x}", pattern.mask);
  }
  sink_({.rule = std::string(rule::kRegister),
         .cycle = now.cycle,
         .pas = access.pas,
         .expected = expected,
         .seen = fmt::format("{} for a {} of offset {:#x}", outcome(result.error, result.value),
                             access.write ? "write" : "read", access.offset)});
}

}  // namespace rmesim::check
