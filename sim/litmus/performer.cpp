#include "sim/litmus/performer.hpp"

#include <fmt/core.h>

#include <set>

#include "firmware/hal/encodings.hpp"
#include "firmware/hal/memory_map.hpp"
#include "sim/litmus/grammar.hpp"
#include "sim/litmus/realm_flows.hpp"
#include "sim/litmus/steering.hpp"
#include "sim/litmus/text.hpp"
#include "sim/platform/platform.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/agents/pe/regime.hpp"
#include "tb/arch/registers.hpp"
#include "tb/check/firmware_verdict.hpp"
#include "tb/env/env.hpp"
#include "tb/model/gpc.hpp"

namespace rmesim::litmus {
namespace {

namespace hal = rmefw::hal;

/// A step that is refused without a syndrome.
constexpr Result kRefused{Cause::Unsupported};

std::optional<Step> step_of(const Claimed& claim) {
  constexpr std::array kActions{Action::Changing, Action::Owned,      Action::Scrubbing,
                                Action::Scrubbed, Action::Refreshing, Action::Refreshed};
  const auto kind = static_cast<std::size_t>(claim.kind);
  if (kind >= kActions.size()) return std::nullopt;
  return Step{.action = kActions.at(kind),
              .address = claim.base,
              .bytes = claim.bytes,
              .mecid = claim.mecid,
              .gpi = claim.owner};
}

}  // namespace

struct Performer::State {
  State(Run& run, const Program& file, ResultSink results, ClaimSink claims)
      : env(run.env()),
        program(file),
        on_result(std::move(results)),
        on_claim(std::move(claims)),
        steering(env, file) {}

  Env& env;
  const Program& program;
  ResultSink on_result;
  ClaimSink on_claim;
  Steering steering;
  std::optional<Platform> platform;
  std::optional<RealmFlows> realms;
  std::set<std::string> signals;
  Signal signalled;

  Pe& pe(const Step& step) { return env.pe(step.agent.index); }

  void load_or_store(const Step& step, Phase::Kind phase) {
    for (const Step& part : by_line(step)) {
      const Access access = access_of(part);
      if (!step.agent.device && access.op == Op::Write) {
        Subsystem::Done<Response> done;
        if (!step.label.empty() || !step.expected.empty()) {
          done = [sink = on_result, step](const Response& response) {
            sink(step, result_of(step, response));
          };
        }
        pe(step).post(access, done);
        continue;
      }
      const Response response =
          step.agent.device ? env.access(step.agent.port(env.config()), access) : pe(step).access(access);
      on_result(step, result_of(part, response));
      // An early read may still be filling its line.
      if (!response.syndrome.ok() && phase != Phase::Kind::Concurrent) Steering::settle();
    }
  }

  void load_virtual(const Step& step) {
    const auto bytes = static_cast<unsigned>(step.bytes);
    if (step.expected.empty()) return on_result(step, {Cause::None, pe(step).load(raw(step.address), bytes)});
    const auto [value, fault] = pe(step).try_load(raw(step.address), bytes);
    on_result(step, fault ? kRefused : Result{Cause::None, value});
  }

  void store_virtual(const Step& step) {
    const std::uint64_t unit = std::min<std::uint64_t>(step.bytes, 8);
    for (std::uint64_t offset = 0; offset < step.bytes; offset += unit) {
      pe(step).store(raw(step.address) + offset, step.value, static_cast<unsigned>(unit));
    }
  }

