#include "sim/run/scenario.hpp"

#include <algorithm>

namespace rmesim {
namespace {

std::vector<Scenario>& registry() {
  static std::vector<Scenario> all;
  return all;
}

}  // namespace

RegisterScenario::RegisterScenario(const char* name, const char* summary, void (*body)(Run&),
                                   const char* config) noexcept {
  auto& all = registry();
  const auto later =
      std::find_if(all.begin(), all.end(), [&](const Scenario& other) { return other.name > name; });
  all.insert(later, Scenario{name, summary, body, config});
}

const std::vector<Scenario>& scenarios() { return registry(); }

}  // namespace rmesim
