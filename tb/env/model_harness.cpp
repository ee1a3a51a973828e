// The golden model as a Subsystem. Everything takes one cycle, and no process runs between requests.
#include <algorithm>

#include "tb/agents/tasks.hpp"
#include "tb/env/configurations.hpp"
#include "tb/env/harness.hpp"
#include "tb/model/machine.hpp"

namespace rmesim {
namespace {

[[noreturn]] void refuse_to_hold() {
  throw InputError("only the RTL can be held up at its ports: use --dut rtl");
}

class NoMemoryPort final : public MemoryPort {
 public:
  void hold(Hold /*where*/, Pa /*line*/) override { refuse_to_hold(); }
  void hold(Hold /*where*/, Pa /*line*/, Pas /*pas*/, unsigned /*count*/) override { refuse_to_hold(); }
  void release(Hold /*where*/, Pa /*line*/) override {}
  void release_all() override {}
  [[nodiscard]] unsigned held(Hold /*where*/, Pa /*line*/) const override { return 0; }
  void set_timing(const MemoryTiming& /*timing*/) override {}
};

HardwareConfig config_for(const EnvOptions& options) {
  if (!options.waves.empty()) throw InputError("only the RTL has waveforms: use --dut rtl");
  HardwareConfig config = describe_configuration(options.config);
  config.l0gptsz = options.l0gptsz;
  return config;
}

class ModelHarness final : public Harness {
 public:
  explicit ModelHarness(Surroundings surroundings)
      : around_(std::move(surroundings)),
        config_(config_for(around_.options)),
        machine_(config_, around_.memory, &around_.observer, around_.rng.next()) {}

  [[nodiscard]] const HardwareConfig& config() const override { return config_; }
  [[nodiscard]] Cycle now() const override { return around_.scheduler.now(); }
  void after(Cycle delay, Done<> done) override { around_.scheduler.after(delay, std::move(done)); }

  // The accesses of one cycle share a timer, since they are most of the traffic.
  void issue(PortId port, const Access& access, Done<Response> done) override {
    require_port(port);
    validate(access);
    if (batch_cycle_ != now()) {
      batch_cycle_ = now();
      soon([this] { perform_batch(); });
    }
    waiting_.push_back({now(), port, access, std::move(done)});
  }

  void start_burst(PortId port, Burst burst, Done<BurstResult> done) override {
    require_port(port);
    validate(burst, config_);
    soon(
        [this, port, burst = std::move(burst), done = std::move(done)] { call(done, perform(port, burst)); });
  }

  void tlbi(const Tlbi& tlbi, Done<> done) override {
    soon([this, tlbi, done = std::move(done)] {
      around_.observer.on_tlbi(now(), tlbi);
      machine_.tlbi(tlbi);
      call(done);
    });
  }

  void sync(Done<> done) override {
    // A sync covers only the TLBIs of earlier cycles.
    soon([this, done = std::move(done)] {
      soon([this, done] {
        around_.observer.on_sync_begin(now());
        around_.observer.on_sync_end(now());
        call(done);
      });
    });
  }

  void access_register(const RegisterAccess& access, Done<RegisterResult> done) override {
    soon([this, access, done = std::move(done)] {
      around_.observer.on_register_begin(now(), access);
      const RegisterResult result = machine_.access_register(access);
      around_.observer.on_register_end(now(), access, result);
      call(done, result);
    });
  }

  void access_sysreg(PortId pe, const SysregAccess& access, Done<SysregResult> done) override {
    soon([this, pe, access, done = std::move(done)] {
      const SysregResult result = machine_.access_sysreg(pe, access);
      around_.observer.on_sysreg(now(), pe, access, result);
      call(done, result);
    });
  }

  void choose_mecid(PortId pe, const MecQuery& query, Done<MecChoice> done) override {
    soon([this, pe, query, done = std::move(done)] {
      const MecChoice choice = machine_.choose_mecid(pe, query);
      around_.observer.on_mec_query(now(), pe, query, choice);
      call(done, choice);
    });
  }

  void reset() override {
    open_ = 0;
    waiting_.clear();
    batch_cycle_.reset();
    machine_.reset();
    around_.observer.on_reset(now());
    wait_cycles(1);
  }
  // The timers that would finish the open requests have been forgotten, and none has begun.
  void abandon() override { open_ = 0; }
  [[nodiscard]] bool idle() const override { return open_ == 0; }

  MemoryPort& memory_port() override { return memory_port_; }
  void set_stalls(const StallRates& /*stalls*/) override {}
  void withhold_write_data(PortId /*port*/, bool withhold) override {
    if (withhold) refuse_to_hold();
  }
  void add_pin_observer(PinObserver& /*observer*/) override {}
  void close() override {}

 private:
  struct Issued {
    Cycle cycle;
    PortId port;
    Access access;
    Done<Response> done;
  };

  template <typename... Result>
  static void call(const Done<Result...>& done, const Result&... result) {
    if (done) done(result...);
  }

  void require_port(PortId port) const {
    if (port >= config_.ports()) throw InputError("there is no port " + std::to_string(port));
  }

  template <typename Work>
  void soon(Work work) {
    ++open_;
    after(1, [this, work = std::move(work)] {
      --open_;
      machine_.set_now(now());
      work();
    });
  }

  void perform_batch() {
    const auto later = std::find_if(waiting_.begin(), waiting_.end(),
                                    [this](const Issued& issued) { return issued.cycle == now(); });
    batch_.swap(waiting_);
    waiting_.assign(std::make_move_iterator(later), std::make_move_iterator(batch_.end()));
    batch_.erase(later, batch_.end());
    for (const Issued& issued : batch_) call(issued.done, perform(issued.port, 0, issued.access));
    batch_.clear();
  }

  Response perform(PortId port, unsigned id, const Access& access) {
    Observed observed{++serial_, port, id, now(), false, access};
    observed.access.line = line_of(access.line);
    observed.access.mecid = mecid_in_effect(access.pas, access.mecid, config_.mecid_bits);
    around_.observer.on_request(now(), observed);
    const Response response = machine_.access(port, observed.access);
    around_.observer.on_response(now(), observed, response);
    return response;
  }

  BurstResult perform(PortId port, const Burst& burst) {
    BurstResult result;
    if (burst.op == Op::Read) result.data.resize(burst.data_size());
    if (!has_supported_encoding(burst, config_)) {
      result.syndrome.cause = Cause::Unsupported;
      return result;
    }
    for (unsigned beat = 0; beat < burst.beats;) {
      const Segment segment = segment_at(burst, beat);
      const Response response = perform(port, burst.id, segment.access);
      if (result.syndrome.ok()) result.syndrome = response.syndrome;
      for (; burst.op == Op::Read && beat < segment.end_beat; ++beat) {
        const BeatSpan span = burst.span(beat);
        std::copy_n(&response.data[span.offset + span.skipped], span.count - span.skipped,
                    &result.data[std::size_t{beat} * span.count + span.skipped]);
      }
      beat = segment.end_beat;
    }
    return result;
  }

  Surroundings around_;
  HardwareConfig config_;
  Machine machine_;
  NoMemoryPort memory_port_;
  std::vector<Issued> waiting_, batch_;
  std::optional<Cycle> batch_cycle_;
  std::uint64_t serial_ = 0;
  std::uint64_t open_ = 0;
};

}  // namespace

std::unique_ptr<Harness> make_model_harness(Harness::Surroundings surroundings) {
  return std::make_unique<ModelHarness>(std::move(surroundings));
}

}  // namespace rmesim
