#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "sim/bench/figures.hpp"

namespace rmesim::bench {
namespace {

std::string rounded(const Figure& figure) {
  return fmt::format("{:.{}f}", figure.value.value_or(0), figure.decimals);
}

std::string svg_text(double x, double y, const char* anchor, const std::string& text) {
  return fmt::format("<text x='{:.0f}' y='{:.0f}' text-anchor='{}'>{}</text>\n", x, y, anchor, text);
}

std::string svg_box(double x, double y, double width, double height, const char* colour) {
  return fmt::format("<rect x='{:.0f}' y='{:.0f}' width='{:.1f}' height='{:.0f}' fill='{}'/>\n", x, y, width,
                     height, colour);
}

}  // namespace

std::string as_text(const Figures& figures) {
  std::string text;
  for (const Figure& figure : figures) {
    text += fmt::format("{:<38}{:>12}", figure.key, figure.value ? rounded(figure) : "not measured");
    if (!figure.value) {
      text += "  `make bench` builds its configuration";
    } else if (figure.target) {
      text += fmt::format("  {} {:<5} {}", figure.target->at_least ? "at least" : "at most ",
                          figure.target->bound, figure.misses_target() ? "MISSED" : "met");
    }
    text += '\n';
  }
  return text;
}

std::string as_json(const std::string& config, const Figures& figures) {
  using Json = nlohmann::ordered_json;
  Json json{{"format", "rmesim-bench"}, {"version", 1}, {"config", config}};
  Json missed = Json::array();
  for (const Figure& figure : figures) {
    json[figure.key] = figure.value && std::isfinite(*figure.value) ? Json::parse(rounded(figure)) : Json();
    if (figure.misses_target()) missed.push_back(figure.key);
  }
  json["missed_targets"] = missed;
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

std::string as_plot(const Figures& figures) {
  constexpr double kLeft = 130;
  constexpr double kSpan = 460;
  constexpr double kTop = 70;
  constexpr double kRow = 22;
  constexpr const char* kColours[] = {"#0072b2", "#e69f00", "#555555"};
  const auto slowdown = [&](const char* traffic, const char* protection) {
    const std::string key = slowdown_key(traffic, protection);
    const auto found =
        std::find_if(figures.begin(), figures.end(), [&](const Figure& each) { return each.key == key; });
    return found == figures.end() ? 0 : found->value.value_or(0);
  };
  double longest = 1;
  for (const char* traffic : kTrafficKinds) {
    for (const char* protection : kProtections) longest = std::max(longest, slowdown(traffic, protection));
  }

  std::string svg =
      "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 660 350' font-family='sans-serif' "
      "font-size='13'>\n";
  svg += svg_box(0, 0, 660, 350, "white");
  svg += svg_text(kLeft, 24, "start", "Cycles taken, over those with neither checking nor encryption");
  for (int n = 0; n < 3; ++n) {
    svg += svg_box(kLeft + 120 * n, 38, 12, 12, kColours[n]) +
           svg_text(kLeft + 120 * n + 18, 49, "start", kProtections[n]);
  }
  double y = kTop;
  for (const char* traffic : kTrafficKinds) {
    std::string label = traffic;
    std::replace(label.begin(), label.end(), '_', ' ');
    svg += svg_text(kLeft - 10, y + 1.6 * kRow, "end", label);
    for (int n = 0; n < 3; ++n, y += kRow) {
      const double value = slowdown(traffic, kProtections[n]);
      const double width = kSpan * value / longest;
      svg += svg_box(kLeft, y, width, kRow - 3, kColours[n]);
      svg += svg_text(kLeft + width + 6, y + 14, "start", fmt::format("{:.2f}", value));
    }
    y += kRow;
  }
  const double unity = kLeft + kSpan / longest;
  svg += svg_box(unity, kTop - 6, 1, y - kTop - 10, "black") + svg_text(unity, y, "middle", "1");
  return svg + "</svg>\n";
}

}  // namespace rmesim::bench
