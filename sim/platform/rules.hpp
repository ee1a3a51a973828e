// What a call into firmware can get wrong, beside the guarantees of tb/check/rules.hpp.
#pragma once

#include <string_view>

namespace rmesim::rule {

inline constexpr std::string_view kCallRefused = "call-refused";
inline constexpr std::string_view kCallNotRefused = "call-not-refused";
/// The table does not say what the memory map, or the call that returned, says.
inline constexpr std::string_view kGptWrong = "gpt-wrong";
inline constexpr std::string_view kInstructionBudget = "instruction-budget";
/// A binary took an exception of its own making, or left its image.
inline constexpr std::string_view kFirmwareCrash = "firmware-crash";

}  // namespace rmesim::rule
