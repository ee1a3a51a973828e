// The Verilated RTL between its drivers, monitors, protocol checkers and memory.
#include <fmt/core.h>

#include <fstream>

#include "tb/agents/axi_checker.hpp"
#include "tb/agents/control_driver.hpp"
#include "tb/agents/monitor.hpp"
#include "tb/agents/tasks.hpp"
#include "tb/env/axi_memory.hpp"
#include "tb/env/configurations.hpp"
#include "tb/env/harness.hpp"
#include "tb/env/pin_recording.hpp"

namespace rmesim {
namespace {

constexpr unsigned kResetCycles = 3;
constexpr Cycle kWatchdogPeriod = 256;

void require_writable(const std::string& path) {
  if (!path.empty() && !std::ofstream(path, std::ios::app)) throw InputError(path + ": cannot be written");
}

const HardwareLibrary& library_for(const EnvOptions& options) {
  const HardwareLibrary& library = load_configuration(options.config, !options.waves.empty());
  require_writable(options.waves);
  return library;
}

class RtlHarness final : public Harness, private Clocked {
 public:
  explicit RtlHarness(Surroundings surroundings)
      : around_(std::move(surroundings)),
        library_(library_for(around_.options)),
        config_(parse_parameters(library_.name, library_.parameters)),
        control_(config_, pins_),
        memory_(bus_bytes(), pins_.memory, around_.memory, around_.observer, around_.rng.fork()),
        monitor_(config_, around_.observer, around_.sink),
        next_ids_(config_.ports()) {
    const EnvOptions& options = around_.options;
    config_.l0gptsz = options.l0gptsz;
    pins_.l0gptsz = static_cast<std::uint8_t>(options.l0gptsz);
    drivers_.reserve(config_.ports());
    for (PortId port = 0; port < config_.ports(); ++port) {
      drivers_.emplace_back(config_, pins_.ports[port], around_.rng.fork());
      if (options.checkers)
        add_checker(AxiChecker::Side::Requester, fmt::format("port {}", port), pins_.ports[port]);
    }
    if (options.checkers) add_checker(AxiChecker::Side::Memory, "the memory port", pins_.memory);
    memory_.set_timing(options.memory);
    set_stalls(options.stalls);

    const std::uint64_t state_seed = options.random_init ? around_.rng.next() | 1U : 0;
    hardware_.reset(library_.make(state_seed));
    if (options.recording != nullptr) options.recording->begin(library_, state_seed);
    around_.scheduler.attach(*this);
  }

  [[nodiscard]] const HardwareConfig& config() const override { return config_; }
  [[nodiscard]] Cycle now() const override { return around_.scheduler.now(); }
  void after(Cycle delay, Done<> done) override { around_.scheduler.after(delay, std::move(done)); }

  void issue(PortId port, const Access& access, Done<Response> done) override {
    validate(access);
    const unsigned id = next_ids_.at(port)++ & ((1U << config_.id_bits) - 1);
    drivers_[port].start(access, id, std::move(done));
  }
  void start_burst(PortId port, Burst burst, Done<BurstResult> done) override {
    validate(burst, config_);
    drivers_.at(port).start(std::move(burst), std::move(done));
  }
  void tlbi(const Tlbi& tlbi, Done<> done) override { control_.tlbi(tlbi, std::move(done)); }
  void sync(Done<> done) override { control_.sync(std::move(done)); }
  void access_register(const RegisterAccess& access, Done<RegisterResult> done) override {
    control_.access_register(access, std::move(done));
  }
  void access_sysreg(PortId pe, const SysregAccess& access, Done<SysregResult> done) override {
    control_.access_sysreg(pe, access, std::move(done));
  }
  void choose_mecid(PortId pe, const MecQuery& query, Done<MecChoice> done) override {
    control_.choose_mecid(pe, query, std::move(done));
  }

  void reset() override {
    for (AxiDriver& driver : drivers_) driver.reset();
    control_.reset();
    memory_.reset();
    reset_left_ = kResetCycles;
    wait_cycles(kResetCycles);
  }
  void abandon() override {
    for (AxiDriver& driver : drivers_) driver.abandon();
    control_.abandon();
    memory_.release_all();
  }
  [[nodiscard]] bool idle() const override { return !busy(); }

  MemoryPort& memory_port() override { return memory_; }
  void set_stalls(const StallRates& stalls) override {
    for (AxiDriver& driver : drivers_) driver.set_stalls(stalls);
  }
  void withhold_write_data(PortId port, bool withhold) override {
    drivers_.at(port).withhold_write_data(withhold);
  }
  void add_pin_observer(PinObserver& observer) override { pin_observers_.push_back(&observer); }

