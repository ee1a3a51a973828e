// A PE's state, its exceptions and its memory accesses.
#include "tb/agents/pe/pe.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "firmware/hal/encodings.hpp"
#include "firmware/hal/memory_map.hpp"
#include "tb/agents/pe/line_access.hpp"
#include "tb/agents/pe/mmu.hpp"
#include "tb/agents/pe/pending_queue.hpp"
#include "tb/agents/pe/system_registers.hpp"

namespace rmesim {
namespace {

namespace sysreg = rmefw::hal::sysreg;
using rmefw::map::kRegisters;

constexpr unsigned kSpeculationPercent = 3;
constexpr unsigned kTagBytes = 16;

bool crosses_line(std::uint64_t address, unsigned bytes) { return address % kLineBytes + bytes > kLineBytes; }
bool is_register(const Access& access) {
  return kRegisters.contains(raw(access.line)) && (access.op == Op::Read || access.op == Op::Write);
}

Access tag_access(Op op, std::uint64_t address, std::uint8_t tag) {
  Access access = value_access(op, address % kLineBytes / kTagBytes, 1, tag & 0xFU);
  access.tags = true;
  return access;
}

/// Holds a line against the other PEs' stores.
class Reserved {
 public:
  Reserved(PeShared& shared, const Reservation& line) : shared_(shared) {
    shared_.reservation_ended.wait_until([&] { return !shared_.reservation; });
    shared_.reservation = line;
  }
  ~Reserved() {
    shared_.reservation.reset();
    shared_.reservation_ended.notify();
  }
  Reserved(const Reserved&) = delete;
  Reserved& operator=(const Reserved&) = delete;

