// How a subcommand joins the program. Only main.cpp sees CLI11, which is slow to compile.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tb/arch/finding.hpp"

namespace rmesim::cli {

/// Declares a command's arguments. A name without dashes is positional.
class Arguments {
 public:
  virtual ~Arguments() = default;
  virtual void required(const std::string& name, std::string& value, const std::string& help) = 0;
  virtual void text(const std::string& name, std::string& value, const std::string& help) = 0;
  virtual void choice(const std::string& name, std::string& value, const std::vector<std::string>& choices,
                      const std::string& help) = 0;
  /// May be given many times.
  virtual void list(const std::string& name, std::vector<std::string>& values, const std::string& help) = 0;
  virtual void number(const std::string& name, std::uint64_t& value, std::uint64_t low, std::uint64_t high,
                      const std::string& help) = 0;
  virtual void flag(const std::string& name, bool& value, const std::string& help) = 0;
};

/// Runs once the arguments are parsed. It may throw InputError.
using Action = std::function<Outcome()>;

/// Define one at namespace scope to add a command.
struct Command {
  using Declare = Action (*)(Arguments&);
  Command(const char* name, const char* summary, Declare declare) noexcept;

  const char* name;
  const char* summary;
  Declare declare;
};

}  // namespace rmesim::cli
