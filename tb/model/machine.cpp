#include "tb/model/machine.hpp"

#include "tb/model/cache_array.hpp"
#include "tb/model/mec.hpp"

namespace rmesim {
namespace {

using namespace model;
using Entry = CacheArray::Entry;
using reg::Counter;

/// One port's cached GPT entries.
class GptTlb {
 public:
  [[nodiscard]] const GptEntry* find(Pa pa, bool table) const {
    for (const GptEntry& entry : entries_) {
      if (entry.span.contains(pa) && (entry.kind == GptKind::Table) == table) return &entry;
    }
    return nullptr;
  }

  void insert(const GptEntry& entry, Rng& rng) {
    if (entries_.size() < kEntries) return entries_.push_back(entry);
    entries_[rng.below(kEntries)] = entry;
  }

  void invalidate(const Tlbi& tlbi, std::uint64_t gpccr, PortId port) {
    std::erase_if(entries_, [&](const GptEntry& entry) { return tlbi_removes(tlbi, gpccr, port, entry); });
  }

 private:
  static constexpr std::size_t kEntries = 32;
  std::vector<GptEntry> entries_;
};

}  // namespace

struct Machine::State {
  HardwareConfig config;
  SparseMemory& memory;
  Observer* observer;
  Rng rng;
  Cycle now = 0;
  unsigned eviction_percent = 0;
  RegisterFile registers{config};
  CacheArray cache{config.cache_sets, config.cache_ways};
  CacheArray system_cache{config.system_cache_sets, config.system_cache_ways};
  std::vector<GptTlb> tlbs{config.ports()};
  std::vector<MecBlock> mec_blocks{config.pe_ports, MecBlock(config.mecid_bits)};

  // Memory. Here and below, false or nothing means a memory error.

  [[nodiscard]] MemoryTransfer transfer_of(LineId id, Mecid mecid) const {
    return {.address = id.tags ? registers.tag_address(id.line) : id.line,
            .pas = id.pas,
            .mecid = mecid,
            .tags = id.tags};
  }

  std::optional<Line> read_memory(LineId id, Mecid mecid) const {
    MemoryTransfer transfer = transfer_of(id, mecid);
    memory.read(transfer);
    if (observer != nullptr) {
      observer->on_memory_read(now, transfer);
      observer->on_memory_read_delivered(now, transfer);
    }
    if (transfer.error) return std::nullopt;
    return id.tags ? unpack_tags(transfer.data) : transfer.data;
  }

  bool write_memory(const Entry& entry) {
    MemoryTransfer transfer = transfer_of(entry.id, entry.mecid);
    transfer.data = entry.id.tags ? pack_tags(entry.data) : entry.data;
    memory.write(transfer);
    if (observer != nullptr) observer->on_memory_write(now, transfer);
    if (transfer.error) registers.log_failed_write_back();
    return !transfer.error;
  }

  // Below the PoE.

  bool evict_from_system_cache(const Entry* entry) {
    if (entry == nullptr) return true;
    system_cache.remove(*entry);
    return !entry->dirty || write_memory(*entry);
  }

  void keep_in_system_cache(const Entry& entry) {
    if (const Entry* held = system_cache.find(entry.id)) system_cache.remove(*held);
    evict_from_system_cache(system_cache.victim(entry.id, rng));
    system_cache.insert(entry);
  }

  std::optional<Line> read_ciphertext(LineId id, Mecid mecid) {
    if (!config.system_cache) return read_memory(id, mecid);
    if (const Entry* held = system_cache.find(id)) return held->data;
    const auto data = read_memory(id, mecid);
    if (data) keep_in_system_cache({id, false, mecid, *data});
    return data;
  }

  // Above the PoE.

  bool evict(const Entry* entry) {
    if (entry == nullptr) return true;
    cache.remove(*entry);
    if (!entry->dirty) return true;
    registers.count(Counter::WriteBacks);
    Entry leaving = *entry;
    if (!entry->id.tags) {
      if (!registers.key_ready(entry->id.pas)) {
        registers.log_failed_write_back();
        return false;
      }
      leaving.data = registers.context(entry->id.pas, entry->mecid).encrypt(entry->id.line, entry->data);
    }
    if (!config.system_cache) return write_memory(leaving);
    keep_in_system_cache(leaving);
    return true;
  }

  /// Finds the line or brings it in. Null on a memory error.
  Entry* obtain(LineId id, Mecid mecid, bool needs_contents) {
    Entry* held = cache.find(id);
    registers.count(held != nullptr ? Counter::CacheHits : Counter::CacheMisses);
    if (held != nullptr) return held;

    Entry fresh{.id = id, .mecid = mecid};
    if (needs_contents) {
      const auto data = read_ciphertext(id, mecid);
      if (!data) return nullptr;
      fresh.data = id.tags ? *data : registers.context(id.pas, mecid).decrypt(id.line, *data);
    }
    evict(cache.victim(id, rng));
    return &cache.insert(fresh);
  }

