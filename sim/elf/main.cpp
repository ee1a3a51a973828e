// rmesim-aarch64: executes one PE's share of a firmware image. rmesim starts it.
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <stdexcept>

#include "sim/elf/core.hpp"

namespace rmesim::elf {
namespace {

template <typename Message>
bool receive(Message& message) {
  ssize_t got = 0;
  do {
    got = recv(kSocketDescriptor, &message, sizeof message, 0);
  } while (got < 0 && errno == EINTR);
  return got == sizeof message;
}

std::uint64_t exchange(std::span<const Request> batch, bool reply_due) {
  std::uint64_t reply = 0;
  const bool sent = send(kSocketDescriptor, batch.data(), batch.size_bytes(), MSG_NOSIGNAL) >= 0;
  // rmesim closes the socket when its run ends, which may be in the middle of a call.
  if (!sent || (reply_due && !receive(reply))) _exit(0);
  return reply;
}

void serve() {
  Setup setup;
  struct stat shared {};
  if (!receive(setup) || fstat(kMemoryDescriptor, &shared) != 0) {
    throw std::runtime_error("this program is a part of rmesim; use `rmesim run SCENARIO --elf FILE`");
  }
  if (setup.version != kProtocolVersion) throw std::runtime_error("it belongs to another version of rmesim");
  void* memory = mmap(nullptr, static_cast<std::size_t>(shared.st_size), PROT_READ | PROT_WRITE, MAP_SHARED,
                      kMemoryDescriptor, 0);
  if (memory == MAP_FAILED) throw std::runtime_error("cannot map the image");

  Core core(setup, static_cast<std::uint8_t*>(memory), exchange);
  for (Call call; receive(call);) core.run(call);
}

}  // namespace
}  // namespace rmesim::elf

int main() {
  try {
    rmesim::elf::serve();
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "rmesim-aarch64: %s\n", error.what());
    return 2;
  }
}
