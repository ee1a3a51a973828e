#include "sim/run/arguments.hpp"

namespace rmesim {

void declare_run_arguments(cli::Arguments& arguments, RunOptions& options) {
  arguments.choice("--dut", options.dut, {"rtl", "model"}, "What to run on");
  arguments.text("--config", options.config,
                 "A configuration's name or library; by default the scenario's own");
  arguments.list("--drop", options.drop, "Leave out a firmware step (D2), or only its barrier (D2.dsb)");
  arguments.text("--elf", options.elf, "Run this AArch64 firmware in place of the built-in one");
  arguments.list("--bind", options.bind, "FLOW=SYMBOL: the entry point of a flow in the ELF");
  arguments.number("--cycles", options.cycles, 0, kMaxCycles,
                   "The length of an open-ended scenario; 0 is its usual one");
  arguments.choice("--l0gptsz", options.l0gptsz, {"0", "4", "6", "9"}, "The L0GPTSZ strap");
  arguments.flag("--random-init", options.random_init, "Start every flip-flop and SRAM at a random value");
}

std::vector<std::string> run_argument_words(const RunOptions& options) {
  std::vector<std::string> words;
  const auto add = [&](const char* flag, const std::string& value) {
    if (!value.empty()) words.insert(words.end(), {flag, value});
  };
  if (options.dut != "rtl") add("--dut", options.dut);
  add("--config", options.config);
  for (const std::string& step : options.drop) add("--drop", step);
  add("--elf", options.elf);
  for (const std::string& binding : options.bind) add("--bind", binding);
  if (options.cycles != 0) add("--cycles", std::to_string(options.cycles));
  if (options.l0gptsz != "0") add("--l0gptsz", options.l0gptsz);
  if (options.random_init) words.emplace_back("--random-init");
  return words;
}

}  // namespace rmesim
