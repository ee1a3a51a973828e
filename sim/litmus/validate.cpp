#include "sim/litmus/validate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <set>

#include "sim/litmus/grammar.hpp"
#include "sim/litmus/text.hpp"

namespace rmesim::litmus {
namespace {

constexpr std::uint64_t kLargestContiguous = std::uint64_t{512} << 20;

class StepCheck {
 public:
  StepCheck(const Program& program, const Step& step) : program_(program), step_(step) {}

  void run() const {
    need(!step_.agent.device || runs_on_a_device(),
         fmt::format("a device cannot do '{}'", verb_of(step_.action).words));
    const bool physical = step_.action != Action::LoadVirtual && step_.action != Action::StoreVirtual &&
                          step_.action != Action::Speculate;
    need(!physical || step_.bytes <= (std::uint64_t{1} << kPaBits) - raw(step_.address),
         "the range ends beyond 52 bits");
    need(program_.boot || (!is_flow(step_.action) && step_.action != Action::Evict),
         "this step needs the platform, which 'boot off' leaves out");
    operands();
    const bool has_value = step_.action == Action::Load || step_.action == Action::LoadVirtual ||
                           step_.action == Action::ReadRegister;
    const bool has_cause = step_.action == Action::Load || step_.action == Action::Store;
    for (const Pattern& pattern : step_.expected) {
      const bool value = pattern.kind == Pattern::Kind::Value || pattern.kind == Pattern::Kind::OtherValue;
      need(has_value || !value, "this step gives no value; expect 'ok' or 'refused'");
      need(has_cause || pattern.cause == Cause::None, "this step gives no cause; expect 'ok' or 'refused'");
      if (value) fits(pattern.value);
    }
  }

 private:
  void need(bool holds, const std::string& cause) const {
    if (!holds) program_.reject(step_.line, cause);
  }

  [[nodiscard]] bool runs_on_a_device() const {
    constexpr std::array kActions{Action::Load,  Action::Store,    Action::Signal,    Action::Wait,
                                  Action::Delay, Action::HoldLoad, Action::HoldStore, Action::Release};
    return std::find(kActions.begin(), kActions.end(), step_.action) != kActions.end();
  }

  void aligned(std::uint64_t bytes) const {
    need(raw(step_.address) % bytes == 0,
         fmt::format("address {:#x} is not aligned to {}", raw(step_.address), size(bytes)));
  }
  void sweep(std::uint64_t unit, std::uint64_t most) const {
    aligned(unit);
    need(step_.bytes != 0 && step_.bytes % unit == 0, "the size must be a multiple of " + size(unit));
    need(step_.bytes <= most, "the size is over this step's limit of " + size(most));
  }
  static std::string size(std::uint64_t bytes) { return print_size(bytes) + (bytes < 1024 ? " bytes" : ""); }

  void fits(std::uint64_t value) const {
    const bool is_register = step_.action == Action::ReadRegister || step_.action == Action::WriteRegister;
    const std::uint64_t bits = is_register ? 32 : step_.tags ? 4 : 8 * step_.bytes;
    need(bits >= 64 || value >> bits == 0, fmt::format("{:#x} does not fit in {} bits", value, bits));
  }

  [[nodiscard]] bool access_is_store() const {
    return step_.action == Action::Store || step_.action == Action::StoreVirtual ||
           step_.action == Action::HoldStore;
  }

  void access() const {
    const bool word = step_.bytes <= 8 && std::has_single_bit(step_.bytes);
    need(word || access_is_store(), "a load is 1, 2, 4 or 8 bytes");
    if (word) {
      aligned(step_.tags ? kTagSpan : step_.bytes);
    } else {
      sweep(step_.tags ? kTagSpan : 8, kMaxSweepBytes);
    }
    fits(step_.value);
    const bool one_line = line_offset(step_.address) + step_.bytes <= kLineBytes;
    need(one_line || (step_.action != Action::HoldStore && step_.label.empty() && step_.expected.empty()),
         "a store that is held, named or has an expectation must lie within one 64-byte line");
  }

