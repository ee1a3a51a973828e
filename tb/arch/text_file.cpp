#include "tb/arch/text_file.hpp"

#include <iconv.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>

#include "tb/arch/finding.hpp"

namespace rmesim {
namespace {

using namespace std::string_view_literals;

struct CloseFile {
  void operator()(std::FILE* file) const { std::fclose(file); }
};

[[noreturn]] void fail(const std::string& path, const char* action) {
  throw InputError(path + ": cannot " + action + ": " + std::strerror(errno));
}

/// Null for an 8-bit encoding. Without a mark, the zeros beside an ASCII first character tell.
const char* wide_encoding(std::string_view bytes) {
  const auto zero = [&](std::size_t at) { return at < bytes.size() && bytes[at] == '\0'; };
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || (!zero(0) && zero(1) && zero(2) && zero(3))) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xFE\xFF"sv) || (zero(0) && zero(1) && zero(2) && !zero(3))) return "UTF-32BE";
  if (bytes.starts_with("\xFF\xFE") || (!zero(0) && zero(1))) return "UTF-16LE";
  if (bytes.starts_with("\xFE\xFF") || (zero(0) && !zero(1))) return "UTF-16BE";
  return nullptr;
}

std::string to_utf8(const std::string& name, std::string bytes, const char* encoding) {
  std::string text(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  iconv_t converter = iconv_open("UTF-8", encoding);
  iconv(converter, &in, &in_left, &out, &out_left);
  iconv_close(converter);
  text.resize(text.size() - out_left);
  if (in_left != 0) {
    const auto line = std::count(text.begin(), text.end(), '\n') + 1;
    throw InputError(name + ":" + std::to_string(line) + ": not valid " + encoding + " text");
  }
  return text;
}

}  // namespace

std::string read_bytes(const std::string& path, std::size_t limit) {
  const std::unique_ptr<std::FILE, CloseFile> file(std::fopen(path.c_str(), "rb"));
  if (!file) fail(path, "read");
  std::string bytes;
  std::array<char, 65536> block{};
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    bytes.append(block.data(), count);
    if (bytes.size() > limit)
      throw InputError(path + ": longer than the limit of " + std::to_string(limit) + " bytes");
  }
  if (std::ferror(file.get()) != 0) fail(path, "read");
  return bytes;
}

std::vector<std::string> decode_lines(const std::string& name, std::string_view bytes) {
  std::string converted;
  if (const char* encoding = wide_encoding(bytes)) {
    converted = to_utf8(name, std::string(bytes), encoding);
    bytes = converted;
  }
  // Some DOS tools end a file with Ctrl-Z.
  if (bytes.ends_with('\x1A')) bytes.remove_suffix(1);

  constexpr auto kMark = "\xEF\xBB\xBF"sv;
  std::vector<std::string> lines;
  while (!bytes.empty()) {
    const auto end = static_cast<std::size_t>(
        std::find_if(bytes.begin(), bytes.end(), [](char c) { return c == '\n' || c == '\r'; }) -
        bytes.begin());
    std::string_view line = bytes.substr(0, end);
    // Files that were joined keep a mark at the start of each part.
    while (line.starts_with(kMark)) line.remove_prefix(kMark.size());
    if (line.find('\0') != std::string_view::npos) {
      throw InputError(name + ":" + std::to_string(lines.size() + 1) +
                       ": a zero byte; this is not a text file");
    }
    lines.emplace_back(line);
    bytes.remove_prefix(end);
    // CR CR LF is what a CRLF file becomes when it is converted again.
    const std::size_t ending = bytes.starts_with("\r\r\n") ? 3 : bytes.starts_with("\r\n") ? 2 : 1;
    bytes.remove_prefix(std::min(ending, bytes.size()));
  }
  return lines;
}

void write_file(const std::string& path, std::string_view contents) {
  // A device, pipe or link is written through, since a rename would replace it.
  struct stat existing {};
  const bool in_place = lstat(path.c_str(), &existing) == 0 && !S_ISREG(existing.st_mode);
  const std::string draft = in_place ? path : path + ".part" + std::to_string(getpid());
  std::FILE* file = std::fopen(draft.c_str(), "wb");
  if (file == nullptr) fail(path, "write");
  const bool written = std::fwrite(contents.data(), 1, contents.size(), file) == contents.size();
  if (std::fclose(file) == 0 && written && (in_place || std::rename(draft.c_str(), path.c_str()) == 0))
    return;
  const int cause = errno;
  if (!in_place) std::remove(draft.c_str());
  errno = cause;
  fail(path, "write");
}

}  // namespace rmesim
