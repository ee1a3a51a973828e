// The format of NIST's XTS-AES response files.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace rmesim::xts {

inline constexpr std::size_t kBlockBytes = 16;
/// NIST's largest file is 0.4 MB.
inline constexpr std::size_t kResponseFileLimit = std::size_t{64} << 20;

using Block = std::array<std::uint8_t, kBlockBytes>;
using Bytes = std::vector<std::uint8_t>;

struct Vector {
  /// Of its COUNT, from 1.
  std::size_t line = 0;
  bool encrypt = true;
  std::uint64_t data_unit_bits = 0;
  Bytes data_key{};
  Bytes tweak_key{};
  Block tweak{};
  Bytes plaintext{};
  Bytes ciphertext{};

  [[nodiscard]] const Bytes& input() const { return encrypt ? plaintext : ciphertext; }
  [[nodiscard]] const Bytes& expected() const { return encrypt ? ciphertext : plaintext; }
  /// One to four whole blocks.
  [[nodiscard]] bool fits_a_line() const { return data_unit_bits % 128 == 0 && data_unit_bits <= 512; }
};

/// Takes the tweak as `i`, in hexadecimal, or as `DataUnitSeqNumber`, in decimal. Throws InputError.
std::vector<Vector> read_response_file(const std::string& path);

}  // namespace rmesim::xts
