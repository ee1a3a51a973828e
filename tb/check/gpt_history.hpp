// Which results a granule protection check may give, from what walks could have read and TLBs kept.
#pragma once

#include <span>
#include <string>

#include "tb/check/register_history.hpp"
#include "tb/model/line_hash.hpp"

namespace rmesim::check {

class SyndromeSet {
 public:
  void add(Syndrome syndrome) { bits_ |= bit(syndrome); }
  void add(SyndromeSet other) { bits_ |= other.bits_; }
  void remove(Syndrome syndrome) { bits_ &= ~bit(syndrome); }
  [[nodiscard]] bool contains(Syndrome syndrome) const { return (bits_ & bit(syndrome)) != 0; }
  [[nodiscard]] bool single() const { return bits_ != 0 && (bits_ & (bits_ - 1)) == 0; }
  /// "ok or gpf level 1"
  [[nodiscard]] std::string describe() const;

 private:
  /// Zero for a syndrome that nothing gives.
  static std::uint32_t bit(Syndrome syndrome);

  std::uint32_t bits_ = 0;
};

std::string describe(Syndrome syndrome);

/// The last sync that has ended.
struct Drain {
  Stamp began = 0;
  Stamp ended = 0;

  /// Whether a walk or early read that was under way at `at` may still have been so for a request.
  [[nodiscard]] bool may_overlap(Stamp at, Stamp request_start) const {
    return at >= began || request_start <= ended;
  }
};

/// A fill that failed. Ports do not show when it has left the subsystem, only when it must have.
struct FailedFill {
  Stamp at = 0;
  Stamp until = 0;

  [[nodiscard]] bool may_reach(Stamp request_start, const Drain& drain) const {
    return until >= request_start && drain.may_overlap(at, request_start);
  }
};

class GptHistory {
 public:
  struct Word {
    unsigned offset = 0;
    std::uint64_t value = 0;
    bool operator==(const Word&) const = default;
  };

  GptHistory(unsigned ports, RegisterHistory& registers)
      : registers_(registers), emptied_(ports), last_checks_(ports) {}

  /// From now on a walk that reads this Root line gets one of `words`, or anything if not `known`.
  void publish(Stamp now, Pa line, std::span<const Word> words, bool known, FailedFill failed);

  void tlbi(Stamp now, const Tlbi& tlbi);
  void sync_begin(Stamp now);
  void sync_end(Stamp now);
  /// No earlier result may be reused. The caller says so when a register access begins or ends.
  void changed(Stamp now);
  [[nodiscard]] const Drain& drain() const { return drain_; }

  struct Check {
    PortId port = 0;
    Pa pa{};
    Pas pas = Pas::NonSecure;
    /// When the access was accepted. It is being answered now.
    Stamp start = 0;
    /// Also try each GPI within a live Contiguous entry's span, which is slow.
    bool misprogrammed = false;
  };
  [[nodiscard]] SyndromeSet permitted(const Check& check) const;

 private:
  struct RootLine {
    /// A value that is invalid at both levels, or Contiguous, is dropped as soon as it is replaced.
    std::vector<Dated<Word>> words;
    /// By level and word.
    std::array<std::array<Stamp, 8>, 2> invalid_until{};
    Stamp unknown_until = 0;
    FailedFill failed;
    std::size_t prune_at = 32;
  };

  /// The Contiguous descriptors, by GPI, among the level 1 entries that make up one span.
  struct ContiguousGroup {
    std::array<std::uint32_t, 16> live{};
    std::array<Stamp, 16> until{};
  };

  /// When a completed TLBI of exactly this range was last accepted.
  struct Invalidated {
    Stamp leaves = 0;
    Stamp tables = 0;
  };

  struct AcceptedTlbi {
    Stamp at = 0;
    Tlbi tlbi;
    std::optional<model::Span> range;
  };

  /// It holds for every access to the granule that began after the last change.
  struct LastCheck {
    std::uint64_t changes = 0;
    Pa granule{};
    Pas pas = Pas::NonSecure;
    SyndromeSet results;
  };

  class Walk;

  [[nodiscard]] SyndromeSet follow_every_path(const Check& check) const;
  void count_contiguous(Stamp now, Pa address, std::uint64_t descriptor, int change);
  void prune(RootLine& line) const;
  /// No TLB entry of this port for the span was read before this.
  [[nodiscard]] Stamp oldest_cached(PortId port, model::Span span, bool table) const;

  RegisterHistory& registers_;
  std::unordered_map<Pa, RootLine, model::LineHash> lines_;
  std::unordered_map<std::uint64_t, ContiguousGroup> groups_;
  /// Bit n: a Contiguous descriptor of size code n has been seen.
  unsigned contiguous_sizes_ = 0;

  std::vector<AcceptedTlbi> tlbis_;
  Stamp sync_began_ = 0;
  Drain drain_;
  std::vector<Stamp> emptied_;
  std::unordered_map<std::uint64_t, Invalidated> ranges_;
  /// Bit n: ranges_ has a range of 2^n bytes.
  std::uint64_t range_sizes_ = 0;

  std::uint64_t changes_ = 1;
  Stamp changed_at_ = 0;
  /// By port.
  mutable std::vector<LastCheck> last_checks_;
};

}  // namespace rmesim::check
