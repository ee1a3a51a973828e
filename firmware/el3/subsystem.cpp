#include "firmware/el3/subsystem.hpp"

namespace rmefw::el3 {
namespace {

enum Register : std::uint32_t {
  kFeatures = 0x004,
  kControl = 0x008,
  kDeviceOpen = 0x00C,
  kTagBase = 0x020,
  kTagCoverBase = 0x024,
  kTagCoverSize = 0x028,
  kKeyCommand = 0x040,
  kKeyStatus = 0x044,
  kKeyData = 0x080,
  kRefresh = 0x0C0,
  kGeneration = 0x0C4,
};

constexpr std::uint64_t kFeaturesMte = 1U << 6;
constexpr unsigned kFeaturesDevicesShift = 12;
constexpr std::uint64_t kControlNsEncrypt = 1U << 1;
constexpr std::uint64_t kKeyLoadAndLock = 1U << 4 | 1U << 5;
constexpr std::uint64_t kAnyKeyLocked = 0xF0;
constexpr std::uint64_t kAllKeysLoadedAndLocked = 0xFF;

std::uint64_t read(hal::Cpu& cpu, std::uint32_t offset) { return cpu.load(map::kRegisters.base + offset, 4); }
void write(hal::Cpu& cpu, std::uint32_t offset, std::uint64_t value) {
  cpu.store(map::kRegisters.base + offset, value, 4);
}

}  // namespace

Status load_keys(hal::Cpu& cpu, const Keys& keys) {
  if ((read(cpu, kKeyStatus) & kAnyKeyLocked) != 0) return Status::Unknown;
  for (unsigned pas = 0; pas < keys.size(); ++pas) {
    for (unsigned word = 0; word < keys[pas].size(); ++word) write(cpu, kKeyData + 4 * word, keys[pas][word]);
    write(cpu, kKeyCommand, pas | kKeyLoadAndLock);
  }
  return read(cpu, kKeyStatus) == kAllKeysLoadedAndLocked ? Status::Ok : Status::Unknown;
}

void encrypt_non_secure(hal::Cpu& cpu) {
  write(cpu, kControl, read(cpu, kControl) | kControlNsEncrypt);
  cpu.dsb(hal::Barrier::OshSt);
}

void place_tags(hal::Cpu& cpu, const map::Range& covered, const map::Range& carve_out) {
  if ((read(cpu, kFeatures) & kFeaturesMte) == 0) return;
  write(cpu, kTagBase, carve_out.base / map::kMiB);
  write(cpu, kTagCoverBase, covered.base / map::kMiB);
  write(cpu, kTagCoverSize, covered.bytes / map::kMiB);
  cpu.dsb(hal::Barrier::OshSt);
}

void open_devices(hal::Cpu& cpu) {
  const std::uint64_t devices = read(cpu, kFeatures) >> kFeaturesDevicesShift & 0xF;
  write(cpu, kDeviceOpen, (1ULL << devices) - 1);
  cpu.dsb(hal::Barrier::OshSt);
}

Status MecidContexts::refresh(hal::Cpu& cpu, std::uint64_t mecid) {
  const std::uint64_t mecid_bits = (read(cpu, kFeatures) & 0xF) + 1;
  if (mecid >> mecid_bits != 0) return Status::Invalid;

  // Under the lock, only this refresh can move the generation on.
  const LockGuard guard(cpu, lock_, 1);
  const std::uint64_t before = read(cpu, kGeneration);
  cpu.step("refresh");
  write(cpu, kRefresh, mecid);
  cpu.dsb(hal::Barrier::OshSt);
  cpu.step(nullptr);
  return read(cpu, kGeneration) != before ? Status::Ok : Status::Unknown;
}

}  // namespace rmefw::el3
