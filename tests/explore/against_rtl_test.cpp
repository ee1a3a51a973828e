// Random litmus tests: whatever the RTL does must be among the outcomes that the explorer lists.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <set>
#include <sstream>

#include "tb/arch/rng.hpp"
#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

/// A boot costs more than many rounds, so one run repeats the test, each round on its own granule.
constexpr unsigned kRounds = 40;

using Outcome = std::map<std::string, std::string>;

/// Steps in which G stands for the granule and N for the number of the round.
class Litmus {
 public:
  explicit Litmus(std::uint64_t seed) : rng_(seed), system_(seed % 4 == 3) {
    // Two address spaces that both may use the granule, or one that loses it to the other.
    const bool shared = rng_.percent(50);
    body_ = shared ? "then:\ngpt G any\ntlbi paallos\n" : "then:\n";
    body_ += "store ns G 1 size 16\nstore ns G + 64 2\n";
    if (rng_.percent(50)) body_ += "dc cipapa ns G 128\n";
    for (const std::string agent : {"pe0", "pe1", "dev0"}) {
      body_ += agent + ":\n";
      for (auto steps = agent == "dev0" ? rng_.between(2, 3) : rng_.between(3, 5); steps > 0; --steps) {
        body_ += agent == "dev0" || rng_.percent(60) ? access() : maintenance(agent == "pe0" && !shared);
      }
    }
    body_ += "then:\n" + load();
  }

