// Files that the build puts into the program.
#pragma once

#include <string_view>

namespace rmesim::report {

extern const std::string_view kStyleSheet;
/// The generated part of docs/hazards.md.
extern const std::string_view kHazardTable;

}  // namespace rmesim::report
