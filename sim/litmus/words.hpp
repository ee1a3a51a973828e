// One line of a scenario file, as words.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rmesim::litmus {

/// Lower-case words, without the comment. Each of + = : is a word by itself, and a comma is a space.
std::vector<std::string> split_words(std::string_view line);

/// Decimal, 0x or 0b, with any underscores, and perhaps a unit from KB to GB. Empty if the word is
/// not such a number, or needs more than 64 bits.
std::optional<std::uint64_t> parse_number(std::string_view word);
/// The factor of "kb", "mib" and the like.
std::optional<std::uint64_t> parse_unit(std::string_view word);

/// A letter, then letters, digits, _ and -.
bool is_name(std::string_view word);
/// In quotes, cut short, and with control characters spelt out.
std::string quoted(std::string_view word);

}  // namespace rmesim::litmus
