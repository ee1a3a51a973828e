#include "tb/env/env.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "tb/agents/analysis_port.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/check/firmware_verdict.hpp"
#include "tb/check/hardware_verdict.hpp"
#include "tb/env/harness.hpp"

namespace rmesim {
namespace {

/// Long enough for a write-back that no request waits for to reach the memory port.
constexpr Cycle kQuietCycles = 64;

std::unique_ptr<Harness> make_harness(Harness::Surroundings surroundings) {
  const EnvOptions& options = surroundings.options;
  if (options.l0gptsz != 0 && options.l0gptsz != 4 && options.l0gptsz != 6 && options.l0gptsz != 9) {
    throw InputError(fmt::format("L0GPTSZ is 0, 4, 6 or 9, not {}", options.l0gptsz));
  }
  return options.dut == Dut::Rtl ? make_rtl_harness(std::move(surroundings))
                                 : make_model_harness(std::move(surroundings));
}

/// Issues `access` for each line of a range, with its data from `prepare`, and waits for them all.
template <typename Prepare>
BurstResult access_range(Subsystem& subsystem, PortId port, Access access, Pa base, std::uint64_t bytes,
                         const Prepare& prepare) {
  struct Progress {
    BurstResult result;
    std::uint64_t first_refused = ~std::uint64_t{0};
    std::uint64_t open = 0;
    Signal finished;
  };
  const auto progress = std::make_shared<Progress>();
  if (access.op == Op::Read) progress->result.data.resize(bytes);
  for (std::uint64_t done = 0; done < bytes;) {
    const unsigned offset = line_offset(base + done);
    const auto count = static_cast<unsigned>(std::min<std::uint64_t>(kLineBytes - offset, bytes - done));
    access.line = line_of(base + done);
    access.mask = is_clean(access.op) ? kWholeLine : byte_mask(offset, count);
    prepare(&access.data[offset], done, count);
    ++progress->open;
    subsystem.issue(port, access, [progress, done, offset, count](const Response& response) {
      BurstResult& result = progress->result;
      if (!result.data.empty()) std::copy_n(&response.data[offset], count, &result.data[done]);
      if (!response.syndrome.ok() && done < progress->first_refused) {
        progress->first_refused = done;
        result.syndrome = response.syndrome;
      }
      if (--progress->open == 0) progress->finished.notify();
    });
    done += count;
  }
  progress->finished.wait_until([&] { return progress->open == 0; });
  return std::move(progress->result);
}

void no_data(std::uint8_t* /*to*/, std::uint64_t /*from*/, unsigned /*count*/) {}

}  // namespace

Dut parse_dut(std::string_view text) {
  if (text == "rtl") return Dut::Rtl;
  if (text == "model") return Dut::Model;
  throw InputError(fmt::format("the device under test is 'rtl' or 'model', not '{}'", text));
}

struct Env::Parts {
  Parts(const EnvOptions& given, const FindingSink& sink)
      : options(given),
        rng(given.seed),
        harness(make_harness({options, scheduler, memory, analysis, sink, rng.fork()})),
        hardware_verdict(harness->config(), sink),
        firmware_verdict(harness->config(), sink),
        pes(*harness, rng.fork(), sink) {}

  [[nodiscard]] bool judges_hardware() const {
    return options.checkers && (options.dut == Dut::Rtl || options.judge_model);
  }

  EnvOptions options;
  Scheduler scheduler;
  Rng rng;
  SparseMemory memory;
  AnalysisPort analysis;
  std::unique_ptr<Harness> harness;
  HardwareVerdict hardware_verdict;
  FirmwareVerdict firmware_verdict;
  PeCluster pes;

