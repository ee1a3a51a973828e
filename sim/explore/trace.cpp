#include "sim/explore/trace.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <map>

#include "firmware/hal/encodings.hpp"
#include "firmware/hal/memory_map.hpp"
#include "sim/litmus/grammar.hpp"
#include "sim/litmus/performer.hpp"
#include "sim/litmus/text.hpp"
#include "sim/platform/platform.hpp"
#include "sim/run/run.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/agents/pe/system_registers.hpp"
#include "tb/arch/registers.hpp"
#include "tb/env/env.hpp"
#include "tb/model/gpc.hpp"

namespace rmesim::explore {
namespace {

namespace hal = rmefw::hal;
namespace map = rmefw::map;
using litmus::Action;
using litmus::Phase;
using litmus::Step;

constexpr std::size_t kDescriptors = map::kDram.bytes / litmus::kDescriptorSpan;

std::uint64_t word_at(const Line& line, unsigned offset, unsigned bytes = 8) {
  std::uint64_t word = 0;
  std::memcpy(&word, &line.at(offset), bytes);
  return word;
}

/// The stores that make up a write: words where it has them, and otherwise bytes or tags.
std::vector<Step> stores_of(const Access& write) {
  std::vector<Step> stores;
  for (unsigned offset = 0; offset < kLineBytes;) {
    const unsigned bytes = !write.tags && offset % 8 == 0 && (write.mask >> offset & 0xFF) == 0xFF ? 8 : 1;
    const std::uint64_t value = word_at(write.data, offset, bytes);
    const std::uint64_t unit = write.tags ? litmus::kTagSpan : 1;
    const Step store{.action = Action::Store,
                     .pas = write.pas,
                     .address = write.line + offset * unit,
                     .bytes = bytes * unit,
                     .value = value,
                     .mecid = write.mecid,
                     .tags = write.tags};
    if ((write.mask >> offset & 1) != 0) {
      Step* last = stores.empty() ? nullptr : &stores.back();
      if (last != nullptr && bytes == 8 && last->bytes % 8 == 0 && last->value == value &&
          last->address + last->bytes == store.address) {
        last->bytes += bytes;
      } else {
        stores.push_back(store);
      }
    }
    offset += bytes;
  }
  return stores;
}

hal::SysOp clean_of(const PeEvent& event) {
  if (event.clean == Op::CleanToPoe) return event.tags ? hal::dc::kCigdpae : hal::dc::kCipae;
  return event.tags ? hal::dc::kCigdpapa : hal::dc::kCipapa;
}

bool separates(Action action) {
  return action == Action::Dsb || action == Action::Dmb || action == Action::Isb || action == Action::Enter ||
         action == Action::Signal || action == Action::Wait || action == Action::ReadRegister ||
         litmus::is_claim(action);
}

void number_epochs(Trace& trace) {
  unsigned epoch = 0;
  const Operation* last = nullptr;
  for (Operation& operation : trace.operations) {
    if (last != nullptr && (separates(last->step.action) || last->stage != operation.stage ||
                            last->step.agent != operation.step.agent)) {
      ++epoch;
    }
    operation.epoch = epoch;
    last = &operation;
  }
}

class Recorder final : public PeListener {
 public:
  Recorder(Trace& trace, const litmus::Program& program) : trace_(trace), program_(program) {}

  void run(Run& run) {
    env_ = &run.env();
    trace_.config = env_->config();
    env_->pes().set_policy(PePolicy::Eager);
    litmus::Performer performer(
        run, program_, [](const Step&, const litmus::Result&) {},
        [this](const Step& claim) {
          if (listening_) add(claim);
        });
    platform_ = performer.platform();
    read_boot_state();
    env_->pes().add_listener(*this);

    std::vector<std::string> raised;
    for (const Phase& phase : program_.phases) {
      setup_ = phase.kind == Phase::Kind::Setup;
      ++stage_;
      entry_writers_.clear();
      for (const Step* step : litmus::schedule(program_, phase, raised)) {
        if (phase.kind != Phase::Kind::Concurrent) ++stage_;
        trace_.origins.push_back(*step);
        if (setup_) ++trace_.setup_steps;
        listening_ = !note(*step);
        performer.perform(*step, phase.kind);
        listening_ = false;
        performer.complete(step->agent);
      }
    }
  }

  void on_operation(const PeEvent& event) override {
    if (!listening_) return;
    event_ = &event;
    hear(event);
    event_ = nullptr;
  }

  /// A listener may not throw, so a refusal waits until the run has ended.
  void throw_refusal() const {
    if (refusal_) program_.reject(refusal_->first, refusal_->second);
  }

