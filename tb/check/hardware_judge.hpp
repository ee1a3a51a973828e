// Judges the events of one life of the subsystem, from a reset to the next.
#pragma once

#include "tb/check/event_history.hpp"
#include "tb/check/hardware_verdict.hpp"

namespace rmesim::check {

struct Moment {
  Cycle cycle = 0;
  Stamp stamp = 0;
};

/// A request together with the response that it will get, if it ever gets one.
struct Exchange {
  Observed request;
  Stamp start = 0;
  bool answered = false;
  Response response;
};

/// Calls come in the order of time. Knowing each request's response from its start is what keeps
/// the set of possible states small.
class HardwareJudge {
 public:
  HardwareJudge(const HardwareConfig& config, const FindingSink& sink, HardwareCounts& counts);

  void request(Moment now, const Exchange& exchange);
  void response(Moment now, const Exchange& exchange);
  void tlbi(Moment now, const Tlbi& tlbi);
  void sync_begin(Moment now);
  void sync_end(Moment now);
  void register_begin(Moment now, const RegisterAccess& access);
  void register_end(Moment now, const RegisterAccess& access, const RegisterResult& result);
  void memory_transfer(Moment now, MemoryTransfer transfer, bool write);

 private:
  /// Nothing if the request cannot touch a line.
  [[nodiscard]] std::optional<LineRequest::Effect> effect_of(const Exchange& exchange) const;
  /// Calls `visit` with each line that the access names.
  template <typename Visit>
  void for_each_line(const Access& access, Visit visit) const;
  [[nodiscard]] SyndromeSet permitted(const Exchange& exchange, bool may_fail, bool misprogrammed) const;
  void judge_syndrome(Moment now, const Exchange& exchange, bool may_fail);
  void end_request(Moment now, const Exchange& exchange, model::LineId id, LineStates& line);
  /// A response in the cycle of a sync's end is still within the sync, whichever is reported first.
  void complete_sync_before(Cycle cycle);
  /// Follows each change to a line.
  void changed(Moment now, model::LineId id, LineStates& line, bool was_followed);
  LineStates& line(model::LineId id);
  [[gnu::cold]] void report(Moment now, Breach breach, const Access& access) const;

  const HardwareConfig& config_;
  const FindingSink& sink_;
  HardwareCounts& counts_;
  RegisterHistory registers_;
  GptHistory gpt_;
  EventHistory events_;
  LineRules rules_;
  std::unordered_map<std::uint64_t, LineStates, model::LineHash> lines_;
  std::vector<GptHistory::Word> words_;

  RegisterResult expected_register_;
  std::uint64_t realm_accesses_open_ = 0;
  Cycle sync_began_ = 0;
  std::optional<Moment> sync_ending_;
  /// The first and last cycle of the last complete sync.
  Cycle drained_from_ = 0;
  Cycle drained_at_ = 0;
};

}  // namespace rmesim::check
