#include "sim/xts_vectors/xts_vectors.hpp"

#include <fmt/core.h>

#include "Vxts_datapath_128.h"
#include "Vxts_datapath_256.h"
#include "sim/xts_vectors/datapath_driver.hpp"
#include "tb/model/xts.hpp"

namespace rmesim::xts {
namespace {

std::string hexadecimal(const Bytes& bytes) {
  std::string text;
  for (const std::uint8_t byte : bytes) {
    text += fmt::format("{:02x}", byte);
  }
  return text;
}

template <typename Cipher>
VectorResults judge(const std::string& path, const Cipher& cipher) {
  VectorResults results;
  for (const Vector& vector : read_response_file(path)) {
    if (!vector.fits_a_line()) {
      ++results.skipped;
      continue;
    }
    std::string seen;
    try {
      seen = hexadecimal(cipher(vector));
    } catch (const std::runtime_error& hang) {
      seen = hang.what();
    }
    const std::string expected = hexadecimal(vector.expected());
    if (seen == expected) {
      ++results.passed;
    } else {
      ++results.failed;
      results.failures.push_back(fmt::format("{}:{}: XTS-AES-{} {}: expected {}, got {}", path, vector.line,
                                             8 * vector.data_key.size(),
                                             vector.encrypt ? "encrypt" : "decrypt", expected, seen));
    }
  }
  return results;
}

}  // namespace

VectorResults run_vectors(const std::string& path, Target target) {
  if (target == Target::Model) {
    return judge(path, [](const Vector& vector) {
      return model::xts(vector.encrypt ? model::Direction::Encrypt : model::Direction::Decrypt,
                        vector.data_key, vector.tweak_key, vector.tweak, vector.input());
    });
  }
  DatapathDriver<Vxts_datapath_128> aes128;
  DatapathDriver<Vxts_datapath_256> aes256;
  return judge(path, [&](const Vector& vector) {
    return vector.data_key.size() == kBlockBytes ? aes128.run(vector) : aes256.run(vector);
  });
}

}  // namespace rmesim::xts