 private:
  void refuse(const std::string& what) {
    if (!refusal_) refusal_.emplace(trace_.origins.back().line, "the explorer does not model " + what);
    listening_ = false;
    env_->fail({.outcome = Outcome::BadInput});
  }

  void read_boot_state() {
    trace_.gpccr = env_->read_register(reg::kGpccr);
    const auto geometry = model::gpt_geometry(trace_.gpccr);
    if (!geometry || geometry->granule_bits != 12)
      program_.reject(0, "the explorer needs a GPT of 4KB granules");
    const std::uint64_t gptbr =
        std::uint64_t{env_->read_register(reg::kGptbrHigh)} << 32 | env_->read_register(reg::kGptbrLow);
    level0_ = model::level0_address(*geometry, gptbr, Pa{map::kDram.base});
    level1_ = platform_->entry_address(Pa{map::kDram.base});
    const BurstResult table = env_->read(0, Pas::Root, Mecid{}, level1_, kDescriptors * 8);
    if (!table.syndrome.ok())
      program_.reject(0, "the explorer cannot read the GPT: it is not in Root memory");
    descriptors_.resize(kDescriptors);
    std::memcpy(descriptors_.data(), table.data.data(), kDescriptors * 8);
    trace_.descriptors = descriptors_;
    trace_.own_table = platform_->firmware().from_elf(Entry::Init);

    for (PortId pe = 0; pe < trace_.config.pe_ports; ++pe) {
      const SystemRegisters& registers = env_->pe(pe).registers();
      PeContext context{registers.written_controls(), model::MecBlock(trace_.config.mecid_bits)};
      for (const auto reg : mec_registers()) {
        context.mec.access(
            {true, El::El3, Pas::Root, static_cast<std::uint16_t>(reg), registers.written(reg)});
      }
      trace_.contexts.push_back(context);
    }
  }

  /// Takes down a step that a PE would not announce as it is written. Returns whether it did.
  bool note(const Step& step) {
    switch (step.action) {
      case Action::Load:
      case Action::Store:
        if (step.pas == Pas::Root && !step.agent.device && step.label.empty() && step.expected.empty())
          return false;
        for (const Step& part : litmus::by_line(step)) note_access(part);
        return true;
      case Action::ReadRegister:
      case Action::WriteRegister:
        if (!step.label.empty() || !step.expected.empty()) refuse("the results of register accesses");
        add_register_access(step);
        return true;
      case Action::HoldLoad:
      case Action::HoldStore:
      case Action::Release:
        program_.reject(step.line,
                        "the explorer holds accesses by itself; 'hold' and 'release' are for `rmesim run`");
      case Action::LoadVirtual:
        if (!step.label.empty() || !step.expected.empty()) refuse("the results of virtual loads");
        [[fallthrough]];
      case Action::StoreVirtual:
      case Action::Msr:
      case Action::Enter:
        trace_.translated = true;
        return false;
      case Action::Signal:
      case Action::Wait:
      case Action::Evict:
        add(step);
        return true;
      default:
        if (litmus::is_realm_flow(step.action)) trace_.translated = true;
        if (litmus::is_flow(step.action) && !step.expected.empty()) refuse("a flow that may be refused");
        if (litmus::is_claim(step.action)) add(step);
        return litmus::is_claim(step.action);
    }
  }

  void note_access(const Step& step) {
    const bool in_table = step.pas == Pas::Root && (raw(step.address) - raw(level1_) < kDescriptors * 8 ||
                                                    line_of(step.address) == line_of(level0_));
    if (in_table || !map::kDram.contains(raw(step.address)))
      refuse("the result of an access to the GPT or outside DRAM");
    if (step.agent.device && step.pas == Pas::Root) refuse("a device's access to the Root address space");
    add(step);
  }

  void add(Step step, std::optional<std::uint64_t> virtual_address = std::nullopt) {
    if (trace_.operations.size() >= kMaxOperations)
      return refuse(fmt::format("over {} operations", kMaxOperations));
    const Step& origin = trace_.origins.back();
    step.agent = event_ != nullptr ? litmus::Agent{false, event_->pe} : origin.agent;
    step.line = origin.line;
    Operation operation{std::move(step), virtual_address,           Pas::Root,
                        stage_,          trace_.origins.size() - 1, setup_};
    if (event_ != nullptr) {
      operation.state = event_->state;
      operation.step_name = event_->step;
      operation.place = event_->step.empty() && event_->pc != 0 ? platform_->firmware().symbolize(event_->pc)
                                                                : operation.step_name;
    }
    if (operation.place.empty() && !litmus::is_flow(origin.action))
      operation.place = fmt::format("line {}", origin.line);
    trace_.operations.push_back(std::move(operation));
  }

