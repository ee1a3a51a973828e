#include "sim/platform/platform.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "firmware/el3/smc.hpp"
#include "firmware/el3/subsystem.hpp"
#include "sim/platform/elf_runner.hpp"
#include "sim/platform/rules.hpp"
#include "sim/platform/table_reader.hpp"
#include "tb/agents/pe/pe.hpp"
#include "tb/check/firmware_verdict.hpp"
#include "tb/env/env.hpp"

namespace rmesim {
namespace {

namespace el3 = rmefw::el3;
namespace map = rmefw::map;
using Claim = Claimed::Kind;

unsigned platforms_booted = 0;

/// The transitions of one granule that are under way.
struct Contest {
  unsigned calls = 0;
  /// Whether any two have overlapped, so that either may rightly be refused.
  bool contested = false;
  bool changing = false;
};

/// What firmware/el3/smc.hpp calls.
struct SmcServices {
  Platform& platform;
  PortId pe;

  el3::Status delegate(std::uint64_t pa, el3::Pas pas) {
    return el3::Status{platform.delegate(Pa{pa}, static_cast<Pas>(pas), pe)};
  }
  el3::Status undelegate(std::uint64_t pa, el3::Pas pas) {
    return el3::Status{platform.undelegate(Pa{pa}, static_cast<Pas>(pas), pe)};
  }
  el3::Status refresh(std::uint64_t mecid) {
    return el3::Status{platform.refresh(static_cast<Mecid>(mecid), pe)};
  }
};

}  // namespace

struct Platform::State {
  State(Run& run, const BootOptions& options)
      : env(run.env()),
        on_claim(options.on_claim),
        firmware(std::make_shared<Firmware>(run.options().elf, run.options().bind)) {}

  /// Which call of the ELF a finding is laid to. The Env keeps it, for what it finds at the end.
  struct Blame {
    struct Call {
      PortId pe;
      Pa granule;
    };
    std::vector<Call> under_way;
    std::map<Pa, std::string> returned_for;
    std::string returned_last;
  };

  Env& env;
  std::function<void(const Claimed&)> on_claim;
  std::shared_ptr<Firmware> firmware;
  std::shared_ptr<Blame> blame = std::make_shared<Blame>();
  std::map<Pa, Gpi> moved;
  std::map<Pa, Contest> contests;
  std::vector<map::Range> reserved;
  unsigned intact_depth = 0;

  [[noreturn]] void stop(Finding finding) {
    finding.outcome = Outcome::FirmwareFault;
    env.fail(std::move(finding));
    halt();
  }
  /// A task of a failed run is cancelled as soon as it blocks.
  [[noreturn]] static void halt() {
    for (Signal never;;) never.wait();
  }

  void claim(const Claimed& claimed) {
    FirmwareVerdict& verdict = env.firmware_verdict();
    switch (claimed.kind) {
      case Claim::Changing:
        verdict.changing(claimed.base, claimed.bytes);
        break;
      case Claim::Owned:
        verdict.owned(env.now(), claimed.base, claimed.bytes, claimed.owner);
        break;
      case Claim::Scrubbing:
        verdict.scrubbing(claimed.base, claimed.bytes);
        break;
      case Claim::Scrubbed:
        verdict.scrubbed(env.now(), claimed.base, claimed.bytes);
        break;
      case Claim::Refreshing:
        verdict.refreshing(claimed.mecid);
        break;
      case Claim::Refreshed:
        verdict.refreshed(env.now(), claimed.mecid);
        break;
      case Claim::RefreshRefused:
        verdict.refresh_refused(claimed.mecid);
        break;
    }
    if (on_claim) on_claim(claimed);
  }

  void name_places_in_elf() {
    env.pes().set_symbolizer([firmware = firmware](std::uint64_t pc) { return firmware->symbolize(pc); });
    env.set_where([firmware = firmware, blame = blame, &env = env](const Finding& finding) {
      const auto running = [&](const Blame::Call& call) {
        return fmt::format("pe{} at {}", call.pe, firmware->where(call.pe));
      };
      if (finding.pa) {
        const Pa granule = align_down(*finding.pa, kPageBytes);
        for (const Blame::Call& call : blame->under_way) {
          if (call.granule == granule) return running(call);
        }
        if (const auto call = blame->returned_for.find(granule); call != blame->returned_for.end()) {
          return call->second;
        }
      }
      if (!blame->under_way.empty()) return running(blame->under_way.back());
      const std::string built_in = env.pes().where();
      return built_in.empty() ? blame->returned_last : built_in;
    });
  }

