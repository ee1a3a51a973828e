// What an Env is built from.
#pragma once

#include <string>

#include "tb/agents/burst.hpp"
#include "tb/agents/memory_port.hpp"

namespace rmesim {

class PinRecording;

enum class Dut : std::uint8_t { Rtl, Model };

/// "rtl" or "model". Anything else is an InputError.
Dut parse_dut(std::string_view text);

struct EnvOptions {
  Dut dut = Dut::Rtl;
  /// A named configuration, or the path of a library made by rmesim_add_configuration.
  std::string config = "default";
  std::uint64_t seed = 1;
  /// An FST file; empty means none.
  std::string waves{};
  Cycle waves_from = 0;
  /// Where a configuration built with --coverage writes its counts; empty means nowhere.
  std::string rtl_coverage{};
  /// Starts every flip-flop and SRAM at a random value.
  bool random_init = false;
  unsigned l0gptsz = 0;
  MemoryTiming memory{};
  StallRates stalls{};
  /// The verdicts and the AXI protocol checks.
  bool checkers = true;
  /// Puts the golden model's own behaviour to the hardware verdict, which is otherwise left idle there.
  bool judge_model = false;
  /// A request that is open for this long is a hardware hang.
  Cycle watchdog = 50'000;
  /// A run that gets this far is firmware that did not finish; 0 means no limit.
  Cycle cycle_limit = 0;
  /// Receives the RTL's inputs of every cycle.
  PinRecording* recording = nullptr;
};

}  // namespace rmesim