 private:
  PeShared& shared_;
};

}  // namespace

Pe::Pe(PeShared& shared, PortId port, Rng rng)
    : shared_(shared),
      port_(port),
      rng_(rng),
      registers_(std::make_unique<SystemRegisters>(shared, port, rng_.fork())),
      mmu_(std::make_unique<Mmu>(*this, rng_.fork())) {
  const auto refused = [this](const Access& access, const Syndrome& syndrome, const Origin& from) {
    const AbortContext context{registers_->controls(), from.el, from.address, true, access.op != Op::Write};
    unhandled(take(refusal_fault(context, syndrome, location_of(access))), from);
  };
  queue_ = std::make_unique<PendingQueue>(shared, port, rng_.fork(), refused);
}

Pe::~Pe() = default;

void Pe::reset() {
  el_ = El::El3;
  state_ = Pas::Root;
  pc_ = 0;
  step_ = nullptr;
  registers_->clear();
  queue_->clear();
  mmu_->clear();
}

// ---- Steps, listeners and exceptions ----

void Pe::step(const char* name) {
  step_ = name == nullptr ? nullptr : &shared_.step(name);
  shared_.last_in_firmware = this;
  announce({.kind = PeEvent::Kind::Step});
}

bool Pe::dropped(Part part) {
  if (step_ == nullptr && pc_ == 0) return false;
  shared_.last_in_firmware = this;
  if (step_ == nullptr || shared_.drops_paused) return false;
  bool any = false;
  for (const auto index : {static_cast<std::size_t>(Part::Other), static_cast<std::size_t>(part)}) {
    if (step_->dropped[index]) any = step_->used[index] = true;
  }
  return any;
}

Origin Pe::origin(std::uint64_t address) const { return {el_, step_, pc_, address}; }

std::string Pe::where() const { return where(origin(0)); }

std::string Pe::where(const Origin& origin) const {
  std::string text = fmt::format("pe{} at EL{}", port_, static_cast<unsigned>(origin.el));
  if (origin.step != nullptr) text += fmt::format(" in step {}", origin.step->name);
  if (origin.pc != 0) {
    text += ", " + (shared_.symbolizer ? shared_.symbolizer(origin.pc) : fmt::format("pc {:#x}", origin.pc));
  }
  return text;
}

void Pe::announce(PeEvent event) const {
  if (shared_.listeners.empty()) return;
  event.pe = port_;
  event.el = el_;
  event.state = state_;
  event.pc = pc_;
  if (step_ != nullptr) event.step = step_->name;
  for (PeListener* listener : shared_.listeners) listener->on_operation(event);
}

void Pe::announce_access(std::uint64_t address, const Access& access) const {
  if (shared_.listeners.empty()) return;
  using Kind = PeEvent::Kind;
  PeEvent event{.address = address, .at = location_of(access), .access = &access, .tags = access.tags};
  if (access.op == Op::Read || access.op == Op::Write) {
    event.bytes = static_cast<unsigned>(std::popcount(access.mask));
    event.value = value_in(access.data, first_byte(access), std::min(event.bytes, 8U));
    if (access.op == Op::Read) {
      event.kind = access.tags ? Kind::LoadTags : Kind::Load;
    } else if (access.tags) {
      event.kind = Kind::StoreTags;
    } else {
      event.kind = access.mask == kWholeLine && access.data == Line{} ? Kind::ZeroLine : Kind::Store;
    }
  } else {
    event.kind = Kind::Clean;
    event.clean = access.op;
  }
  announce(event);
}

Fault Pe::take(const Fault& fault) {
  const auto pick = [&](SysReg el1, SysReg el2, SysReg el3) {
    return fault.target == El::El3 ? el3 : fault.target == El::El2 ? el2 : el1;
  };
  registers_->set(pick(sysreg::kEsrEl1, sysreg::kEsrEl2, sysreg::kEsrEl3), fault.esr);
  registers_->set(pick(sysreg::kFarEl1, sysreg::kFarEl2, sysreg::kFarEl3), fault.far);
  if (fault.kind == Fault::Kind::GranuleProtection && fault.target == El::El3) {
    registers_->set(sysreg::kMfarEl3, fault.mfar);
  }
  return fault;
}

void Pe::unhandled(const std::optional<Fault>& fault, const Origin& origin) {
  if (!fault) return;
  Finding finding{.outcome = Outcome::FirmwareFault,
                  .rule = std::string(rule::kUnhandledFault),
                  .cycle = shared_.subsystem.now(),
                  .expected = "no exception in firmware",
                  .seen = describe(*fault),
                  .where = where(origin)};
  if (!fault->syndrome.ok()) {
    finding.pa = fault->at.pa;
    finding.pas = fault->at.pas;
    finding.mecid = fault->at.mecid;
  }
  shared_.sink(finding);
}

// ---- Physical accesses ----

Response Pe::transfer_registers(const Access& access) {
  queue_->complete_fences();
  const bool write = access.op == Op::Write;
  Response response;
  for (unsigned offset = 0; offset < kLineBytes; offset += 4) {
    const ByteMask word = access.mask >> offset & 0xF;
    if (word == 0) continue;
    if (word != 0xF || access.tags) return {.syndrome = {Cause::Unsupported}};
    const RegisterAccess transfer{write, access.pas,
                                  static_cast<std::uint32_t>(raw(access.line) + offset - kRegisters.base),
                                  static_cast<std::uint32_t>(value_in(access.data, offset, 4))};
    PeEvent event{.kind = write ? PeEvent::Kind::RegisterWrite : PeEvent::Kind::RegisterRead,
                  .address = transfer.offset,
                  .at = {access.line + offset, access.pas},
                  .value = transfer.value,
                  .bytes = 4};
    if (write) announce(event);
    const auto result =
        await<RegisterResult>([&](auto done) { shared_.subsystem.access_register(transfer, done); });
    if (result.error) return {.syndrome = {Cause::Unsupported}};
    if (write) continue;
    event.value = result.value;
    announce(event);
    for (unsigned byte = 0; byte < 4; ++byte) response.data[offset + byte] = result.value >> 8 * byte & 0xFF;
  }
  return response;
}

Response Pe::perform(std::uint64_t address, const Access& access) {
  if (is_register(access)) return transfer_registers(access);
  if (access.op != Op::Read) announce_access(address, access);
  const Response response = queue_->perform(access);
  if (access.op == Op::Read && !shared_.listeners.empty()) {
    Access loaded = access;
    loaded.data = response.data;
    announce_access(address, loaded);
  }
  return response;
}

Response Pe::access(const Access& access) { return perform(raw(location_of(access).pa), access); }

Loaded Pe::read(const Location& at, unsigned bytes) {
  const Response response = access(placed(value_access(Op::Read, raw(at.pa), bytes), at));
  return {value_in(response.data, line_offset(at.pa), bytes), response.syndrome};
}

Syndrome Pe::write(const Location& at, std::uint64_t value, unsigned bytes) {
  return access(placed(value_access(Op::Write, raw(at.pa), bytes, value), at)).syndrome;
}

void Pe::post(const Access& access, Subsystem::Done<Response> done) {
  if (access.op == Op::Read || is_register(access)) {
    const Response response = this->access(access);
    if (done) done(response);
    return;
  }
  announce_access(raw(location_of(access).pa), access);
  queue_->push(access, std::nullopt, std::move(done));
}

void Pe::post(const Location& at, std::uint64_t value, unsigned bytes) {
  post(placed(value_access(Op::Write, raw(at.pa), bytes, value), at));
}

// ---- Translated accesses ----

Tried<Location> Pe::translate(std::uint64_t address, bool write) {
  const Mmu::InUse in_use(*mmu_);
  auto located = mmu_->translate(address, write ? Mmu::Use::Write : Mmu::Use::Read);
  if (located.fault) take(*located.fault);
  return located;
}

void Pe::speculate(El el, std::uint64_t address, bool is_ipa) { mmu_->speculate({el, is_ipa, address}); }

Tried<Line> Pe::try_access(std::uint64_t address, Access access) {
  mmu_->maybe_speculate(kSpeculationPercent);
  const Mmu::InUse in_use(*mmu_);
  const bool write = access.op == Op::Write;
  const auto [at, fault] = mmu_->translate(address, write ? Mmu::Use::Write : Mmu::Use::Read);
  if (fault) return {.fault = take(*fault)};
  access = placed(access, at);
  const Response response = perform(address, access);
  if (response.syndrome.ok()) return {response.data};
  return {.fault = take(refusal_fault({registers_->controls(), el_, address, write}, response.syndrome, at))};
}

Tried<std::uint64_t> Pe::try_load(std::uint64_t address, unsigned bytes) {
  if (crosses_line(address, bytes)) {
    const unsigned here = kLineBytes - address % kLineBytes;
    const auto low = try_load(address, here);
    if (low.fault) return low;
    const auto high = try_load(address + here, bytes - here);
    return high.fault ? high : Tried<std::uint64_t>{high.value << 8 * here | low.value};
  }
  const auto [line, fault] = try_access(address, value_access(Op::Read, address, bytes));
  return {value_in(line, address % kLineBytes, bytes), fault};
}

std::optional<Fault> Pe::try_store(std::uint64_t address, std::uint64_t value, unsigned bytes) {
  if (!crosses_line(address, bytes))
    return try_access(address, value_access(Op::Write, address, bytes, value)).fault;
  const unsigned here = kLineBytes - address % kLineBytes;
  const auto fault = try_store(address, value, here);
  return fault ? fault : try_store(address + here, value >> 8 * here, bytes - here);
}

std::uint64_t Pe::load(std::uint64_t address, unsigned bytes) {
  const auto [value, fault] = try_load(address, bytes);
  unhandled(fault, origin(address));
  return value;
}

void Pe::buffer_store(std::uint64_t address, Access access) {
  if (dropped(Part::Other)) return;
  mmu_->maybe_speculate(kSpeculationPercent);
  const Mmu::InUse in_use(*mmu_);
  const auto [at, fault] = mmu_->translate(address, Mmu::Use::Write);
  if (fault) return unhandled(take(*fault), origin(address));
  access = placed(access, at);
  if (is_register(access)) {
    transfer_registers(access);
    return;
  }
  announce_access(address, access);
  queue_->push(access, origin(address));
}

void Pe::store(std::uint64_t address, std::uint64_t value, unsigned bytes) {
  const unsigned here = std::min<unsigned>(bytes, kLineBytes - address % kLineBytes);
  buffer_store(address, value_access(Op::Write, address, here, value));
  if (here < bytes) store(address + here, value >> 8 * here, bytes - here);
}

std::uint8_t Pe::load_tag(std::uint64_t address) {
  const auto [line, fault] = try_access(address, tag_access(Op::Read, address, 0));
  unhandled(fault, origin(address));
  return line[address % kLineBytes / kTagBytes] & 0xFU;
}

void Pe::store_tag(std::uint64_t address, std::uint8_t tag) {
  buffer_store(address, tag_access(Op::Write, address, tag));
}

std::uint64_t Pe::atomic(std::uint64_t address, unsigned bytes,
                         const std::function<std::optional<std::uint64_t>(std::uint64_t)>& modify) {
  const AbortContext context{registers_->controls(), el_, address, true};
  const auto fail = [&](const Fault& fault) {
    unhandled(take(fault), origin(address));
    return 0;
  };
  if (address % bytes != 0) return fail(mmu_fault(context, Fault::Kind::Alignment, 0));
  const Mmu::InUse in_use(*mmu_);
  const auto located = mmu_->translate(address, Mmu::Use::Write);
  if (located.fault) return fail(*located.fault);
  const Location& at = located.value;
  queue_->complete_fences();

  Loaded old;
  {
    const Reserved reserved(shared_, {port_, at.pas, line_of(at.pa)});
    // This PE's own earlier store must not be forwarded: another PE's may come after it.
    for (const auto& pe : shared_.pes) pe->queue_->complete_line(at.pas, line_of(at.pa), pe.get() != this);
    old = read(at, bytes);
    const auto value = old.syndrome.ok() ? modify(old.value) : std::nullopt;
    if (value) old.syndrome = write(at, *value, bytes);
  }
  for (const auto& pe : shared_.pes) pe->queue_->pump();
  return old.syndrome.ok() ? old.value : fail(refusal_fault(context, old.syndrome, at));
}

}  // namespace rmesim
