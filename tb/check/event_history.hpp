// What EVENTS and the mismatch log may read, given the mismatches that may and must have happened.
#pragma once

#include "tb/check/line_states.hpp"

namespace rmesim::check {

class EventHistory {
 public:
  /// A Realm read or write has been answered. `followed` is false if its line's state is unknown.
  void access_ended(Stamp now, Pa line, const LineRequest& request, bool followed);
  void write_back_failed() { ++failures_unreported_; }
  /// A clean that began at `start` has been answered with a memory error.
  void failure_reported(Stamp now, Stamp start);

  void register_begin(Stamp now, const RegisterAccess& access);
  void register_end(Stamp now);

  /// What a read that is now ending may give.
  struct Permitted {
    /// The value must agree with one of these in the bits of its mask.
    struct Pattern {
      std::uint32_t value = 0;
      std::uint32_t mask = 0;
    };
    std::vector<Pattern> patterns;
  };
  /// Nothing for a register that only software changes. `unsure` has the bits of EVENTS that traffic
  /// in flight, or a fault that no port shows, may have set.
  [[nodiscard]] std::optional<Permitted> permitted(std::uint32_t offset, std::uint32_t unsure) const;

 private:
  struct Logged {
    Stamp ended = 0;
    Pa line{};
    Mecid requested{};
    std::optional<Mecid> held = Mecid{};
  };

  /// The last write that cleared a bit.
  struct Cleared {
    Stamp began = 0;
    Stamp ended = 0;
  };

  std::array<Cleared, 3> cleared_{};
  std::uint32_t certain_ = 0;
  std::uint32_t certain_at_begin_ = 0;
  /// When the first certain mismatch since EVENTS[0] was cleared ended.
  Stamp logged_by_ = kLive;
  Stamp mismatch_possible_until_ = 0;
  Stamp failure_reported_at_ = 0;
  std::uint64_t failures_unreported_ = 0;
  /// What the log may hold, starting with its reset value.
  std::vector<Logged> logged_{1};
  Stamp log_unknown_until_ = 0;
  Stamp log_written_since_ = 0;
};

}  // namespace rmesim::check
