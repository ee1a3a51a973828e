// The history of one granule, as rows of spans that a report can draw.
#pragma once

#include <cstdint>
#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

namespace rmesim {

struct Timeline {
  struct Span {
    std::uint64_t from = 0;
    std::uint64_t to = 0;
    /// Picks the colour: an address space's name, "noaccess", "refused" or "other".
    std::string kind;
    std::string text;
  };
  struct Row {
    /// An agent, "GPT", "Cache" or "Memory".
    std::string group;
    std::string label;
    std::vector<Span> spans;
  };

  /// Empty if the run had no granule to follow.
  std::string granule;
  std::uint64_t from = 0;
  std::uint64_t to = 0;
  std::vector<Row> rows;
};

void to_json(nlohmann::json& json, const Timeline& timeline);
void from_json(const nlohmann::json& json, Timeline& timeline);

}  // namespace rmesim
