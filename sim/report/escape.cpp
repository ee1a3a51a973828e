#include <nlohmann/json.hpp>

#include "sim/report/report.hpp"

namespace rmesim::report {
namespace {

constexpr std::string_view kReplacement = "\xEF\xBF\xBD";

/// The JSON library already knows how to mend UTF-8.
std::string valid_utf8(std::string_view text) {
  using Json = nlohmann::json;
  if (std::all_of(text.begin(), text.end(), [](unsigned char c) { return c < 0x80; }))
    return std::string(text);
  return Json::parse(Json(text).dump(-1, ' ', false, Json::error_handler_t::replace));
}

}  // namespace

std::string escape(std::string_view text) {
  std::string escaped;
  for (const char c : valid_utf8(text)) {
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
      escaped += "&#" + std::to_string(c) + ";";
    } else if (static_cast<unsigned char>(c) < ' ' && c != '\n' && c != '\t') {
      escaped += kReplacement;
    } else {
      escaped += c;
    }
    // XML forbids U+FFFE and U+FFFF as it does control characters.
    if (escaped.ends_with("\xEF\xBF\xBE") || escaped.ends_with("\xEF\xBF\xBF"))
      escaped.back() = kReplacement.back();
  }
  return escaped;
}

}  // namespace rmesim::report
