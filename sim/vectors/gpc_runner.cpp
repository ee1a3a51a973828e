#include "sim/vectors/gpc_runner.hpp"

#include <fmt/core.h>

#include "tb/check/firmware_verdict.hpp"
#include "tb/check/rules.hpp"
#include "tb/env/env.hpp"
#include "tb/model/register_file.hpp"
#include "tb/model/sparse_memory.hpp"

namespace rmesim::vectors {
namespace {

/// Loads a key for each address space, and returns what Root memory is encrypted with.
model::CipherContext load_keys(Env& env) {
  model::RegisterFile shadow(env.config());
  const auto write = [&](std::uint32_t offset, std::uint32_t value) {
    env.write_register(offset, value);
    shadow.access({.write = true, .offset = offset, .value = value});
  };
  for (const Pas pas : {Pas::Root, Pas::Realm, Pas::Secure}) {
    for (std::uint32_t word = 0; word < reg::kKeyDataWords; ++word) {
      write(reg::kKeyData + 4 * word, static_cast<std::uint32_t>(env.rng().next()));
    }
    write(reg::kKeyCommand, reg::kKeyCommandLoad | raw(pas));
  }
  return shadow.context(Pas::Root, Mecid{});
}

void install_tables(Env& env, const GpcSetUp& set_up) {
  const model::CipherContext root = load_keys(env);
  std::map<Pa, Line> lines;
  for (const auto& [pa, descriptor] : set_up.descriptors) {
    Line& line = lines[line_of(pa)];
    for (unsigned byte = 0; byte < sizeof descriptor; ++byte) {
      line[line_offset(pa) + byte] = static_cast<std::uint8_t>(descriptor >> 8 * byte);
    }
  }
  env.memory().set_background([root, lines](Pa line) {
    const auto listed = lines.find(line);
    return root.encrypt(line, listed == lines.end() ? Line{} : listed->second);
  });
  for (const Pa pa : set_up.aborts)
    env.memory().set_fault(line_of(pa), kLineBytes, SparseMemory::Fault::Read);

  env.firmware_verdict().waive(rule::kGpcEnableSequence);
  env.write_register(reg::kDeviceOpen, (1U << env.config().device_ports) - 1);
  env.write_register(reg::kGptbrHigh, static_cast<std::uint32_t>(set_up.gptbr >> 32));
  env.write_register(reg::kGptbrLow, static_cast<std::uint32_t>(set_up.gptbr));
  env.write_register(reg::kGpccr, static_cast<std::uint32_t>(set_up.gpccr));
  env.tlbi({TlbiOp::Paallos});
  env.sync();
}

std::string verdict_text(Cause cause, unsigned level) {
  return cause == Cause::None ? "ok" : fmt::format("{} at level {}", name(cause), level);
}

}  // namespace

GpcOutcome run_gpc_set_up(const GpcSetUp& set_up, EnvOptions options) {
  const std::string place = set_up.place + (set_up.name.empty() ? "" : ": " + set_up.name);
  std::map<std::size_t, std::string> failures;
  options.l0gptsz = set_up.l0gptsz();
  options.judge_model = true;
  Env env(options);

  const auto make = [&](std::size_t index, Op op, unsigned turn, const Subsystem::Done<>& done) {
    const GpcCheck& check = set_up.checks[index];
    const PortId port = turn % (check.pas == Pas::Root ? env.config().pe_ports : env.config().ports());
    // A write with no strobes is checked like any other, and cannot damage a table.
    const ByteMask mask = op == Op::Read ? byte_mask(line_offset(check.pa), 1) : 0;
    const Access access{.op = op, .pas = check.pas, .line = line_of(check.pa), .mask = mask};
    env.subsystem().issue(port, access, [&, index, op, port, done](const Response& response) {
      // The access passed its check, and then itself read a line that aborts.
      const bool passed = response.syndrome.cause == Cause::MemoryError && env.memory().read_fails(check.pa);
      const Syndrome seen = passed ? Syndrome{} : response.syndrome;
      if (seen.cause != check.cause || seen.level() != check.level) {
        failures.emplace(index, fmt::format("{}: checks[{}]: {} {} of {:#x} on port {}: expected {}, got {}",
                                            place, index, name(check.pas), name(op), raw(check.pa), port,
                                            verdict_text(check.cause, check.level),
                                            verdict_text(seen.cause, seen.level())));
      }
      done();
    });
  };

  const auto finding = env.run([&] {
    install_tables(env, set_up);
    const auto turn = static_cast<unsigned>(env.rng().below(kPageBytes));
    for (std::size_t index = 0; index < set_up.checks.size(); ++index) {
      await([&](auto done) { make(index, Op::Read, turn, done); });
    }
    constexpr std::size_t kMostAtOnce = 64;
    for (std::size_t index = 0; index < set_up.checks.size(); ++index) {
      make(index, Op::Write, turn + 1, [] {});
      if ((index + 1) % kMostAtOnce == 0) env.drain();
    }
    env.drain();
  });

  GpcOutcome outcome{finding ? set_up.checks.size() : failures.size(), {}};
  for (auto& [index, message] : failures) outcome.messages.push_back(std::move(message));
  if (finding) {
    outcome.messages.push_back(
        fmt::format("{}: {} at cycle {}{}: expected {}, got {}", place, finding->rule, finding->cycle,
                    finding->pa ? fmt::format(", address {:#x}", raw(*finding->pa)) : "", finding->expected,
                    finding->seen));
  }
  return outcome;
}

}  // namespace rmesim::vectors
