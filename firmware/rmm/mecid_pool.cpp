#include "firmware/rmm/mecid_pool.hpp"

#include "firmware/rmm/tables.hpp"

namespace rmefw::rmm {
namespace {

using el3::call::RefreshReason;

Status refresh(hal::Cpu& cpu, const char* name, std::uint16_t mecid, RefreshReason reason) {
  const Step step(cpu, name);
  return Status{cpu.smc(el3::call::kMecRefresh, el3::call::refresh_argument(mecid, reason))};
}

}  // namespace

void MecidPool::init(hal::Cpu& cpu, std::uint16_t own, std::uint16_t first) {
  available_ = count_ = 2U << (cpu.mrs(hal::sysreg::kMecidrEl2) & 0xF);
  own_ = own;
  first_ = first;
  mark(0, true);
  mark(own, true);
}

void MecidPool::mark(std::uint32_t mecid, bool now_taken) {
  if (taken(mecid) == now_taken) return;
  taken_[mecid / 64] ^= 1ULL << mecid % 64;
  available_ = now_taken ? available_ - 1 : available_ + 1;
}

Status MecidPool::take(hal::Cpu& cpu, std::uint16_t& mecid) {
  if (available_ == 0) return Status::NoMemory;
  std::uint32_t found = first_ % count_;
  while (taken(found)) found = (found + 1) % count_;
  const Status status =
      refresh(cpu, "take-refresh", static_cast<std::uint16_t>(found), RefreshReason::Create);
  if (status != Status::Ok) return status;
  mark(found, true);
  mecid = static_cast<std::uint16_t>(found);
  return Status::Ok;
}

Status MecidPool::give_back(hal::Cpu& cpu, std::uint16_t mecid) {
  if (mecid == 0 || mecid == own_ || mecid >= count_ || !taken(mecid)) return Status::Invalid;
  // Or the old owner's data stays readable for as long as the MECID lies unused.
  const Status status = refresh(cpu, "free-refresh", mecid, RefreshReason::Destroy);
  if (status == Status::Ok) mark(mecid, false);
  return status;
}

Status MecidPool::join_shared(hal::Cpu& cpu) {
  const Status status = sharers_ == 0 ? take(cpu, shared_) : Status::Ok;
  if (status == Status::Ok) ++sharers_;
  return status;
}

Status MecidPool::leave_shared(hal::Cpu& cpu) {
  if (sharers_ == 0) return Status::Invalid;
  return --sharers_ == 0 ? give_back(cpu, shared_) : Status::Ok;
}

}  // namespace rmefw::rmm
