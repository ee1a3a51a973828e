// Scenario files to programs, and back.
#pragma once

#include "sim/litmus/program.hpp"

namespace rmesim::litmus {

/// `bytes` is the file as saved, and `source` its name for messages. Throws InputError.
Program parse(const std::string& source, std::string_view bytes);
Program parse_file(const std::string& path);

/// Text that parses to the same program.
std::string print(const Program& program);
/// Without its agent.
std::string print(const Step& step);
/// "4KB", "2MB" or "24".
std::string print_size(std::uint64_t bytes);

}  // namespace rmesim::litmus