  std::int64_t call(Entry entry, PortId port, std::uint64_t first = 0, std::uint64_t second = 0,
                    Pas world = Pas::Root) {
    Pe& pe = env.pe(port);
    const bool elf = firmware->from_elf(entry);
    if (elf) blame->under_way.push_back({port, Pa{first}});
    std::int64_t status = 0;
    std::optional<Finding> stopped;
    try {
      pe.run_at(world == Pas::Root ? El::El3 : El::El2, world,
                [&] { status = firmware->call(entry, pe, first, second); });
    } catch (const FirmwareStopped& error) {
      stopped = error.finding;
    }
    if (stopped) stop(*stopped);
    if (elf) {
      std::erase_if(blame->under_way, [&](const Blame::Call& each) { return each.pe == port; });
      blame->returned_last =
          fmt::format("after pe{} returned from {} at {}", port, name(entry), firmware->where(port));
      blame->returned_for[Pa{first}] = blame->returned_last;
    }
    return status;
  }

  [[nodiscard]] Gpi owner(Pa granule) const {
    if (const auto found = moved.find(granule); found != moved.end()) return found->second;
    for (const MappedRegion& region : boot_map()) {
      if (region.range.contains(raw(granule))) return region.owner;
    }
    return Gpi::NoAccess;
  }

