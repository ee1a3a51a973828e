#include "tb/arch/text_file.hpp"

#include <gtest/gtest.h>

#include "tb/arch/finding.hpp"
#include "tests/support/program.hpp"

namespace rmesim {
namespace {

using namespace std::string_literals;
using Lines = std::vector<std::string>;

template <typename Work>
std::string refusal(const Work& work) {
  try {
    work();
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(TextFile, EveryEncodingAndLineEndingGivesTheSameLines) {
  for (const std::string& bytes : {"a\n\né\n"s, "a\r\n\r\né"s, "a\r\ré\r"s,
                                   "\xEF\xBB\xBF"
                                   "a\n\né\n\x1A"s,
                                   "\xFF\xFE"
                                   "a\0\n\0\n\0\xE9\0"s,
                                   "a\0\n\0\n\0\xE9\0"s, "\xFE\xFF\0a\0\n\0\n\0\xE9"s,
                                   "\xFF\xFE\0\0a\0\0\0\n\0\0\0\n\0\0\0\xE9\0\0\0"s}) {
    EXPECT_EQ(decode_lines("f", bytes), (Lines{"a", "", "é"}));
  }
}

TEST(TextFile, WhatIsNotTextIsRefusedWithItsLine) {
  EXPECT_EQ(refusal([] { decode_lines("f", "ab\ncd\0e"s); }), "f:2: a zero byte; this is not a text file");
  EXPECT_EQ(refusal([] {
              decode_lines("f",
                           "\xFF\xFE"
                           "a\0\n\0b"s);
            }),
            "f:2: not valid UTF-16LE text");
}

TEST(TextFile, AFileIsReadUpToItsLimit) {
  const test::Scratch scratch;
  const std::string path = scratch.path("f");
  write_file(path, "12345");
  EXPECT_EQ(read_bytes(path, 5), "12345");
  EXPECT_EQ(refusal([&] { read_bytes(path, 4); }), path + ": longer than the limit of 4 bytes");
  EXPECT_EQ(refusal([&] { read_bytes(scratch.path(""), 4); }),
            scratch.path("") + ": cannot read: Is a directory");
  EXPECT_EQ(refusal([&] { write_file(path + "/x", ""); }), path + "/x: cannot write: Not a directory");
}

}  // namespace
}  // namespace rmesim
