#include "tb/check/hardware_verdict.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <variant>

#include "tb/arch/ring.hpp"
#include "tb/check/hardware_judge.hpp"
#include "tb/check/hardware_rules.hpp"
#include "tb/model/mec.hpp"

namespace rmesim {
namespace {

using check::Exchange;
using check::Moment;
using check::Stamp;

/// A stamp is a cycle with this many bits below it for the events within the cycle.
constexpr unsigned kSubcycleBits = 16;
/// A request that this many later events have passed counts as never answered.
constexpr std::size_t kMostBacklog = std::size_t{1} << 20;
constexpr std::size_t kBatch = 128;

struct RegisterTransfer {
  RegisterAccess access;
  RegisterResult result;
};

struct Event {
  enum class Kind : std::uint8_t {
    Request,
    Response,
    Tlbi,
    SyncBegin,
    SyncEnd,
    RegisterBegin,
    RegisterEnd,
    Fill,
    WriteBack
  };

  Kind kind = Kind::SyncBegin;
  Moment moment;
  std::variant<Tlbi, Exchange, RegisterTransfer, MemoryTransfer> detail;
};

std::string describe(const SysregResult& result) {
  constexpr std::array kStatus{"done", "undefined", "trap to EL3", "a reserved status"};
  return fmt::format("{}, value {:#x}", kStatus[static_cast<unsigned>(result.status) & 3], result.value);
}

std::string describe(const MecQuery& query) {
  constexpr std::array kRegimes{"EL1&0", "EL2", "EL2&0", "EL3"};
  return fmt::format("an {} {} with translated={:d} upper={:d} a1={:d} amec={:d}",
                     kRegimes[static_cast<unsigned>(query.regime) & 3], query.walk ? "walk" : "output",
                     query.translated, query.upper, query.a1, query.amec);
}

std::string describe(const MecChoice& choice) {
  return fmt::format("MECID {}{}", raw(choice.mecid), choice.amec_fault ? " and an AMEC fault" : "");
}

}  // namespace

HardwareCounts::Count HardwareCounts::total() const {
  Count sum;
  for (const Count& count :
       {syndromes, read_values, write_backs, fills, cleans, registers, sysregs, mecid_choices}) {
    sum.compared += count.compared;
    sum.exact += count.exact;
  }
  return sum;
}

struct HardwareVerdict::State {
  struct Open {
    std::uint64_t serial = 0;
    std::uint64_t event = 0;
  };

  HardwareConfig config;
  FindingSink sink;
  HardwareCounts counts{};
  std::optional<check::HardwareJudge> judge{};
  std::vector<model::MecBlock> mec_blocks{};
  Ring<Event> backlog{};
  /// Oldest first.
  std::vector<Open> open{};
  /// Requests that were judged without their responses, which may yet come.
  std::vector<std::uint64_t> excused{};
  bool sync_open = false;
  bool register_open = false;
  std::size_t batch = 1;
  Stamp last_stamp = 0;
  bool judging = false;

  void start_afresh() {
    judge.emplace(config, sink, counts);
    mec_blocks.assign(config.pe_ports, model::MecBlock(config.mecid_bits));
    excused.clear();
    sync_open = register_open = false;
  }

  Event& push(Event::Kind kind, Cycle now) {
    last_stamp = std::max(last_stamp + 1, (now + 1) << kSubcycleBits);
    Event& event = backlog.push();
    event.kind = kind;
    event.moment = {now, last_stamp};
    return event;
  }

  template <typename Detail>
  void record(Event::Kind kind, Cycle now, const Detail& detail) {
    push(kind, now).detail = detail;
    advance(now);
  }

  void advance(Cycle now) {
    if (backlog.size() > kMostBacklog) report_open_requests(now);
    if (open.empty() || open.front().event - backlog.first() >= batch) judge_backlog();
  }

