// Runs NIST's XTS-AES response files (XTSGenAES128.rsp, XTSGenAES256.rsp).
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace rmesim::xts {

enum class Target : std::uint8_t { Rtl, Model };

struct VectorResults {
  std::size_t passed = 0;
  std::size_t failed = 0;
  /// Data units that are not one to four whole blocks: a line never needs ciphertext stealing.
  std::size_t skipped = 0;
  /// One for each failure: "FILE:LINE: ... expected ..., got ...".
  std::vector<std::string> failures;
};

/// Throws InputError, naming file and line, before running anything if the file is malformed.
VectorResults run_vectors(const std::string& path, Target target);

}  // namespace rmesim::xts
