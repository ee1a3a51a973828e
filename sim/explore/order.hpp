// The order that barriers give to one agent's operations (Arm DDI 0487, sections B2.6, D7.5 and D8.17).
#pragma once

#include "sim/explore/problem.hpp"

namespace rmesim::explore {

/// How an operation stands to barriers.
enum class Ordering : std::uint8_t {
  /// Complete before the next one is issued: a claim, or anything that a device does.
  Blocking,
  Load,
  Store,
  /// A DC by PA, which reaches the Outer Shareable domain.
  Clean,
  LocalTlbi,
  InnerTlbi,
  OuterTlbi,
  /// To the subsystem's registers, which are Device memory.
  RegisterWrite,
  SystemRegisterWrite,
};

class AgentOrder {
 public:
  /// `complete` is all that has taken effect before the agent starts.
  explicit AgentOrder(const EventSet& complete) : before_all_(complete), issued_(complete) {}

  /// What must come before an operation that is issued now, apart from those on its own location.
  [[nodiscard]] EventSet before(Ordering ordering) const;
  [[nodiscard]] const EventSet& issued() const { return issued_; }
  void issue(std::size_t event, Ordering ordering);

  void dsb(unsigned crm);
  void dmb(unsigned crm);
  /// Later operations wait for every earlier one of this kind.
  void complete(Ordering ordering) { before_all_ |= pending(ordering); }
  /// For a signal from an agent that had completed and issued these.
  void wait_for(const EventSet& completed, const EventSet& issued);

 private:
  EventSet& pending(Ordering ordering) { return pending_.at(static_cast<std::size_t>(ordering)); }

  EventSet before_all_;
  EventSet before_loads_;
  EventSet before_stores_;
  EventSet before_cleans_;
  EventSet issued_;
  std::array<EventSet, static_cast<std::size_t>(Ordering::SystemRegisterWrite) + 1> pending_;
};

}  // namespace rmesim::explore