  bool in_body = false;
  /// These may live on the body's stack.
  std::vector<Observer*> body_observers;
  std::function<std::string(const Finding&)> where;
  std::function<bool(const Finding&)> tolerated;
  std::optional<Finding> finding;
};

Env::Env(const EnvOptions& options)
    : parts_(std::make_unique<Parts>(options, [this](const Finding& finding) { fail(finding); })) {
  parts_->hardware_verdict.judge_in_batches();
  // The hardware is judged first: firmware is only to blame on hardware that is right.
  if (parts_->judges_hardware()) parts_->analysis.subscribe(parts_->hardware_verdict);
  if (options.checkers) parts_->analysis.subscribe(parts_->firmware_verdict);
}

Env::~Env() = default;

std::optional<Finding> Env::run(const std::function<void()>& body) {
  Parts& parts = *parts_;
  const auto whole_run = [&] {
    parts.harness->reset();
    const auto where = parts.where;
    const auto tolerated = parts.tolerated;
    parts.in_body = true;
    body();
    parts.in_body = false;
    parts.where = where;
    parts.tolerated = tolerated;
    for (Observer* observer : parts.body_observers) parts.analysis.unsubscribe(*observer);

    parts.scheduler.cancel_other_tasks();
    parts.scheduler.forget_callbacks();
    parts.harness->abandon();
    drain();
    wait_cycles(kQuietCycles);
    drain();
    if (parts.judges_hardware()) parts.hardware_verdict.finish(now());
    if (parts.options.checkers) parts.firmware_verdict.finish(now());
  };
  Scheduler::End end{};
  try {
    end = parts.scheduler.run(whole_run, parts.options.cycle_limit);
  } catch (...) {
    // What follows from a finding is no news.
    if (!parts.finding) {
      parts.harness->close();
      throw;
    }
  }
  // These may refer to a stack that has unwound.
  parts.where = nullptr;
  parts.tolerated = nullptr;
  parts.harness->close();
  if (!parts.finding && (end == Scheduler::End::Deadlock || end == Scheduler::End::CycleLimit)) {
    parts.finding = {
        .outcome = Outcome::FirmwareFault,
        .rule = "did-not-finish",
        .cycle = now(),
        .expected = "the run to finish",
        .seen = end == Scheduler::End::Deadlock ? "every task waiting for another" : "the cycle limit",
        .where = parts.pes.where()};
  }
  if (parts.finding && parts.judges_hardware()) {
    // The hardware verdict lags, and an earlier fault of the hardware explains whatever followed.
    const auto first = std::exchange(parts.finding, std::nullopt);
    parts.hardware_verdict.flush();
    if (!parts.finding ||
        (first->outcome == Outcome::HardwareFault && first->cycle <= parts.finding->cycle)) {
      parts.finding = first;
    }
  }
  return parts.finding;
}

const EnvOptions& Env::options() const { return parts_->options; }
const HardwareConfig& Env::config() const { return parts_->harness->config(); }
Cycle Env::now() const { return parts_->scheduler.now(); }
Subsystem& Env::subsystem() { return *parts_->harness; }
Pe& Env::pe(PortId index) { return parts_->pes.pe(index); }
PeCluster& Env::pes() { return parts_->pes; }
SparseMemory& Env::memory() { return parts_->memory; }
MemoryPort& Env::memory_port() { return parts_->harness->memory_port(); }
FirmwareVerdict& Env::firmware_verdict() { return parts_->firmware_verdict; }
HardwareVerdict& Env::hardware_verdict() { return parts_->hardware_verdict; }
Rng& Env::rng() { return parts_->rng; }
AnalysisPort& Env::analysis_port() { return parts_->analysis; }

void Env::add_observer(Observer& observer) {
  parts_->analysis.subscribe(observer);
  if (parts_->in_body) parts_->body_observers.push_back(&observer);
}

void Env::remove_observer(Observer& observer) {
  parts_->analysis.unsubscribe(observer);
  std::erase(parts_->body_observers, &observer);
}

void Env::add_pin_observer(PinObserver& observer) { parts_->harness->add_pin_observer(observer); }
void Env::set_stalls(const StallRates& stalls) { parts_->harness->set_stalls(stalls); }
void Env::withhold_write_data(PortId port, bool withhold) {
  parts_->harness->withhold_write_data(port, withhold);
}

Response Env::access(PortId port, const Access& access) {
  return await<Response>([&](auto done) { subsystem().issue(port, access, done); });
}

BurstResult Env::read(PortId port, Pas pas, Mecid mecid, Pa pa, std::size_t bytes) {
  return access_range(subsystem(), port, {.op = Op::Read, .pas = pas, .mecid = mecid}, pa, bytes, no_data);
}

Syndrome Env::write(PortId port, Pas pas, Mecid mecid, Pa pa, std::span<const std::uint8_t> bytes) {
  const auto copy = [&](std::uint8_t* to, std::uint64_t from, unsigned count) {
    std::copy_n(&bytes[from], count, to);
  };
  return access_range(subsystem(), port, {.op = Op::Write, .pas = pas, .mecid = mecid}, pa, bytes.size(),
                      copy)
      .syndrome;
}

Syndrome Env::clean(PortId port, Op op, Pas pas, Pa base, std::uint64_t bytes, bool tags) {
  return access_range(subsystem(), port, {.op = op, .tags = tags, .pas = pas}, base, bytes, no_data).syndrome;
}

BurstResult Env::burst(PortId port, const Burst& burst) {
  return await<BurstResult>([&](auto done) { start_burst(port, burst, done); });
}

void Env::start_burst(PortId port, Burst burst, Subsystem::Done<BurstResult> done) {
  parts_->harness->start_burst(port, std::move(burst), std::move(done));
}

void Env::tlbi(const Tlbi& tlbi) {
  await([&](auto done) { subsystem().tlbi(tlbi, done); });
}

void Env::sync() {
  await([&](auto done) { subsystem().sync(done); });
}

RegisterResult Env::access_register(const RegisterAccess& access) {
  return await<RegisterResult>([&](auto done) { subsystem().access_register(access, done); });
}

std::uint32_t Env::read_register(std::uint32_t offset) {
  const RegisterResult result = access_register({.offset = offset});
  if (result.error) expect(false, fmt::format("register {:#x} to be readable", offset), "PSLVERR");
  return result.value;
}

void Env::write_register(std::uint32_t offset, std::uint32_t value) {
  if (!access_register({.write = true, .offset = offset, .value = value}).error) return;
  expect(false, fmt::format("register {:#x} to take {:#x}", offset, value), "PSLVERR");
}

void Env::drain() {
  while (!parts_->harness->idle()) wait_cycles(1);
}

void Env::reset() {
  parts_->scheduler.forget_callbacks();
  parts_->pes.reset();
  parts_->harness->reset();
}

void Env::fail(Finding finding) {
  Parts& parts = *parts_;
  if (parts.finding) return;
  if (finding.cycle == 0) finding.cycle = now();
  if (finding.where.empty()) finding.where = parts.where ? parts.where(finding) : parts.pes.where();
  if (parts.tolerated && parts.tolerated(finding)) return;
  parts.finding = std::move(finding);
  parts.scheduler.stop();
}

bool Env::failed() const { return parts_->finding.has_value(); }

void Env::expect(bool holds, const std::string& expected, const std::string& seen, std::optional<Pa> pa) {
  if (holds) return;
  fail({.rule = "expectation", .pa = pa, .expected = expected, .seen = seen});
  if (failed()) wait_cycles(0);
}

void Env::set_tolerated(std::function<bool(const Finding&)> tolerated) {
  parts_->tolerated = std::move(tolerated);
}
void Env::set_where(std::function<std::string(const Finding&)> where) { parts_->where = std::move(where); }

}  // namespace rmesim
