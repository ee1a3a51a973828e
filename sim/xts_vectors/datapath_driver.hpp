// Drives the pins of a Verilated rme_xts_datapath of one lane, be it the RTL or a netlist.
#pragma once

#include <cstring>
#include <memory>
#include <stdexcept>

#include "sim/xts_vectors/response_file.hpp"
#include "verilated.h"

namespace rmesim::xts {

template <typename Model>
class DatapathDriver {
 public:
  DatapathDriver() {
    context_.threads(1);
    model_ = std::make_unique<Model>(&context_);
    model_->key_valid_i = model_->tweak_valid_i = model_->encrypt_valid_i = model_->decrypt_valid_i = 0;
    model_->decrypt_plain_i = 0;
    model_->rst_ni = 0;
    tick();
    model_->rst_ni = 1;
  }

  /// Verilator unregisters a model from the thread's context, which may by now be another's.
  ~DatapathDriver() { Verilated::threadContextp(&context_); }

  /// Each call loads the next of the four key pairs, so that all are used.
  Bytes run(const Vector& vector) {
    load_keys(vector.data_key, vector.tweak_key);
    encrypt_tweak(vector.tweak);
    Model& pins = *model_;
    return vector.encrypt ? stream(vector.plaintext, pins.encrypt_valid_i, pins.encrypt_beat_i,
                                   pins.encrypt_data_i, pins.encrypt_valid_o, pins.encrypt_data_o)
                          : stream(vector.ciphertext, pins.decrypt_valid_i, pins.decrypt_beat_i,
                                   pins.decrypt_data_i, pins.decrypt_valid_o, pins.decrypt_data_o);
  }

  void load_keys(const Bytes& data_key, const Bytes& tweak_key) {
    pair_ = (pair_ + 1) % 4;
    model_->key_pair_i = model_->tweak_pair_i = model_->encrypt_pair_i = model_->decrypt_pair_i = pair_;
    std::memcpy(model_->data_key_i.data(), data_key.data(), data_key.size());
    std::memcpy(model_->tweak_key_i.data(), tweak_key.data(), tweak_key.size());
    model_->key_valid_i = 1;
    tick_until(model_->key_ready_o);
    tick();
    model_->key_valid_i = 0;
  }

  void tick() {
    model_->clk_i = 0;
    model_->eval();
    model_->clk_i = 1;
    model_->eval();
  }

  Model& pins() { return *model_; }

 private:
  using Wide = VlWide<4>;
  static constexpr unsigned kPatience = 100;

  void tick_until(const CData& pin) {
    for (unsigned cycle = 0; cycle < kPatience; ++cycle) {
      if (pin != 0) return;
      tick();
    }
    throw std::runtime_error("the datapath gave no answer");
  }

  void encrypt_tweak(const Block& tweak) {
    std::memcpy(model_->tweak_i.data(), tweak.data(), kBlockBytes);
    model_->tweak_valid_i = 1;
    tick();
    model_->tweak_valid_i = 0;
    tick_until(model_->tweak_valid_o);
    model_->encrypt_tweak_i = model_->decrypt_tweak_i = model_->tweak_o;
  }

  /// A line has fewer blocks than the pipeline has stages, so all go in before the first comes out.
  Bytes stream(Bytes data, CData& in_valid, CData& beat, Wide& in, const CData& out_valid, const Wide& out) {
    in_valid = 1;
    for (std::size_t offset = 0; offset < data.size(); offset += kBlockBytes) {
      beat = static_cast<CData>(offset / kBlockBytes);
      std::memcpy(in.data(), &data[offset], kBlockBytes);
      tick();
    }
    in_valid = 0;
    for (std::size_t offset = 0; offset < data.size(); offset += kBlockBytes) {
      tick_until(out_valid);
      std::memcpy(&data[offset], out.data(), kBlockBytes);
      tick();
    }
    return data;
  }

  VerilatedContext context_;
  std::unique_ptr<Model> model_;
  CData pair_ = 0;
};

}  // namespace rmesim::xts
