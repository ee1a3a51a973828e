#include "sim/platform/elf_runner.hpp"

#include <fmt/core.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <span>

#include "sim/platform/rules.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/agents/tasks.hpp"

namespace rmesim {
namespace {

using elf::Request;
using Kind = Request::Kind;

constexpr std::uint64_t kStackBytes = 1 << 20;
/// FEATURES has four bits for the number of PEs.
constexpr std::uint64_t kAllStacksBytes = 16 * kStackBytes;
constexpr unsigned kInstructionsPerCycle = 4;
constexpr std::size_t kMaxStepName = 64;

[[noreturn]] void system_failure(const char* doing) {
  throw InputError(fmt::format("cannot {}: {}", doing, std::strerror(errno)));
}

std::string find_runner() {
  std::string folder(4096, '\0');
  const ssize_t length = readlink("/proc/self/exe", folder.data(), folder.size());
  if (length < 0) system_failure("find this program's folder");
  folder.resize(folder.rfind('/', static_cast<std::size_t>(length)));
  for (const char* relative : {"", "/" RMESIM_BIN_TO_LIBEXEC "/rmesim"}) {
    std::string path = folder + relative + "/rmesim-aarch64";
    if (access(path.c_str(), X_OK) == 0) return path;
  }
  throw InputError(fmt::format("--elf needs the program rmesim-aarch64, in {0} or in {0}/{1}/rmesim", folder,
                               RMESIM_BIN_TO_LIBEXEC));
}

}  // namespace

/// One rmesim-aarch64. It ends when its socket closes.
class ElfRunner::Process {
 public:
  explicit Process(int memory) {
    std::string program = find_runner();
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0)
      system_failure("make a socket");
    socket_ = ends[0];
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], elf::kSocketDescriptor);
    posix_spawn_file_actions_adddup2(&actions, memory, elf::kMemoryDescriptor);
    const std::array<char*, 2> words{program.data(), nullptr};
    const int error = posix_spawn(&id_, program.c_str(), &actions, nullptr, words.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (error != 0) {
      close(socket_);
      throw InputError(fmt::format("cannot start {}: {}", program, std::strerror(error)));
    }
  }
  ~Process() {
    shutdown(socket_, SHUT_RDWR);
    close(socket_);
    waitpid(id_, nullptr, 0);
  }
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  /// A failure shows in the receive() that follows.
  template <typename Message>
  void send(const Message& message) const {
    ::send(socket_, &message, sizeof message, MSG_NOSIGNAL);
  }

  std::span<const Request> receive() {
    ssize_t got = 0;
    do {
      got = recv(socket_, batch_.data(), sizeof batch_, 0);
    } while (got < 0 && errno == EINTR);
    if (got < static_cast<ssize_t>(sizeof(Request)))
      throw InputError("rmesim-aarch64 could not run the image");
    return {batch_.data(), static_cast<std::size_t>(got) / sizeof(Request)};
  }

 private:
  pid_t id_ = 0;
  int socket_ = -1;
  std::array<Request, elf::kMaxBatch> batch_{};
};

ElfRunner::ElfRunner(const ElfImage& image) : image_(image) {
  lay_out();
  descriptor_ = memfd_create("firmware", MFD_CLOEXEC);
  if (descriptor_ < 0 || ftruncate(descriptor_, static_cast<off_t>(memory_bytes_)) != 0) {
    system_failure("make memory for the image");
  }
  void* mapped = mmap(nullptr, memory_bytes_, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor_, 0);
  if (mapped == MAP_FAILED) system_failure("map memory for the image");
  memory_ = static_cast<char*>(mapped);

  for (const auto& segment : image.segments()) {
    std::copy(segment.contents.begin(), segment.contents.end(), host(segment.address));
  }
  for (const auto& [address, value] : image.relocations()) std::memcpy(host(address), &value, sizeof value);
  setup_.step_marker = image.find("fw_step").value_or(setup_.step_marker);
}

ElfRunner::~ElfRunner() {
  munmap(memory_, memory_bytes_);
  close(descriptor_);
}

void ElfRunner::lay_out() {
  auto& ranges = setup_.ranges;
  auto& count = setup_.range_count;
  for (const auto& segment : image_.segments()) {
    const std::uint64_t base = segment.address & ~(kPageBytes - 1);
    const std::uint64_t end = (segment.address + segment.bytes + kPageBytes - 1) & ~(kPageBytes - 1);
    if (count == 0 || base > ranges[count - 1].base + ranges[count - 1].bytes) ranges[count++] = {base, 0, 0};
    elf::PrivateRange& last = ranges[count - 1];
    last.bytes = std::max(last.bytes, end - last.base);
  }
  // Far from any memory, so that a stack that overflows faults.
  stacks_ = 0x7F00'0000'0000;
  while (is_private(stacks_ - kPageBytes, kAllStacksBytes + 2 * kPageBytes)) stacks_ += kAllStacksBytes;
  ranges[count++] = {stacks_, kAllStacksBytes, 0};
  std::sort(ranges.begin(), ranges.begin() + count,
            [](const auto& left, const auto& right) { return left.base < right.base; });
  for (elf::PrivateRange& range : std::span(ranges.data(), count)) {
    range.offset = memory_bytes_;
    memory_bytes_ += range.bytes;
  }
}

char* ElfRunner::host(std::uint64_t address) const {
  for (const elf::PrivateRange& range : std::span(setup_.ranges.data(), setup_.range_count)) {
    if (range.contains(address)) return memory_ + range.offset + (address - range.base);
  }
  return nullptr;
}

