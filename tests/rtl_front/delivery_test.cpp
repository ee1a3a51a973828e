// What an integrator gets: complete manifests, and a sentence for a parameter that is not supported.
#include <glob.h>
#include <gtest/gtest.h>

#include <set>
#include <sstream>

#include "tests/support/program.hpp"

namespace rmesim::test {
namespace {

std::vector<std::string> listed_files() {
  std::istringstream list(read_file(source_path("rtl/rmesim.f")));
  std::vector<std::string> files;
  for (std::string file; list >> file;) files.push_back(file);
  return files;
}

TEST(Delivery, TheFileListNamesEverySource) {
  glob_t found{};
  glob(source_path("rtl/{,*/}*.sv").c_str(), GLOB_BRACE, nullptr, &found);
  const std::multiset<std::string> sources(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  std::multiset<std::string> listed;
  for (const std::string& file : listed_files()) listed.insert(source_path(file));
  EXPECT_EQ(listed, sources);
}

TEST(Delivery, TheCoreHasTheFileListInItsOrder) {
  std::istringstream core(read_file(source_path("rtl/rmesim.core")));
  std::vector<std::string> files;
  for (std::string word; core >> word;) {
    if (word.ends_with(".sv")) files.push_back("rtl/" + word);
  }
  EXPECT_EQ(files, listed_files());
}

/// Each setting comes with the start of its sentence. Elaboration reports them all before it stops.
void expect_refusal(const std::vector<std::pair<std::string, std::string>>& settings) {
  std::vector<std::string> words{RMESIM_VERILATOR, "--lint-only",  "-DSYNTHESIS",
                                 "--top-module",   "rme_top_flat", "-I" + source_path("rtl/common")};
  for (const auto& [setting, sentence] : settings) words.push_back("-G" + setting);
  for (const std::string& file : listed_files()) words.push_back(source_path(file));
  const Finished lint = run_program(words);
  EXPECT_NE(lint.exit_code, 0);
  for (const auto& [setting, sentence] : settings)
    EXPECT_TRUE(lint.says(sentence)) << setting << "\n" << lint.output;
}

TEST(Delivery, ParametersThatAreTooSmallStopElaboration) {
  expect_refusal({{"NumPePorts=0", "NumPePorts must be"},
                  {"DataWidth=64", "DataWidth must be"},
                  {"IdWidth=0", "IdWidth must be"},
                  {"MecidWidth=0", "MecidWidth must be"},
                  {"TlbEntries=1", "TlbEntries must be"}});
}

TEST(Delivery, ParametersThatAreTooLargeOrOddStopElaboration) {
  expect_refusal({{"IdWidth=17", "IdWidth must be"},
                  {"MecidWidth=17", "MecidWidth must be"},
                  {"MismatchPolicy=3", "MismatchPolicy must be"},
                  {"TlbEntries=6", "TlbEntries must be"},
                  {"KeyBits=192", "KeyBits must be"},
                  {"CacheSets=48", "A cache needs a power of two"}});
}

TEST(Delivery, MorePortsThanLineIdsStopElaboration) {
  expect_refusal({{"NumDevicePorts=7", "ports in all"}, {"CacheMisses=29", "8 if CacheMisses is over 28"}});
}

}  // namespace
}  // namespace rmesim::test
