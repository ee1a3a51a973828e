#include "sim/scenarios/random/traffic.hpp"

#include <fmt/core.h>

#include <utility>

#include "firmware/hal/cpu.hpp"
#include "firmware/hal/memory_map.hpp"
#include "sim/scenarios/random/bursts.hpp"
#include "tb/arch/registers.hpp"

namespace rmesim::stimulus {
namespace {

constexpr unsigned kMostSenders = 8;
constexpr Cycle kTimingPeriod = 800;

void join(std::vector<Task>& tasks) {
  for (Task& task : tasks) task.join();
  tasks.clear();
}

}  // namespace

Traffic::Traffic(Platform& platform)
    : platform_(platform), env_(platform.env()), wilderness_(env_, env_.rng().fork()), contested_(platform) {
  for (auto lines = env_.rng().between(2, 6); lines != 0; --lines) {
    hot_offsets_.push_back(env_.rng().below(kPageBytes / kLineBytes) * kLineBytes);
  }
  env_.add_observer(*this);
  tasks_.push_back(repeat(running_, kTimingPeriod, [this](Rng& rng) { change_timing(rng); }));
  tasks_.push_back(repeat(running_, 100, [this](Rng&) { wilderness_.disturb(hot_offsets_); }));
  tasks_.push_back(repeat(running_, 150, [this](Rng& rng) { access_register(rng); }));
  tasks_.push_back(repeat(running_, 100, [this](Rng& rng) { use_mec_block(rng); }));
  for (PortId port = 0; port < env_.config().ports(); ++port) {
    for (unsigned sender = 0; sender < kMostSenders; ++sender) {
      // The model answers at once, so there the pause stands in for the latency.
      const Cycle pause = env_.options().dut == Dut::Model ? 60 : 6;
      tasks_.push_back(repeat(running_, pause, [this, port, sender](Rng& rng) {
        sender < senders_ ? send_burst(port, rng) : wait_cycles(kTimingPeriod / 8);
      }));
    }
  }
}

Traffic::~Traffic() { env_.remove_observer(*this); }

Task Traffic::repeat(const bool& running, Cycle longest_pause, std::function<void(Rng&)> act) {
  return spawn([&running, longest_pause, act = std::move(act), rng = env_.rng().fork()]() mutable {
    while (running) {
      act(rng);
      wait_cycles(rng.below(longest_pause));
    }
  });
}

void Traffic::start_firmware(bool with_realms) {
  realms_running_ = with_realms;
  if (with_realms) realms_.emplace(platform_);
  firmware_running_ = true;
  for (PortId pe = 0; pe < env_.config().pe_ports; ++pe) {
    firmware_tasks_.push_back(repeat(firmware_running_, 200, [this, pe](Rng& rng) {
      realms_&& rng.percent(75) ? realms_->act(pe, rng) : contested_.run_flow(pe, rng, realms_.has_value());
    }));
  }
}

void Traffic::stop_firmware() {
  firmware_running_ = false;
  join(firmware_tasks_);
}

void Traffic::stop() {
  stop_firmware();
  running_ = false;
  join(tasks_);
}

void Traffic::on_register_end(Cycle /*now*/, const RegisterAccess& access, const RegisterResult& result) {
  if (!access.write || access.offset != reg::kRefresh || result.error) return;
  mecids_[2] = std::exchange(mecids_[1], static_cast<Mecid>(access.value));
}

void Traffic::send_burst(PortId port, Rng& rng) {
  constexpr Pa kShared{rmefw::map::kAnyAccess.base};
  constexpr Pa kBeyondPps{std::uint64_t{1} << (kPaBits - 1)};
  const auto region = rng.below(100);
  const bool wild = region < 55;
  const bool contested = region >= 70;
  const Pa granule = wild          ? wilderness_.any_granule(rng)
                     : contested   ? contested_.any_granule(rng)
                     : region < 58 ? kBeyondPps
                                   : kShared + rng.below(2) * kPageBytes;

  Burst burst = random_burst(rng, env_.config(), granule + rng.pick(hot_offsets_));
  burst.pas = contested && rng.percent(40) ? Pas::NonSecure
              : rng.percent(35)            ? Pas::Realm
                                           : rng.pick(kAllPas);
  // A device is refused these outright, so it need not try often.
  if (port >= env_.config().pe_ports && rng.percent(90)) {
    if (burst.pas == Pas::Root) burst.pas = Pas::Secure;
    if (is_clean(burst.op)) {
      burst.op = Op::Read;
      burst.beat_bytes = env_.config().data_bits / 8;
    }
  }
  // Hardware has to ignore the bits above its width, and every bit outside the Realm address space.
  const unsigned ignored = burst.pas == Pas::Realm ? 0xFFFFU << env_.config().mecid_bits : 0xFFFFU;
  const Mecid used = wild ? rng.pick(mecids_) : Mecid{};
  burst.mecid = static_cast<Mecid>(raw(used) | (rng.percent(20) ? rng.next() & ignored : 0));

  ++outcomes_[(contested ? contested_.send(port, burst) : env_.burst(port, burst)).syndrome.cause];
}

void Traffic::access_register(Rng& rng) {
  constexpr std::uint32_t kMappedBytes = 0x240;
  const auto offset =
      static_cast<std::uint32_t>(rng.percent(90) ? rng.below(kMappedBytes / 4) * 4 : rng.below(kPageBytes));
  const auto value = static_cast<std::uint32_t>(rng.next());
  const auto write = [&](std::uint32_t to, std::uint32_t bits) {
    env_.access_register({true, Pas::Root, to, bits});
  };
  switch (rng.below(10)) {
    case 0:
      write(reg::kControl, value & ~reg::kControlNsEncrypt);
      break;
    case 1:
      write(reg::kDeviceOpen, rng.percent(85) ? ~0U : value);
      break;
    case 2:
      write(reg::kEvents, value);
      break;
    case 3:
    case 4:
      // Under a Realm, only a MECID that is too wide.
      write(reg::kRefresh, realms_running_ || rng.percent(10) ? value | 1U << 16
                           : rng.percent(50)                  ? raw(mecids_[1])
                                             : (value & ((1U << env_.config().mecid_bits) - 1)) | 1U);
      break;
    case 5:
      env_.access_register(
          {rng.percent(70), rng.pick(std::array{Pas::Secure, Pas::NonSecure, Pas::Realm}), offset, value});
      break;
    case 6:
      write(rng.pick(std::array{reg::kId, reg::kKeyStatus, reg::kCounters, reg::kKeyData, reg::kKeyCommand}),
            // As a key command this names Root or Realm, whose keys are locked.
            value | raw(Pas::Root));
      break;
    default:
      env_.access_register({.offset = offset});
      break;
  }
}

// Writes come only from levels that may not make them, because the PEs rely on these registers.
void Traffic::use_mec_block(Rng& rng) {
  const auto pe = static_cast<PortId>(rng.below(env_.config().pe_ports));
  const MecQuery query{static_cast<Regime>(rng.below(4)),
                       rng.pick(kAllPas),
                       rng.percent(50),
                       rng.percent(50),
                       rng.percent(50),
                       rng.percent(50),
                       rng.percent(50)};
  await<MecChoice>([&](auto done) { env_.subsystem().choose_mecid(pe, query, done); });

  const auto el = static_cast<El>(rng.below(4));
  const auto encoding = rmefw::hal::encode(3, rng.percent(70) ? 4 : 6, 10, rng.between(8, 10), rng.below(8));
  const Pas state = el == El::El3 ? Pas::Root : rng.pick(std::array{Pas::Secure, Pas::NonSecure, Pas::Realm});
  const SysregAccess access{el < El::El2 && rng.percent(50), el, state, encoding, rng.next()};
  await<SysregResult>([&](auto done) { env_.subsystem().access_sysreg(pe, access, done); });
}

void Traffic::change_timing(Rng& rng) {
  // Firmware gets far only in fair weather.
  if (rng.percent(realms_running_ ? 75 : 30)) {
    env_.set_stalls({});
    env_.memory_port().set_timing({1, 12, 1, 8, 0, true, true});
    senders_ = 1;
    return;
  }
  const auto stall = [&] { return rng.pick(std::array{0U, 0U, 0U, 10U, 40U, 75U}); };
  env_.set_stalls({stall(), stall(), stall(), stall(), stall()});
  const unsigned longest = rng.pick(std::array{1U, 4U, 20U, 60U, 150U});
  const unsigned longest_write = rng.pick(std::array{1U, 4U, 20U, 100U});
  env_.memory_port().set_timing({1, longest, 1, longest_write, stall(), rng.percent(80), rng.percent(60)});
  senders_ = rng.pick(std::array{1U, 1U, 2U, 3U, kMostSenders});
}

std::string Traffic::summary() const {
  std::string text = "bursts:";
  for (const auto& [cause, count] : outcomes_) text += fmt::format(" {} {},", count, name(cause));
  return text + fmt::format(" beside {} transitions and {} translated loads", contested_.transitions(),
                            translated_loads());
}

}  // namespace rmesim::stimulus
