#include "sim/xts_vectors/response_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <map>
#include <optional>
#include <string_view>

#include "tb/arch/finding.hpp"
#include "tb/arch/text_file.hpp"

namespace rmesim::xts {
namespace {

constexpr std::array<std::string_view, 7> kFieldNames{"COUNT", "DataUnitLen", "Key", "i", "DataUnitSeqNumber",
                                                      "PT",    "CT"};
constexpr std::size_t kLongestQuote = 40;

std::string_view trimmed(std::string_view text) {
  const auto first = text.find_first_not_of(" \t");
  return first == std::string_view::npos ? "" : text.substr(first, text.find_last_not_of(" \t") - first + 1);
}

bool same_word(std::string_view a, std::string_view b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](unsigned char x, unsigned char y) { return std::tolower(x) == std::tolower(y); });
}

class Parser {
 public:
  explicit Parser(const std::string& path) : path_(path) {}

  std::vector<Vector> parse(const std::vector<std::string>& lines) {
    for (std::size_t index = 0; index < lines.size(); ++index) {
      const std::string_view whole = lines[index];
      const auto text = trimmed(whole.substr(0, whole.find('#')));
      if (text.starts_with('[')) {
        begin_section(text, index + 1);
      } else if (!text.empty()) {
        add_field(text, index + 1);
      }
    }
    end_vector();
    if (vectors_.empty()) {
      throw InputError(fmt::format("{}: holds no XTS vectors", path_));
    }
    return std::move(vectors_);
  }

 private:
  struct Field {
    std::string_view text;
    std::size_t line;
  };

  [[noreturn]] void fail(std::size_t line, const std::string& cause) const {
    throw InputError(fmt::format("{}:{}: {}", path_, line, cause));
  }

  void begin_section(std::string_view text, std::size_t line) {
    end_vector();
    if (!same_word(text, "[ENCRYPT]") && !same_word(text, "[DECRYPT]")) {
      fail(line, "a section is [ENCRYPT] or [DECRYPT]");
    }
    encrypt_ = same_word(text, "[ENCRYPT]");
  }

  void add_field(std::string_view text, std::size_t line) {
    const auto equals = text.find('=');
    if (equals == std::string_view::npos) {
      fail(line, "expected NAME = VALUE");
    }
    const auto word = trimmed(text.substr(0, equals));
    const auto* name = std::find_if(kFieldNames.begin(), kFieldNames.end(),
                                    [&](std::string_view known) { return same_word(known, word); });
    if (name == kFieldNames.end()) {
      fail(line, fmt::format("'{}' is not a field of an XTS vector", word.substr(0, kLongestQuote)));
    }
    if (!encrypt_) {
      fail(line, "a vector comes before any [ENCRYPT] or [DECRYPT]");
    }
    if (*name == "COUNT") {
      end_vector();
    } else if (fields_.empty()) {
      fail(line, fmt::format("{} comes before its vector's COUNT", *name));
    }
    if (!fields_.emplace(*name, Field{trimmed(text.substr(equals + 1)), line}).second) {
      fail(line, fmt::format("this vector already has {}", *name));
    }
  }

  [[nodiscard]] Field field(std::string_view name) const {
    if (!fields_.contains(name)) {
      fail(fields_.at("COUNT").line, fmt::format("this vector has no {}", name));
    }
    return fields_.at(name);
  }

  /// Little-endian, as XTS takes a data unit's number.
  [[nodiscard]] Block decimal(std::string_view name, std::size_t bytes) const {
    const auto [text, line] = field(name);
    if (text.empty() || text.find_first_not_of("0123456789") != std::string_view::npos) {
      fail(line, fmt::format("{} is not a decimal number", name));
    }
    Block value{};
    for (const char digit : text) {
      auto carry = static_cast<unsigned>(digit - '0');
      for (std::size_t n = 0; n < bytes; ++n) {
        carry += value[n] * 10U;
        value[n] = static_cast<std::uint8_t>(carry);
        carry >>= 8;
      }
      if (carry != 0) {
        fail(line, fmt::format("{} does not fit in {} bits", name, 8 * bytes));
      }
    }
    return value;
  }

  [[nodiscard]] std::uint64_t small_decimal(std::string_view name) const {
    const Block bytes = decimal(name, 4);
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | std::uint64_t{bytes[3]} << 24;
  }

  [[nodiscard]] Bytes hexadecimal(std::string_view name, std::size_t bytes) const {
    const auto [text, line] = field(name);
    if (text.find_first_not_of("0123456789abcdefABCDEF") != std::string_view::npos) {
      fail(line, fmt::format("{} is not hexadecimal", name));
    }
    if (text.size() != 2 * bytes) {
      fail(line, fmt::format("{} has {} digits, and needs {}", name, text.size(),
                             name == "Key" ? "64 or 128" : std::to_string(2 * bytes)));
    }
    Bytes value(bytes);
    for (std::size_t n = 0; n < bytes; ++n) {
      std::from_chars(text.data() + 2 * n, text.data() + 2 * n + 2, value[n], 16);
    }
    return value;
  }

  [[nodiscard]] Block tweak() const {
    if (fields_.contains("i") == fields_.contains("DataUnitSeqNumber")) {
      fail(field("COUNT").line, "a vector needs one tweak: either i or DataUnitSeqNumber");
    }
    if (!fields_.contains("i")) {
      return decimal("DataUnitSeqNumber", kBlockBytes);
    }
    Block value{};
    std::copy_n(hexadecimal("i", kBlockBytes).begin(), kBlockBytes, value.begin());
    return value;
  }

  void end_vector() {
    if (fields_.empty()) {
      return;
    }
    static_cast<void>(small_decimal("COUNT"));
    Vector vector{.line = field("COUNT").line,
                  .encrypt = encrypt_ == true,
                  .data_unit_bits = small_decimal("DataUnitLen"),
                  .tweak = tweak()};
    if (vector.data_unit_bits < 8 * kBlockBytes) {
      fail(field("DataUnitLen").line, "an XTS data unit has at least 128 bits");
    }
    const Bytes keys = hexadecimal("Key", field("Key").text.size() == 64 ? 32 : 64);
    const auto middle = keys.begin() + std::ssize(keys) / 2;
    vector.data_key.assign(keys.begin(), middle);
    vector.tweak_key.assign(middle, keys.end());
    vector.plaintext = hexadecimal("PT", (vector.data_unit_bits + 7) / 8);
    vector.ciphertext = hexadecimal("CT", vector.plaintext.size());
    vectors_.push_back(std::move(vector));
    fields_.clear();
  }

  const std::string& path_;
  std::optional<bool> encrypt_;
  std::map<std::string_view, Field> fields_;
  std::vector<Vector> vectors_;
};

}  // namespace

std::vector<Vector> read_response_file(const std::string& path) {
  return Parser(path).parse(read_lines(path, kResponseFileLimit));
}

}  // namespace rmesim::xts
