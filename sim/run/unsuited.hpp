#pragma once

#include "tb/arch/finding.hpp"

namespace rmesim {

/// The configuration lacks something that the scenario needs. One run exits 2, and a regression
/// counts it as skipped.
class UnsuitedConfiguration : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace rmesim
