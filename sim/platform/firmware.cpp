#include "sim/platform/firmware.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "firmware/el3/gpt.hpp"
#include "firmware/el3/gpt_builder.hpp"
#include "firmware/el3/subsystem.hpp"
#include "sim/platform/elf_runner.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/agents/tasks.hpp"

namespace rmesim {
namespace {

namespace el3 = rmefw::el3;
namespace map = rmefw::map;

constexpr std::array<std::string_view, 7> kEntryNames{"init",  "delegate", "undelegate", "scrub",
                                                      "merge", "split",    "mec_refresh"};
constexpr std::uint64_t kInitBudget = 64'000'000;
constexpr std::uint64_t kCallBudget = 2'000'000;

std::string entry_list(std::string_view prefix) {
  std::string list;
  for (const std::string_view each : kEntryNames)
    list += fmt::format("{}{}{}", list.empty() ? "" : ", ", prefix, each);
  return list;
}

/// Counts the calls that are under way in one of the two firmwares.
class Visit {
 public:
  Visit(unsigned& count, Signal& ended) : count_(++count), ended_(ended) {}
  ~Visit() {
    --count_;
    ended_.notify();
  }
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;

 private:
  unsigned& count_;
  Signal& ended_;
};

}  // namespace

std::string_view name(Entry entry) { return kEntryNames.at(static_cast<std::size_t>(entry)); }

struct Firmware::State {
  el3::GptLayout layout = el3::platform_layout();
  el3::Gpt gpt;
  bool attached = false;
  el3::MecidContexts contexts;

  std::optional<ElfImage> image;
  std::optional<ElfRunner> runner;
  std::array<std::optional<std::uint64_t>, kEntryNames.size()> addresses{};
  bool elf_passed_over = false;
  /// Indexed by whether the ELF serves them.
  std::array<unsigned, 2> calls_under_way{};
  Signal call_ended;

  void bind(const std::string& path, const std::string& binding) {
    const std::size_t equals = binding.find('=');
    std::string entry = binding.substr(0, equals);
    if (entry.starts_with("fw_")) entry.erase(0, 3);
    std::replace(entry.begin(), entry.end(), '-', '_');
    const auto* known = std::find(kEntryNames.begin(), kEntryNames.end(), entry);
    if (equals == std::string::npos || known == kEntryNames.end()) {
      throw InputError(
          fmt::format("--bind {}: expected ENTRY=SYMBOL, where ENTRY is one of {}", binding, entry_list("")));
    }
    const std::string symbol = binding.substr(equals + 1);
    auto& address = addresses.at(static_cast<std::size_t>(known - kEntryNames.begin()));
    address = image->find(symbol);
    if (!address)
      throw InputError(fmt::format("--bind {}: {} has no function named '{}'", binding, path, symbol));
  }

  /// The ELF could not reach a table that lay under its own image.
  void move_tables_clear_of_image() {
    const std::uint64_t bytes = layout.level1.end() - layout.level0.base;
    for (std::uint64_t base = map::kGptSpare.base; runner->is_private(layout.level0.base, bytes);
         base += bytes) {
      if (!map::kGptSpare.contains(base)) throw InputError("the image leaves no Root memory for the GPT");
      layout.level0.base = base;
      layout.level1.base = layout.level0.end();
    }
  }

  el3::Status attach(Pe& pe) {
    const el3::Status status = gpt.attach(pe);
    attached = status == el3::Status::Ok;
    return status;
  }

  el3::Status call_built_in(Entry entry, Pe& pe, std::uint64_t first, std::uint64_t second) {
    if (entry == Entry::Init) {
      if (const el3::Status status = el3::build_gpt(pe, layout); status != el3::Status::Ok) return status;
      el3::enable_gpc(pe, layout);
      return attach(pe);
    }
    if (entry == Entry::MecRefresh) return contexts.refresh(pe, first);
    if (entry == Entry::Scrub) {
      el3::scrub(pe, first, kPageBytes);
      return el3::Status::Ok;
    }
    if (!attached) attach(pe);
    if (entry == Entry::Merge) return gpt.merge(pe, first, second);
    if (entry == Entry::Split) return gpt.split(pe, first, second);
    const auto pas = static_cast<el3::Pas>(second);
    return entry == Entry::Delegate ? gpt.delegate(pe, first, pas) : gpt.undelegate(pe, first, pas);
  }
};

Firmware::Firmware(const std::string& elf, const std::vector<std::string>& bind)
    : state_(std::make_unique<State>()) {
  if (elf.empty()) {
    if (!bind.empty()) throw InputError("--bind needs --elf");
    return;
  }
  const ElfImage& image = state_->image.emplace(elf);
  auto& addresses = state_->addresses;
  for (std::size_t entry = 0; entry < addresses.size(); ++entry) {
    addresses.at(entry) = image.find(fmt::format("fw_{}", kEntryNames.at(entry)));
  }
  for (const std::string& binding : bind) state_->bind(elf, binding);
  if (std::none_of(addresses.begin(), addresses.end(),
                   [](const auto& address) { return address.has_value(); })) {
    throw InputError(
        fmt::format("{}: it has no symbol for any entry point ({}); name one with --bind ENTRY=SYMBOL", elf,
                    entry_list("fw_")));
  }
  state_->runner.emplace(image);
  if (!from_elf(Entry::Init)) state_->move_tables_clear_of_image();
}

Firmware::~Firmware() = default;

std::int64_t Firmware::call(Entry entry, Pe& pe, std::uint64_t first, std::uint64_t second) {
  // The two firmwares share no locks, so they take turns.
  const bool elf = from_elf(entry);
  state_->call_ended.wait_until([&] { return state_->calls_under_way.at(elf ? 0 : 1) == 0; });
  const Visit visit(state_->calls_under_way.at(elf ? 1 : 0), state_->call_ended);
  if (!elf) return static_cast<std::int64_t>(state_->call_built_in(entry, pe, first, second));

  const std::uint64_t x0 = state_->runner->call(pe, {*state_->addresses.at(static_cast<std::size_t>(entry)),
                                                     {first, second},
                                                     entry == Entry::Init ? kInitBudget : kCallBudget});
  // A function that returns an int leaves the upper half undefined.
  return static_cast<std::int32_t>(x0);
}

bool Firmware::from_elf(Entry entry) const {
  return !state_->elf_passed_over && state_->addresses.at(static_cast<std::size_t>(entry)).has_value();
}

void Firmware::pass_over_elf(bool passed_over) { state_->elf_passed_over = passed_over; }

bool Firmware::is_private(Pa base, std::uint64_t bytes) const {
  return state_->runner && state_->runner->is_private(raw(base), bytes);
}

std::string Firmware::symbolize(std::uint64_t pc) const {
  return state_->image ? state_->image->symbolize(pc) : "";
}

std::string Firmware::where(PortId pe) const { return state_->runner ? state_->runner->where(pe) : ""; }

}  // namespace rmesim
