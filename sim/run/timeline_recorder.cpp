#include "sim/run/timeline_recorder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <deque>
#include <map>

#include "tb/arch/registers.hpp"
#include "tb/model/gpc.hpp"

namespace rmesim {
namespace {

constexpr std::size_t kMaxEvents = 200'000;
/// How much is shown on each side of a change of GPI.
constexpr Cycle kMargin = 400;
constexpr Cycle kMaxWindow = 5000;
/// Events in a row join into one span if they are within this share of the window.
constexpr Cycle kJoinShare = 60;

struct Event {
  enum class Kind : std::uint8_t { Access, Tlbi, Sync, Register, Fill, WriteBack };
  Kind kind = Kind::Access;
  Cycle from = 0;
  Cycle to = 0;
  PortId port = 0;
  bool refused = false;
  /// A Fill or WriteBack uses its PAS and line.
  Access access{};
  Tlbi tlbi{};
  RegisterAccess apb{};

  [[nodiscard]] bool is(Op op) const { return kind == Kind::Access && access.op == op && !refused; }
  [[nodiscard]] bool is_clean() const { return is(Op::CleanToPoe) || is(Op::CleanToPopa); }
  [[nodiscard]] bool has_line() const {
    return kind == Kind::Access || kind == Kind::Fill || kind == Kind::WriteBack;
  }
  [[nodiscard]] bool touches(Pa granule) const {
    return has_line() && align_down(access.line, kPageBytes) == granule;
  }
};

/// The GPT and the caches as far as the ports show them. They do not show a clean line's eviction.
class Shadow {
 public:
  void apply(const Event& event) {
    const Access& access = event.access;
    const std::pair line{access.pas, access.line};
    if (event.kind == Event::Kind::Register) {
      apply(event.apb);
    } else if (event.kind == Event::Kind::Fill) {
      dirty_.try_emplace(line, false);
    } else if (event.kind == Event::Kind::WriteBack || event.is(Op::CleanToPopa)) {
      dirty_.erase(line);
    } else if (event.is(Op::CleanToPoe) && !system_cache && access.pas == Pas::Realm) {
      dirty_.erase(line);
    } else if (event.is(Op::Write) && !access.tags) {
      dirty_[line] = true;
      if (access.pas == Pas::Root) write_root(access);
    }
  }

  /// The name of the GPI that the table holds.
  [[nodiscard]] std::string_view gpi(Pa pa) const {
    if (!model::gpc_enabled(registers.gpccr)) return "checks off";
    std::vector<Pas> admitted;
    for (const Pas pas : kAllPas) {
      if (model::granule_protection_check(registers, pa, pas, [this](Pa entry) {
            return read_root(entry);
          }).ok())
        admitted.push_back(pas);
    }
    return admitted.size() == 1 ? name(admitted.front()) : name(admitted.empty() ? Gpi::NoAccess : Gpi::Any);
  }

  /// Empty if no line of the granule is cached.
  [[nodiscard]] std::string_view cached(Pas pas, Pa granule) const {
    const auto first = dirty_.lower_bound({pas, granule});
    const auto last = dirty_.lower_bound({pas, granule + kPageBytes});
    if (first == last) return "";
    return std::any_of(first, last, [](const auto& line) { return line.second; }) ? "dirty"
                                                                                  : "clean, unless evicted";
  }

  model::GpcRegisters registers;
  bool system_cache = false;

 private:
  void apply(const RegisterAccess& write) {
    constexpr std::uint64_t kStrap = 0xF << 20;
    if (write.offset == reg::kGpccr) registers.gpccr = (registers.gpccr & kStrap) | (write.value & ~kStrap);
    if (write.offset == reg::kGptbrHigh) gptbr_high_ = write.value;
    if (write.offset == reg::kGptbrLow) registers.gptbr = gptbr_high_ << 32 | write.value;
  }
  void write_root(const Access& write) {
    Line& line = root_[write.line];
    for (unsigned byte = 0; byte < kLineBytes; ++byte) {
      if ((write.mask >> byte & 1) != 0) line.at(byte) = write.data.at(byte);
    }
  }
  [[nodiscard]] std::uint64_t read_root(Pa pa) const {
    std::uint64_t value = 0;
    if (const auto line = root_.find(line_of(pa)); line != root_.end())
      std::memcpy(&value, &line->second.at(line_offset(pa)), sizeof value);
    return value;
  }

