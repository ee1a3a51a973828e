// What a well-formed step must also satisfy.
#pragma once

#include "sim/litmus/program.hpp"

namespace rmesim::litmus {

/// Throws InputError for a step that could not be carried out as written.
void validate(const Program& program, const Step& step);
/// The same for what spans steps: signals, names, holds and the total of work.
void validate(const Program& program);

}  // namespace rmesim::litmus
