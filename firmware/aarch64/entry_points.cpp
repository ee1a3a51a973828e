// The EL3 firmware behind the entry points that `rmesim run --elf` calls.
#include "firmware/aarch64/cpu.hpp"
#include "firmware/el3/gpt.hpp"
#include "firmware/el3/gpt_builder.hpp"
#include "firmware/el3/subsystem.hpp"

namespace el3 = rmefw::el3;
using el3::Status;
using std::uint64_t;

namespace {

constexpr uint64_t kGranuleBytes = 4096;

// No start-up code runs, so nothing may need a constructor.
constinit rmefw::aarch64::Cpu cpu;
constinit el3::Gpt gpt;
constinit el3::MecidContexts contexts;

}  // namespace

extern "C" {

Status fw_init() {
  const el3::GptLayout layout = el3::platform_layout();
  if (const Status status = el3::build_gpt(cpu, layout); status != Status::Ok) return status;
  el3::enable_gpc(cpu, layout);
  return gpt.attach(cpu);
}

Status fw_delegate(uint64_t pa, el3::Pas target) { return gpt.delegate(cpu, pa, target); }
Status fw_undelegate(uint64_t pa, el3::Pas owner) { return gpt.undelegate(cpu, pa, owner); }
Status fw_merge(uint64_t base, uint64_t bytes) { return gpt.merge(cpu, base, bytes); }
Status fw_split(uint64_t base, uint64_t bytes) { return gpt.split(cpu, base, bytes); }
Status fw_mec_refresh(uint64_t mecid) { return contexts.refresh(cpu, mecid); }

Status fw_scrub(uint64_t pa) {
  el3::scrub(cpu, pa, kGranuleBytes);
  return Status::Ok;
}

}  // extern "C"
