#include "sim/scenarios/gpt/adversary.hpp"

#include <algorithm>
#include <utility>

#include "firmware/hal/memory_map.hpp"

namespace rmesim::gpt {
namespace {

constexpr unsigned kGranuleLines = kPageBytes / kLineBytes;
constexpr unsigned kTagsPerLine = 4;
/// Long enough for a PE to let go of an operation that it had held back.
constexpr Cycle kAfterwards = 60;
/// Longer than it takes to clean a dirty granule in two address spaces.
constexpr Cycle kSlowReadCycles = 1500;

template <typename Visit>
void each_line(Pa granule, LineSet lines, Visit visit) {
  for (std::uint64_t index = 0; index < kGranuleLines; ++index) {
    if ((lines >> index & 1) != 0) visit(granule + index * kLineBytes);
  }
}

void issue_together(Env& env, PortId port, const std::vector<Access>& accesses) {
  if (accesses.empty()) return;
  await([&](auto done) {
    const auto open = std::make_shared<std::size_t>(accesses.size());
    for (const Access& access : accesses) {
      env.subsystem().issue(port, access, [open, done](const Response&) {
        if (--*open == 0) done();
      });
    }
  });
}

Access random_write(Rng& rng, Pas pas, Pa line) {
  Access write{.op = Op::Write, .pas = pas, .line = line};
  // No byte is zero, so that every one counts as a secret.
  std::generate(write.data.begin(), write.data.end(),
                [&] { return static_cast<std::uint8_t>(rng.between(1, 255)); });
  return write;
}

Access tag_write(Rng& rng, Pas pas, Pa line) {
  Access write{.op = Op::Write, .tags = true, .pas = pas, .line = line, .mask = byte_mask(0, kTagsPerLine)};
  std::generate_n(write.data.begin(), kTagsPerLine, [&] { return static_cast<std::uint8_t>(rng.below(16)); });
  return write;
}

Access next_access(const Attack& attack, Rng& rng, bool mte) {
  std::uint64_t index = 0;
  do {
    index = rng.below(attack.bytes / kLineBytes);
  } while ((attack.lines >> index % kGranuleLines & 1) == 0);
  const Pa line = attack.base + index * kLineBytes;

  if (!rng.percent(attack.write_percent)) return {.pas = attack.pas, .line = line};
  if (mte && rng.percent(20)) return tag_write(rng, attack.pas, line);
  Access write = random_write(rng, attack.pas, line);
  if (attack.pas != Pas::NonSecure) write.data = {};
  if (rng.percent(25)) write.mask = byte_mask(8 * static_cast<unsigned>(rng.below(8)), 8);
  return write;
}

}  // namespace

PortId second_pe_port(const Env& env) { return env.config().pe_ports - 1; }
PortId device_port(const Env& env) { return env.config().ports() - 1; }

void under_attack(Env& env, const std::vector<Attack>& attacks, const std::function<void()>& work) {
  bool over = false;
  std::vector<Task> attackers;
  attackers.reserve(attacks.size());
  for (const Attack& attack : attacks) {
    attackers.push_back(spawn([&env, &attack, &over, rng = env.rng().fork()]() mutable {
      while (!over) {
        env.access(attack.port, next_access(attack, rng, env.config().mte));
        if (const Cycle pause = rng.below(attack.longest_pause + 1); pause != 0) wait_cycles(pause);
      }
    }));
  }
  wait_cycles(env.rng().between(1, 40));
  work();
  wait_cycles(kAfterwards);
  over = true;
  for (Task& attacker : attackers) attacker.join();
}

void read_lines(Env& env, PortId port, Pas pas, Pa granule, LineSet lines) {
  std::vector<Access> reads;
  each_line(granule, lines, [&](Pa line) { reads.push_back({.pas = pas, .line = line}); });
  issue_together(env, port, reads);
}

std::vector<std::uint8_t> write_lines(Env& env, PortId port, Pas pas, Pa granule, LineSet lines) {
  std::vector<std::uint8_t> bytes(kPageBytes);
  std::vector<Access> writes;
  each_line(granule, lines, [&](Pa line) {
    const Line& data = writes.emplace_back(random_write(env.rng(), pas, line)).data;
    std::copy(data.begin(), data.end(), &bytes[raw(line) - raw(granule)]);
    if (env.config().mte) writes.push_back(tag_write(env.rng(), pas, line));
  });
  issue_together(env, port, writes);
  return bytes;
}

void probe(Env& env, Pa granule) {
  // A claim judges the accesses of later cycles.
  wait_cycles(1);
  for (PortId port = 0; port < env.config().ports(); ++port) {
    std::vector<Access> reads;
    for (const Pas pas : kAllPas) {
      if (pas != Pas::Root || port < env.config().pe_ports) reads.push_back({.pas = pas, .line = granule});
    }
    issue_together(env, port, reads);
  }
}

void evict(Env& env) {
  const HardwareConfig& config = env.config();
  const std::uint64_t lines = config.cache_sets * config.cache_ways +
                              (config.system_cache ? config.system_cache_sets * config.system_cache_ways : 0);
  const Pa base{rmefw::map::kAnyAccess.base + env.rng().below(16) * rmefw::map::kMiB};
  env.read(0, Pas::NonSecure, {}, base, lines * kLineBytes);
}

Follower::Follower(Env& env, Pa granule, Pas old_owner)
    : env_(env), granule_(granule), old_owner_(old_owner) {
  env_.add_observer(*this);
}

Follower::~Follower() { env_.remove_observer(*this); }

void Follower::on_tlbi(Cycle /*now*/, const Tlbi& /*tlbi*/) {
  issue(device_port(env_), {.pas = old_owner_, .line = granule_});
}

void Follower::on_request(Cycle /*now*/, const Observed& request) {
  const Access& clean = request.access;
  if (clean.op == Op::CleanToPopa && clean.pas == old_owner_ &&
      align_down(clean.line, kPageBytes) == granule_) {
    issue(device_port(env_), {.op = Op::Write, .pas = old_owner_, .line = clean.line});
  }
}

void Follower::issue(PortId port, const Access& access) {
  // With more, the accesses would queue and come too late.
  constexpr unsigned kMostInFlight = 2;
  if (*in_flight_ == kMostInFlight) return;
  ++*in_flight_;
  // An observer is called in the middle of a cycle, when no request may be made.
  env_.subsystem().after(0, [&subsystem = env_.subsystem(), port, access, count = in_flight_] {
    subsystem.issue(port, access, [count](const Response&) { --*count; });
  });
}

SlowEarlyRead::SlowEarlyRead(Env& env, Pa granule, LineSet lines, After after)
    : env_(env),
      granule_(granule),
      lines_(env.options().dut == Dut::Rtl ? lines : 0),
      armed_(after == After::FirstTlbi) {
  env_.add_observer(*this);
}

SlowEarlyRead::~SlowEarlyRead() {
  env_.remove_observer(*this);
  each_line(granule_, lines_, [&](Pa line) { env_.memory_port().release(Hold::ReadData, line); });
}

void SlowEarlyRead::on_sync_end(Cycle /*now*/) {
  if (!armed_ || lines_ == 0 || std::exchange(started_, true)) return;
  timer_ = spawn([this] {
    each_line(granule_, lines_, [&](Pa line) {
      env_.memory_port().hold(Hold::ReadData, line, Pas::NonSecure, 1);
      env_.subsystem().issue(device_port(env_), {.pas = Pas::NonSecure, .line = line},
                             [](const Response&) {});
    });
    wait_cycles(kSlowReadCycles);
    each_line(granule_, lines_, [&](Pa line) { env_.memory_port().release(Hold::ReadData, line); });
  });
}

void SlowEarlyRead::on_request(Cycle /*now*/, const Observed& request) {
  armed_ |= request.access.op == Op::CleanToPopa && align_down(request.access.line, kPageBytes) == granule_;
}

/// The data may as well arrive once the clean that should have removed it has gone by.
void SlowEarlyRead::on_response(Cycle /*now*/, const Observed& request, const Response& /*response*/) {
  if (request.access.op != Op::CleanToPopa || request.access.pas != Pas::NonSecure) return;
  each_line(granule_, lines_, [&](Pa line) {
    if (line == request.access.line) env_.memory_port().release(Hold::ReadData, line);
  });
}

}  // namespace rmesim::gpt