  void add_register_access(const Step& step) {
    const bool changes_rules =
        step.code != reg::kRefresh && step.code != reg::kEvents && step.code != reg::kControl;
    if (step.action == Action::WriteRegister && changes_rules) {
      return refuse("a write to register " + litmus::word_of(litmus::Operand::Register, step.code));
    }
    add(step);
  }

  [[nodiscard]] std::optional<std::uint64_t> translated_page(const PeEvent& event) const {
    const bool physical =
        trace_.origins.back().action == Action::Load || trace_.origins.back().action == Action::Store;
    const Controls& controls = env_->pe(event.pe).registers().controls();
    if (physical || event.at.pas != Pas::Realm || !regime_at(controls, event.el, event.state).translates())
      return std::nullopt;
    return event.address & ~(kPageBytes - 1);
  }

  void add_access(const Step& step, const PeEvent& event) {
    const auto page = translated_page(event);
    add(step, page ? std::optional(*page + raw(step.address) % kPageBytes) : std::nullopt);
  }

  /// Of what firmware keeps in Root memory, only the GPT is modelled.
  void store_root(const Access& write) {
    if (write.line == line_of(level0_) && (write.mask >> line_offset(level0_) & 0xFF) != 0) {
      return refuse("a change to the level 0 entry of DRAM");
    }
    const std::uint64_t offset = raw(write.line) - raw(level1_);
    for (unsigned word = 0; word < kLineBytes && offset < kDescriptors * 8; word += 8) {
      const std::size_t index = (offset + word) / 8;
      if ((write.mask >> word & 0xFF) == 0) continue;
      for (unsigned byte = 0; byte < 8; ++byte) {
        if ((write.mask >> (word + byte) & 1) == 0) continue;
        descriptors_[index] &= ~(std::uint64_t{0xFF} << 8 * byte);
        descriptors_[index] |= std::uint64_t{write.data.at(word + byte)} << 8 * byte;
      }
      const Step& origin = trace_.origins.back();
      const auto [writer, first] = entry_writers_.try_emplace(index, origin);
      const bool locked = litmus::is_flow(origin.action) && litmus::is_flow(writer->second.action);
      if (writer->second.agent != origin.agent && !locked)
        refuse("two agents racing to write one GPT descriptor");
      add({.action = Action::SetDescriptor,
           .address = Pa{map::kDram.base + index * litmus::kDescriptorSpan},
           .bytes = litmus::kDescriptorSpan,
           .value = descriptors_[index]});
    }
  }

  static Step tlbi_step(const PeEvent& event) {
    const bool ranged =
        event.kind == PeEvent::Kind::TlbiPa && (event.tlbi == TlbiOp::Rpaos || event.tlbi == TlbiOp::Rpalos);
    const std::size_t size = event.value >> 44 & 0xF;
    if (!ranged || size >= litmus::kTlbiRanges.size())
      return {.action = Action::Tlbi, .value = event.value, .code = event.encoding};
    const Pa base{(event.value << 12) % (std::uint64_t{1} << kPaBits)};
    return {.action = Action::TlbiRange,
            .address = base,
            .bytes = litmus::kTlbiRanges.at(size),
            .code = event.encoding};
  }

  void hear(const PeEvent& event) {
    using Kind = PeEvent::Kind;
    const auto code = [](auto value) { return static_cast<std::uint16_t>(value); };
    switch (event.kind) {
      case Kind::Load:
        if (event.at.pas == Pas::Root) return;
        return add_access({.action = Action::Load,
                           .pas = event.at.pas,
                           .address = align_down(event.at.pa, 8),
                           .bytes = 8,
                           .mecid = event.at.mecid},
                          event);
      case Kind::Store:
      case Kind::ZeroLine:
      case Kind::StoreTags:
        if (event.access->pas == Pas::Root) return store_root(*event.access);
        for (const Step& store : stores_of(*event.access)) add_access(store, event);
        return;
      case Kind::Clean:
        return add({.action = Action::Clean,
                    .pas = event.at.pas,
                    .address = line_of(event.at.pa),
                    .bytes = kLineBytes,
                    .code = code(clean_of(event))});
      case Kind::TlbiPa:
      case Kind::TlbiVa:
        return add(tlbi_step(event));
      case Kind::Dsb:
      case Kind::Dmb:
        return add(
            {.action = event.kind == Kind::Dsb ? Action::Dsb : Action::Dmb, .code = code(event.barrier)});
      case Kind::RegisterRead:
      case Kind::RegisterWrite:
        return add_register_access(
            {.action = event.kind == Kind::RegisterRead ? Action::ReadRegister : Action::WriteRegister,
             .value = event.kind == Kind::RegisterRead ? 0 : event.value,
             .code = code(event.address)});
      case Kind::Msr:
        if (event.encoding == code(hal::sysreg::kGpccrEl3) ||
            event.encoding == code(hal::sysreg::kGptbrEl3)) {
          return refuse("a write to " + encoding_name(event.encoding) + " after boot");
        }
        return add({.action = Action::Msr, .value = event.value, .code = event.encoding});
      case Kind::Isb:
        return add({.action = Action::Isb});
      case Kind::Enter:
        return add({.action = Action::Enter, .pas = event.state, .code = code(event.el)});
      default:
        return;
    }
  }

