// Cycle counts are exact, so a change to the design's speed has to change this file too.
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

TEST(Bench, HardwareFiguresAreTheDocumentedOnes) {
  const Scratch scratch;
  const Finished run =
      run_rmesim({"bench", "--only", "hardware", "--json", "--plot", scratch.path("plot.svg")});
  ASSERT_EQ(run.exit_code, 0) << run.output;
  const auto figures = nlohmann::json::parse(run.output);
  const std::vector<std::pair<const char*, double>> expected{
      {"stream_read_efficiency", 1},
      {"stream_write_efficiency", 1},
      {"mecid_switch_ratio", 1},
      {"xts_added_read_cycles", 15},
      {"hit_latency_cycles", 4},
      {"miss_latency_cycles", 68},
      {"delegate_cycles", 157},
      {"undelegate_cycles", 441},
      {"gpt_miss_cold_early_reads_cycles", 76},
      {"gpt_miss_warm_early_reads_cycles", 4},
      {"gpt_miss_cold_cycles", 139},
      {"gpt_miss_warm_cycles", 13},
  };
  for (const auto& [key, value] : expected) EXPECT_EQ(figures.at(key), value) << key;
  // These include the other configurations, where they are built.
  EXPECT_EQ(figures.at("missed_targets"), nlohmann::json::array());
  EXPECT_LE(figures.at("slowdown_streaming_both"), 1.1);
  EXPECT_LE(figures.at("slowdown_pointer_chasing_both"), 1.5);
  EXPECT_NE(read_file(scratch.path("plot.svg")).find(">pointer chasing<"), std::string::npos);
}

TEST(Bench, RefusesWhatItCannotMeasure) {
  const Finished unknown = run_rmesim({"bench", "--config", "no-such"});
  EXPECT_EQ(unknown.exit_code, 2);
  EXPECT_TRUE(unknown.says("no-such"));
  const Finished no_plot = run_rmesim({"bench", "--only", "simulation", "--plot", "unwritten.svg"});
  EXPECT_EQ(no_plot.exit_code, 2);
  EXPECT_TRUE(no_plot.says("--plot"));
}

}  // namespace
}  // namespace rmesim::test
