#include "sim/litmus/program.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "firmware/hal/encodings.hpp"
#include "tb/arch/finding.hpp"

namespace rmesim::litmus {
namespace {

std::string describe(const Pattern& pattern) {
  switch (pattern.kind) {
    case Pattern::Kind::Cause:
      return litmus::describe(Result{pattern.cause});
    case Pattern::Kind::Refused:
      return "refused";
    case Pattern::Kind::Value:
      return fmt::format("{:#x}", pattern.value);
    case Pattern::Kind::OtherValue:
      break;
  }
  return fmt::format("not {:#x}", pattern.value);
}

void check_fits(const Program& program, const Step& step, const HardwareConfig& config) {
  const auto lacks = [&](const std::string& what) {
    program.reject(step.line, fmt::format("configuration '{}' has {}", config.name, what));
  };
  if (step.agent.index >= (step.agent.device ? config.device_ports : config.pe_ports)) {
    lacks("no port " + name(step.agent));
  }
  const bool tags = step.action == Action::Clean ? access_of(step).tags : step.tags;
  if (tags && !config.mte) lacks("no allocation tags; 'system' has them");
  if (raw(step.mecid) >> config.mecid_bits != 0 && step.expected.empty()) {
    lacks(fmt::format("MECIDs of {} bits, too few for {}", config.mecid_bits, raw(step.mecid)));
  }
}

}  // namespace

std::string name(Agent agent) { return fmt::format("{}{}", agent.device ? "dev" : "pe", agent.index); }

std::string describe(const Result& result) {
  if (result.cause != Cause::None) return std::string(name(result.cause));
  return result.value ? fmt::format("{:#x}", *result.value) : "ok";
}

bool Pattern::matches(const Result& result) const {
  switch (kind) {
    case Kind::Cause:
      return result.cause == cause;
    case Kind::Refused:
      return result.cause != Cause::None;
    case Kind::Value:
      return result.cause == Cause::None && result.value == value;
    case Kind::OtherValue:
      break;
  }
  return result.cause == Cause::None && result.value != value;
}

bool satisfies(const Result& result, const Expectation& expectation) {
  return expectation.empty() || std::any_of(expectation.begin(), expectation.end(),
                                            [&](const Pattern& pattern) { return pattern.matches(result); });
}

std::string describe(const Expectation& expectation) {
  std::string text;
  for (const Pattern& pattern : expectation) text += (text.empty() ? "" : " or ") + describe(pattern);
  return text;
}

std::string describe(const Forbidden& forbidden) {
  std::string text;
  for (const auto& term : forbidden.terms) {
    text += fmt::format("{}{} = {}", text.empty() ? "" : " and ", term.label, describe(term.pattern));
  }
  return text;
}

std::vector<Step> by_line(const Step& step) {
  const bool clean = step.action == Action::Clean;
  if (!clean && step.action != Action::Store && step.action != Action::StoreVirtual) return {step};
  std::vector<Step> parts;
  for (std::uint64_t done = 0; done < step.bytes;) {
    Step part = step;
    part.address = step.address + done;
    part.bytes = std::min<std::uint64_t>(step.bytes - done, kLineBytes - line_offset(part.address));
    done += part.bytes;
    if (clean) {
      part.address = line_of(part.address);
      part.bytes = kLineBytes;
    }
    parts.push_back(std::move(part));
  }
  return parts;
}

Access access_of(const Step& step) {
  namespace dc = rmefw::hal::dc;
  Access access{.tags = step.tags, .pas = step.pas, .mecid = step.mecid, .line = line_of(step.address)};
  if (step.action == Action::Clean) {
    const rmefw::hal::SysOp op{step.code};
    access.op = op == dc::kCipae || op == dc::kCigdpae ? Op::CleanToPoe : Op::CleanToPopa;
    access.tags = op == dc::kCigdpapa || op == dc::kCigdpae;
    return access;
  }
  const unsigned unit = step.tags ? kTagSpan : 1;
  const unsigned first = line_offset(step.address) / unit;
  const unsigned count = std::max(1U, static_cast<unsigned>(step.bytes) / unit);
  access.mask = byte_mask(first, count);
  if (step.action == Action::Load || step.action == Action::LoadVirtual || step.action == Action::HoldLoad) {
    return access;
  }
  access.op = Op::Write;
  for (unsigned index = 0; index < count; ++index) {
    access.data.at(first + index) =
        static_cast<std::uint8_t>(step.tags ? step.value : step.value >> index % 8 * 8);
  }
  return access;
}

Result result_of(const Step& step, const Response& response) {
  const Access access = access_of(step);
  if (!response.syndrome.ok() || access.op != Op::Read) return {response.syndrome.cause};
  std::uint64_t value = 0;
  for (unsigned byte = kLineBytes; byte-- > 0;) {
    if ((access.mask >> byte & 1) != 0) value = value << 8 | response.data.at(byte);
  }
  return {Cause::None, value};
}

std::string Program::place(unsigned line) const { return fmt::format("{}:{}", source, line); }

void Program::reject(unsigned line, const std::string& cause) const {
  throw InputError(fmt::format("{}: {}", line == 0 ? source : place(line), cause));
}

std::vector<const Step*> schedule(const Program& program, const Phase& phase,
                                  std::vector<std::string>& raised) {
  std::set<std::string> known(raised.begin(), raised.end());
  std::vector<const Step*> order;
  std::vector<std::size_t> next(phase.threads.size());
  for (;;) {
    const std::size_t before = order.size();
    const Step* blocked = nullptr;
    for (std::size_t index = 0; index < next.size(); ++index) {
      for (; next[index] < phase.threads[index].size(); ++next[index]) {
        const Step& step = phase.threads[index][next[index]];
        if (step.action == Action::Wait && !known.contains(step.label)) {
          if (blocked == nullptr) blocked = &step;
          break;
        }
        if (step.action == Action::Signal && known.insert(step.label).second) raised.push_back(step.label);
        order.push_back(&step);
      }
    }
    if (blocked == nullptr) return order;
    if (order.size() == before) {
      program.reject(blocked->line,
                     fmt::format("this waits for ever: no 'signal {}' can come before it", blocked->label));
    }
  }
}

void check_fits(const Program& program, const HardwareConfig& config) {
  for (const Phase& phase : program.phases) {
    for (const Thread& thread : phase.threads) {
      for (const Step& step : thread) check_fits(program, step, config);
    }
  }
}

}  // namespace rmesim::litmus
