// XTS-AES (IEEE 1619) by OpenSSL, and the way that the subsystem applies it to a line.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "tb/arch/types.hpp"

namespace rmesim::model {

using Bytes = std::span<const std::uint8_t>;
using XtsTweak = std::array<std::uint8_t, 16>;
enum class Direction : std::uint8_t { Encrypt, Decrypt };

/// One data unit of whole 16-byte blocks, under two keys of 16 or of 32 bytes, which may be equal.
/// Throws InputError on other lengths.
std::vector<std::uint8_t> xts(Direction direction, Bytes data_key, Bytes tweak_key, const XtsTweak& tweak,
                              Bytes input);

/// {generation, MECID, line address}, as tb/arch/registers.hpp lays it out.
XtsTweak line_tweak(Pa line, Mecid mecid, std::uint64_t generation);

/// An expanded key pair. One thread at a time.
class XtsKey {
 public:
  XtsKey(Bytes data_key, Bytes tweak_key);
  ~XtsKey();

  /// `output` is as long as `input`, whole blocks, and may be the same bytes.
  void apply(Direction direction, const XtsTweak& tweak, Bytes input, std::uint8_t* output) const;

 private:
  struct Schedules;
  std::unique_ptr<Schedules> schedules_;
};

/// All that decides a line's ciphertext, but for its address and data.
struct CipherContext {
  /// Null passes data through, as for Non-secure memory while its encryption is off.
  std::shared_ptr<const XtsKey> key{};
  Mecid mecid{};
  std::uint64_t generation = 0;

  [[nodiscard]] Line encrypt(Pa line, const Line& plaintext) const;
  [[nodiscard]] Line decrypt(Pa line, const Line& ciphertext) const;
};

}  // namespace rmesim::model
