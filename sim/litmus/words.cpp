#include "sim/litmus/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>

namespace rmesim::litmus {
namespace {

bool is_letter(char letter) { return letter >= 'a' && letter <= 'z'; }
bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

/// How many bytes of blank the text begins with. Pasted text brings the wider kinds.
std::size_t blank(std::string_view text) {
  constexpr std::array<std::string_view, 13> kBlanks{" ",      "\t",     ",",      "\f",     "\v",
                                                     "\u00A0", "\u2002", "\u2003", "\u2009", "\u200B",
                                                     "\u202F", "\u3000", "\uFEFF"};
  for (const std::string_view each : kBlanks) {
    if (text.starts_with(each)) return each.size();
  }
  return 0;
}

}  // namespace

std::vector<std::string> split_words(std::string_view line) {
  line = line.substr(0, std::min(line.find('#'), line.find("//")));
  std::vector<std::string> words;
  bool within = false;
  while (!line.empty()) {
    const std::size_t skip = blank(line);
    const char letter = line.front();
    line.remove_prefix(std::max<std::size_t>(skip, 1));
    const bool alone = letter == '+' || letter == '=' || letter == ':';
    if (skip == 0) {
      if (alone || !within) words.emplace_back();
      words.back() += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
    }
    within = skip == 0 && !alone;
  }
  return words;
}

std::optional<std::uint64_t> parse_unit(std::string_view word) {
  const std::size_t power =
      word.empty() ? std::string_view::npos : std::string_view("kmg").find(word.front());
  if (power == std::string_view::npos) return std::nullopt;
  word.remove_prefix(1);
  if (!word.empty() && word != "b" && word != "ib") return std::nullopt;
  return std::uint64_t{1} << (10 * (power + 1));
}

std::optional<std::uint64_t> parse_number(std::string_view word) {
  if (word.empty() || !is_digit(word.front())) return std::nullopt;
  std::string digits(word);
  std::erase(digits, '_');
  const int base = digits.starts_with("0x") ? 16 : digits.starts_with("0b") ? 2 : 10;
  const char* end = digits.data() + digits.size();
  std::uint64_t value = 0;
  const auto [rest, error] = std::from_chars(digits.data() + (base == 10 ? 0 : 2), end, value, base);
  if (error != std::errc{}) return std::nullopt;
  if (rest == end) return value;
  const auto unit = parse_unit({rest, end});
  if (!unit || base != 10 || value > UINT64_MAX / *unit) return std::nullopt;
  return value * *unit;
}

bool is_name(std::string_view word) {
  return !word.empty() && is_letter(word.front()) && std::all_of(word.begin(), word.end(), [](char letter) {
    return is_letter(letter) || is_digit(letter) || letter == '_' || letter == '-';
  });
}

std::string quoted(std::string_view word) {
  constexpr std::size_t kLongest = 40;
  std::string text = "'";
  for (const char letter : word.substr(0, kLongest)) {
    const auto byte = static_cast<unsigned char>(letter);
    text += byte < ' ' || byte > '~' ? fmt::format("\\x{:02x}", byte) : std::string(1, letter);
  }
  return text + (word.size() > kLongest ? "...'" : "'");
}

}  // namespace rmesim::litmus
