#include "sim/run/timeline.hpp"

#include <nlohmann/json.hpp>

namespace rmesim {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Timeline::Span, from, to, kind, text)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Timeline::Row, group, label, spans)

void to_json(nlohmann::json& json, const Timeline& timeline) {
  json = {{"version", 1},
          {"granule", timeline.granule},
          {"from", timeline.from},
          {"to", timeline.to},
          {"rows", timeline.rows}};
}

void from_json(const nlohmann::json& json, Timeline& timeline) {
  json.at("granule").get_to(timeline.granule);
  json.at("from").get_to(timeline.from);
  json.at("to").get_to(timeline.to);
  json.at("rows").get_to(timeline.rows);
}

}  // namespace rmesim