  /// Where the level 1 descriptor for `pa` lies.
  Location entry(const Step& step, Pa pa, model::GptGeometry& geometry) {
    const auto read = [&](std::uint32_t offset) -> std::uint64_t { return env.read_register(offset); };
    const auto configured = model::gpt_geometry(read(reg::kGpccr));
    if (!configured || raw(pa) >> configured->protected_bits != 0 || configured->granule_bits != 12) {
      program.reject(step.line, fmt::format("no GPT of 4KB granules covers {:#x}", raw(pa)));
    }
    geometry = *configured;
    const Pa level0 = model::level0_address(geometry, read(reg::kGptbrHigh) << 32 | read(reg::kGptbrLow), pa);
    const model::GptEntry table =
        model::decode_level0(geometry, pe(step).read({level0, Pas::Root}).value, pa);
    if (table.kind != model::GptKind::Table) {
      program.reject(step.line, fmt::format("no level 1 table covers {:#x}", raw(pa)));
    }
    return {model::level1_address(geometry, table.table, pa), Pas::Root};
  }

  void set_gpi(const Step& step) {
    model::GptGeometry geometry;
    const Location at = entry(step, step.address, geometry);
    const std::uint64_t old = pe(step).read(at).value;
    if (model::decode_level1(geometry, old, step.address).kind != model::GptKind::Granules) {
      program.reject(step.line, "this granule has no Granules descriptor; 'split' its range first");
    }
    const Step changing{.action = Action::Changing, .address = step.address, .bytes = kPageBytes};
    claim(changing);
    if (on_claim) on_claim(changing);
    const std::uint64_t shift = raw(step.address) % kDescriptorSpan / kPageBytes * 4;
    pe(step).post(at, (old & ~(std::uint64_t{0xF} << shift)) | std::uint64_t{raw(step.gpi)} << shift);
  }

  void set_descriptors(const Step& step) {
    model::GptGeometry geometry;
    Location at;
    for (std::uint64_t offset = 0; offset < step.bytes; offset += kDescriptorSpan) {
      const Pa pa = step.address + offset;
      const bool new_table = offset == 0 || raw(pa) % (std::uint64_t{1} << geometry.level0_bits) == 0;
      at = new_table ? entry(step, pa, geometry) : Location{at.pa + 8, Pas::Root};
      pe(step).post(at, step.value);
    }
  }

  /// A witness may place a TLBI after its PE has gone on to a lower Exception level.
  void tlbi(const Step& step, std::uint64_t operand) {
    Pe& core = pe(step);
    const auto issue = [&] { core.sys(hal::SysOp{step.code}, operand); };
    const El lowest = Encoding(step.code).lowest_el();
    if (core.el() >= lowest) return issue();
    core.run_at(lowest, lowest == El::El3 ? Pas::Root : core.state(), issue);
  }

  void access_register(const Step& step) {
    const bool write = step.action == Action::WriteRegister;
    const RegisterResult result =
        env.access_register({write, Pas::Root, step.code, static_cast<std::uint32_t>(step.value)});
    on_result(step, result.error ? kRefused : write ? Result{} : Result{Cause::None, result.value});
  }

  std::int64_t call(const Step& step) {
    const PortId port = step.agent.index;
    switch (step.action) {
      case Action::Delegate:
        return platform->delegate(step.address, step.pas, port);
      case Action::Undelegate:
        return platform->undelegate(step.address, step.pas, port);
      case Action::Scrub:
        return platform->scrub(step.address, step.pas, port);
      case Action::Merge:
        return platform->merge(step.address, step.bytes, port);
      case Action::Split:
        return platform->split(step.address, step.bytes, port);
      case Action::Refresh:
        return platform->refresh(step.mecid, port);
      default:
        realms->call(step);
        return 0;
    }
  }

  void flow(const Step& step, Phase::Kind phase) {
    std::int64_t status = 0;
    if (phase == Phase::Kind::Setup) {
      platform->built_in([&] { status = call(step); });
    } else {
      status = call(step);
    }
    if (!step.expected.empty()) return on_result(step, status == 0 ? Result{} : kRefused);
    platform->require(status, fmt::format("'{}' ({})", print(step), program.place(step.line)));
  }

