// A regression's results, for people and for CI servers.
#pragma once

#include "sim/regress/output.hpp"

namespace rmesim::report {

/// One page that needs no other file, and has no script.
std::string html(const regress::Results& results, const std::vector<regress::RtlCoverage>& rtl);
std::string junit(const regress::Results& results);

/// Makes any bytes plain text, in an element or a quoted attribute of HTML or XML.
std::string escape(std::string_view text);
/// An inline SVG chart.
std::string draw(const Timeline& timeline);

}  // namespace rmesim::report