  std::uint64_t gptbr_high_ = 0;
  std::map<Pa, Line> root_;
  std::map<std::pair<Pas, Pa>, bool> dirty_;
};

struct Change {
  Cycle cycle = 0;
  std::string_view gpi;
};

Cycle earlier(Cycle cycle, Cycle lead) { return cycle - std::min(cycle, lead); }

/// From the granule's last change of owner, if that is not too long ago.
std::pair<Cycle, Cycle> failure_window(const std::vector<Change>& changes, Cycle now) {
  const Cycle last = changes.empty() ? now : changes.back().cycle;
  return {std::max(earlier(last, 2 * kMargin), earlier(now, kMaxWindow)), now};
}

/// Around the first transition, or the first that takes all access away on its way.
std::pair<Cycle, Cycle> flow_window(const std::vector<Change>& changes, Cycle now, bool revoking) {
  const auto first = std::find_if(changes.begin(), changes.end(), [&](const Change& change) {
    return !revoking || change.gpi == name(Gpi::NoAccess);
  });
  if (first == changes.end()) return failure_window(changes, now);
  const auto last = revoking && std::next(first) != changes.end() ? std::next(first) : first;
  return {earlier(first->cycle, kMargin), std::min(now, last->cycle + kMargin)};
}

/// Collects spans into rows, clipped to a window.
class Chart {
 public:
  enum class Group : std::uint8_t { Table, Agent, Tlb, Cache, Memory };
  struct RowName {
    Group order;
    std::string group;
    std::string label;
    auto operator<=>(const RowName&) const = default;
  };

  Chart(Cycle from, Cycle to) : from_(from), to_(to) {}

  void add_event(const RowName& row, std::string_view kind, const Event& event) {
    if (event.to < from_ || event.from > to_) return;
    auto& [spans, count] = rows_[row];
    if (spans.empty() || event.from > spans.back().to + (to_ - from_) / kJoinShare) {
      spans.push_back({event.from, event.to, std::string(kind), ""});
      count = 0;
    }
    spans.back().to = event.to;
    spans.back().text = fmt::format("x{}", ++count);
  }

  /// The state lasts until the next one; an empty one leaves a gap.
  void set_state(const RowName& row, std::string_view kind, std::string_view state, Cycle now) {
    if (now > to_ || (state.empty() && !rows_.contains(row))) return;
    auto& spans = rows_[row].spans;
    const bool open = !spans.empty() && spans.back().to == to_;
    if (open && spans.back().text == state) return;
    if (open) spans.back().to = now;
    if (open && now <= from_) spans.pop_back();
    if (!state.empty()) spans.push_back({std::max(now, from_), to_, std::string(kind), std::string(state)});
  }

  Timeline finish(std::string granule) && {
    Timeline timeline{std::move(granule), from_, to_, {}};
    for (auto& [row, content] : rows_) {
      if (!content.spans.empty()) timeline.rows.push_back({row.group, row.label, std::move(content.spans)});
    }
    // Each group's rows read from top to bottom as its steps came.
    for (auto first = timeline.rows.begin(); first != timeline.rows.end();) {
      const auto last = std::find_if(first, timeline.rows.end(),
                                     [&](const auto& row) { return row.group != first->group; });
      std::stable_sort(first, last, [](const auto& a, const auto& b) {
        return a.spans.front().from < b.spans.front().from;
      });
      first = last;
    }
    return timeline;
  }

 private:
  struct Content {
    std::vector<Timeline::Span> spans;
    unsigned count = 0;
  };
  Cycle from_;
  Cycle to_;
  std::map<RowName, Content> rows_;
};

}  // namespace

struct TimelineRecorder::History {
  unsigned pe_ports = 0;
  /// The state before the oldest event kept.
  Shadow before;
  std::deque<Event> events;
  Cycle sync_began = 0;

  void add(const Event& event) {
    events.push_back(event);
    if (events.size() <= kMaxEvents) return;
    before.apply(events.front());
    events.pop_front();
  }

  [[nodiscard]] std::optional<Pa> most_cleaned() const {
    std::map<Pa, unsigned> cleans;
    for (const Event& event : events) {
      if (event.is_clean()) ++cleans[align_down(event.access.line, kPageBytes)];
    }
    if (cleans.empty()) return std::nullopt;
    return std::max_element(cleans.begin(), cleans.end(),
                            [](const auto& a, const auto& b) { return a.second < b.second; })
        ->first;
  }

  /// Calls `visit` with each event, the state after it, and whether it changed the granule's GPI.
  template <typename Visit>
  void replay(Pa granule, const Visit& visit) const {
    Shadow shadow = before;
    std::string_view gpi = shadow.gpi(granule);
    for (const Event& event : events) {
      shadow.apply(event);
      const std::string_view old = gpi;
      if (event.kind == Event::Kind::Register || (event.is(Op::Write) && event.access.pas == Pas::Root))
        gpi = shadow.gpi(granule);
      visit(event, shadow, gpi, gpi != old);
    }
  }

  /// When the granule's GPI changed up to `now`, and to what.
  [[nodiscard]] std::vector<Change> changes(Pa granule, Cycle now) const {
    std::vector<Change> found;
    replay(granule, [&](const Event& event, const Shadow&, std::string_view gpi, bool changed) {
      if (changed && event.kind == Event::Kind::Access && event.to <= now) found.push_back({event.to, gpi});
    });
    return found;
  }