  Response read_or_write(const Access& access) {
    const LineId id{access.line, access.pas, access.tags};
    const bool replaces = access.op == Op::Write && access.mask == id.whole();
    Entry* entry = obtain(id, access.mecid, !replaces);
    if (entry == nullptr) return {.syndrome = {Cause::MemoryError}};

    const bool mismatch = entry->mecid != access.mecid;
    const MismatchPolicy policy = registers.mismatch_policy();
    if (mismatch) registers.log_mismatch(access.line, access.mecid, entry->mecid);
    const Line& seen = mismatch && policy == MismatchPolicy::Ones ? kAllOnes : entry->data;
    if (access.op == Op::Read) return {.syndrome = {}, .data = merged({}, seen, access.mask)};

    entry->data = merged(seen, access.data, access.mask);
    entry->dirty = true;
    if (replaces || policy != MismatchPolicy::Share) entry->mecid = access.mecid;
    return {};
  }

  Syndrome clean(const Access& access) {
    if (access.op == Op::CleanToPoe && access.pas != Pas::Realm) return {};
    const auto clean_line = [&](LineId id) {
      const bool above = evict(cache.find(id));
      if (!config.system_cache || access.op == Op::CleanToPoe) return above;
      return evict_from_system_cache(system_cache.find(id)) && above;
    };
    bool ok = clean_line({access.line, access.pas, false});
    if (access.tags && config.mte) ok &= clean_line({access.line, access.pas, true});
    return {ok ? Cause::None : Cause::MemoryError};
  }

  // The check.

  std::optional<std::uint64_t> read_descriptor(Pa address) {
    if (!registers.key_ready(Pas::Root)) return std::nullopt;
    const Entry* entry = obtain({line_of(address), Pas::Root}, Mecid{}, true);
    if (entry == nullptr) return std::nullopt;
    return word_at(entry->data, line_offset(address));
  }

  Syndrome check(GptTlb& tlb, Pa pa, Pas pas) {
    const GpcRegisters gpc = registers.gpc();
    if (const auto result = check_without_table(gpc, pa, pas)) return *result;
    const GptGeometry geometry = *gpt_geometry(gpc.gpccr);
    if (const GptEntry* leaf = tlb.find(pa, false)) return *check_entry(geometry, *leaf, leaf->level(), pas);

    registers.count(Counter::GptWalks);
    const GptEntry* cached = tlb.find(pa, true);
    GptEntry entry = cached != nullptr ? *cached : GptEntry{};
    for (unsigned level = cached != nullptr ? 1 : 0;; ++level) {
      const auto descriptor = read_descriptor(level == 0 ? level0_address(geometry, gpc.gptbr, pa)
                                                         : level1_address(geometry, entry.table, pa));
      if (!descriptor) return gpc_fault(Cause::ExternalAbort, level);
      entry =
          level == 0 ? decode_level0(geometry, *descriptor, pa) : decode_level1(geometry, *descriptor, pa);
      const auto result = check_entry(geometry, entry, level, pas);
      if (!result || result->ok() || result->cause == Cause::Gpf) tlb.insert(entry, rng);
      if (result) return *result;
    }
  }

  Response checked_access(PortId port, const Access& access) {
    if (eviction_percent != 0 && rng.percent(eviction_percent)) {
      evict(cache.any(rng));
      evict_from_system_cache(system_cache.any(rng));
    }
    const bool has_key = access.tags || registers.key_ready(access.pas);
    registers.count(Counter::Checks);
    const Syndrome verdict = check(tlbs.at(port), access.line, access.pas);
    if (verdict.ok()) return has_key ? read_or_write(access) : Response{.syndrome = {Cause::NoKey}};

    registers.count(Counter::GpcFaults);
    if (registers.early_reads() && access.op == Op::Read && !access.tags && has_key) {
      obtain({access.line, access.pas}, access.mecid, true);
    }
    return {.syndrome = verdict};
  }
};

Machine::Machine(const HardwareConfig& config, SparseMemory& memory, Observer* observer, std::uint64_t seed)
    : state_(new State{config, memory, observer, Rng(seed)}) {}

Machine::~Machine() = default;

void Machine::set_now(Cycle now) { state_->now = now; }

void Machine::set_eviction_percent(unsigned percent) { state_->eviction_percent = percent; }

void Machine::reset() {
  State& state = *state_;
  state.registers = RegisterFile(state.config);
  state.cache.clear();
  state.system_cache.clear();
  state.tlbs.assign(state.tlbs.size(), {});
  state.mec_blocks.assign(state.mec_blocks.size(), MecBlock(state.config.mecid_bits));
}

Response Machine::access(PortId port, const Access& access) {
  State& state = *state_;
  if (!state.registers.supports(port, access)) return {.syndrome = {Cause::Unsupported}};
  if (is_clean(access.op)) return {.syndrome = state.clean(access)};
  if (!state.registers.port_open(port)) return {.syndrome = {Cause::PortClosed}};
  return state.checked_access(port, admitted(access, state.config));
}

void Machine::tlbi(const Tlbi& tlbi) {
  for (PortId port = 0; port < state_->tlbs.size(); ++port) {
    state_->tlbs[port].invalidate(tlbi, state_->registers.gpc().gpccr, port);
  }
}

RegisterResult Machine::access_register(const RegisterAccess& access) {
  return state_->registers.access(access);
}

SysregResult Machine::access_sysreg(PortId pe, const SysregAccess& access) {
  return state_->mec_blocks.at(pe).access(access);
}

MecChoice Machine::choose_mecid(PortId pe, const MecQuery& query) const {
  return state_->mec_blocks.at(pe).choose(query);
}

const RegisterFile& Machine::registers() const { return state_->registers; }

}  // namespace rmesim
