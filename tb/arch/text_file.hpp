// The one place where users' files are read and decoded.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace rmesim {

/// Throws InputError if the file cannot be read or is longer than `limit` bytes.
std::string read_bytes(const std::string& path, std::size_t limit);

/// Splits text into UTF-8 lines without their endings; line n is element n - 1. It takes UTF-8,
/// UTF-16 and UTF-32, with or without a byte-order mark, and LF, CRLF or CR. Bytes of a legacy code
/// page pass through, so that they can stand in a comment. `name` is for error messages.
std::vector<std::string> decode_lines(const std::string& name, std::string_view bytes);

inline std::vector<std::string> read_lines(const std::string& path, std::size_t limit) {
  return decode_lines(path, read_bytes(path, limit));
}

/// Replaces the file whole or not at all. Throws InputError.
void write_file(const std::string& path, std::string_view contents);

}  // namespace rmesim