  void judge_backlog() {
    // The sink may call flush().
    if (judging) return;
    const std::unique_ptr<bool, void (*)(bool*)> guard(&(judging = true), [](bool* flag) { *flag = false; });
    while (backlog.first() != (open.empty() ? backlog.end() : open.front().event)) {
      const Event& event = backlog[backlog.first()];
      backlog.pop();
      dispatch(event);
    }
  }

  void dispatch(const Event& event) {
    const Moment now = event.moment;
    switch (event.kind) {
      case Event::Kind::Request:
        return judge->request(now, std::get<Exchange>(event.detail));
      case Event::Kind::Response:
        return judge->response(now, std::get<Exchange>(event.detail));
      case Event::Kind::Tlbi:
        return judge->tlbi(now, std::get<Tlbi>(event.detail));
      case Event::Kind::SyncBegin:
        return judge->sync_begin(now);
      case Event::Kind::SyncEnd:
        return judge->sync_end(now);
      case Event::Kind::RegisterBegin:
        return judge->register_begin(now, std::get<RegisterTransfer>(event.detail).access);
      case Event::Kind::RegisterEnd: {
        const auto& [access, result] = std::get<RegisterTransfer>(event.detail);
        return judge->register_end(now, access, result);
      }
      case Event::Kind::Fill:
      case Event::Kind::WriteBack:
        return judge->memory_transfer(now, std::get<MemoryTransfer>(event.detail),
                                      event.kind == Event::Kind::WriteBack);
    }
  }

  void excuse_open_requests() {
    for (const Open& request : open) excused.push_back(request.serial);
    open.clear();
  }

  [[gnu::cold]] void report_open_requests(Cycle now) {
    std::vector<Observed> requests;
    for (const Open& request : open)
      requests.push_back(std::get<Exchange>(backlog[request.event].detail).request);
    excuse_open_requests();
    if (backlog.size() <= kMostBacklog) advance(now);
    for (const Observed& request : requests) {
      report(rule::kNoResponse, now, &request.access,
             fmt::format("a response to the {} accepted on port {} in cycle {}", name(request.access.op),
                         request.port, request.accepted),
             "none");
    }
  }