bool ElfRunner::is_private(std::uint64_t base, std::uint64_t bytes) const {
  return std::any_of(setup_.ranges.begin(), setup_.ranges.begin() + setup_.range_count,
                     [&](const auto& range) { return range.contains(base) || range.base - base < bytes; });
}

std::uint64_t ElfRunner::call(Pe& pe, const elf::Call& call) {
  // A call that does not return takes its process with it.
  std::unique_ptr<Process> process = std::move(idle_[pe.port()]);
  if (!process) {
    process = std::make_unique<Process>(descriptor_);
    setup_.stack = {stacks_ + pe.port() * kStackBytes, kStackBytes, 0};
    process->send(setup_);
  }
  const std::unique_ptr<unsigned, void (*)(unsigned*)> counted(&++running_,
                                                               [](unsigned* count) { --*count; });
  process->send(call);
  for (;;) {
    std::uint64_t reply = 0;
    for (const Request& request : process->receive()) {
      latest_[pe.port()] = request;
      if (request.kind > Kind::Returned) stop(pe, request, call.budget);
      if (request.kind == Kind::Returned) {
        const std::uint64_t result = request.value;
        idle_[pe.port()] = std::move(process);
        pe.set_pc(0);
        return result;
      }
      pe.set_pc(request.pc);
      reply = perform(pe, request);
    }
    process->send(reply);
  }
}

std::uint64_t ElfRunner::perform(Pe& pe, const Request& request) {
  switch (request.kind) {
    case Kind::Load:
      return pe.load(request.address, request.bytes);
    case Kind::Atomic:
      // Or a PE that spins on a lock takes its line again before the holder can release it.
      wait_cycles(1);
      return pe.atomic(request.address, request.bytes,
                       [&](std::uint64_t old) { return elf::apply(request, old); });
    case Kind::LoadTag:
      return pe.load_tag(request.address);
    case Kind::Mrs:
      return pe.mrs(Pe::SysReg{request.code});
    case Kind::Store:
      pe.store(request.address, request.value, request.bytes);
      break;
    case Kind::StoreTag:
      pe.store_tag(request.address, static_cast<std::uint8_t>(request.value));
      break;
    case Kind::Msr:
      pe.msr(Pe::SysReg{request.code}, request.value);
      break;
    case Kind::Sys:
      pe.sys(Pe::SysOp{request.code}, request.value);
      break;
    case Kind::Dsb:
      pe.dsb(static_cast<Pe::Barrier>(request.code));
      break;
    case Kind::Dmb:
      pe.dmb(static_cast<Pe::Barrier>(request.code));
      break;
    case Kind::Isb:
      pe.isb();
      break;
    case Kind::HonourBarriers:
      pe.honour_barriers();
      break;
    case Kind::Relax:
      pe.relax();
      break;
    case Kind::SliceEnded:
      // Time passes only for the sake of a PE that this one may be waiting for.
      if (running_ > 1) wait_cycles(elf::kSliceInstructions / kInstructionsPerCycle);
      break;
    case Kind::Step:
      pe.step(request.address == 0 ? nullptr : step_name(request.address).c_str());
      break;
    default:
      break;
  }
  return 0;
}

std::string ElfRunner::step_name(std::uint64_t address) const {
  std::string name;
  for (const char* each = host(address); each != nullptr && *each != '\0' && name.size() < kMaxStepName;
       each = host(++address)) {
    name += *each >= ' ' && *each <= '~' ? *each : '?';
  }
  return name;
}

void ElfRunner::stop(const Pe& pe, const Request& why, std::uint64_t budget) const {
  Finding finding{.outcome = Outcome::FirmwareFault,
                  .rule = std::string(rule::kFirmwareCrash),
                  .expected = "the call to return",
                  .where = fmt::format("pe{} at {}", pe.port(), where(pe.port()))};
  switch (why.kind) {
    case Kind::OutOfBudget:
      finding.rule = rule::kInstructionBudget;
      finding.seen = fmt::format("it was still running at the end of its budget of {} instructions", budget);
      break;
    case Kind::WildJump:
      finding.seen = fmt::format("a jump to {:#x}, outside the image", why.address);
      break;
    case Kind::WildAccess:
      finding.seen = fmt::format("an access to {:#x}, beyond the physical address space", why.address);
      break;
    case Kind::Unsupported:
      throw InputError(fmt::format("{}: instruction {:#010x} is not supported on modelled memory",
                                   where(pe.port()), why.value));
    default:
      finding.seen = fmt::format("instruction {:#010x} took an exception", why.value);
      break;
  }
  throw FirmwareStopped(std::move(finding));
}

std::string ElfRunner::where(PortId pe) const {
  const auto latest = latest_.find(pe);
  if (latest == latest_.end()) return "";
  const std::uint64_t pc = latest->second.pc;
  const std::uint64_t link = latest->second.link;
  const std::string here = image_.symbolize(pc);
  std::string text = fmt::format("pc {:#x}{}{}", pc, here.empty() ? "" : " in ", here);

  // Once a function has made a call of its own, X30 points back into it and names no caller.
  const auto function = [](const std::string& place) { return place.substr(0, place.rfind('+')); };
  const std::string caller = link - stacks_ < kAllStacksBytes ? "" : image_.symbolize(link - 4);
  if (!caller.empty() && function(caller) != function(here)) text += ", called from " + caller;
  return text;
}

}  // namespace rmesim