  void chart_event(Chart& chart, const Event& event, Pa granule, bool changed_gpi) const {
    using enum Chart::Group;
    const Access& access = event.access;
    const std::string agent = event.port < pe_ports ? fmt::format("PE {}", event.port)
                                                    : fmt::format("Device {}", event.port - pe_ports);
    const std::string_view pas = name(access.pas);
    if (event.kind == Event::Kind::Tlbi) {
      const auto range = model::tlbi_range(event.tlbi.operand, 0);
      if (event.tlbi.op <= TlbiOp::Rpalos && range && !range->contains(granule)) return;
      chart.add_event({Agent, agent, fmt::format("TLBI {}", name(event.tlbi.op))}, "other", event);
    } else if (event.kind == Event::Kind::Sync) {
      chart.add_event({Tlb, "TLBs", "wait for the TLBIs to complete"}, "other", event);
    } else if (event.kind == Event::Kind::Register) {
      chart.add_event(
          {Tlb, "APB", event.apb.offset == reg::kRefresh ? "refresh a MECID" : "write a register"}, "root",
          event);
    } else if (changed_gpi) {
      chart.add_event({Agent, agent, "write the GPT entry"}, "root", event);
    } else if (event.touches(granule) && event.kind == Event::Kind::Access) {
      const std::string label = fmt::format("{} {}{}", pas, name(access.op), access.tags ? ", tags" : "");
      chart.add_event({Agent, agent, event.refused ? "refused accesses" : label},
                      event.refused ? "refused" : pas, event);
    } else if (event.touches(granule)) {
      chart.add_event({Memory, "Memory",
                       fmt::format("{} {}", pas, event.kind == Event::Kind::Fill ? "fill" : "write-back")},
                      pas, event);
    }
  }
};

TimelineRecorder::TimelineRecorder(const HardwareConfig& config) : history_(std::make_unique<History>()) {
  history_->pe_ports = config.pe_ports;
  history_->before.registers.gpccr = std::uint64_t{config.l0gptsz} << 20;
  history_->before.system_cache = config.system_cache;
}

TimelineRecorder::~TimelineRecorder() = default;

Timeline TimelineRecorder::finish(Cycle now, const std::optional<Finding>& finding, bool revoking) const {
  const std::optional<Pa> focus =
      finding && finding->pa ? align_down(*finding->pa, kPageBytes) : history_->most_cleaned();
  const Pa granule = focus.value_or(Pa{});
  const Cycle end = finding ? finding->cycle : now;
  const std::vector<Change> changes = history_->changes(granule, end);
  const auto [from, to] = finding ? failure_window(changes, end) : flow_window(changes, end, revoking);
  Chart chart(from, to);
  history_->replay(granule,
                   [&](const Event& event, const Shadow& shadow, std::string_view gpi, bool changed_gpi) {
                     history_->chart_event(chart, event, granule, changed_gpi);
                     if (focus)
                       chart.set_state({Chart::Group::Table, "GPT", "the granule's GPI"}, gpi, gpi, event.to);
                     if (!event.touches(granule)) return;
                     const Pas pas = event.access.pas;
                     chart.set_state({Chart::Group::Cache, "Cache", fmt::format("{} lines", name(pas))},
                                     name(pas), shadow.cached(pas, granule), event.to);
                   });
  return std::move(chart).finish(focus ? fmt::format("{:#x}", raw(granule)) : "");
}

void TimelineRecorder::on_response(Cycle now, const Observed& request, const Response& response) {
  history_->add(
      {Event::Kind::Access, request.accepted, now, request.port, !response.syndrome.ok(), request.access});
}

void TimelineRecorder::on_tlbi(Cycle now, const Tlbi& tlbi) {
  history_->add({.kind = Event::Kind::Tlbi, .from = now, .to = now, .port = tlbi.pe, .tlbi = tlbi});
}
void TimelineRecorder::on_sync_begin(Cycle now) { history_->sync_began = now; }
void TimelineRecorder::on_sync_end(Cycle now) {
  history_->add({Event::Kind::Sync, history_->sync_began, now});
}

void TimelineRecorder::on_register_end(Cycle now, const RegisterAccess& access,
                                       const RegisterResult& result) {
  if (access.write && !result.error)
    history_->add({.kind = Event::Kind::Register, .from = now, .to = now, .apb = access});
}

void TimelineRecorder::on_memory_read_delivered(Cycle now, const MemoryTransfer& transfer) {
  if (!transfer.error)
    history_->add({.kind = Event::Kind::Fill,
                   .from = now,
                   .to = now,
                   .access = {.pas = transfer.pas, .line = transfer.address}});
}

void TimelineRecorder::on_memory_write(Cycle now, const MemoryTransfer& transfer) {
  history_->add({.kind = Event::Kind::WriteBack,
                 .from = now,
                 .to = now,
                 .access = {.pas = transfer.pas, .line = transfer.address}});
}

}  // namespace rmesim
