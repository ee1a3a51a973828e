#include "sim/elf/core.hpp"

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <string>

namespace rmesim::elf {
namespace {

constexpr std::uint64_t kPhysicalLimit = 1ULL << 52;
constexpr std::uint64_t kZeroBlockBytes = 64;
constexpr std::uint64_t kTagGranuleBytes = 16;

constexpr unsigned bits(std::uint32_t word, unsigned high, unsigned low) {
  return word >> low & ((2U << (high - low)) - 1);
}
constexpr bool bit(std::uint32_t word, unsigned index) { return bits(word, index, index) != 0; }
constexpr std::uint64_t truncate(std::uint64_t value, unsigned bytes) {
  return bytes == 8 ? value : value & ((1ULL << 8 * bytes) - 1);
}

void check(uc_err error, const char* doing) {
  if (error != UC_ERR_OK) throw std::runtime_error(std::string(doing) + ": " + uc_strerror(error));
}

int register_id(unsigned index) {
  if (index == 29) return UC_ARM64_REG_X29;
  if (index == 30) return UC_ARM64_REG_X30;
  return index == 31 ? UC_ARM64_REG_SP : UC_ARM64_REG_X0 + static_cast<int>(index);
}

template <typename Callback>
void add_hook(uc_engine* engine, int type, Callback* callback, Core* core, std::uint64_t first = 1,
              std::uint64_t last = 0) {
  uc_hook hook = 0;
  check(uc_hook_add(engine, &hook, type, reinterpret_cast<void*>(callback), core, first, last),
        "adding a hook");
}

Core& self(void* core) { return *static_cast<Core*>(core); }

}  // namespace

Core::Core(const Setup& setup, std::uint8_t* memory, Exchange exchange)
    : setup_(setup), memory_(memory), exchange_(std::move(exchange)) {
  check(uc_open(UC_ARCH_ARM64, UC_MODE_ARM, &engine_), "starting Unicorn");
  check(uc_ctl_set_cpu_model(engine_, UC_CPU_ARM64_MAX), "choosing the CPU");
  const std::uint64_t simd_enabled = 3U << 20;
  check(uc_reg_write(engine_, UC_ARM64_REG_CPACR_EL1, &simd_enabled), "enabling SIMD");

  modelled_bases_.reserve(setup_.range_count + 1);
  std::uint64_t next = 0;
  for (const PrivateRange& range : std::span(setup_.ranges.data(), setup_.range_count)) {
    map_modelled(next, range.base);
    check(uc_mem_map_ptr(engine_, range.base, range.bytes, UC_PROT_ALL, memory_ + range.offset),
          "mapping the image");
    next = range.base + range.bytes;
    if (range.contains(setup_.stack.base)) continue;
    add_hook(
        engine_, UC_HOOK_MEM_WRITE,
        +[](uc_engine*, uc_mem_type, std::uint64_t, int, std::int64_t, void* core) {
          self(core).before_private_store();
        },
        this, range.base, next - 1);
  }
  map_modelled(next, kPhysicalLimit);

  add_hook(
      engine_, UC_HOOK_CODE,
      +[](uc_engine*, std::uint64_t pc, std::uint32_t, void* core) { self(core).on_instruction(pc); }, this);
  add_hook(
      engine_, UC_HOOK_INTR,
      +[](uc_engine*, std::uint32_t, void* core) { self(core).end({.kind = Kind::Exception}); }, this);
  add_hook(
      engine_, UC_HOOK_MEM_INVALID,
      +[](uc_engine*, uc_mem_type type, std::uint64_t address, int, std::int64_t, void* core) {
        const bool fetch = type == UC_MEM_FETCH_UNMAPPED || type == UC_MEM_FETCH_PROT;
        self(core).end({.kind = fetch ? Kind::WildJump : Kind::WildAccess, .address = address});
        return false;
      },
      this);
}

Core::~Core() { uc_close(engine_); }

/// MMIO callbacks come in 32-bit pieces, which would tear a descriptor. The memory hooks come first
/// and see the whole access, so they do the work.
void Core::map_modelled(std::uint64_t base, std::uint64_t end) {
  end = std::min(end, kPhysicalLimit);
  if (base >= end) return;
  const auto read = [](uc_engine*, std::uint64_t offset, unsigned bytes, void* region) {
    const auto& [core, region_base] = *static_cast<std::pair<Core*, std::uint64_t>*>(region);
    return core->loaded_piece(region_base + offset, bytes);
  };
  const auto write = [](uc_engine*, std::uint64_t, unsigned, std::uint64_t, void*) {};
  check(
      uc_mmio_map(engine_, base, end - base, read, &modelled_bases_.emplace_back(this, base), write, nullptr),
      "mapping modelled memory");
  add_hook(
      engine_, UC_HOOK_MEM_READ | UC_HOOK_MEM_WRITE,
      +[](uc_engine*, uc_mem_type type, std::uint64_t address, int size, std::int64_t value, void* core) {
        const auto bytes = static_cast<unsigned>(size);
        if (type == UC_MEM_WRITE) {
          self(core).store(address, static_cast<std::uint64_t>(value), bytes);
        } else {
          self(core).last_load_ = {address, bytes, self(core).load(address, bytes)};
        }
      },
      this, base, end - 1);
}

void Core::run(const Call& call) {
  ending_.reset();
  monitor_.reset();
  budget_ = static_cast<std::int64_t>(call.budget);
  slice_ = 0;
  pc_ = call.pc;
  const std::uint64_t stack_top = setup_.stack.base + setup_.stack.bytes;
  uc_reg_write(engine_, UC_ARM64_REG_SP, &stack_top);
  set_x(0, call.arguments[0]);
  set_x(1, call.arguments[1]);
  set_x(30, setup_.stack.base);

  const uc_err error = uc_emu_start(engine_, call.pc, setup_.stack.base, 0, 0);
  end({.kind = error == UC_ERR_OK ? Kind::Returned : Kind::Exception, .value = x(0)});
  if (const std::uint8_t* code = host(ending_->pc);
      code != nullptr && (ending_->kind == Kind::Exception || ending_->kind == Kind::Unsupported)) {
    ending_->value = 0;
    std::memcpy(&ending_->value, code, 4);
  }
  batch_.push_back(*ending_);
  exchange_(batch_, false);
  batch_.clear();
}

std::uint8_t* Core::host(std::uint64_t address) const {
  for (const PrivateRange& range : std::span(setup_.ranges.data(), setup_.range_count)) {
    if (range.contains(address)) return memory_ + range.offset + (address - range.base);
  }
  return nullptr;
}

std::uint64_t Core::x(unsigned index) const { return index == 31 ? 0 : base(index); }

std::uint64_t Core::base(unsigned index) const {
  std::uint64_t value = 0;
  uc_reg_read(engine_, register_id(index), &value);
  return value;
}

void Core::set_x(unsigned index, std::uint64_t value) {
  if (index != 31) uc_reg_write(engine_, register_id(index), &value);
}

void Core::on_instruction(std::uint64_t pc) {
  const std::uint8_t* code = host(pc);
  if (code == nullptr || pc % 4 != 0) return end({.kind = Kind::WildJump, .address = pc});
  pc_ = pc;
  if (--budget_ < 0) return end({.kind = Kind::OutOfBudget});
  if (++slice_ >= kSliceInstructions) ask({.kind = Kind::SliceEnded});
  if (pc == setup_.step_marker) post({.kind = Kind::Step, .address = x(0)});

  std::uint32_t instruction = 0;
  std::memcpy(&instruction, code, sizeof instruction);
  bool done = false;
  if ((instruction & 0xFFFF'E01F) == 0xD503'201F) {
    done = hint_or_barrier(instruction);
  } else if ((instruction & 0xFFC0'0000) == 0xD500'0000) {
    done = system(instruction);
  } else if ((instruction & 0x3F00'0000) == 0x0800'0000) {
    done = exclusive_or_ordered(instruction);
  } else if ((instruction & 0x3F20'0C00) == 0x3820'0000) {
    done = atomic(instruction);
  } else if ((instruction & 0xFF20'0000) == 0xD920'0000) {
    done = tags(instruction);
  } else if ((instruction & 0x3FE0'0C00) == 0x1900'0000) {  // STLUR
    before_synchronising(base(bits(instruction, 9, 5)), true);
  }
  if (done && !ending_) {
    const std::uint64_t next = pc + 4;
    uc_reg_write(engine_, UC_ARM64_REG_PC, &next);
  }
}

bool Core::hint_or_barrier(std::uint32_t instruction) {
  const auto crm = static_cast<std::uint16_t>(bits(instruction, 11, 8));
  const unsigned op2 = bits(instruction, 7, 5);
  if (!bit(instruction, 12)) {
    const bool waits = crm == 0 && op2 >= 1 && op2 <= 3;
    if (waits) ask({.kind = Kind::Relax});
    return waits;
  }
  const auto dsb = [&](std::uint16_t domain_and_types) {
    ask({.kind = Kind::Dsb, .code = domain_and_types});
    if ((domain_and_types & 2) != 0) unordered_ = false;
    return true;
  };
  switch (op2) {
    case 1:  // DSB nXS
      return dsb(crm | 3);
    case 2:  // CLREX
      monitor_.reset();
      return false;
    case 4:  // Two of these encodings are SSBB and PSSBB, and the reserved ones act as SY.
      return crm == 0 || crm == 4 || dsb((crm & 3) == 0 ? 0xF : crm);
    case 5:
      post({.kind = Kind::Dmb, .code = (crm & 3) == 0 ? std::uint16_t{0xF} : crm});
      barrier_open_ = true;
      if ((crm & 3) != 1) unordered_ = false;
      return true;
    case 6:
      ask({.kind = Kind::Isb});
      return true;
    default:  // SB
      return op2 == 7;
  }
}

bool Core::system(std::uint32_t instruction) {
  const auto encoding = static_cast<std::uint16_t>(bits(instruction, 20, 5));
  const bool reads = bit(instruction, 21);
  const unsigned op0 = bits(instruction, 20, 19);
  const unsigned op1 = bits(instruction, 18, 16);
  const unsigned crn = bits(instruction, 15, 12);
  const unsigned rt = bits(instruction, 4, 0);

  // PSTATE fields. Unicorn runs at EL1, where some are missing, and the memory system sees none.
  if (op0 == 0) return op1 != 0 || bits(instruction, 7, 5) > 2;
  if (op0 == 1) {
    const std::uint64_t operand = x(rt);
    const bool by_address = crn == 7 && (op1 == 0 || op1 == 3);
    if (!by_address || host(operand) == nullptr) {
      post({.kind = Kind::Sys, .code = encoding, .value = operand});
      unordered_ = true;
    } else if (op1 == 3 && bits(instruction, 11, 8) == 4 && bits(instruction, 7, 5) != 3) {  // DC ZVA, GZVA
      before_private_store();
      std::memset(host(operand & ~(kZeroBlockBytes - 1)), 0, kZeroBlockBytes);
    }
    return true;
  }
  if (op0 == 3 && op1 == 3 && crn == 4 && bits(instruction, 7, 5) <= 1)
    return false;  // NZCV, DAIF, FPCR, FPSR
  if (reads) {
    set_x(rt, ask({.kind = Kind::Mrs, .code = encoding}));
  } else {
    post({.kind = Kind::Msr, .code = encoding, .value = x(rt)});
  }
  return true;
}

/// Unicorn does these itself on private memory, where no other PE can run inside an instruction.
bool Core::exclusive_or_ordered(std::uint32_t instruction) {
  const auto bytes = static_cast<std::uint8_t>(1U << bits(instruction, 31, 30));
  const bool not_exclusive = bit(instruction, 23);
  const bool loads = bit(instruction, 22);
  const bool compare_or_pair = bit(instruction, 21);
  const bool compares = compare_or_pair && (not_exclusive || !bit(instruction, 31));
  const unsigned rs = bits(instruction, 20, 16);
  const unsigned rt = bits(instruction, 4, 0);
  const std::uint64_t address = base(bits(instruction, 9, 5));

  if (compares || !loads) before_synchronising(address, bit(instruction, 15));
  if (host(address) != nullptr || (not_exclusive && !compare_or_pair)) return false;
  if (compare_or_pair && !not_exclusive) {
    end({.kind = Kind::Unsupported});
    return true;
  }

  const auto compare_and_swap = [&](std::uint64_t expected) {
    return ask({.kind = Kind::Atomic,
                .bytes = bytes,
                .code = static_cast<std::uint16_t>(AtomicOp::CompareAndSwap),
                .address = address,
                .value = truncate(x(rt), bytes),
                .expected = expected});
  };
  if (compares) {
    set_x(rs, compare_and_swap(truncate(x(rs), bytes)));
  } else if (loads) {
    monitor_ = Loaded{address, bytes, load(address, bytes)};
    set_x(rt, monitor_->value);
  } else {
    const bool watched = monitor_ && monitor_->address == address && monitor_->bytes == bytes;
    set_x(rs, watched && compare_and_swap(monitor_->value) == monitor_->value ? 0 : 1);
    monitor_.reset();
  }
  return true;
}

bool Core::atomic(std::uint32_t instruction) {
  const auto operation = static_cast<std::uint16_t>(bits(instruction, 15, 12));
  if (operation > static_cast<unsigned>(AtomicOp::Swap)) return false;  // LDAPR is a plain load here.
  const std::uint64_t address = base(bits(instruction, 9, 5));
  before_synchronising(address, bit(instruction, 22));
  const auto bytes = static_cast<std::uint8_t>(1U << bits(instruction, 31, 30));
  const Request request{.kind = Kind::Atomic,
                        .bytes = bytes,
                        .code = operation,
                        .address = address,
                        .value = truncate(x(bits(instruction, 20, 16)), bytes)};
  std::uint64_t old = 0;
  if (std::uint8_t* data = host(address); data == nullptr) {
    old = ask(request);
  } else if (address % bytes != 0) {
    end({.kind = Kind::Exception});
  } else {
    // Unicorn 2.0 compares narrow signed values as unsigned.
    std::memcpy(&old, data, bytes);
    const std::uint64_t value = apply(request, old).value_or(old);
    std::memcpy(data, &value, bytes);
  }
  set_x(bits(instruction, 4, 0), old);
  return true;
}

/// LDG, STG, STZG, ST2G and STZ2G, which Unicorn lacks. Private memory has no tags.
bool Core::tags(std::uint32_t instruction) {
  constexpr unsigned kTagShift = 56;
  constexpr unsigned kPostIndexed = 1;
  constexpr unsigned kOffsetOnly = 2;
  const unsigned rn = bits(instruction, 9, 5);
  const unsigned rt = bits(instruction, 4, 0);
  const unsigned indexing = bits(instruction, 11, 10);
  const auto offset = static_cast<std::int32_t>(bits(instruction, 20, 12) << 23) >> 23;
  const std::uint64_t moved = base(rn) + static_cast<std::uint64_t>(offset) * kTagGranuleBytes;
  const std::uint64_t first = (indexing == kPostIndexed ? base(rn) : moved) & 0x00FF'FFFF'FFFF'FFF0;

  if (indexing == 0) {
    if (bits(instruction, 23, 22) != 1) {
      end({.kind = Kind::Unsupported});
      return true;
    }
    const std::uint64_t tag = host(first) != nullptr ? 0 : ask({.kind = Kind::LoadTag, .address = first});
    set_x(rt, (x(rt) & ~(0xFULL << kTagShift)) | tag << kTagShift);
    return true;
  }
  for (unsigned granule = 0; granule <= bits(instruction, 23, 23); ++granule) {
    const std::uint64_t address = first + granule * kTagGranuleBytes;
    std::uint8_t* data = host(address);
    if (data == nullptr)
      post({.kind = Kind::StoreTag, .address = address, .value = base(rt) >> kTagShift & 0xF});
    if (!bit(instruction, 22)) continue;
    if (data != nullptr) {
      std::memset(data, 0, kTagGranuleBytes);
    } else {
      store(address, 0, 8);
      store(address + 8, 0, 8);
    }
  }
  unordered_ = true;
  if (indexing != kOffsetOnly) uc_reg_write(engine_, register_id(rn), &moved);
  return true;
}

std::uint64_t Core::load(std::uint64_t address, unsigned bytes) {
  if (address % bytes == 0) {
    return ask({.kind = Kind::Load, .bytes = static_cast<std::uint8_t>(bytes), .address = address});
  }
  std::uint64_t value = 0;
  for (unsigned byte = 0; byte < bytes; ++byte) value |= load(address + byte, 1) << 8 * byte;
  return value;
}

void Core::store(std::uint64_t address, std::uint64_t value, unsigned bytes) {
  unordered_ = true;
  if (address % bytes == 0) {
    return post({.kind = Kind::Store,
                 .bytes = static_cast<std::uint8_t>(bytes),
                 .address = address,
                 .value = truncate(value, bytes)});
  }
  for (unsigned byte = 0; byte < bytes; ++byte) store(address + byte, value >> 8 * byte, 1);
}

std::uint64_t Core::loaded_piece(std::uint64_t address, unsigned bytes) const {
  std::uint64_t piece = 0;
  for (unsigned byte = 0; byte < bytes; ++byte) {
    const std::uint64_t index = address + byte - last_load_.address;
    if (index < last_load_.bytes) piece |= (last_load_.value >> 8 * index & 0xFF) << 8 * byte;
  }
  return piece;
}

void Core::before_synchronising(std::uint64_t address, bool release) {
  constexpr std::uint16_t kInnerShareable = 0xB;
  if (release && unordered_) {
    post({.kind = Kind::Dmb, .code = kInnerShareable});
    unordered_ = false;
    barrier_open_ = true;
  }
  if (host(address) != nullptr) before_private_store();
}

void Core::before_private_store() {
  if (!barrier_open_) return;
  barrier_open_ = false;
  ask({.kind = Kind::HonourBarriers});
}

void Core::post(Request request) {
  if (ending_) return;
  if (batch_.size() + 2 >= kMaxBatch) {
    exchange_(batch_, true);
    batch_.clear();
  }
  if (request.kind != Kind::SliceEnded) budget_ -= kOperationCost;
  slice_ = 0;
  request.pc = pc_;
  request.link = x(30);
  batch_.push_back(request);
}

std::uint64_t Core::ask(const Request& request) {
  if (ending_) return 0;
  post(request);
  const std::uint64_t reply = exchange_(batch_, true);
  batch_.clear();
  return reply;
}

void Core::end(const Request& why) {
  if (ending_) return;
  ending_ = why;
  ending_->pc = pc_;
  ending_->link = x(30);
  uc_emu_stop(engine_);
}

}  // namespace rmesim::elf
