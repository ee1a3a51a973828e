#include <CLI/CLI.hpp>
#include <charconv>
#include <iostream>
#include <map>

#include "sim/cli/command.hpp"

namespace rmesim::cli {
namespace {

std::map<std::string, const Command*>& commands() {
  static std::map<std::string, const Command*> all;
  return all;
}

// CLI11 would wrap a negative number and read a leading zero as octal.
std::optional<std::uint64_t> parse_number(std::string_view text) {
  const bool hex = text.starts_with("0x") || text.starts_with("0X");
  if (hex) text.remove_prefix(2);
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, hex ? 16 : 10);
  if (error != std::errc{} || end != text.end()) return std::nullopt;
  return value;
}

class Cli11Arguments final : public Arguments {
 public:
  explicit Cli11Arguments(CLI::App& app) : app_(app) {}

  void required(const std::string& name, std::string& value, const std::string& help) override {
    app_.add_option(name, value, help)->required();
  }
  void text(const std::string& name, std::string& value, const std::string& help) override {
    app_.add_option(name, value, help)->capture_default_str();
  }
  void choice(const std::string& name, std::string& value, const std::vector<std::string>& choices,
              const std::string& help) override {
    app_.add_option(name, value, help)->check(CLI::IsMember(choices))->capture_default_str();
  }
  void list(const std::string& name, std::vector<std::string>& values, const std::string& help) override {
    app_.add_option(name, values, help)->allow_extra_args(!name.starts_with('-'));
  }
  void number(const std::string& name, std::uint64_t& value, std::uint64_t low, std::uint64_t high,
              const std::string& help) override {
    const auto store = [name, &value, low, high](const std::string& text) {
      const auto number = parse_number(text);
      if (!number || *number < low || *number > high) {
        throw CLI::ValidationError(name, "'" + text + "' is not a whole number from " + std::to_string(low) +
                                             " to " + std::to_string(high));
      }
      value = *number;
    };
    app_.add_option_function<std::string>(name, store, help)
        ->type_name("N")
        ->default_str(std::to_string(value));
  }
  void flag(const std::string& name, bool& value, const std::string& help) override {
    app_.add_flag(name, value, help);
  }

 private:
  CLI::App& app_;
};

Outcome dispatch(int argc, char** argv) {
  CLI::App app("RTL, testbench and firmware for the memory side of Arm RME and MEC", "rmesim");
  app.set_version_flag("--version", "rmesim " RMESIM_VERSION);
  app.require_subcommand(0, 1);
  std::map<std::string, Action> actions;
  for (const auto& [name, command] : commands()) {
    Cli11Arguments arguments(*app.add_subcommand(name, command->summary));
    actions[name] = command->declare(arguments);
  }
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? Outcome::Passed : Outcome::BadInput;
  }
  if (app.get_subcommands().empty()) throw InputError("a command is needed\n" + app.help());
  return actions.at(app.get_subcommands().front()->get_name())();
}

}  // namespace

Command::Command(const char* name, const char* summary, Declare declare) noexcept
    : name(name), summary(summary), declare(declare) {
  commands()[name] = this;
}

}  // namespace rmesim::cli

int main(int argc, char** argv) {
  using rmesim::Outcome;
  try {
    return static_cast<int>(rmesim::cli::dispatch(argc, argv));
  } catch (const rmesim::InputError& error) {
    std::cerr << "rmesim: " << error.what() << '\n';
    return static_cast<int>(Outcome::BadInput);
  } catch (const std::exception& error) {
    std::cerr << "rmesim: internal error: " << error.what() << '\n';
    return static_cast<int>(Outcome::HardwareFault);
  }
}
