#include "tb/model/xts.hpp"

#include <openssl/evp.h>

#include <algorithm>
#include <bit>
#include <cstring>

#include "tb/arch/finding.hpp"

namespace rmesim::model {
namespace {

static_assert(std::endian::native == std::endian::little, "Tweaks and descriptors are copied as words");

constexpr std::size_t kBlockBytes = 16;
using Context = std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)>;

Context start(const EVP_CIPHER* cipher, Direction direction, const std::uint8_t* key,
              const std::uint8_t* tweak) {
  Context context(EVP_CIPHER_CTX_new(), &EVP_CIPHER_CTX_free);
  if (!context ||
      EVP_CipherInit_ex(context.get(), cipher, nullptr, key, tweak, direction == Direction::Encrypt) != 1) {
    throw std::runtime_error("OpenSSL could not set up AES");
  }
  return context;
}

void run(const Context& context, const void* input, void* output, std::size_t bytes) {
  if (EVP_Cipher(context.get(), static_cast<std::uint8_t*>(output), static_cast<const std::uint8_t*>(input),
                 static_cast<unsigned>(bytes)) <= 0) {
    throw std::runtime_error("OpenSSL could not run AES");
  }
}

Context start_blocks(Direction direction, Bytes key) {
  return start(key.size() == 16 ? EVP_aes_128_ecb() : EVP_aes_256_ecb(), direction, key.data(), nullptr);
}

void require_key_pair(Bytes data_key, Bytes tweak_key) {
  if (data_key.size() != tweak_key.size() || (data_key.size() != 16 && data_key.size() != 32)) {
    throw InputError("XTS needs two keys of 16 bytes or two of 32");
  }
}

using Mask = std::array<std::uint64_t, 2>;

/// XORs block n with the mask times x^n in GF(2^128).
void whiten(Mask mask, const std::uint8_t* input, std::uint8_t* output, std::size_t bytes) {
  for (std::size_t at = 0; at < bytes; at += kBlockBytes) {
    Mask block;
    std::memcpy(block.data(), input + at, kBlockBytes);
    block = {block[0] ^ mask[0], block[1] ^ mask[1]};
    std::memcpy(output + at, block.data(), kBlockBytes);
    mask = {mask[0] << 1 ^ (mask[1] >> 63) * 0x87, mask[1] << 1 | mask[0] >> 63};
  }
}

Line apply_to_line(const CipherContext& context, Direction direction, Pa line, Line data) {
  if (context.key) {
    context.key->apply(direction, line_tweak(line, context.mecid, context.generation), data, data.data());
  }
  return data;
}

}  // namespace

// OpenSSL's XTS mode refuses equal keys, and takes longer to change its tweak than to encrypt a
// line, so a kept key uses OpenSSL's block cipher. The tests hold the two ways equal.
struct XtsKey::Schedules {
  Context encrypt;
  Context decrypt;
  Context tweak;
};

XtsKey::XtsKey(Bytes data_key, Bytes tweak_key) {
  require_key_pair(data_key, tweak_key);
  schedules_ = std::make_unique<Schedules>(Schedules{start_blocks(Direction::Encrypt, data_key),
                                                     start_blocks(Direction::Decrypt, data_key),
                                                     start_blocks(Direction::Encrypt, tweak_key)});
}

XtsKey::~XtsKey() = default;

void XtsKey::apply(Direction direction, const XtsTweak& tweak, Bytes input, std::uint8_t* output) const {
  Mask mask;
  run(schedules_->tweak, tweak.data(), mask.data(), kBlockBytes);
  whiten(mask, input.data(), output, input.size());
  run(direction == Direction::Encrypt ? schedules_->encrypt : schedules_->decrypt, output, output,
      input.size());
  whiten(mask, output, output, input.size());
}

std::vector<std::uint8_t> xts(Direction direction, Bytes data_key, Bytes tweak_key, const XtsTweak& tweak,
                              Bytes input) {
  constexpr std::size_t kMostBlocks = 1U << 20;
  require_key_pair(data_key, tweak_key);
  if (input.empty() || input.size() % kBlockBytes != 0 || input.size() / kBlockBytes > kMostBlocks) {
    throw InputError("an XTS data unit must be 1 to 2^20 whole blocks of 16 bytes");
  }
  std::vector<std::uint8_t> output(input.size());
  if (std::equal(data_key.begin(), data_key.end(), tweak_key.begin())) {
    XtsKey(data_key, tweak_key).apply(direction, tweak, input, output.data());
    return output;
  }
  std::array<std::uint8_t, 64> both{};
  std::copy(tweak_key.begin(), tweak_key.end(), std::copy(data_key.begin(), data_key.end(), both.begin()));
  const EVP_CIPHER* cipher = data_key.size() == 16 ? EVP_aes_128_xts() : EVP_aes_256_xts();
  run(start(cipher, direction, both.data(), tweak.data()), input.data(), output.data(), input.size());
  return output;
}

XtsTweak line_tweak(Pa line, Mecid mecid, std::uint64_t generation) {
  return std::bit_cast<XtsTweak>(Mask{raw(line), generation << 16 | raw(mecid)});
}

Line CipherContext::encrypt(Pa line, const Line& plaintext) const {
  return apply_to_line(*this, Direction::Encrypt, line, plaintext);
}

Line CipherContext::decrypt(Pa line, const Line& ciphertext) const {
  return apply_to_line(*this, Direction::Decrypt, line, ciphertext);
}

}  // namespace rmesim::model
