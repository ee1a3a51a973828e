#include <gtest/gtest.h>

#include "sim/xts_vectors/xts_vectors.hpp"
#include "tb/arch/finding.hpp"
#include "tests/support/program.hpp"

namespace rmesim::xts {
namespace {

// The first vector of NIST's XTSGenAES128.rsp with sequence numbers.
constexpr std::string_view kGood =
    "[ENCRYPT]\n"
    "COUNT = 1\n"
    "DataUnitLen = 128\n"
    "Key = a3e40d5bd4b6bbedb2d18c700ad2db2210c81190646d673cbca53f133eab373c\n"
    "DataUnitSeqNumber = 141\n"
    "PT = 20e0719405993f09a66ae5bb500e562c\n"
    "CT = 74623551210216ac926b9650b6d3fa52\n";

std::string edited(const std::string& from, const std::string& to) {
  std::string text(kGood);
  return text.replace(text.find(from), from.size(), to);
}

class XtsVectors : public testing::TestWithParam<Target> {
 protected:
  VectorResults run(const std::string& text) { return run_vectors(scratch.write("v.rsp", text), GetParam()); }

  test::Scratch scratch;
};

TEST_P(XtsVectors, AllOfNistsWholeBlockVectorsPass) {
  for (const std::string folder : {"/tweak-128hexstr/", "/tweak-dataunitseqno/"}) {
    for (const char* file : {"XTSGenAES128.rsp", "XTSGenAES256.rsp"}) {
      const VectorResults results = run_vectors(RMESIM_NIST_XTS + folder + file, GetParam());
      EXPECT_EQ(results.passed, 600U);
      EXPECT_EQ(results.failed, 0U);
      EXPECT_EQ(results.skipped, 400U);
    }
  }
}

TEST_P(XtsVectors, WrongExpectedValueFails) {
  const VectorResults results = run(edited("fa52", "fa53") + edited("[ENCRYPT]", "[DECRYPT]"));
  EXPECT_EQ(results.passed, 1U);
  ASSERT_EQ(results.failed, 1U);
  EXPECT_EQ(results.failures.at(0),
            scratch.path("v.rsp") +
                ":2: XTS-AES-128 encrypt: expected 74623551210216ac926b9650b6d3fa53, got "
                "74623551210216ac926b9650b6d3fa52");
}

TEST_P(XtsVectors, TakesFilesAsPeopleSaveThem) {
  EXPECT_EQ(run("\xEF\xBB\xBF# note\r\n" + edited("CT = 74623551210216ac", "\tct=74623551210216AC")).passed,
            1U);
  EXPECT_EQ(run(edited("DataUnitSeqNumber = 141", "i = 8d000000000000000000000000000000")).passed, 1U);
}

TEST_P(XtsVectors, SequenceNumberHas128Bits) {
  EXPECT_EQ(run(edited("141", "18446744073709551757")).failed, 1U);
  EXPECT_EQ(run(edited("141", "340282366920938463463374607431768211455")).failed, 1U);
}

TEST_P(XtsVectors, BadFileNamesLineAndCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"# nothing\n", ": holds no XTS vectors"},
      {edited("[ENCRYPT]", "[ENCODE]"), ":1: a section is"},
      {edited("[ENCRYPT]", ""), ":2: a vector comes before"},
      {edited("COUNT = 1", ""), ":3: DataUnitLen comes before"},
      {edited("COUNT = 1", "COUNT 1"), ":2: expected NAME = VALUE"},
      {edited("COUNT = 1", "COUNT = -1"), ":2: COUNT is not a decimal"},
      {edited("Len = 128", "Len = 64"), ":3: an XTS data unit has at least"},
      {edited("Len = 128", "Len = 4294967424"), ":3: DataUnitLen does not fit"},
      {edited("Len = 128", "Len = 256"), ":6: PT has 32 digits, and needs 64"},
      {edited("Key = a3", "Key = "), ":4: Key has 62 digits, and needs 64 or 128"},
      {edited("Key = a3", "Key = g3"), ":4: Key is not hexadecimal"},
      {edited("141", "340282366920938463463374607431768211456"), ":5: DataUnitSeqNumber does not fit"},
      {edited("DataUnitSeqNumber = 141", ""), ":2: a vector needs one tweak"},
      {edited("PT =", "IV ="), ":6: 'IV' is not a field"},
      {edited("PT =", "CT ="), ":7: this vector already has CT"},
      {edited("CT", "# CT"), ":2: this vector has no CT"},
  };
  for (const auto& [text, message] : cases) {
    try {
      run(text);
      ADD_FAILURE() << "accepted, in place of " << message;
    } catch (const InputError& error) {
      EXPECT_NE(std::string(error.what()).find("v.rsp" + message), std::string::npos) << error.what();
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Targets, XtsVectors, testing::Values(Target::Rtl, Target::Model),
                         [](const auto& target) { return target.param == Target::Rtl ? "rtl" : "model"; });

}  // namespace
}  // namespace rmesim::xts