  /// A call that must be refused claims nothing, so the verdict sees whatever it changes.
  std::int64_t transition(Entry entry, PortId pe, Pa granule, Pas world) {
    const Gpi from = entry == Entry::Delegate ? Gpi::NonSecure : gpi_of(world);
    const Gpi to = entry == Entry::Delegate ? gpi_of(world) : Gpi::NonSecure;
    const bool well_formed = raw(granule) % kPageBytes == 0 && (world == Pas::Realm || world == Pas::Secure);
    const auto valid = [&] { return well_formed && owner(granule) == from; };

    Contest& contest = contests[granule];
    contest.contested |= contest.calls++ != 0;
    if (valid() && !contest.changing) {
      contest.changing = true;
      claim({Claim::Changing, granule, kPageBytes});
    }
    const std::int64_t status = call(entry, pe, raw(granule), raw(world));

    const bool settled = --contest.calls == 0;
    const bool accepted = status == 0;
    if (accepted ? !valid() : valid() && !contest.contested) {
      stop({.rule = std::string(accepted ? rule::kCallNotRefused : rule::kCallRefused),
            .pa = granule,
            .pas = world,
            .expected = fmt::format("{} of a {} granule to {}", name(entry), name(owner(granule)),
                                    accepted ? "be refused" : "return 0"),
            .seen = fmt::format("it returned {}", status)});
    }
    if (accepted) moved[granule] = to;
    if (settled) {
      if (contest.changing) claim({Claim::Owned, granule, kPageBytes, owner(granule)});
      contests.erase(granule);
    }
    return status;
  }
};

Platform::Platform(Run& run, const BootOptions& options) : state_(std::make_unique<State>(run, options)) {
  ++platforms_booted;
  if (!run.options().elf.empty()) state_->name_places_in_elf();
  Pe& boot_pe = pe(0);
  boot_pe.enter(El::El3, Pas::Root);

  el3::Keys keys{};
  for (el3::KeyPair& pair : keys) {
    std::generate(pair.begin(), pair.end(), [&] { return static_cast<std::uint32_t>(env().rng().next()); });
  }
  require(static_cast<std::int64_t>(el3::load_keys(boot_pe, keys)), "loading the keys");
  if (options.encrypt_non_secure) el3::encrypt_non_secure(boot_pe);
  el3::place_tags(boot_pe, map::kDram, map::kTagCarveOut);

  require(state_->call(Entry::Init, 0), "init");
  if (firmware().from_elf(Entry::Init)) {
    // Leaving EL3 would synchronise the registers that the ELF wrote last.
    boot_pe.run_at(El::El2, Pas::NonSecure, [] {});
    if (!TableReader(env()).matches_boot_map()) State::halt();
  }
  for (const MappedRegion& region : boot_map()) {
    state_->claim({Claim::Owned, Pa{region.range.base}, region.range.bytes, region.owner});
  }
  if (options.open_devices) el3::open_devices(boot_pe);

  env().pes().on_smc([this](Pe& caller, Pas world, std::uint64_t function, std::uint64_t argument) {
    SmcServices services{*this, caller.port()};
    return static_cast<std::int64_t>(
        el3::serve_smc(services, static_cast<el3::Pas>(world), function, argument));
  });
}

Platform::~Platform() { env().pes().on_smc({}); }

unsigned Platform::booted() { return platforms_booted; }
Env& Platform::env() { return state_->env; }
Pe& Platform::pe(PortId pe) { return env().pe(pe); }
Firmware& Platform::firmware() { return *state_->firmware; }
Gpi Platform::owner(Pa granule) const { return state_->owner(align_down(granule, kPageBytes)); }

void Platform::intact(const std::function<void()>& work) {
  if (state_->intact_depth++ == 0) env().pes().pause_drops(true);
  work();
  if (--state_->intact_depth == 0) env().pes().pause_drops(false);
}

void Platform::built_in(const std::function<void()>& work) {
  firmware().pass_over_elf(true);
  intact(work);
  firmware().pass_over_elf(false);
}

std::int64_t Platform::delegate(Pa granule, Pas target, PortId pe) {
  return state_->transition(Entry::Delegate, pe, granule, target);
}

std::int64_t Platform::undelegate(Pa granule, Pas owner, PortId pe) {
  return state_->transition(Entry::Undelegate, pe, granule, owner);
}

std::int64_t Platform::scrub(Pa granule, Pas owner, PortId pe) {
  state_->claim({Claim::Scrubbing, granule, kPageBytes});
  require(state_->call(Entry::Scrub, pe, raw(granule), 0, owner), "scrub");
  state_->claim({Claim::Scrubbed, granule, kPageBytes});
  return 0;
}

std::int64_t Platform::merge(Pa base, std::uint64_t bytes, PortId pe) {
  return state_->call(Entry::Merge, pe, raw(base), bytes);
}

std::int64_t Platform::split(Pa base, std::uint64_t bytes, PortId pe) {
  return state_->call(Entry::Split, pe, raw(base), bytes);
}

std::int64_t Platform::refresh(Mecid mecid, PortId pe) {
  state_->claim({.kind = Claim::Refreshing, .mecid = mecid});
  const std::int64_t status = state_->call(Entry::MecRefresh, pe, raw(mecid));
  state_->claim({.kind = status == 0 ? Claim::Refreshed : Claim::RefreshRefused, .mecid = mecid});
  return status;
}

void Platform::require(std::int64_t status, const std::string& call, std::int64_t expected) {
  if (status == expected) return;
  state_->stop({.rule = std::string(expected == 0 ? rule::kCallRefused : rule::kCallNotRefused),
                .expected = fmt::format("{} to return {}", call, expected),
                .seen = fmt::format("it returned {}", status)});
}

Pa Platform::entry_address(Pa pa) {
  const std::optional<Pa> address = TableReader(env()).entry_address(pa);
  if (!address) State::halt();
  return *address;
}

Pa Platform::reserve(std::uint64_t bytes) {
  const std::uint64_t slots = map::kNonSecurePool.bytes / bytes;
  const std::uint64_t first = env().rng().below(slots);
  for (std::uint64_t tried = 0; tried < slots; ++tried) {
    const map::Range range{map::kNonSecurePool.base + (first + tried) % slots * bytes, bytes};
    const auto overlaps = [&](const map::Range& other) {
      return other.contains(range.base) || range.contains(other.base);
    };
    if (firmware().is_private(Pa{range.base}, bytes) ||
        std::any_of(state_->reserved.begin(), state_->reserved.end(), overlaps)) {
      continue;
    }
    state_->reserved.push_back(range);
    return Pa{range.base};
  }
  throw InputError(
      fmt::format("the Non-secure pool has no {:#x} bytes left that lie clear of the image", bytes));
}

}  // namespace rmesim