  void claim(const Step& step) {
    FirmwareVerdict& verdict = env.firmware_verdict();
    switch (step.action) {
      case Action::Changing:
        return verdict.changing(step.address, step.bytes);
      case Action::Owned:
        return verdict.owned(env.now(), step.address, step.bytes, step.gpi);
      case Action::Scrubbing:
        return verdict.scrubbing(step.address, step.bytes);
      case Action::Scrubbed:
        return verdict.scrubbed(env.now(), step.address, step.bytes);
      case Action::Refreshing:
        return verdict.refreshing(step.mecid);
      case Action::Refreshed:
        return verdict.refreshed(env.now(), step.mecid);
      default:
        if (!realms) program.reject(step.line, "this step needs the platform, which 'boot off' leaves out");
        realms->claim(step);
    }
  }

  void bare(const Step& step, Phase::Kind phase) {
    switch (step.action) {
      case Action::Load:
      case Action::Store:
        return load_or_store(step, phase);
      case Action::LoadVirtual:
        return load_virtual(step);
      case Action::StoreVirtual:
        return store_virtual(step);
      case Action::SetGpi:
        return set_gpi(step);
      case Action::SetDescriptor:
        return set_descriptors(step);
      case Action::Clean:
        for (const Step& part : by_line(step)) pe(step).post(access_of(part));
        return;
      case Action::TlbiRange:
        return tlbi(step, range_operand(step));
      case Action::Tlbi:
        return tlbi(step, step.value);
      case Action::Dsb:
        return pe(step).dsb(static_cast<hal::Barrier>(step.code));
      case Action::Dmb:
        return pe(step).dmb(static_cast<hal::Barrier>(step.code));
      case Action::Isb:
        return pe(step).isb();
      case Action::Msr:
        return pe(step).msr(hal::SysReg{step.code}, step.value);
      case Action::Enter:
        return pe(step).enter(static_cast<El>(step.code), step.pas);
      case Action::Signal:
        signals.insert(step.label);
        return signalled.notify();
      case Action::Wait:
        return signalled.wait_until([&] { return signals.contains(step.label); });
      case Action::Delay:
        return wait_cycles(step.value);
      case Action::HoldLoad:
        return steering.hold_load(step);
      case Action::HoldStore:
        return steering.hold_store(step);
      case Action::Release:
        return steering.release(step);
      case Action::Evict:
        return steering.evict(step);
      case Action::Speculate:
        return pe(step).speculate(step.code == kThroughStage2 ? El::El1 : static_cast<El>(step.code),
                                  raw(step.address), step.code == kThroughStage2);
      default:
        return access_register(step);
    }
  }
};

Performer::Performer(Run& run, const Program& program, ResultSink on_result, ClaimSink on_claim)
    : state_(std::make_unique<State>(run, program, std::move(on_result), std::move(on_claim))) {
  check_fits(program, run.env().config());
  for (const std::string& rule : program.waived) run.env().firmware_verdict().waive(rule);
  if (!program.boot) return;
  BootOptions options;
  options.on_claim = [sink = state_->on_claim](const Claimed& claim) {
    if (const auto step = step_of(claim); step && sink) sink(*step);
  };
  state_->platform.emplace(run, options);
  state_->realms.emplace(*state_->platform, program, state_->on_claim);
}

Performer::~Performer() = default;

void Performer::perform(const Step& step, Phase::Kind phase) {
  if (is_flow(step.action)) {
    state_->flow(step, phase);
  } else if (is_claim(step.action)) {
    state_->claim(step);
  } else {
    return state_->bare(step, phase);
  }
  // A claim judges only the accesses of later cycles.
  wait_cycles(1);
}

void Performer::complete(Agent agent) {
  if (agent.device) return;
  state_->env.pe(agent.index).dsb(hal::Barrier::Sy);
  state_->env.pe(agent.index).isb();
}

void Performer::finish() { state_->steering.release_all(); }

Platform* Performer::platform() { return state_->platform ? &*state_->platform : nullptr; }

}  // namespace rmesim::litmus
