#include "sim/explore/freedoms.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/litmus/words.hpp"
#include "tb/arch/finding.hpp"

namespace rmesim::explore {
namespace {

std::string_view name(Freedom freedom) {
  constexpr std::array kNames{"aliases",    "early-reads", "late-write-back",
                              "stale-tlbs", "in-flight",   "reordering"};
  return kNames.at(static_cast<std::size_t>(freedom));
}

unsigned number(Freedom freedom) { return static_cast<unsigned>(freedom) + 1; }

}  // namespace

std::vector<std::string> Freedoms::labels() const {
  std::vector<std::string> all;
  for (const Freedom freedom : kAllFreedoms) {
    if (has(freedom)) all.push_back(fmt::format("F{}", number(freedom)));
  }
  return all;
}

std::string describe(Freedoms freedoms) {
  std::string text;
  for (const Freedom freedom : kAllFreedoms) {
    if (freedoms.has(freedom))
      text += fmt::format("{}F{} {}", text.empty() ? "" : ", ", number(freedom), name(freedom));
  }
  return text.empty() ? "none" : text;
}

Freedoms all_freedoms_but(const std::vector<std::string>& words) {
  Freedoms left;
  for (const std::string& given : words) {
    std::vector<std::string> listed = litmus::split_words(given);
    if (listed.empty()) listed.push_back(given);
    for (const std::string& word : listed) {
      const auto* const found = std::find_if(kAllFreedoms.begin(), kAllFreedoms.end(), [&](Freedom each) {
        return word == name(each) || word == fmt::format("f{}", number(each));
      });
      if (found == kAllFreedoms.end()) {
        throw InputError(
            fmt::format("--without {}: the freedoms are {}", litmus::quoted(word), describe(Freedoms{})));
      }
      left = left.without(*found);
    }
  }
  return left;
}

}  // namespace rmesim::explore
