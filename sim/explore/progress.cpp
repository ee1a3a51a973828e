#include "sim/explore/progress.hpp"

#include <algorithm>

namespace rmesim::explore {

RouteView::RouteView(Contexts contexts, std::vector<Route>& routes, const Trace& trace)
    : contexts_(std::move(contexts)), routes_(routes), in_a_realm_(contexts_.in_a_realm()) {
  for (Route route : contexts_.fetchable()) {
    const std::size_t index = intern(routes, route);
    // The entry for both stages comes next, which may_hold() relies on.
    if (route.translation.tag.stage2 && route.translation.tag.leaf) {
      route.translation.tag.stage2 = false;
      intern(routes, route);
    }
    check_limit(trace, routes.size(), kMaxRoutes, "translations of one granule");
    fresh_ |= 1U << index;
  }
}

std::uint32_t RouteView::may_hold(std::uint32_t before) const {
  std::uint32_t held = fresh_;
  for (std::size_t index = 0; index < routes_.size(); ++index) {
    const Translation& translation = routes_[index].translation;
    // Only a register points at a first table.
    if ((before >> index & 1) != 0 && !translation.root) held |= 1U << index;
    // An entry for both stages can be built again for as long as the stage 2 entry is there.
    if ((held >> index & 1) != 0 && translation.tag.stage2 && translation.tag.leaf && mecid(index))
      held |= 2U << index;
  }
  return held;
}

std::optional<Mecid> RouteView::mecid(std::size_t route) const {
  while (mecids_.size() <= route) {
    const Route& next = routes_[mecids_.size()];
    const auto el = contexts_.user(next);
    mecids_.push_back(el ? std::optional(contexts_.mecid(next, *el)) : std::nullopt);
  }
  return mecids_[route];
}

Progress::Progress(const Problem& problem, bool in_order) : problem_(problem), in_order_(in_order) {
  Node first;
  for (const TableView::Source& source : problem.table.sources) first.says.push_back(source.at_boot);
  if (problem.trace.translated && problem.question == Question::Guarantees) {
    const Contexts at_boot(problem.trace, align_down(problem.lines.front().pa, kPageBytes));
    first.view = std::make_shared<RouteView>(at_boot, routes_, problem.trace);
  }
  add(std::move(first));
}

std::uint32_t Progress::add(Node node) {
  const EventSet waiting = ~node.done;
  for (std::size_t index = 0; index < problem_.events.size(); ++index) {
    const Event& event = problem_.events[index];
    if (node.done.test(index) || ((in_order_ ? event.after_in_order : event.after) & waiting).any()) continue;
    node.ready.emplace_back(static_cast<std::uint16_t>(index), 0);
    node.uninterrupted |= event.effect.continues;
  }
  for (std::size_t source = 0; source < node.says.size(); ++source) {
    for (std::size_t line = 0; line < problem_.lines.size(); ++line) {
      const std::int8_t said = node.says[source].at(line);
      if (said == TableView::kSilent) continue;
      const auto bit = static_cast<std::uint16_t>(1U << said);
      if ((problem_.table.sources[source].owns >> line & 1) != 0) node.own.at(line) = bit;
      const model::GptEntry& entry = problem_.table.entries.at(line)[static_cast<std::uint8_t>(said)];
      if (entry.kind != model::GptKind::Invalid) node.fetchable.at(line) |= bit;
    }
  }
  const auto index = static_cast<std::uint32_t>(nodes_.size());
  by_events_.emplace(node.done, index);
  nodes_.push_back(std::move(node));
  return index;
}

std::uint32_t Progress::advance(std::uint32_t node, std::size_t event) {
  Node& from = nodes_[node];
  auto& next = std::find_if(from.ready.begin(), from.ready.end(), [&](const auto& each) {
                 return each.first == event;
               })->second;
  if (next != 0) return next;
  const EventSet done = EventSet(from.done).set(event);
  if (const auto known = by_events_.find(done); known != by_events_.end()) return next = known->second;

  Node to{.done = done, .says = from.says, .view = from.view};
  const Event& taken = problem_.events[event];
  if (taken.effect.kind == Event::Kind::SetEntry) {
    const TableView::Write& write = problem_.table.writes.at(*taken.effect.details);
    to.says[write.source] = write.says;
  }
  const litmus::Action action = problem_.operation(taken).step.action;
  if (to.view && (taken.effect.kind == Event::Kind::Context || action == litmus::Action::Freed ||
                  action == litmus::Action::Assigned)) {
    Contexts contexts = to.view->contexts();
    contexts.apply(problem_.operation(taken));
    to.view = std::make_shared<RouteView>(std::move(contexts), routes_, problem_.trace);
  }
  return next = add(std::move(to));
}

}  // namespace rmesim::explore