  void close() override {
    if (const std::string& path = around_.options.rtl_coverage; library_.has_coverage && !path.empty()) {
      require_writable(path);
      hardware_->write_coverage(path.c_str());
    }
    hardware_.reset();
  }

 private:
  [[nodiscard]] unsigned bus_bytes() const { return config_.data_bits / 8; }

  void add_checker(AxiChecker::Side side, std::string place, const AxiPins& pins) {
    checkers_.emplace_back(AxiChecker(side, std::move(place), bus_bytes(), around_.sink), &pins);
  }

  [[gnu::cold]] void open_waves(Cycle now) {
    const std::string& path = around_.options.waves;
    if (!hardware_->open_waves(path.c_str(), now)) throw InputError(path + ": cannot be written");
  }

  [[gnu::cold]] void report_assertion(const char* text) const {
    around_.sink({.rule = "rtl-assertion", .expected = "every assertion to hold", .seen = text});
  }

  void tick(Cycle now) override {
    const EnvOptions& options = around_.options;
    if (now == options.waves_from && !options.waves.empty()) open_waves(now);
    pins_.reset = reset_left_ != 0;
    if (!pins_.reset) {
      for (AxiDriver& driver : drivers_) driver.drive(now);
      control_.drive(now);
      memory_.drive(now);
    }
    const char* const assertion = hardware_->cycle(pins_);
    if (options.recording != nullptr) options.recording->record(*hardware_);
    if (pins_.reset) {
      observe_reset(now);
    } else {
      observe(now);
    }
    // The pins were sampled before the edge at which the assertion failed.
    if (assertion != nullptr) report_assertion(assertion);
  }

  [[gnu::cold]] void observe_reset(Cycle now) {
    monitor_.on_pins(now, pins_);
    if (--reset_left_ != 0) return;
    for (auto& [checker, pins] : checkers_) checker.check_in_reset(now, *pins);
  }

  // Drivers come last, because they lower the valid of a handshake.
  void observe(Cycle now) {
    for (auto& [checker, pins] : checkers_) checker.check(now, *pins);
    for (PinObserver* observer : pin_observers_) observer->on_pins(now, pins_);
    monitor_.on_pins(now, pins_);
    memory_.observe(now);
    for (AxiDriver& driver : drivers_) driver.observe();
    control_.observe();
    if (now % kWatchdogPeriod == 0) watch_for_hang(now);
  }

  [[gnu::cold]] void watch_for_hang(Cycle now) {
    const Cycle limit = around_.options.watchdog;
    const auto judge = [&](const std::optional<Waiting>& waiting, const std::string& place) {
      if (!waiting || now - waiting->since < limit) return;
      around_.sink(
          {.rule = "hang",
           .pa = waiting->pa,
           .pas = waiting->pas,
           .expected = fmt::format("a response within {} cycles", limit),
           .seen = fmt::format("none to the {}{} of cycle {}{}", waiting->what, place, waiting->since,
                               memory_.holding() ? ", while the test holds up memory" : "")});
    };
    for (PortId port = 0; port < drivers_.size(); ++port) {
      judge(drivers_[port].longest_waiting(), " on port " + std::to_string(port));
    }
    judge(control_.longest_waiting(), "");
  }

  void deliver() override {
    for (AxiDriver& driver : drivers_) driver.deliver();
    control_.deliver();
  }

  [[nodiscard]] bool busy() const override {
    bool any = control_.busy();
    for (const AxiDriver& driver : drivers_) any |= driver.busy();
    return any || (memory_.busy() && !memory_.holding());
  }

  Surroundings around_;
  const HardwareLibrary& library_;
  HardwareConfig config_;
  Pins pins_;
  std::unique_ptr<Hardware> hardware_;
  std::vector<AxiDriver> drivers_;
  ControlDriver control_;
  AxiMemory memory_;
  Monitor monitor_;
  std::vector<std::pair<AxiChecker, const AxiPins*>> checkers_;
  std::vector<PinObserver*> pin_observers_;
  std::vector<unsigned> next_ids_;
  unsigned reset_left_ = kResetCycles;
};

}  // namespace

std::unique_ptr<Harness> make_rtl_harness(Harness::Surroundings surroundings) {
  return std::make_unique<RtlHarness>(std::move(surroundings));
}

}  // namespace rmesim
