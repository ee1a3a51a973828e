#include <gtest/gtest.h>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

TEST(Parameters, UnsupportedOnesStopElaborationWithASentence) {
  const Finished lint =
      run_program({RMESIM_VERILATOR, "--lint-only", "--top-module", "rme_xts_engine", "-GRspWidth=256",
                   "-GGenerationBits=49", "-GRoundsPerStage=7", "-I" + source_path("rtl/common"),
                   "-I" + source_path("rtl/xts"), source_path("rtl/rme_pkg.sv"),
                   source_path("rtl/xts/rme_aes_pkg.sv"), source_path("rtl/xts/rme_xts_engine.sv")});
  EXPECT_NE(lint.exit_code, 0);
  for (const char* sentence : {"RspWidth must be DataWidth or 512.", "GenerationBits must be from 1 to 48.",
                               "RoundsPerStage must be 1 or 2."}) {
    EXPECT_TRUE(lint.says(sentence)) << lint.output;
  }
}

}  // namespace
}  // namespace rmesim::test
