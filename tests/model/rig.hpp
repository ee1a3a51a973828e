// The golden machine under the hardware verdict, with ways to make what the verdict sees a lie.
#pragma once

#include <vector>

#include "tb/arch/rng.hpp"
#include "tb/check/hardware_verdict.hpp"
#include "tb/model/line.hpp"
#include "tb/model/machine.hpp"

namespace rmesim::test {

/// 4GB protected, 4KB granules, checks on.
inline constexpr std::uint32_t kGpccrOn = 0x13500;
inline constexpr Pa kLevel0{0x1000};
inline constexpr Pa kLevel1{0x20000};
/// The first granule of a level 1 entry, and of a 2MB range.
inline constexpr Pa kGranule{0x20'0000};
inline constexpr Pa kDescriptor = kLevel1 + 8 * (raw(kGranule) >> 16);
inline constexpr std::uint64_t kAllAny = ~0ULL;

inline Line filled(std::uint8_t byte) {
  Line line{};
  line.fill(byte);
  return line;
}

inline Access read_of(Pas pas, Pa line, unsigned mecid = 0) {
  return {.pas = pas, .mecid = Mecid(mecid), .line = line};
}
inline Access write_of(Pas pas, Pa line, std::uint8_t byte, unsigned mecid = 0, ByteMask mask = kWholeLine) {
  return {Op::Write, false, pas, Mecid(mecid), line, mask, filled(byte)};
}
inline Access clean_of(Pas pas, Pa line, Op op = Op::CleanToPopa) {
  return {.op = op, .pas = pas, .line = line};
}
inline Access descriptor_write(Pa address, std::uint64_t descriptor) {
  Access access = write_of(Pas::Root, line_of(address), 0, 0, byte_mask(line_offset(address), 8));
  std::memcpy(&access.data[line_offset(address)], &descriptor, 8);
  return access;
}
inline Tlbi range_tlbi(TlbiOp op, Pa base, std::uint64_t size) { return {op, size << 44 | raw(base) >> 12}; }

class Rig final : public Observer {
 public:
  explicit Rig(const HardwareConfig& given = {}, std::uint64_t seed = 1)
      : config(given),
        machine(config, memory, this, seed),
        verdict(config, [this](const Finding& finding) { findings.push_back(finding); }) {}

  void load_key(Pas pas, std::uint32_t seed) {
    for (std::uint32_t word = 0; word < reg::kKeyDataWords; ++word)
      set(reg::kKeyData + 4 * word, seed * 0x9E3779B1 + word);
    set(reg::kKeyCommand, reg::kKeyCommandLoad | raw(pas));
  }

  /// Keys, then a GPT that admits everything, with Granules descriptors for the table and for kGranule's 2MB.
  void boot() {
    for (const Pas pas : kAllPas) load_key(pas, raw(pas) + 1);
    access(descriptor_write(kLevel0, raw(kLevel1) | 3));
    for (unsigned entry = 0; entry < 64; entry += 8) access(write_of(Pas::Root, kLevel1 + 8 * entry, 0xFF));
    set(reg::kGptbrLow, raw(kLevel0) >> 12);
    set(reg::kGpccr, kGpccrOn);
    invalidate({TlbiOp::Paallos});
  }

  Observed announce(const Access& access, PortId port = 0, unsigned axi_id = 0) {
    const Observed request{++serial_, port, axi_id, ++now, false, access};
    verdict.on_request(now, request);
    return request;
  }
  void answer(const Observed& request, const Response& response) {
    verdict.on_response(++now, request, response);
  }

  Response access(const Access& access, PortId port = 0) {
    const Observed request = announce(access, port);
    const Response response = machine.access(port, access);
    answer(request, response);
    return response;
  }
  /// Shows the verdict an access that the machine never gets.
  void pretend(const Access& access, const Response& response = {}) { answer(announce(access), response); }

  /// Shows the verdict a TLBI and its sync, and gives the machine the TLBI if `really`.
  void invalidate(const Tlbi& tlbi, bool really = true) {
    verdict.on_tlbi(++now, tlbi);
    if (really) machine.tlbi(tlbi);
    verdict.on_sync_begin(++now);
    verdict.on_sync_end(++now);
  }

  RegisterResult transfer(const RegisterAccess& access) {
    verdict.on_register_begin(++now, access);
    const RegisterResult result = machine.access_register(access);
    verdict.on_register_end(++now, access, result);
    return result;
  }
  /// Shows the verdict a register access that the machine never gets.
  void pretend_register(const RegisterAccess& access, const RegisterResult& result) {
    verdict.on_register_begin(++now, access);
    verdict.on_register_end(++now, access, result);
  }
  RegisterResult set(std::uint32_t offset, std::uint32_t value) {
    return transfer({true, Pas::Root, offset, value});
  }
  std::uint32_t get(std::uint32_t offset) { return transfer({.offset = offset}).value; }

  /// The first rule broken, or "".
  std::string broken() {
    verdict.finish(now);
    return findings.empty() ? "" : findings.front().rule;
  }

  void on_memory_read(Cycle /*now*/, const MemoryTransfer& transfer) override {
    ++memory_reads;
    verdict.on_memory_read(now, tampered(transfer));
  }
  void on_memory_write(Cycle /*now*/, const MemoryTransfer& transfer) override {
    writes.push_back(transfer);
    verdict.on_memory_write(now, tampered(transfer));
  }

  HardwareConfig config;
  SparseMemory memory;
  Machine machine;
  std::vector<Finding> findings;
  HardwareVerdict verdict;
  Cycle now = 0;
  unsigned memory_reads = 0;
  std::vector<MemoryTransfer> writes;
  /// Changes memory transfers on their way to the verdict.
  std::function<void(MemoryTransfer&)> tamper;

 private:
  MemoryTransfer tampered(MemoryTransfer transfer) const {
    if (tamper) tamper(transfer);
    return transfer;
  }

  std::uint64_t serial_ = 0;
};

}  // namespace rmesim::test
