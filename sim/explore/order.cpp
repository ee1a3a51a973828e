#include "sim/explore/order.hpp"

namespace rmesim::explore {

EventSet AgentOrder::before(Ordering ordering) const {
  switch (ordering) {
    case Ordering::Load:
      return before_all_ | before_loads_;
    case Ordering::Store:
      return before_all_ | before_stores_;
    case Ordering::RegisterWrite:
      return before_all_ | before_stores_ | pending_.at(static_cast<std::size_t>(ordering));
    case Ordering::Clean:
      return before_all_ | before_cleans_;
    default:
      return before_all_;
  }
}

void AgentOrder::issue(std::size_t event, Ordering ordering) {
  issued_.set(event);
  (ordering == Ordering::Blocking || ordering == Ordering::Load ? before_all_ : pending(ordering)).set(event);
}

void AgentOrder::dsb(unsigned crm) {
  const BarrierScope scope(crm);
  if (scope.stores && scope.inner) {
    complete(Ordering::Store);
    complete(Ordering::RegisterWrite);
  }
  if (!scope.full) return;
  complete(Ordering::LocalTlbi);
  if (scope.inner) complete(Ordering::InnerTlbi);
  if (scope.outer) complete(Ordering::OuterTlbi);
  if (scope.outer) complete(Ordering::Clean);
}

void AgentOrder::dmb(unsigned crm) {
  const BarrierScope scope(crm);
  if (!scope.stores || !scope.inner) return;
  EventSet ordered = pending(Ordering::Store) | pending(Ordering::RegisterWrite);
  if (scope.full && scope.outer) {
    ordered |= pending(Ordering::Clean);
    before_cleans_ |= ordered;
  }
  before_stores_ |= ordered;
  if (scope.full) before_loads_ |= ordered;
}

void AgentOrder::wait_for(const EventSet& completed, const EventSet& issued) {
  before_all_ |= completed;
  issued_ |= issued;
}

}  // namespace rmesim::explore
