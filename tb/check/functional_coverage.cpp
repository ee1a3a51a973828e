#include "tb/check/functional_coverage.hpp"

#include <algorithm>
#include <unordered_map>

#include "tb/check/coverage_plan.hpp"
#include "tb/model/line.hpp"
#include "tb/model/register_file.hpp"

namespace rmesim {
namespace {

using namespace check;
using namespace model;

template <typename Values, typename Value>
std::size_t index_of(const Values& values, Value value) {
  return std::find(values.begin(), values.end(), value) - values.begin();
}

Descriptor descriptor_of(const GptEntry& entry) {
  if (entry.kind == GptKind::Block) return Descriptor::Block;
  return entry.kind == GptKind::Granules ? Descriptor::Granules : Descriptor((entry.span.bits - 17) / 4);
}

/// The ending that a syndrome shows by itself.
std::optional<Ending> ending_of(Syndrome syndrome) {
  switch (syndrome.cause) {
    case Cause::ExternalAbort:
      return syndrome.level() == 0 ? Ending::Level0Abort : Ending::Level1Abort;
    case Cause::PortClosed:
      return Ending::PortClosed;
    case Cause::NoKey:
      return Ending::NoKey;
    case Cause::MemoryError:
      return Ending::MemoryError;
    case Cause::Unsupported:
      return Ending::Unsupported;
    default:
      return std::nullopt;
  }
}

}  // namespace

// Unlike the verdict this follows one likely history. A bin is counted only when the response agrees.
struct FunctionalCoverage::State {
  struct Cached {
    LineState state = LineState::Absent;
    Mecid mecid{};
  };
  struct Open {
    Observed request;
    /// A clean that found its line dirty.
    bool writes_back = false;
  };
  struct Walked {
    /// The last descriptor read, or the one whose value is not known.
    Pa address{};
    unsigned level = 0;
    std::optional<GptEntry> entry{};
  };

  HardwareConfig config;
  CoveragePlan plan{};
  RegisterFile registers{config};
  std::vector<MecBlock> mec_blocks{config.pe_ports, MecBlock(config.mecid_bits)};
  std::unordered_map<Pa, Line> root_lines{};
  std::unordered_map<std::uint64_t, Cached> cached{};
  std::vector<Open> open{};
  std::vector<MemoryTransfer> fills{};

  [[nodiscard]] bool filling(Pa line, Pas pas) const {
    return std::any_of(fills.begin(), fills.end(), [&](const auto& fill) {
      return !fill.tags && fill.address == line && fill.pas == pas;
    });
  }

  /// The check must get as far as the table.
  [[nodiscard]] Walked walk(Pa pa) const {
    const GptGeometry geometry = *gpt_geometry(registers.gpc().gpccr);
    Walked walked{level0_address(geometry, registers.gpc().gptbr, pa)};
    for (;;) {
      const auto line = root_lines.find(line_of(walked.address));
      if (line == root_lines.end() || filling(line->first, Pas::Root)) return walked;
      const std::uint64_t descriptor = word_at(line->second, line_offset(walked.address));
      walked.entry = walked.level == 0 ? decode_level0(geometry, descriptor, pa)
                                       : decode_level1(geometry, descriptor, pa);
      if (check_entry(geometry, *walked.entry, walked.level, Pas::Root)) return walked;
      walked = {level1_address(geometry, walked.entry->table, pa), 1};
    }
  }

  void sample_check(const Access& access, Syndrome seen) {
    const auto end = [&](Ending ending) { plan.ending.hit(access.pas, access.op, ending); };
    if (const auto ending = ending_of(seen)) return end(*ending);

    const GpcRegisters gpc = registers.gpc();
    if (const auto result = check_without_table(gpc, access.line, access.pas)) {
      if (*result != seen) return;
      if (!gpc_enabled(gpc.gpccr)) return end(Ending::ChecksOff);
      if (seen.cause == Cause::Walk) return end(Ending::InvalidConfiguration);
      return end(seen.cause == Cause::AddressSize ? Ending::BaseTooHigh : Ending::BeyondProtectedSize);
    }
    const Walked walked = walk(access.line);
    if (!walked.entry ||
        check_entry(*gpt_geometry(gpc.gpccr), *walked.entry, walked.level, access.pas) != seen)
      return;
    if (seen.cause == Cause::Walk)
      return end(walked.level == 0 ? Ending::Level0Invalid : Ending::Level1Invalid);
    if (seen.cause == Cause::AddressSize) return end(Ending::TableTooHigh);
    plan.check.hit(access.pas, index_of(kGpis, walked.entry->gpi), descriptor_of(*walked.entry), !seen.ok());
    plan.geometry.hit(gpc.gpccr & 7, gpc.gpccr >> 14 & 3, index_of(kLevel0Sizes, gpc.gpccr >> 20));
  }

