// The one source of a configuration's library. rmesim_add_configuration compiles it for each.
#include <cstdarg>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>

#include "Vrme__Syms.h"
#include "tb/rtl/hardware.hpp"
#include "tb/rtl/library/print.hpp"
#include "tb/rtl/library/rest_detector.hpp"
#include "tb/rtl/library/wiring.hpp"

#if RMESIM_WAVES
#include <verilated_fst_c.h>
#endif
#if RMESIM_COVERAGE
#include <verilated_cov.h>
#endif

namespace {

/// The first error that the RTL printed.
std::string first_error;

}  // namespace

int rmesim_rtl_printf(const char* format, ...) {
  std::array<char, 1024> text{};
  va_list arguments;
  va_start(arguments, format);
  const int length = std::vsnprintf(text.data(), text.size(), format, arguments);
  va_end(arguments);
  const std::string_view line = text.data();
  if (line.find("%Error") == std::string_view::npos && line.find("%Fatal") == std::string_view::npos) {
    if (first_error.empty()) std::fputs(text.data(), stderr);
  } else if (first_error.empty()) {
    const std::string_view error = line.substr(line.find(": ") + 2);
    first_error = error.substr(0, error.find('\n'));
  }
  return length;
}

void vl_fatal(const char* file, int line, const char* /*hierarchy*/, const char* message) {
  throw std::runtime_error(std::string(file != nullptr ? file : "") + ":" + std::to_string(line) + ": " +
                           message);
}

namespace rmesim {
namespace {

std::unique_ptr<VerilatedContext> make_context(std::uint64_t random_state_seed) {
  auto context = std::make_unique<VerilatedContext>();
  context->threads(1);
  context->fatalOnError(false);
  context->traceEverOn(RMESIM_WAVES);
  context->randReset(random_state_seed != 0 ? 2 : 0);
  // Verilator takes a positive int, and would choose a seed of its own for 0.
  context->randSeed(static_cast<int>(random_state_seed % 0x7FFF'FFFE + 1));
  return context;
}

class VerilatedHardware final : public Hardware {
 public:
  explicit VerilatedHardware(std::uint64_t random_state_seed)
      : context_(make_context(random_state_seed)), top_(context_.get(), "") {
    first_error.clear();
    wiring::for_each_input(top_, [](auto& port) { std::memset(static_cast<void*>(&port), 0, sizeof port); });
  }
  ~VerilatedHardware() override {
    make_current();
    top_.final();
  }

  const char* cycle(Pins& pins) override {
    wiring::drive(top_, pins);
    if (kSkipsIdleCycles && inputs_changed()) rest_.inputs_changed();
    if (rest_.at_rest()) {
      add_to_activity();
      wiring::sample(top_, pins);
      return nullptr;
    }
    make_current();
    lower_clock();
    wiring::sample(top_, pins);
    raise_clock();
    if (kSkipsIdleCycles) rest_.cycle_ended();
    if (!context_->gotError() && !context_->gotFinish()) return nullptr;
    return first_error.empty() ? "the RTL called $stop or $finish" : first_error.c_str();
  }

  bool open_waves([[maybe_unused]] const char* path, [[maybe_unused]] Cycle first) override {
#if RMESIM_WAVES
    waves_ = std::make_unique<VerilatedFstC>();
    top_.trace(waves_.get(), kAllLevels);
    waves_->open(path);
    wave_time_ = first * 2 * kHalfCyclePicoseconds;
    return waves_->isOpen();
#else
    return false;
#endif
  }

  void write_coverage([[maybe_unused]] const char* path) override {
#if RMESIM_COVERAGE
    context_->coveragep()->write(path);
#endif
  }

  [[nodiscard]] std::size_t input_bytes() const override {
    std::size_t bytes = 0;
    wiring::for_each_input(top_, [&](const auto& port) { bytes += sizeof port; });
    return bytes;
  }

  void save_inputs(std::uint8_t* to) const override {
    wiring::for_each_input(top_, [&](const auto& port) {
      std::memcpy(to, &port, sizeof port);
      to += sizeof port;
    });
  }

  void replay(const std::uint8_t* inputs, Cycle cycles) override {
    make_current();
    for (Cycle cycle = 0; cycle < cycles; ++cycle) {
      wiring::for_each_input(top_, [&](auto& port) {
        std::memcpy(static_cast<void*>(&port), inputs, sizeof port);
        inputs += sizeof port;
      });
      lower_clock();
      raise_clock();
    }
  }

  [[nodiscard]] std::uint64_t activity() const override { return activity_; }

 private:
  static constexpr bool kSkipsIdleCycles = RMESIM_WAVES + RMESIM_COVERAGE + RMESIM_FOREIGN_RTL == 0;

  /// Verilator reports errors to, and tears a model down in, the context that its thread used last.
  void make_current() { Verilated::threadContextp(context_.get()); }

  bool inputs_changed() {
    // Under traffic it is not worth a look.
    if (top_.s_axi_rvalid_o || top_.s_axi_bvalid_o || top_.s_axi_wvalid_i || top_.m_axi_rvalid_i) return true;
    inputs_.swap(last_inputs_);
    save_inputs(inputs_.data());
    return inputs_ != last_inputs_;
  }

  void add_to_activity() {
    activity_ = activity_ * 31 + top_.s_axi_rvalid_o + 3U * top_.s_axi_bvalid_o + 5U * top_.m_axi_arvalid_o +
                7U * top_.m_axi_wvalid_o;
  }

  void lower_clock() {
    // State is arbitrary until reset has taken hold.
    if (checking_ != (top_.rst_ni != 0)) context_->assertOn(checking_ = !checking_);
    top_.clk_i = 0;
    top_.eval();
    add_to_activity();
    dump();
  }

  void raise_clock() {
    top_.clk_i = 1;
    top_.eval();
    dump();
  }

  void dump() {
#if RMESIM_WAVES
    if (!waves_) return;
    waves_->dump(wave_time_);
    wave_time_ += kHalfCyclePicoseconds;
#endif
  }

  std::unique_ptr<VerilatedContext> context_;
  // A Verilated model has no const view of its ports.
  mutable Vrme top_;
  RestDetector rest_{top_.rootp->vlSymsp, sizeof(Vrme__Syms)};
  std::vector<std::uint8_t> inputs_ = std::vector<std::uint8_t>(input_bytes()), last_inputs_ = inputs_;
  bool checking_ = true;
  std::uint64_t activity_ = 0;
#if RMESIM_WAVES
  static constexpr int kAllLevels = 99;
  static constexpr std::uint64_t kHalfCyclePicoseconds = 500;
  std::unique_ptr<VerilatedFstC> waves_;
  std::uint64_t wave_time_ = 0;
#endif
};

}  // namespace
}  // namespace rmesim

extern "C" __attribute__((visibility("default"))) const rmesim::HardwareLibrary rmesim_hardware_library{
    rmesim::kHardwareInterfaceVersion,
    RMESIM_NAME,
    RMESIM_PARAMETERS,
    RMESIM_WAVES,
    RMESIM_COVERAGE,
    [](std::uint64_t seed) -> rmesim::Hardware* { return new rmesim::VerilatedHardware(seed); },
};