  [[gnu::cold]] void report(std::string_view rule, Cycle now, const Access* access, std::string expected,
                            std::string seen) const {
    Finding finding{
        .rule = std::string(rule), .cycle = now, .expected = std::move(expected), .seen = std::move(seen)};
    if (access != nullptr) {
      finding.pa = access->line;
      finding.pas = access->pas;
      finding.mecid = access->mecid;
    }
    sink(finding);
  }
};

HardwareVerdict::HardwareVerdict(const HardwareConfig& config, FindingSink sink)
    : state_(new State{config, std::move(sink)}) {
  state_->start_afresh();
}

HardwareVerdict::~HardwareVerdict() = default;

void HardwareVerdict::flush() {
  state_->excuse_open_requests();
  state_->advance(0);
}

void HardwareVerdict::finish(Cycle now) {
  state_->report_open_requests(now);
  if (state_->sync_open) state_->report(rule::kNoResponse, now, nullptr, "the end of the sync", "none");
  if (state_->register_open)
    state_->report(rule::kNoResponse, now, nullptr, "the end of the APB transfer", "none");
}

void HardwareVerdict::judge_in_batches() { state_->batch = kBatch; }

const HardwareCounts& HardwareVerdict::counts() const { return state_->counts; }

void HardwareVerdict::on_reset(Cycle /*now*/) {
  flush();
  state_->start_afresh();
}

void HardwareVerdict::on_request(Cycle now, const Observed& request) {
  State& state = *state_;
  if (request.port >= state.config.ports() || line_offset(request.access.line) != 0) {
    throw InputError(fmt::format(
        "the request of cycle {} needs a port below {} and a line's address, not port {} and {:#x}", now,
        state.config.ports(), request.port, raw(request.access.line)));
  }
  state.open.push_back({request.serial, state.backlog.end()});
  Event& event = state.push(Event::Kind::Request, now);
  Exchange& exchange = event.detail.emplace<Exchange>();
  exchange.request = request;
  exchange.request.access = model::admitted(request.access, state.config);
  exchange.start = request.accepted >= now ? event.moment.stamp : (request.accepted + 1) << kSubcycleBits;
  if (state.backlog.size() > kMostBacklog) state.advance(now);
}

void HardwareVerdict::on_response(Cycle now, const Observed& request, const Response& response) {
  State& state = *state_;
  const auto open = std::find_if(state.open.begin(), state.open.end(),
                                 [&](const auto& other) { return other.serial == request.serial; });
  if (open == state.open.end()) {
    if (std::erase(state.excused, request.serial) != 0) return;
    return state.report(rule::kStrayResponse, now, &request.access, "no response",
                        check::describe(response.syndrome));
  }
  Event& event = state.push(Event::Kind::Response, now);
  auto& exchange = std::get<Exchange>(state.backlog[open->event].detail);
  exchange.answered = true;
  exchange.response = response;
  event.detail = exchange;
  state.open.erase(open);
  state.advance(now);
}

void HardwareVerdict::on_tlbi(Cycle now, const Tlbi& tlbi) { state_->record(Event::Kind::Tlbi, now, tlbi); }

void HardwareVerdict::on_sync_begin(Cycle now) {
  state_->sync_open = true;
  state_->push(Event::Kind::SyncBegin, now);
}

void HardwareVerdict::on_sync_end(Cycle now) {
  if (!state_->sync_open)
    return state_->report(rule::kStrayResponse, now, nullptr, "no response", "the end of a sync");
  state_->sync_open = false;
  state_->push(Event::Kind::SyncEnd, now);
  state_->advance(now);
}

void HardwareVerdict::on_register_begin(Cycle now, const RegisterAccess& access) {
  state_->register_open = true;
  state_->record(Event::Kind::RegisterBegin, now, RegisterTransfer{access, {}});
}

void HardwareVerdict::on_register_end(Cycle now, const RegisterAccess& access, const RegisterResult& result) {
  if (!state_->register_open)
    return state_->report(rule::kStrayResponse, now, nullptr, "no response", "the end of an APB transfer");
  state_->register_open = false;
  state_->record(Event::Kind::RegisterEnd, now, RegisterTransfer{access, result});
}

void HardwareVerdict::on_mec_query(Cycle now, PortId pe, const MecQuery& query, const MecChoice& choice) {
  const model::MecBlock& block = state_->mec_blocks.at(pe);
  ++state_->counts.mecid_choices.compared;
  ++state_->counts.mecid_choices.exact;
  if (const MecChoice expected = block.choose(query); choice != expected) {
    state_->sink({.rule = std::string(rule::kMecidChoice),
                  .cycle = now,
                  .pas = query.pas,
                  .mecid = choice.mecid,
                  .expected = fmt::format("{} ({})", describe(expected), name(block.source(query))),
                  .seen = fmt::format("{} on PE {} for {}", describe(choice), pe, describe(query))});
  }
}

void HardwareVerdict::on_sysreg(Cycle now, PortId pe, const SysregAccess& access,
                                const SysregResult& result) {
  ++state_->counts.sysregs.compared;
  ++state_->counts.sysregs.exact;
  if (const SysregResult expected = state_->mec_blocks.at(pe).access(access); result != expected) {
    state_->report(rule::kSysreg, now, nullptr, describe(expected),
                   fmt::format("{} for an {} of encoding {:#06x} at {} EL{} on PE {}", describe(result),
                               access.write ? "MSR" : "MRS", access.encoding, name(access.state),
                               static_cast<unsigned>(access.el), pe));
  }
}

void HardwareVerdict::on_memory_read(Cycle now, const MemoryTransfer& transfer) {
  state_->record(Event::Kind::Fill, now, transfer);
}

void HardwareVerdict::on_memory_write(Cycle now, const MemoryTransfer& transfer) {
  state_->record(Event::Kind::WriteBack, now, transfer);
}

}  // namespace rmesim
