// How a run goes wrong.
#pragma once

#include <functional>
#include <stdexcept>
#include <string>

#include "tb/arch/types.hpp"

namespace rmesim {

/// The values are the program's exit codes.
enum class Outcome : std::uint8_t { Passed = 0, HardwareFault = 1, BadInput = 2, FirmwareFault = 3 };

struct Finding {
  Outcome outcome = Outcome::HardwareFault;
  /// A stable name such as "read-data" or "late-write". Regressions group failures by it.
  std::string rule{};
  Cycle cycle = 0;
  std::optional<Pa> pa{};
  std::optional<Pas> pas{};
  std::optional<Mecid> mecid{};
  std::string expected{};
  std::string seen{};
  /// Where the firmware was, if that is known.
  std::string where{};
};

using FindingSink = std::function<void(const Finding&)>;

/// Bad usage or input. The message names the place and the cause.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace rmesim
