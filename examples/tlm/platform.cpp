// A small virtual platform: one initiator boots the subsystem over TLM-2.0 and keeps a Realm secret.
//   tlm_platform [rtl|model]
#include <tlm_utils/simple_initiator_socket.h>

#include <iostream>

#include "tb/arch/registers.hpp"
#include "tb/model/sparse_memory.hpp"
#include "tb/tlm/subsystem_target.hpp"

namespace {

using rmesim::Cause;
using rmesim::Pas;
namespace reg = rmesim::reg;

constexpr std::uint64_t kGiB = 1U << 30;
constexpr std::uint64_t kTable = 0x1000;
constexpr std::uint64_t kSecretAt = kGiB + 0x38;
constexpr std::uint64_t kSecret = 0x5EC2'E75E'C2E7'5EC2;
/// A 4GB protected space of 4KB granules, with cacheable walks.
constexpr std::uint32_t kGpccr = 0x3500;
constexpr std::uint32_t kGpccrEnable = 1U << 16;

class Cpu : public sc_core::sc_module {
 public:
  using Socket = tlm_utils::simple_initiator_socket<Cpu>;

  Cpu(const sc_core::sc_module_name& name, rmesim::SubsystemTarget& subsystem)
      : sc_module(name), subsystem_(subsystem) {
    memory_.bind(subsystem.ports[0]);
    registers_.bind(subsystem.registers);
    SC_HAS_PROCESS(Cpu);
    SC_THREAD(run);
  }

  bool passed = false;

 private:
  struct Reply {
    tlm::tlm_response_status status;
    Cause cause;
    std::uint64_t value;
  };

  static Reply send(Socket& socket, tlm::tlm_command command, Pas pas, std::uint64_t address,
                    std::uint64_t value = 0, unsigned bytes = 8, unsigned char* enables = nullptr) {
    tlm::tlm_generic_payload payload;
    // The payload owns its extension.
    auto* const rme = new rmesim::RmeExtension;
    payload.set_extension(rme);
    rme->pas = pas;
    rme->mecid = rmesim::Mecid{1};
    if (command == tlm::TLM_IGNORE_COMMAND) rme->clean = rmesim::Op::CleanToPopa;
    payload.set_command(command);
    payload.set_address(address);
    payload.set_data_ptr(reinterpret_cast<unsigned char*>(&value));
    payload.set_data_length(bytes);
    payload.set_streaming_width(bytes);
    payload.set_byte_enable_ptr(enables);
    payload.set_byte_enable_length(enables != nullptr ? 2 : 0);
    sc_core::sc_time delay;
    socket->b_transport(payload, delay);
    return {payload.get_response_status(), rme->syndrome.cause, value};
  }

  void write_register(std::uint32_t offset, std::uint32_t value) {
    send(registers_, tlm::TLM_WRITE_COMMAND, Pas::Root, offset, value, sizeof value);
  }

  void boot() {
    for (const Pas pas : {Pas::Root, Pas::Realm}) {
      for (std::uint32_t word = 0; word < reg::kKeyDataWords; ++word) {
        write_register(reg::kKeyData + 4 * word, 0x9E3779B9 * (word + 16 * raw(pas)));
      }
      write_register(reg::kKeyCommand, reg::kKeyCommandLoad | raw(pas));
    }
    // Two level 0 Block descriptors: the first gigabyte is Root and the second is Realm.
    send(memory_, tlm::TLM_WRITE_COMMAND, Pas::Root, kTable, raw(rmesim::Gpi::Root) << 4 | 1U);
    send(memory_, tlm::TLM_WRITE_COMMAND, Pas::Root, kTable + 8, raw(rmesim::Gpi::Realm) << 4 | 1U);
    write_register(reg::kGptbrLow, kTable >> 12);
    write_register(reg::kGpccr, kGpccr);
    subsystem_.env().tlbi({rmesim::TlbiOp::Paallos});
    subsystem_.env().sync();
    write_register(reg::kGpccr, kGpccr | kGpccrEnable);
  }

  void check(bool holds, const char* what) {
    std::cout << sc_core::sc_time_stamp() << (holds ? "  ok    " : "  WRONG ") << what << '\n';
    wrong_ += !holds;
  }

  void run() {
    constexpr auto kRead = tlm::TLM_READ_COMMAND;
    boot();
    send(memory_, tlm::TLM_WRITE_COMMAND, Pas::Realm, kSecretAt, kSecret);
    send(memory_, tlm::TLM_IGNORE_COMMAND, Pas::Realm, kSecretAt);
    const rmesim::Line stored = subsystem_.env().memory().peek(rmesim::Pa{kSecretAt});
    check(stored != rmesim::Line{} && std::memcmp(&stored[kSecretAt % 64], &kSecret, 8) != 0,
          "memory holds ciphertext");
    check(send(memory_, kRead, Pas::Realm, kSecretAt).value == kSecret, "the Realm reads its secret");

    const Reply refused = send(memory_, kRead, Pas::NonSecure, kSecretAt);
    check(refused.status == tlm::TLM_GENERIC_ERROR_RESPONSE && refused.cause == Cause::Gpf &&
              refused.value == 0,
          "a Non-secure read takes a granule protection fault");
    check(send(registers_, kRead, Pas::Realm, reg::kId, 0, 4).status == tlm::TLM_GENERIC_ERROR_RESPONSE,
          "the registers are Root's alone");
    check(send(memory_, kRead, Pas::Realm, ~std::uint64_t{0}).status == tlm::TLM_ADDRESS_ERROR_RESPONSE,
          "an address has 52 bits");

    sc_core::wait(1, sc_core::SC_US);
    std::array<unsigned char, 2> even_bytes{TLM_BYTE_ENABLED, TLM_BYTE_DISABLED};
    send(memory_, tlm::TLM_WRITE_COMMAND, Pas::Realm, kSecretAt, 0, 8, even_bytes.data());
    check(send(memory_, kRead, Pas::Realm, kSecretAt).value == (kSecret & 0xFF00'FF00'FF00'FF00),
          "byte enables apply");
    check(sc_core::sc_time(static_cast<double>(subsystem_.env().now()), sc_core::SC_NS) ==
              sc_core::sc_time_stamp(),
          "a cycle is a nanosecond");
    subsystem_.finish();
    passed = wrong_ == 0;
  }

  rmesim::SubsystemTarget& subsystem_;
  Socket memory_{"memory"};
  Socket registers_{"registers"};
  unsigned wrong_ = 0;
};

}  // namespace

int sc_main(int argc, char** argv) {
  rmesim::SubsystemTarget subsystem("subsystem", {.dut = rmesim::parse_dut(argc > 1 ? argv[1] : "model")});
  Cpu cpu("cpu", subsystem);
  sc_core::sc_start();
  return cpu.passed ? 0 : 1;
}