  Trace& trace_;
  const litmus::Program& program_;
  Env* env_ = nullptr;
  Platform* platform_ = nullptr;
  Pa level0_{};
  Pa level1_{};
  std::vector<std::uint64_t> descriptors_;
  /// The first step of this phase to write each descriptor.
  std::map<std::size_t, Step> entry_writers_;
  const PeEvent* event_ = nullptr;
  bool listening_ = false;
  bool setup_ = false;
  unsigned stage_ = 0;
  std::optional<std::pair<unsigned, std::string>> refusal_;
};

/// ".dsb", ".isb" or ".tlbi", "" for the rest of a step, and nothing for what is never left out.
std::optional<std::string_view> part_of(const Operation& operation) {
  if (operation.setup || operation.step_name.empty()) return std::nullopt;
  switch (operation.step.action) {
    case Action::Dsb:
      return ".dsb";
    case Action::Isb:
      return ".isb";
    case Action::Tlbi:
    case Action::TlbiRange:
      return ".tlbi";
    case Action::Load:
    case Action::ReadRegister:
    case Action::Enter:
      return std::nullopt;
    default:
      return "";
  }
}

bool is_named(const Operation& operation, const std::string& name) {
  const auto part = part_of(operation);
  return part && (name == operation.step_name || name == operation.step_name + std::string(*part));
}

}  // namespace

Trace record(const litmus::Program& program, const RunOptions& options) {
  if (!program.boot)
    program.reject(0, "the explorer starts from a booted platform, which 'boot off' leaves out");
  Trace trace;
  trace.program = program;
  trace.program.phases.clear();
  Recorder recorder(trace, program);
  Scenario scenario{program.source, "", [&](Run& run) { recorder.run(run); }};
  if (!program.config.empty()) scenario.config = program.config;
  RunOptions on_model = options;
  on_model.scenario = program.source;
  on_model.dut = "model";
  on_model.drop.clear();
  trace.stopped = run_scenario(scenario, on_model).finding;
  recorder.throw_refusal();
  if (!trace.translated) {
    std::erase_if(trace.operations, [](const Operation& each) {
      return each.step.action == Action::Msr || each.step.action == Action::Enter;
    });
  }
  number_epochs(trace);
  return trace;
}

void drop(Trace& trace, const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    std::erase_if(trace.operations, [&](const Operation& operation) { return is_named(operation, name); });
  }
  number_epochs(trace);
}

bool can_drop(const Trace& trace, const std::string& name) {
  return std::any_of(trace.operations.begin(), trace.operations.end(),
                     [&](const Operation& operation) { return is_named(operation, name); });
}

std::vector<std::string> droppable(const Trace& trace) {
  std::vector<std::pair<std::string, std::vector<std::string_view>>> steps;
  for (const Operation& operation : trace.operations) {
    const auto part = part_of(operation);
    if (!part) continue;
    auto step = std::find_if(steps.begin(), steps.end(),
                             [&](const auto& each) { return each.first == operation.step_name; });
    if (step == steps.end()) step = steps.insert(step, {operation.step_name, {}});
    if (std::find(step->second.begin(), step->second.end(), *part) == step->second.end())
      step->second.push_back(*part);
  }
  std::vector<std::string> names;
  for (const auto& [name, parts] : steps) {
    names.push_back(name);
    const bool more_than_tlbi = std::find(parts.begin(), parts.end(), "") != parts.end();
    for (const std::string_view part : parts) {
      if (!part.empty() && parts.size() > 1 && (part != ".tlbi" || more_than_tlbi))
        names.push_back(name + std::string(part));
    }
  }
  return names;
}

std::size_t descriptor_index(Pa pa) { return (raw(pa) - map::kDram.base) / litmus::kDescriptorSpan; }

}  // namespace rmesim::explore
