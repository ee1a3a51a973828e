#include "sim/vectors/gpc_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <nlohmann/json.hpp>
#include <set>

#include "tb/arch/finding.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::vectors {
namespace {

using Json = nlohmann::json;

constexpr int kMaxDepth = 8;
constexpr std::size_t kMaxLineBytes = 4U << 20;
constexpr std::size_t kMaxQuoted = 40;
constexpr unsigned kDescriptorBytes = 8;

std::string quoted(const Json& value) {
  const std::string text = value.dump(-1, ' ', true, Json::error_handler_t::replace);
  return text.size() > kMaxQuoted ? text.substr(0, kMaxQuoted) + "..." : text;
}

[[noreturn]] void refuse(const std::string& what, const Json& value, const char* wanted) {
  throw InputError(fmt::format("{} is {}, not {}", what, quoted(value), wanted));
}

const Json& member(const Json& object, const std::string& within, const char* key) {
  if (!object.is_object()) refuse(within, object, "an object");
  if (!object.contains(key)) throw InputError(fmt::format("{} has no \"{}\"", within, key));
  return object[key];
}

/// Without case, spaces or underscores. Empty if it is not a string.
std::string word(const Json& value) {
  std::string text = value.is_string() ? value.get<std::string>() : "";
  std::erase_if(text, [](char letter) { return letter == ' ' || letter == '_' || letter == '\t'; });
  for (char& letter : text) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return text;
}

/// As a number, or as its decimal digits in a string.
bool equals(const Json& value, unsigned wanted) {
  return value == wanted || word(value) == std::to_string(wanted);
}

std::uint64_t number(const std::string& what, const Json& value) {
  if (value.is_number_unsigned()) return value.get<std::uint64_t>();
  const std::string text = word(value);
  const char* const end = text.data() + text.size();
  std::uint64_t result = 0;
  const auto [stop, error] = std::from_chars(text.data() + (text.starts_with("0x") ? 2 : 0), end, result, 16);
  if (error != std::errc{} || stop != end) refuse(what, value, "a hexadecimal number of at most 64 bits");
  return result;
}

Pa address(const std::string& what, const Json& value, unsigned alignment = 1) {
  const std::uint64_t pa = number(what, value);
  if (pa >> kPaBits != 0) refuse(what, value, "an address of at most 52 bits");
  if (pa % alignment != 0) refuse(what, value, "a multiple of 8");
  return Pa{pa};
}

GpcCheck read_check(const Json& json, const std::string& what) {
  GpcCheck check{address(what + ".pa", member(json, what, "pa"))};
  const auto pas = parse_pas(word(member(json, what, "pas")));
  if (!pas) refuse(what + ".pas", json["pas"], "secure, nonsecure, root or realm");
  check.pas = *pas;

  constexpr std::array kResults{Cause::None, Cause::Gpf, Cause::Walk, Cause::AddressSize,
                                Cause::ExternalAbort};
  const std::string result = word(member(json, what, "result"));
  const auto* const cause =
      std::find_if(kResults.begin(), kResults.end(), [&](Cause each) { return word(name(each)) == result; });
  if (cause == kResults.end())
    refuse(what + ".result", json["result"], "ok, gpf, walk, address_size or external_abort");
  check.cause = *cause;

  if (check.cause == Cause::None) {
    if (!json.value("level", Json()).is_null()) throw InputError(what + " is ok, so it has no level");
    return check;
  }
  const Json& level = member(json, what, "level");
  if (!equals(level, 0) && !equals(level, 1)) refuse(what + ".level", level, "0 or 1");
  check.level = equals(level, 1);
  return check;
}

// The parser would keep the last of two equal keys without a word.
Json parse(const std::string& line) {
  if (line.size() > kMaxLineBytes)
    throw InputError(fmt::format("the line is longer than {} bytes", kMaxLineBytes));
  std::vector<std::set<std::string>> keys;
  const auto watch = [&](int depth, Json::parse_event_t event, const Json& parsed) {
    if (depth > kMaxDepth) throw InputError(fmt::format("nested deeper than {}", kMaxDepth));
    if (event == Json::parse_event_t::object_start) keys.emplace_back();
    if (event == Json::parse_event_t::object_end) keys.pop_back();
    if (event == Json::parse_event_t::key && !keys.back().insert(parsed.get<std::string>()).second) {
      throw InputError(fmt::format("the key {} appears twice", quoted(parsed)));
    }
    return true;
  };
  try {
    return Json::parse(line, watch);
  } catch (const Json::parse_error& error) {
    if (std::string_view(error.what()).find("ill-formed UTF-8") != std::string_view::npos) {
      throw InputError(fmt::format("not UTF-8 at column {}; save the file as UTF-8", error.byte));
    }
    throw InputError(fmt::format("not JSON at column {}; each line holds one whole set-up", error.byte));
  } catch (const Json::out_of_range&) {
    throw InputError("a number is out of range");
  }
}

void read_set_up(const Json& json, GpcSetUp& set_up) {
  const std::string what = "the set-up";
  set_up.gpccr = number("gpccr", member(json, what, "gpccr"));
  set_up.gptbr = number("gptbr", member(json, what, "gptbr"));
  if (const unsigned size = set_up.l0gptsz(); size != 0 && size != 4 && size != 6 && size != 9) {
    throw InputError(fmt::format("gpccr has an L0GPTSZ of {}, where hardware has 0, 4, 6 or 9", size));
  }
  if (const Json bits = json.value("pa_bits", Json()); !bits.is_null() && !equals(bits, kPaBits)) {
    refuse("pa_bits", bits, "52, which is what the hardware implements");
  }
  if (const Json name = json.value("name", Json()); !name.is_null()) set_up.name = quoted(name);

  const Json& memory = member(json, what, "mem");
  if (!memory.is_object()) refuse("mem", memory, "an object");
  for (const auto& [key, value] : memory.items()) {
    const Pa pa = address("an address in mem", key, kDescriptorBytes);
    if (!set_up.descriptors.emplace(pa, number(fmt::format("mem[{:#x}]", raw(pa)), value)).second) {
      throw InputError(fmt::format("mem has {:#x} twice", raw(pa)));
    }
  }
  const Json aborts = json.value("abort", Json());
  if (!aborts.is_null() && !aborts.is_array()) refuse("abort", aborts, "a list");
  for (const Json& pa : aborts) set_up.aborts.push_back(address("an address in abort", pa, kDescriptorBytes));

  const Json& checks = member(json, what, "checks");
  if (!checks.is_array()) refuse("checks", checks, "a list");
  for (const Json& check : checks) {
    set_up.checks.push_back(read_check(check, fmt::format("checks[{}]", set_up.checks.size())));
  }
}

}  // namespace

std::vector<GpcSetUp> read_gpc_file(const std::string& path) {
  std::vector<GpcSetUp> set_ups;
  std::size_t number = 0;
  std::size_t checks = 0;
  for (const std::string& line : read_lines(path, kMaxGpcFileBytes)) {
    ++number;
    const std::size_t start = line.find_first_not_of(" \t");
    if (start == std::string::npos || line[start] == '#' || line.compare(start, 2, "//") == 0) continue;
    GpcSetUp& set_up = set_ups.emplace_back();
    set_up.place = fmt::format("{}:{}", path, number);
    try {
      read_set_up(parse(line), set_up);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", set_up.place, error.what()));
    }
    checks += set_up.checks.size();
  }
  if (checks == 0) throw InputError(path + ": holds no checks");
  return set_ups;
}

}  // namespace rmesim::vectors
