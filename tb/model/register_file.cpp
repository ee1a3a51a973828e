#include "tb/model/register_file.hpp"

#include "tb/model/line.hpp"

namespace rmesim::model {
namespace {

constexpr std::uint32_t kGpccrWritable = 0x3FF07;
constexpr unsigned kL0gptszShift = 20;
/// Two bytes of tags for a line of 64.
constexpr unsigned kBytesPerTagByte = 32;
enum TagRegister { kBase, kCoverBase, kCoverSize };

/// The index of a word in the array at `base`.
std::optional<std::size_t> index_in(std::uint32_t base, std::size_t words, std::uint32_t offset) {
  if (offset < base || offset % 4 != 0 || (offset - base) / 4 >= words) return std::nullopt;
  return (offset - base) / 4;
}

std::uint64_t tag_units(std::uint32_t value) { return std::uint64_t{value} << reg::kTagUnitShift; }
std::uint64_t wrapped(std::uint64_t address) { return address & ((1ULL << kPaBits) - 1); }

}  // namespace

RegisterFile::RegisterFile(const HardwareConfig& config)
    : config_(config), policy_(config.mismatch_policy), gpc_{config.l0gptsz << kL0gptszShift, 0} {}

RegisterResult RegisterFile::access(const RegisterAccess& access) {
  if (access.pas != Pas::Root) return {.error = true};
  if (access.write) return {.error = !write(access.offset, access.value)};
  const auto value = read(access.offset);
  return {.error = !value, .value = value.value_or(0)};
}

std::optional<std::uint32_t> RegisterFile::read(std::uint32_t offset) const {
  switch (offset) {
    case reg::kId:
      return reg::kIdValue;
    case reg::kFeatures:
      return (config_.mecid_bits - 1) | unsigned{config_.key_bits == 256} << 4 |
             unsigned{config_.system_cache} << 5 | unsigned{config_.mte} << 6 | config_.pe_ports << 8 |
             config_.device_ports << 12;
    case reg::kControl:
      return (early_reads_ ? reg::kControlEarlyReads : 0) | (ns_encrypted_ ? reg::kControlNsEncrypt : 0) |
             static_cast<unsigned>(policy_) << reg::kControlMismatchShift;
    case reg::kDeviceOpen:
      return devices_open_;
    case reg::kGpccr:
      return static_cast<std::uint32_t>(gpc_.gpccr);
    case reg::kGptbrLow:
      return static_cast<std::uint32_t>(gpc_.gptbr);
    case reg::kGptbrHigh:
      return gptbr_high_;
    case reg::kKeyCommand:
    case reg::kRefresh:
      return 0;
    case reg::kKeyStatus: {
      std::uint32_t status = keys_locked_ << 4;
      for (const Pas pas : kAllPas) status |= unsigned{keys_[raw(pas)] != nullptr} << raw(pas);
      return status;
    }
    case reg::kGeneration:
      return static_cast<std::uint32_t>(last_generation_);
    case reg::kEvents:
      return events_;
    case reg::kMismatchAddressLow:
      return static_cast<std::uint32_t>(raw(mismatch_line_));
    case reg::kMismatchAddressHigh:
      return static_cast<std::uint32_t>(raw(mismatch_line_) >> 32);
    case reg::kMismatchMecids:
      return mismatch_mecids_;
    default:
      break;
  }
  if (index_in(reg::kKeyData, reg::kKeyDataWords, offset)) return 0;
  if (const auto index = index_in(reg::kCounters, counters_.size(), offset)) return counters_[*index];
  if (const auto index = index_in(reg::kTagBase, tag_registers_.size(), offset); index && config_.mte) {
    return tag_registers_[*index];
  }
  return std::nullopt;
}

bool RegisterFile::write(std::uint32_t offset, std::uint32_t value) {
  switch (offset) {
    case reg::kControl:
      early_reads_ = (value & reg::kControlEarlyReads) != 0;
      ns_encrypted_ |= (value & reg::kControlNsEncrypt) != 0;
      if (const unsigned policy = value >> reg::kControlMismatchShift & 3; policy != 3) {
        policy_ = static_cast<MismatchPolicy>(policy);
      }
      return true;
    case reg::kDeviceOpen:
      devices_open_ = value & ((1U << config_.device_ports) - 1);
      return true;
    case reg::kGpccr:
      gpc_.gpccr = (value & kGpccrWritable) | config_.l0gptsz << kL0gptszShift;
      return true;
    case reg::kGptbrLow:
      gpc_.gptbr = std::uint64_t{gptbr_high_} << 32 | value;
      return true;
    case reg::kGptbrHigh:
      gptbr_high_ = value & 0xFF;
      return true;
    case reg::kKeyCommand:
      return command_key(value);
    case reg::kRefresh:
      return refresh(value);
    case reg::kEvents:
      events_ &= ~value;
      return true;
    default:
      break;
  }
  if (const auto index = index_in(reg::kKeyData, reg::kKeyDataWords, offset)) {
    std::memcpy(&key_data_[4 * *index], &value, sizeof value);
    return true;
  }
  if (const auto index = index_in(reg::kTagBase, tag_registers_.size(), offset); index && config_.mte) {
    tag_registers_[*index] = value;
    return true;
  }
  return false;
}

bool RegisterFile::command_key(std::uint32_t command) {
  const unsigned pas = command & 3;
  if ((keys_locked_ >> pas & 1) != 0) return false;
  if ((command & reg::kKeyCommandLoad) != 0) {
    const Bytes data = key_data_;
    const unsigned bytes = config_.key_bits / 8;
    keys_[pas] = std::make_shared<XtsKey>(data.first(bytes), data.subspan(data.size() / 2, bytes));
    key_data_ = {};
  }
  if ((command & reg::kKeyCommandLock) != 0) keys_locked_ |= 1U << pas;
  return true;
}

bool RegisterFile::refresh(std::uint32_t mecid) {
  if (mecid >> config_.mecid_bits != 0 || last_generation_ == (1ULL << config_.generation_bits) - 1)
    return false;
  generations_[static_cast<Mecid>(mecid)] = ++last_generation_;
  return true;
}

bool RegisterFile::port_open(PortId port) const {
  return port < config_.pe_ports || (devices_open_ >> (port - config_.pe_ports) & 1) != 0;
}

bool RegisterFile::supports(PortId port, const Access& access) const {
  if (port >= config_.pe_ports && (access.pas == Pas::Root || is_clean(access.op))) return false;
  return !access.tags || is_clean(access.op) || tags_cover(access.line);
}

CipherContext RegisterFile::context(Pas pas, Mecid mecid) const {
  if (!encrypted(pas)) return {};
  if (pas != Pas::Realm) return {.key = keys_[raw(pas)]};
  const auto found = generations_.find(mecid);
  return {keys_[raw(pas)], mecid, found == generations_.end() ? 0 : found->second};
}

bool RegisterFile::tags_cover(Pa line) const {
  const std::uint64_t base = tag_units(tag_registers_[kCoverBase]);
  return raw(line) >= base && raw(line) - base < tag_units(tag_registers_[kCoverSize]);
}

Pa RegisterFile::tag_address(Pa line) const {
  const std::uint64_t covered = wrapped(raw(line) - tag_units(tag_registers_[kCoverBase]));
  return Pa{wrapped(tag_units(tag_registers_[kBase]) + covered / kBytesPerTagByte)};
}

std::optional<Pa> RegisterFile::tagged_line(Pa tag_address) const {
  const std::uint64_t offset = wrapped(raw(tag_address) - tag_units(tag_registers_[kBase]));
  if (offset % 2 != 0 || offset >> (kPaBits - 5) != 0) return std::nullopt;
  return Pa{wrapped(tag_units(tag_registers_[kCoverBase]) + offset * kBytesPerTagByte)};
}

void RegisterFile::log_mismatch(Pa line, Mecid requested, Mecid held) {
  count(reg::Counter::Mismatches);
  if ((events_ & kEventMismatch) != 0) {
    events_ |= kEventMoreMismatches;
    return;
  }
  events_ |= kEventMismatch;
  mismatch_line_ = line;
  mismatch_mecids_ = raw(held) << 16 | raw(requested);
}

}  // namespace rmesim::model