  [[nodiscard]] std::string text(unsigned rounds) const {
    std::string text =
        fmt::format("rmesim-scenario 1\nconfig {}\nwaive secret-leak\n", system_ ? "system" : "default");
    for (unsigned round = 0; round < rounds; ++round) {
      for (const char letter : body_) {
        text += letter == 'G'   ? fmt::format("pool + {:#x}", 0x1'1000 * round)
                : letter == 'N' ? std::to_string(round)
                                : std::string(1, letter);
      }
    }
    return text;
  }

 private:
  std::string place() {
    return fmt::format("{} G + {}", rng_.percent(65) ? "ns" : "realm", rng_.pick(std::array{0, 0, 8, 64}));
  }
  std::string load() { return fmt::format("load {} as r{}_N\n", place(), labels_++); }

  std::string access() {
    if (labels_ < 5 && rng_.percent(50)) return load();
    const std::string store = fmt::format("store {} {}", place(), ++values_);
    return labels_ < 5 && rng_.percent(20) ? fmt::format("{} as r{}_N\n", store, labels_++) : store + "\n";
  }

  std::string maintenance(bool owns_the_table) {
    if (owns_the_table && rng_.percent(50))
      return fmt::format("gpt G {}\n", rng_.pick(std::array{"realm", "noaccess", "any"}));
    if (rng_.percent(35)) return fmt::format("dc {} {}\n", rng_.percent(75) ? "cipapa" : "cipae", place());
    return rng_.pick(std::array{"dsb osh\n", "dsb oshst\n", "dmb osh\n", "dmb oshst\n", "tlbi rpalos G\n",
                                "tlbi rpalos G\ndsb osh\n", "tlbi paall\n"});
  }

  Rng rng_;
  bool system_;
  std::string body_;
  unsigned labels_ = 0;
  unsigned values_ = 2;
};

/// Every "r1_7 = 0x2" of a text, as the outcome of round 7.
std::map<std::string, Outcome> results_by_round(const std::string& text) {
  std::map<std::string, Outcome> rounds;
  std::istringstream words(text);
  for (std::string before, word, value; words >> word; before = word) {
    if (word != "=" || !(words >> value)) continue;
    const std::size_t mark = before.find('_');
    rounds[before.substr(mark + 1)][before.substr(0, mark)] = value.substr(0, value.find(','));
  }
  return rounds;
}

std::vector<Outcome> permitted(const Finished& explored) {
  std::vector<Outcome> outcomes;
  std::istringstream lines(explored.output);
  for (std::string line; std::getline(lines, line);) {
    for (const auto& [round, outcome] : results_by_round(line)) outcomes.push_back(outcome);
  }
  return outcomes;
}

/// "ok" stands for bytes that only the cipher knows. Those are never a small number that was stored.
bool is_among(const Outcome& seen, const std::vector<Outcome>& outcomes) {
  const auto agrees = [&](const auto& result) {
    const std::string& value = seen.at(result.first);
    return value == result.second ||
           (result.second == "ok" && value.starts_with("0x") && (value.size() > 4 || value == "0x0"));
  };
  return std::any_of(outcomes.begin(), outcomes.end(),
                     [&](const Outcome& each) { return std::all_of(each.begin(), each.end(), agrees); });
}

struct Comparison {
  /// The explorer reached its limit, so there is nothing to compare with.
  bool cut_short = false;
  unsigned rounds = 0;
  std::size_t distinct = 0;
  std::size_t permitted = 0;
  std::vector<Outcome> unexplained;
};

Comparison compare(const Litmus& litmus, const std::vector<std::string>& options) {
  Scratch scratch;
  std::vector<std::string> explore{"explore", scratch.write("one", litmus.text(1))};
  explore.insert(explore.end(), options.begin(), options.end());
  const Finished explored = run_rmesim(explore);
  if (explored.says("INCOMPLETE")) return {.cut_short = true, .unexplained = {}};
  EXPECT_EQ(explored.exit_code, 0) << litmus.text(1) << explored.output;
  const Finished run = run_rmesim({"run", scratch.write("many", litmus.text(kRounds))});
  EXPECT_EQ(run.exit_code, 0) << litmus.text(1) << run.output;

  const std::vector<Outcome> outcomes = permitted(explored);
  Comparison comparison;
  std::set<Outcome> distinct;
  for (const auto& [round, outcome] : results_by_round(run.output)) {
    ++comparison.rounds;
    if (distinct.insert(outcome).second && !is_among(outcome, outcomes))
      comparison.unexplained.push_back(outcome);
  }
  comparison.distinct = distinct.size();
  comparison.permitted = outcomes.size();
  return comparison;
}

/// RMESIM_LITMUS_TESTS asks for more.
unsigned test_count() {
  const char* asked = std::getenv("RMESIM_LITMUS_TESTS");
  return asked != nullptr ? static_cast<unsigned>(std::stoul(asked)) : 8;
}

TEST(AgainstRtl, EveryOutcomeSeenIsPermitted) {
  Comparison total;
  unsigned skipped = 0;
  for (unsigned seed = 0; seed < test_count(); ++seed) {
    const Litmus litmus(seed);
    const Comparison comparison = compare(litmus, {});
    skipped += comparison.cut_short ? 1 : 0;
    EXPECT_EQ(comparison.rounds, comparison.cut_short ? 0 : kRounds);
    EXPECT_EQ(comparison.unexplained, std::vector<Outcome>{}) << "test " << seed << ":\n" << litmus.text(1);
    total.rounds += comparison.rounds;
    total.distinct += comparison.distinct;
    total.permitted += comparison.permitted;
  }
  fmt::print("{} tests, {} rounds on the RTL, {} different results, {} outcomes permitted\n", test_count(),
             total.rounds, total.distinct, total.permitted);
  fmt::print("{} skipped, as too large to explore\n", skipped);
  EXPECT_LE(skipped, test_count() / 10);
  EXPECT_GT(total.distinct, std::size_t{2} * test_count());
}

TEST(AgainstRtl, AnExplorerWithoutTheFreedomsIsCaught) {
  bool caught = false;
  for (unsigned seed = 0; seed < 8 && !caught; ++seed)
    caught = !compare(Litmus(seed), {"--without", "F1,F3,F4,F6"}).unexplained.empty();
  EXPECT_TRUE(caught);
}

}  // namespace
}  // namespace rmesim::test
