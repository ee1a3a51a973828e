#include <fmt/core.h>

#include <algorithm>

#include "sim/report/report.hpp"

namespace rmesim::report {
namespace {

constexpr double kLabelLeft = 76;
constexpr double kPlotLeft = 330;
constexpr double kPlotWidth = 740;
constexpr double kRowHeight = 20;
constexpr double kAxisHeight = 24;
constexpr double kCharacterWidth = 6.2;

/// 1, 2 or 5 times a power of ten, for at most eight ticks.
std::uint64_t tick_step(std::uint64_t cycles) {
  for (std::uint64_t power = 1;; power *= 10) {
    for (const std::uint64_t step : {power, 2 * power, 5 * power}) {
      if (cycles / step < 8) return step;
    }
  }
}

}  // namespace

std::string draw(const Timeline& timeline) {
  const std::uint64_t cycles = timeline.to > timeline.from ? timeline.to - timeline.from : 1;
  const auto x = [&](std::uint64_t cycle) {
    return kPlotLeft +
           kPlotWidth * std::clamp((static_cast<double>(cycle) - static_cast<double>(timeline.from)) /
                                       static_cast<double>(cycles),
                                   0.0, 1.0);
  };
  const double right = kPlotLeft + kPlotWidth;
  const double height = kAxisHeight + kRowHeight * static_cast<double>(timeline.rows.size());
  std::string svg = fmt::format(
      R"(<svg class="timeline" viewBox="0 0 {} {}" role="img" aria-label="Timeline"><text y="14" class="label">cycle</text>)",
      right + 24, height);

  const std::uint64_t step = tick_step(cycles);
  for (std::uint64_t tick = 1; tick <= cycles / step; ++tick) {
    const std::uint64_t cycle = (timeline.from / step + tick) * step;
    svg += fmt::format(
        R"(<path d="M{0:.1f} 18V{1}"/><text x="{0:.1f}" y="14" text-anchor="middle" class="label">{2}</text>)",
        x(cycle), height, cycle);
  }

  double y = kAxisHeight;
  const std::string* group = nullptr;
  for (const Timeline::Row& row : timeline.rows) {
    if (group == nullptr || *group != row.group) {
      svg += fmt::format(R"(<path d="M0 {}H{}"/><text y="{}" class="group">{}</text>)", y, right, y + 14,
                         escape(row.group));
    }
    group = &row.group;
    svg +=
        fmt::format(R"(<text x="{}" y="{}" class="label">{}</text>)", kLabelLeft, y + 14, escape(row.label));
    for (const Timeline::Span& span : row.spans) {
      const double width = std::max(x(span.to) - x(span.from), 2.0);
      svg += fmt::format(
          R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="15" rx="2" class="{}"><title>{}: {}, cycles {} to {}</title></rect>)",
          x(span.from), y + 3, width, escape(span.kind), escape(row.label), escape(span.text), span.from,
          span.to);
      if (width > kCharacterWidth * static_cast<double>(span.text.size()) + 6) {
        svg += fmt::format(R"(<text x="{:.1f}" y="{}" class="inside">{}</text>)", x(span.from) + 4, y + 14,
                           escape(span.text));
      }
    }
    svg += '\n';
    y += kRowHeight;
  }
  return svg + "</svg>\n";
}

}  // namespace rmesim::report
