// A libFuzzer target for each parser; RMESIM_FUZZ_PARSER picks one. Any input may be refused with an
// InputError. Nothing else may happen to it: no crash, no other exception, no undefined behaviour.
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <map>

#include "sim/litmus/text.hpp"
#include "sim/platform/elf_image.hpp"
#include "sim/regress/results.hpp"
#include "sim/vectors/gpc_file.hpp"
#include "sim/xts_vectors/response_file.hpp"
#include "tb/arch/finding.hpp"

namespace rmesim {
namespace {

[[noreturn]] void fail(const std::string& why) {
  std::fprintf(stderr, "%s\n", why.c_str());
  std::abort();
}

/// A path that holds these bytes, until the next call.
std::string as_file(const std::string& bytes) {
  static const int file = memfd_create("input", 0);
  if (ftruncate(file, 0) != 0 ||
      pwrite(file, bytes.data(), bytes.size(), 0) != static_cast<ssize_t>(bytes.size())) {
    fail("cannot write the input");
  }
  return "/proc/self/fd/" + std::to_string(file);
}

/// What is accepted must also survive being written and read again, as a witness is.
template <typename Rewrite>
void round_trip(const std::string& bytes, const Rewrite& rewrite) {
  const std::string once = rewrite(bytes);
  try {
    if (rewrite(once) != once) fail("this reads back differently:\n" + once);
  } catch (const InputError& error) {
    fail(std::string("this is not read back (") + error.what() + "):\n" + once);
  }
}

void scenario(const std::string& bytes) {
  round_trip(bytes, [](const std::string& text) { return print(litmus::parse("input", text)); });
}

void results(const std::string& bytes) {
  round_trip(bytes,
             [](const std::string& text) { return format_results(regress::parse_results("input", text)); });
}

void elf(const std::string& bytes) {
  const ElfImage image(as_file(bytes));
  static_cast<void>(image.symbolize(image.find("fw_delegate").value_or(0) + 4));
}

void gpc(const std::string& bytes) { vectors::read_gpc_file(as_file(bytes)); }
void rsp(const std::string& bytes) { xts::read_response_file(as_file(bytes)); }

using Parser = void (*)(const std::string&);

Parser chosen() {
  const std::map<std::string, Parser> parsers{
      {"scenario", scenario}, {"results", results}, {"elf", elf}, {"gpc", gpc}, {"rsp", rsp}};
  const char* name = std::getenv("RMESIM_FUZZ_PARSER");
  if (name == nullptr || !parsers.contains(name))
    fail("set RMESIM_FUZZ_PARSER to scenario, results, elf, gpc or rsp");
  return parsers.at(name);
}

}  // namespace
}  // namespace rmesim

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const rmesim::Parser parser = rmesim::chosen();
  try {
    parser(std::string(reinterpret_cast<const char*>(data), size));
  } catch (const rmesim::InputError&) {
    return 0;
  }
  return 0;
}