  /// Returns whether the line is dirty.
  bool sample_clean(const Access& clean) {
    const auto found = cached.find(LineId{clean.line, clean.pas}.key());
    const bool own_fill = filling(clean.line, clean.pas);
    const LineState state = found == cached.end() ? LineState::Absent : found->second.state;
    const auto hit = [&](DuringClean during) {
      plan.maintenance.hit(clean.op == Op::CleanToPopa, clean.tags, state, during);
    };

    bool busy = !fills.empty();
    if (fills.size() > (own_fill ? 1U : 0U)) hit(DuringClean::OtherMiss);
    bool awaited = false;
    for (const Open& other : open) {
      const Access& access = other.request.access;
      const bool same = access.line == clean.line && access.pas == clean.pas;
      awaited |= same && !is_clean(access.op);
      busy |= other.writes_back;
      if (other.writes_back) hit(same ? DuringClean::OwnWriteBack : DuringClean::OtherWriteBack);
    }
    if (own_fill) hit(awaited || clean.pas == Pas::Root ? DuringClean::OwnMiss : DuringClean::OwnEarlyRead);
    if (!busy) hit(DuringClean::Nothing);
    return state == LineState::Dirty;
  }

  void follow(const Access& access) {
    const LineId id{access.line, access.pas};
    if (is_clean(access.op)) {
      if (access.op == Op::CleanToPopa || access.pas == Pas::Realm) cached.erase(id.key());
      return;
    }
    if (access.tags) return;
    Cached& line = cached[id.key()];
    const bool full = access.mask == kWholeLine;
    const bool mismatch = line.state == LineState::Dirty && line.mecid != access.mecid;
    if (mismatch) {
      plan.mismatch.hit(registers.mismatch_policy(), access.op == Op::Read ? Hit::Read
                                                     : full                ? Hit::FullWrite
                                                                           : Hit::PartialWrite);
    }
    if (access.op == Op::Read) return;
    if (!mismatch || full || registers.mismatch_policy() != MismatchPolicy::Share) line.mecid = access.mecid;
    line.state = LineState::Dirty;
    if (access.pas == Pas::Root)
      root_lines[access.line] = merged(root_lines[access.line], access.data, access.mask);
  }
};

FunctionalCoverage::FunctionalCoverage(const HardwareConfig& config) : state_(new State{config}) {}

FunctionalCoverage::~FunctionalCoverage() = default;

CoverageCounts FunctionalCoverage::counts() const { return state_->plan.counts(); }

void FunctionalCoverage::on_reset(Cycle /*now*/) { *state_ = State{state_->config, state_->plan}; }

void FunctionalCoverage::on_request(Cycle /*now*/, const Observed& request) {
  const Access& access = request.access;
  const bool cleans = is_clean(access.op) && request.port < state_->config.pe_ports &&
                      (access.op == Op::CleanToPopa || access.pas == Pas::Realm);
  const bool writes_back = cleans && state_->sample_clean(access);
  state_->open.push_back({request, writes_back});
}

void FunctionalCoverage::on_response(Cycle /*now*/, const Observed& request, const Response& response) {
  std::erase_if(state_->open, [&](const State::Open& open) { return open.request.serial == request.serial; });
  if (!is_clean(request.access.op)) state_->sample_check(request.access, response.syndrome);
  if (response.syndrome.ok()) state_->follow(admitted(request.access, state_->config));
}

void FunctionalCoverage::on_tlbi(Cycle /*now*/, const Tlbi& tlbi) {
  State& state = *state_;
  const GpcRegisters gpc = state.registers.gpc();
  const auto range = tlbi_range(tlbi.operand, gpc.gpccr);
  const bool ranged = tlbi.op == TlbiOp::Rpaos || tlbi.op == TlbiOp::Rpalos;
  if (ranged) {
    const auto size = static_cast<unsigned>(tlbi.operand >> 44 & 0xF);
    state.plan.tlbi_range.hit(tlbi.op, size >= kReservedSize ? kReservedSize : range ? size : kMisaligned);
  }

  if (state.open.empty()) state.plan.tlbi_in_flight.hit(tlbi.op, DuringTlbi::Idle, false);
  for (const State::Open& open : state.open) {
    const Access& access = open.request.access;
    if (is_clean(access.op) || check_without_table(gpc, access.line, access.pas)) continue;
    const State::Walked walked = state.walk(access.line);
    DuringTlbi during = DuringTlbi::Access;
    if (state.filling(line_of(walked.address), Pas::Root))
      during = walked.level == 0 ? DuringTlbi::Level0Read : DuringTlbi::Level1Read;
    const bool covers = ranged ? range && range->contains(access.line)
                               : tlbi.op == TlbiOp::Paallos || tlbi.pe == open.request.port;
    state.plan.tlbi_in_flight.hit(tlbi.op, during, covers);
  }
}

void FunctionalCoverage::on_sync_begin(Cycle /*now*/) {
  const auto any_open = [&](Op op) {
    return std::any_of(state_->open.begin(), state_->open.end(),
                       [&](const auto& open) { return open.request.access.op == op; });
  };
  state_->plan.sync.hit(any_open(Op::Read), any_open(Op::Write));
}

void FunctionalCoverage::on_register_end(Cycle /*now*/, const RegisterAccess& access,
                                         const RegisterResult& /*result*/) {
  state_->registers.access(access);
}

void FunctionalCoverage::on_mec_query(Cycle /*now*/, PortId pe, const MecQuery& query,
                                      const MecChoice& choice) {
  state_->plan.mecid_source.hit(query.regime, query.walk, state_->mec_blocks.at(pe).source(query),
                                choice.amec_fault);
}

void FunctionalCoverage::on_sysreg(Cycle /*now*/, PortId pe, const SysregAccess& access,
                                   const SysregResult& result) {
  state_->mec_blocks.at(pe).access(access);
  state_->plan.sysreg.hit(index_of(kMecRegisters, MecRegister{access.encoding}), access.write, result.status);
}

void FunctionalCoverage::on_memory_read(Cycle /*now*/, const MemoryTransfer& transfer) {
  State& state = *state_;
  state.plan.memory.hit(transfer.pas, transfer.tags, false, transfer.error);
  state.fills.push_back(transfer);
  if (transfer.tags) return;
  state.cached.erase(LineId{transfer.address, transfer.pas}.key());
  if (transfer.pas == Pas::Root && !transfer.error) {
    state.root_lines[transfer.address] =
        state.registers.context(Pas::Root, {}).decrypt(transfer.address, transfer.data);
  }
}

void FunctionalCoverage::on_memory_read_delivered(Cycle /*now*/, const MemoryTransfer& transfer) {
  std::erase_if(state_->fills, [&](const MemoryTransfer& fill) {
    return fill.address == transfer.address && fill.pas == transfer.pas;
  });
  if (transfer.tags || transfer.error) return;
  state_->cached.try_emplace(LineId{transfer.address, transfer.pas}.key(),
                             State::Cached{LineState::Clean, transfer.mecid});
}

void FunctionalCoverage::on_memory_write(Cycle /*now*/, const MemoryTransfer& transfer) {
  state_->plan.memory.hit(transfer.pas, transfer.tags, true, transfer.error);
  // A line whose clean is still open counts as dirty, with its write-back in flight.
  const bool cleaning = std::any_of(state_->open.begin(), state_->open.end(), [&](const State::Open& open) {
    return open.writes_back && open.request.access.line == transfer.address &&
           open.request.access.pas == transfer.pas;
  });
  if (!transfer.tags && !cleaning) state_->cached.erase(LineId{transfer.address, transfer.pas}.key());
}

void FunctionalCoverage::stalled(std::optional<PortId> port, Channel channel) {
  state_->plan.back_pressure.hit(!port                             ? Side::Memory
                                 : *port < state_->config.pe_ports ? Side::Pe
                                                                   : Side::Device,
                                 channel);
}

}  // namespace rmesim
