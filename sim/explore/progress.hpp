// The sets of events that can have taken effect together, and what follows from each set alone.
#pragma once

#include <deque>
#include <memory>
#include <unordered_map>

#include "sim/explore/problem.hpp"
#include "sim/explore/translations.hpp"

namespace rmesim::explore {

inline constexpr std::size_t kMaxRoutes = 32;

/// Translations of the granule under one set of tables and registers. Masks have a bit a route.
class RouteView {
 public:
  RouteView(Contexts contexts, std::vector<Route>& routes, const Trace& trace);

  /// What TLBs may hold here, if they held `before`.
  [[nodiscard]] std::uint32_t may_hold(std::uint32_t before) const;
  /// Those that a walk could fetch now.
  [[nodiscard]] std::uint32_t fresh() const { return fresh_; }
  /// The MECID that a route gives, if its regime is in context.
  [[nodiscard]] std::optional<Mecid> mecid(std::size_t route) const;
  [[nodiscard]] const Contexts& contexts() const { return contexts_; }
  [[nodiscard]] bool in_a_realm() const { return in_a_realm_; }

 private:
  Contexts contexts_;
  const std::vector<Route>& routes_;
  std::uint32_t fresh_ = 0;
  bool in_a_realm_;
  /// For the first routes; more are found as the search goes.
  mutable std::vector<std::optional<Mecid>> mecids_;
};

/// Built as the search asks for it.
class Progress {
 public:
  struct Node {
    EventSet done;
    /// The events that nothing holds back, each with the node that it leads to, or 0 if not yet known.
    std::vector<std::pair<std::uint16_t, std::uint32_t>> ready{};
    /// What each source of TableView says now.
    std::vector<TableView::Says> says{};
    /// By line, a bit for each entry: its own descriptor's, and all that a TLB could fetch.
    std::array<std::uint16_t, kMaxLines> own{};
    std::array<std::uint16_t, kMaxLines> fetchable{};
    /// Null if the trace does not translate.
    std::shared_ptr<const RouteView> view{};
    /// In the middle of a step of the set-up.
    bool uninterrupted = false;
  };

  /// With `in_order`, each agent's events take effect as it issues them.
  Progress(const Problem& problem, bool in_order);

  const Node& operator[](std::uint32_t node) const { return nodes_[node]; }
  std::uint32_t advance(std::uint32_t node, std::size_t event);
  [[nodiscard]] const std::vector<Route>& routes() const { return routes_; }
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }

 private:
  std::uint32_t add(Node node);

  const Problem& problem_;
  bool in_order_;
  std::deque<Node> nodes_;
  std::unordered_map<EventSet, std::uint32_t> by_events_;
  std::vector<Route> routes_;
};

}  // namespace rmesim::explore
