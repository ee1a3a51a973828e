// The C side of rmesim_dpi_pkg.sv. The types are those of IEEE 1800 annex H, so no simulator's header is
// needed.
#include <fmt/core.h>

#include <cstring>
#include <deque>

#include "tb/check/hardware_verdict.hpp"
#include "tb/model/machine.hpp"

namespace {

using namespace rmesim;
using Bit = std::uint8_t;
using Bits = std::uint32_t;
using Long = long long;

constexpr std::size_t kMostFindings = 1000;
thread_local std::string last_error;

std::string describe(const Finding& finding) {
  std::string text = fmt::format("{} cycle={}", finding.rule, finding.cycle);
  if (finding.pa) text += fmt::format(" pa={:#x}", raw(*finding.pa));
  if (finding.pas) text += fmt::format(" pas={}", name(*finding.pas));
  if (finding.mecid) text += fmt::format(" mecid={}", raw(*finding.mecid));
  return fmt::format("{}: expected {}, seen {}", text, finding.expected, finding.seen);
}

struct Handle {
  HardwareConfig config;
  SparseMemory memory{};
  Machine machine{config, memory};
  std::deque<std::string> findings{};
  HardwareVerdict verdict{config, [this](const Finding& finding) {
                            if (findings.size() < kMostFindings) findings.push_back(describe(finding));
                          }};
  RegisterAccess open_register{};
  std::string finding_taken{};
};

template <typename T = unsigned>
T within(const char* what, int value, unsigned low, unsigned high) {
  if (value >= static_cast<int>(low) && value <= static_cast<int>(high)) return static_cast<T>(value);
  throw InputError(fmt::format("{} must be from {} to {}, not {}", what, low, high, value));
}

unsigned one_of(const char* what, int value, std::initializer_list<int> choices) {
  std::string listed;
  for (const int choice : choices) {
    if (value == choice) return value;
    listed += fmt::format("{}, ", choice);
  }
  throw InputError(fmt::format("{} must be one of {}not {}", what, listed, value));
}

Pa address_of(Long address, unsigned alignment) {
  const auto value = static_cast<std::uint64_t>(address);
  if (value >> kPaBits == 0 && value % alignment == 0) return Pa{value};
  throw InputError(
      fmt::format("the address {:#x} must fit {} bits and be a multiple of {}", value, kPaBits, alignment));
}

Pas pas_of(int pas) { return within<Pas>("pas", pas, 0, 3); }
Mecid mecid_of(int mecid) { return within<Mecid>("mecid", mecid, 0, 0xFFFF); }
PortId port_of(const Handle& handle, int port) { return within("port", port, 0, handle.config.ports() - 1); }
PortId pe_of(const Handle& handle, int pe) { return within("pe", pe, 0, handle.config.pe_ports - 1); }

template <typename Array = Line>
Array bytes_of(const Bits* bits) {
  Array bytes;
  std::memcpy(bytes.data(), bits, bytes.size());
  return bytes;
}

void give(const Line& line, Bits* bits) { std::memcpy(bits, line.data(), line.size()); }

Access access_of(int op, Bit tags, int pas, int mecid, Long line, Long mask, const Bits* data) {
  return {
      within<Op>("op", op, 0, 3),  tags != 0,     pas_of(pas), mecid_of(mecid), address_of(line, kLineBytes),
      static_cast<ByteMask>(mask), bytes_of(data)};
}

Tlbi tlbi_of(const Handle& handle, int op, Long operand, int pe) {
  return {within<TlbiOp>("op", op, 0, 3), static_cast<std::uint64_t>(operand), pe_of(handle, pe)};
}

RegisterAccess register_of(Bit write, int pas, int offset, int value) {
  return {write != 0, pas_of(pas), static_cast<std::uint32_t>(offset), static_cast<std::uint32_t>(value)};
}

SysregAccess sysreg_of(Bit write, int el, int state, int encoding, Long value) {
  return {write != 0, within<El>("el", el, 0, 3), within<Pas>("state", state, 0, 3),
          within<std::uint16_t>("encoding", encoding, 0, 0xFFFF), static_cast<std::uint64_t>(value)};
}

MecQuery query_of(int regime, int pas, Bit walk, Bit translated, Bit upper, Bit a1, Bit amec) {
  return {within<Regime>("regime", regime, 0, 3),
          pas_of(pas),
          walk != 0,
          translated != 0,
          upper != 0,
          a1 != 0,
          amec != 0};
}

/// No exception may reach the simulator.
template <typename Call>
int guarded(Call call) {
  try {
    if constexpr (!std::is_void_v<decltype(call())>) {
      return static_cast<int>(call());
    } else {
      call();
      return 0;
    }
  } catch (const std::exception& error) {
    last_error = error.what();
    return -1;
  }
}

template <typename Call>
int with(void* handle, Call call) {
  return guarded([&] {
    if (handle == nullptr) throw InputError("the handle is null");
    return call(*static_cast<Handle*>(handle));
  });
}

}  // namespace