  void operands() const {
    if ((verb_of(step_.action).clauses & kMecid) != 0) {
      need(step_.pas == Pas::Realm || raw(step_.mecid) == 0, "only the Realm address space has MECIDs");
    }
    switch (step_.action) {
      case Action::Load:
      case Action::Store:
      case Action::LoadVirtual:
      case Action::StoreVirtual:
      case Action::HoldLoad:
      case Action::HoldStore:
        return access();
      case Action::SetDescriptor:
        return sweep(kDescriptorSpan, kLargestContiguous);
      case Action::Clean:
        return need(step_.bytes != 0 && step_.bytes <= kMaxSweepBytes,
                    "a DC covers from 1 byte to " + size(kMaxSweepBytes));
      case Action::TlbiRange:
        aligned(kPageBytes);
        return need(std::find(kTlbiRanges.begin(), kTlbiRanges.end(), step_.bytes) != kTlbiRanges.end(),
                    "a TLBI covers 4KB, 16KB, 64KB, 2MB, 32MB, 512MB, 1GB, 16GB, 64GB or 512GB");
      case Action::WriteRegister:
        return fits(step_.value);
      case Action::Merge:
      case Action::Split:
        need(step_.bytes == kLargestContiguous || step_.bytes == kLargestContiguous / 16 ||
                 step_.bytes == kLargestContiguous / 256,
             "a contiguous range is 2MB, 32MB or 512MB");
        if (step_.expected.empty()) aligned(step_.bytes);
        return;
      case Action::Changing:
      case Action::Owned:
        return sweep(kPageBytes, std::uint64_t{1} << kPaBits);
      case Action::Scrubbing:
      case Action::Scrubbed:
        return sweep(kPageBytes, kMaxSweepBytes);
      case Action::Delegate:
      case Action::Undelegate:
        // A file may ask firmware for what it should refuse.
        if (!step_.expected.empty()) return;
        [[fallthrough]];
      case Action::Scrub:
      case Action::SetGpi:
      case Action::Assigned:
      case Action::Mapped:
      case Action::Freed:
      case Action::InUse:
        return aligned(kPageBytes);
      default:
        if (is_realm_flow(step_.action)) aligned(kPageBytes);
    }
  }

  const Program& program_;
  const Step& step_;
};

std::uint64_t work(const Step& step) {
  constexpr std::uint64_t kFlowWork = 256;
  if (step.action == Action::Delay) return std::min(step.value, kMaxWork + 1);
  if (step.action == Action::Store || step.action == Action::StoreVirtual || step.action == Action::Clean)
    return 1 + step.bytes / kLineBytes;
  if (is_flow(step.action) || step.action == Action::SetDescriptor) {
    return (is_flow(step.action) ? kFlowWork : 0) + step.bytes / kDescriptorSpan;
  }
  return 1;
}

}  // namespace

void validate(const Program& program, const Step& step) { StepCheck(program, step).run(); }

void validate(const Program& program) {
  std::vector<std::string> raised;
  std::set<std::string> signals;
  std::set<std::string> labels;
  std::set<std::pair<Pas, Pa>> held;
  std::uint64_t total = 0;
  for (const Phase& phase : program.phases) {
    for (const Step* step : schedule(program, phase, raised)) {
      const auto need = [&](bool holds, const std::string& cause) {
        if (!holds) program.reject(step->line, cause);
      };
      total += work(*step);
      need(total <= kMaxWork,
           fmt::format("the file is over its limit of {} lines touched and cycles idle", kMaxWork));
      if (step->action == Action::Signal) {
        need(signals.insert(step->label).second, fmt::format("'{}' is signalled twice", step->label));
      } else if (step->action != Action::Wait && !step->label.empty()) {
        need(labels.insert(step->label).second, fmt::format("two results are named '{}'", step->label));
      }
      const std::pair line{step->pas, line_of(step->address)};
      if (step->action == Action::HoldLoad || step->action == Action::HoldStore) {
        need(held.insert(line).second, "an access to this line is held already");
      } else if (step->action == Action::Release) {
        need(held.erase(line) != 0, "no access to this line is held");
      }
    }
  }
  if (total == 0) program.reject(0, "the file has no steps");
  for (const Forbidden& forbidden : program.forbidden) {
    for (const auto& term : forbidden.terms) {
      if (labels.contains(term.label)) continue;
      program.reject(forbidden.line, fmt::format("no step names its result with 'as {}'", term.label));
    }
  }
}

}  // namespace rmesim::litmus
