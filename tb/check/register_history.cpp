#include "tb/check/register_history.hpp"

#include <algorithm>

namespace rmesim::check {
namespace {

void mark_live(std::vector<Dated<std::uint64_t>>& history, std::uint64_t value) {
  std::erase_if(history, [&](const auto& item) { return item.value == value; });
  history.push_back({value});
}

}  // namespace

template <typename T>
void RegisterHistory::Replaced<T>::add(T value) {
  constexpr std::size_t kRemembered = 16;
  if (values.size() == kRemembered) {
    forgotten_until = values.front().until;
    values.erase(values.begin());
  }
  values.push_back({std::move(value)});
  ++count;
}

RegisterHistory::RegisterHistory(const HardwareConfig& config)
    : ports_(config.ports()), file_(config), until_(kPorts + 2 * ports_) {
  mark_present();
}

void RegisterHistory::mark_present() {
  if (file_.early_reads()) until_[kEarlyReads] = kLive;
  if (model::gpc_enabled(file_.gpc().gpccr)) until_[kChecksOn] = kLive;
  until_[kPolicies + static_cast<unsigned>(file_.mismatch_policy())] = kLive;
  for (const Pas pas : kAllPas) until_[kKeys + 2 * raw(pas) + (file_.key_ready(pas) ? 0 : 1)] = kLive;
  for (PortId port = 0; port < ports_; ++port)
    until_[kPorts + 2 * port + (file_.port_open(port) ? 0 : 1)] = kLive;
  mark_live(gpccrs_, file_.gpc().gpccr);
  mark_live(gptbrs_, file_.gpc().gptbr);
}

RegisterResult RegisterHistory::begin(const RegisterAccess& access) {
  if (!access.write) return file_.access(access);
  const auto replace = [&](auto& history, auto value) {
    history.add(std::move(value));
    replacing_ = &history.values.back().until;
  };
  if (access.offset >= reg::kTagBase && access.offset <= reg::kTagCoverSize) replace(tag_layouts_, file_);

  const Pas pas = access.offset == reg::kKeyCommand ? static_cast<Pas>(access.value & 3) : Pas::NonSecure;
  const auto mecid = static_cast<Mecid>(access.value);
  const bool had_key = file_.key_ready(pas);
  const auto old_key = file_.context(pas, {}).key;
  const std::uint64_t old_generation = file_.context(Pas::Realm, mecid).generation;

  const RegisterResult result = file_.access(access);
  if (had_key && (!file_.key_ready(pas) || file_.context(pas, {}).key != old_key))
    replace(keys_[raw(pas)], old_key);
  if (access.offset == reg::kRefresh && !result.error) replace(generations_[mecid], old_generation);
  mark_present();
  return result;
}

void RegisterHistory::end(Stamp now) {
  for (Stamp& until : until_) until = std::min(until, now);
  for (auto& item : gpccrs_) item.until = std::min(item.until, now);
  for (auto& item : gptbrs_) item.until = std::min(item.until, now);
  if (replacing_ != nullptr) *replacing_ = now;
  replacing_ = nullptr;
  mark_present();
}

bool RegisterHistory::policy(MismatchPolicy policy, Stamp since) const {
  return until_[kPolicies + static_cast<unsigned>(policy)] >= since;
}

bool RegisterHistory::policy_changed(Stamp since) const {
  return std::count_if(&until_[kPolicies], &until_[kKeys], [&](Stamp until) { return until >= since; }) > 1;
}

Maybe RegisterHistory::supports(PortId port, const Access& access, Stamp since) const {
  Maybe result;
  const auto ask = [&](const model::RegisterFile& file) {
    (file.supports(port, access) ? result.yes : result.no) = true;
  };
  ask(file_);
  if (!access.tags) return result;
  for (const auto& layout : tag_layouts_.values) {
    if (layout.until >= since) ask(layout.value);
  }
  return result;
}

void RegisterHistory::forget_gpc_before(Stamp stamp) {
  const auto old = [&](const auto& item) { return item.until < stamp; };
  std::erase_if(gpccrs_, old);
  std::erase_if(gptbrs_, old);
}

bool RegisterHistory::contexts(Pas pas, Mecid mecid, Stamp since,
                               std::vector<model::CipherContext>& found) const {
  found.clear();
  const model::CipherContext present = file_.context(pas, mecid);
  if (file_.key_ready(pas)) found.push_back(present);

  const auto& keys = keys_[raw(pas)];
  for (auto key = keys.values.rbegin(); key != keys.values.rend() && key->until >= since; ++key) {
    found.push_back({key->value, present.mecid, present.generation});
  }
  const bool complete = keys.forgotten_until < since;

  const auto refreshed = pas == Pas::Realm ? generations_.find(mecid) : generations_.end();
  if (refreshed == generations_.end()) return complete;
  const std::size_t key_count = found.size();
  const auto& generations = refreshed->second.values;
  for (auto old = generations.rbegin(); old != generations.rend() && old->until >= since; ++old) {
    for (std::size_t key = 0; key < key_count; ++key) found.push_back({found[key].key, mecid, old->value});
  }
  return complete && refreshed->second.forgotten_until < since;
}

std::uint64_t RegisterHistory::context_version(Pas pas, Mecid mecid) const {
  const auto refreshed = pas == Pas::Realm ? generations_.find(mecid) : generations_.end();
  return 1 + keys_[raw(pas)].count + (refreshed == generations_.end() ? 0 : refreshed->second.count);
}

}  // namespace rmesim::check