extern "C" {

void* rmesim_create(int pe_ports, int device_ports, int mecid_width, int key_bits, int generation_bits,
                    Bit system_cache, Bit mte, int mismatch_policy, int l0gptsz) {
  Handle* handle = nullptr;
  guarded([&] {
    handle = new Handle{{.pe_ports = within("pe_ports", pe_ports, 1, 15),
                         .device_ports = within("device_ports", device_ports, 0, 15),
                         .mecid_bits = within("mecid_width", mecid_width, 1, 16),
                         .key_bits = one_of("key_bits", key_bits, {128, 256}),
                         .generation_bits = within("generation_bits", generation_bits, 1, 48),
                         .system_cache = system_cache != 0,
                         .mte = mte != 0,
                         .mismatch_policy = within<MismatchPolicy>("mismatch_policy", mismatch_policy, 0, 2),
                         .l0gptsz = one_of("l0gptsz", l0gptsz, {0, 4, 6, 9})}};
  });
  return handle;
}

void rmesim_destroy(void* handle) { delete static_cast<Handle*>(handle); }

const char* rmesim_error() { return last_error.c_str(); }

int rmesim_xts(Bit decrypt, int key_bits, const Bits* data_key, const Bits* tweak_key, const Bits* tweak,
               const Bits* data, Bits* result) {
  return guarded([&] {
    const unsigned bytes = one_of("key_bits", key_bits, {128, 256}) / 8;
    const auto key = [&](const Bits* bits) {
      return model::Bytes(reinterpret_cast<const std::uint8_t*>(bits), bytes);
    };
    const auto output =
        model::xts(decrypt != 0 ? model::Direction::Decrypt : model::Direction::Encrypt, key(data_key),
                   key(tweak_key), bytes_of<model::XtsTweak>(tweak), bytes_of(data));
    std::memcpy(result, output.data(), output.size());
  });
}

int rmesim_access(void* handle, int port, int op, Bit tags, int pas, int mecid, Long line, Long mask,
                  const Bits* write_data, Bits* read_data) {
  return with(handle, [&](Handle& self) {
    const Response response =
        self.machine.access(port_of(self, port), access_of(op, tags, pas, mecid, line, mask, write_data));
    give(response.data, read_data);
    return static_cast<unsigned>(response.syndrome.cause) << 6 | response.syndrome.gpcsc;
  });
}

int rmesim_tlbi(void* handle, int op, Long operand, int pe) {
  return with(handle, [&](Handle& self) { self.machine.tlbi(tlbi_of(self, op, operand, pe)); });
}

int rmesim_register(void* handle, Bit write, int pas, int offset, int write_data, int* read_data) {
  return with(handle, [&](Handle& self) {
    const RegisterResult result = self.machine.access_register(register_of(write, pas, offset, write_data));
    *read_data = static_cast<int>(result.value);
    return result.error;
  });
}

int rmesim_sysreg(void* handle, int pe, Bit write, int el, int state, int encoding, Long write_data,
                  Long* read_data) {
  return with(handle, [&](Handle& self) {
    const SysregResult result =
        self.machine.access_sysreg(pe_of(self, pe), sysreg_of(write, el, state, encoding, write_data));
    *read_data = static_cast<Long>(result.value);
    return result.status;
  });
}

int rmesim_choose_mecid(void* handle, int pe, int regime, int pas, Bit walk, Bit translated, Bit upper,
                        Bit a1, Bit amec) {
  return with(handle, [&](Handle& self) {
    const MecChoice choice =
        self.machine.choose_mecid(pe_of(self, pe), query_of(regime, pas, walk, translated, upper, a1, amec));
    return unsigned{choice.amec_fault} << 16 | raw(choice.mecid);
  });
}

int rmesim_peek(void* handle, Long line, Bits* data) {
  return with(handle, [&](Handle& self) { give(self.memory.peek(address_of(line, kLineBytes)), data); });
}

int rmesim_poke(void* handle, Long line, const Bits* data) {
  return with(handle, [&](Handle& self) { self.memory.poke(address_of(line, kLineBytes), bytes_of(data)); });
}

int rmesim_reset(void* handle) {
  return with(handle, [&](Handle& self) { self.machine.reset(); });
}

int rmesim_saw_request(void* handle, Long cycle, Long serial, int port, int axi_id, Long accepted,
                       Bit shares_response, int op, Bit tags, int pas, int mecid, Long line, Long mask,
                       const Bits* write_data) {
  return with(handle, [&](Handle& self) {
    self.verdict.on_request(
        cycle, {static_cast<std::uint64_t>(serial), port_of(self, port), static_cast<unsigned>(axi_id),
                static_cast<Cycle>(accepted), shares_response != 0,
                access_of(op, tags, pas, mecid, line, mask, write_data)});
  });
}

int rmesim_saw_response(void* handle, Long cycle, Long serial, int syndrome, const Bits* read_data) {
  return with(handle, [&](Handle& self) {
    const unsigned bits = within("syndrome", syndrome, 0, 0x3FF);
    Observed request;
    request.serial = serial;
    self.verdict.on_response(
        cycle, request,
        {{static_cast<Cause>(bits >> 6), static_cast<std::uint8_t>(bits & 0x3F)}, bytes_of(read_data)});
  });
}

int rmesim_saw_memory(void* handle, Long cycle, Bit write, Bit tags, int pas, int mecid, Long address,
                      Bit error, const Bits* data) {
  return with(handle, [&](Handle& self) {
    const MemoryTransfer transfer{address_of(address, 1), pas_of(pas), mecid_of(mecid), tags != 0, error != 0,
                                  bytes_of(data)};
    write != 0 ? self.verdict.on_memory_write(cycle, transfer) : self.verdict.on_memory_read(cycle, transfer);
  });
}

int rmesim_saw_tlbi(void* handle, Long cycle, int op, Long operand, int pe) {
  return with(handle, [&](Handle& self) { self.verdict.on_tlbi(cycle, tlbi_of(self, op, operand, pe)); });
}

int rmesim_saw_sync(void* handle, Long cycle, Bit ended) {
  return with(handle, [&](Handle& self) {
    ended != 0 ? self.verdict.on_sync_end(cycle) : self.verdict.on_sync_begin(cycle);
  });
}

int rmesim_saw_register_begin(void* handle, Long cycle, Bit write, int pas, int offset, int write_data) {
  return with(handle, [&](Handle& self) {
    self.open_register = register_of(write, pas, offset, write_data);
    self.verdict.on_register_begin(cycle, self.open_register);
  });
}

int rmesim_saw_register_end(void* handle, Long cycle, Bit error, int read_data) {
  return with(handle, [&](Handle& self) {
    self.verdict.on_register_end(cycle, self.open_register,
                                 {error != 0, static_cast<std::uint32_t>(read_data)});
  });
}

int rmesim_saw_sysreg(void* handle, Long cycle, int pe, Bit write, int el, int state, int encoding,
                      Long write_data, int status, Long read_data) {
  return with(handle, [&](Handle& self) {
    self.verdict.on_sysreg(
        cycle, pe_of(self, pe), sysreg_of(write, el, state, encoding, write_data),
        {within<SysregStatus>("status", status, 0, 3), static_cast<std::uint64_t>(read_data)});
  });
}

int rmesim_saw_mecid(void* handle, Long cycle, int pe, int regime, int pas, Bit walk, Bit translated,
                     Bit upper, Bit a1, Bit amec, int choice) {
  return with(handle, [&](Handle& self) {
    const unsigned bits = within("choice", choice, 0, 0x1FFFF);
    self.verdict.on_mec_query(cycle, pe_of(self, pe),
                              query_of(regime, pas, walk, translated, upper, a1, amec),
                              {static_cast<Mecid>(bits), bits >> 16 != 0});
  });
}

int rmesim_saw_reset(void* handle, Long cycle) {
  return with(handle, [&](Handle& self) { self.verdict.on_reset(cycle); });
}

int rmesim_finish(void* handle, Long cycle) {
  return with(handle, [&](Handle& self) { self.verdict.finish(cycle); });
}

const char* rmesim_next_finding(void* handle) {
  auto* self = static_cast<Handle*>(handle);
  if (self == nullptr || self->findings.empty()) return "";
  self->finding_taken = std::move(self->findings.front());
  self->findings.pop_front();
  return self->finding_taken.c_str();
}

Long rmesim_compared(void* handle) {
  return handle == nullptr
             ? -1
             : static_cast<Long>(static_cast<Handle*>(handle)->verdict.counts().total().compared);
}

}  // extern "C"
