// Reads one of our versioned JSON files.
#pragma once

#include <nlohmann/json.hpp>

#include "tb/arch/finding.hpp"

namespace rmesim::regress {

/// Calls `read` with the document. Whatever is wrong with it becomes an InputError that names `name`.
template <typename Read>
void read_json(const std::string& name, const std::string& text, int version, const Read& read) {
  using Json = nlohmann::json;
  constexpr int kMaxDepth = 32;
  try {
    const Json json = Json::parse(text, [&](int depth, Json::parse_event_t, const Json&) {
      if (depth > kMaxDepth) throw InputError(name + ": nested deeper than " + std::to_string(kMaxDepth));
      return true;
    });
    if (json.at("version") != version) {
      throw InputError(name + ": format version " + json["version"].dump() + "; this rmesim reads " +
                       std::to_string(version));
    }
    read(json);
  } catch (const Json::exception& error) {
    throw InputError(name + ": " + error.what());
  }
}

}  // namespace rmesim::regress
