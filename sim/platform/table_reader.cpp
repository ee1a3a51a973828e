#include "sim/platform/table_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "sim/platform/rules.hpp"
#include "tb/arch/registers.hpp"
#include "tb/env/env.hpp"

namespace rmesim {
namespace {

namespace map = rmefw::map;

constexpr std::array kBootMap{
    MappedRegion{map::kNonSecureBulk, Gpi::NonSecure},
    MappedRegion{map::kNonSecurePool, Gpi::NonSecure},
    MappedRegion{map::kSecure, Gpi::Secure},
    MappedRegion{map::kRealm, Gpi::Realm},
    MappedRegion{map::kAnyAccess, Gpi::Any},
    MappedRegion{map::kNoAccess, Gpi::NoAccess},
    MappedRegion{map::kRoot, Gpi::Root},
};
constexpr std::array<std::uint64_t, 4> kSpans{0, 2 * map::kMiB, 32 * map::kMiB, 512 * map::kMiB};

std::uint64_t descriptor_for(Gpi owner, std::uint64_t span) {
  if (span == 0) return raw(owner) * 0x1111'1111'1111'1111ULL;
  const auto field = std::find(kSpans.begin(), kSpans.end(), span) - kSpans.begin();
  return static_cast<std::uint64_t>(field) << 8 | raw(owner) << 4 | 1;
}

std::uint64_t word_at(const BurstResult& read, std::size_t index) {
  std::uint64_t word = 0;
  std::memcpy(&word, &read.data.at(index * 8), sizeof word);
  return word;
}

bool may_hold_table(std::uint64_t address) {
  return map::kRoot.contains(address) && !map::kTagCarveOut.contains(address);
}

}  // namespace

std::span<const MappedRegion> boot_map() { return kBootMap; }

bool TableReader::wrong(std::optional<Pa> pa, std::string expected, std::string seen) {
  env_.fail({.outcome = Outcome::FirmwareFault,
             .rule = std::string(rule::kGptWrong),
             .pa = pa,
             .expected = std::move(expected),
             .seen = std::move(seen)});
  return false;
}

std::optional<Pa> TableReader::entry_address(Pa pa) {
  const unsigned level0_bits = 30 + (env_.read_register(reg::kGpccr) >> 20 & 0xF);
  const std::uint64_t level0 =
      (std::uint64_t{env_.read_register(reg::kGptbrHigh)} << 32 | env_.read_register(reg::kGptbrLow)) << 12;
  if (!may_hold_table(level0)) {
    wrong(std::nullopt, "the level 0 table in Root memory", fmt::format("GPTBR_EL3 points to {:#x}", level0));
    return std::nullopt;
  }
  const BurstResult read = env_.read(0, Pas::Root, {}, Pa{level0 + (raw(pa) >> level0_bits) * 8}, 8);
  if (!read.syndrome.ok()) {
    wrong(Pa{level0}, "a level 0 table that Root can read",
          fmt::format("a {} fault", name(read.syndrome.cause)));
    return std::nullopt;
  }
  const std::uint64_t entry = word_at(read, 0);
  if ((entry & 0xFFF) != 0b0011 || !may_hold_table(entry)) {
    wrong(pa, "a Table descriptor that points into Root memory", fmt::format("level 0 entry {:#x}", entry));
    return std::nullopt;
  }
  return Pa{(entry & ~0xFFFULL) + raw(pa) % (1ULL << level0_bits) / kLevel1EntrySpan * 8};
}

/// `judge` is given each entry with the address that it describes, and says whether to go on.
template <typename Judge>
bool TableReader::each_entry(Pa base, std::uint64_t bytes, Judge judge) {
  const std::optional<Pa> first = entry_address(base);
  if (!first) return false;
  const std::uint64_t entries = bytes / kLevel1EntrySpan;
  for (std::uint64_t done = 0; done < entries;) {
    const std::uint64_t count = std::min(entries - done, kPageBytes / 8);
    const BurstResult read = env_.read(0, Pas::Root, {}, *first + done * 8, count * 8);
    if (!read.syndrome.ok()) {
      return wrong(*first + done * 8, "a level 1 table that Root can read",
                   fmt::format("a {} fault", name(read.syndrome.cause)));
    }
    for (std::uint64_t index = 0; index < count; ++index, ++done) {
      if (!judge(base + done * kLevel1EntrySpan, word_at(read, index))) return false;
    }
  }
  return true;
}

bool TableReader::matches_boot_map() {
  constexpr std::uint32_t kGpcAndPgs = 0b111 << 14;
  constexpr std::uint32_t kOnWith4KbGranules = 0b100 << 14;
  if (const std::uint32_t gpccr = env_.read_register(reg::kGpccr);
      (gpccr & kGpcAndPgs) != kOnWith4KbGranules) {
    return wrong(std::nullopt, "checks on, with 4KB granules", fmt::format("GPCCR_EL3 is {:#x}", gpccr));
  }
  return std::all_of(kBootMap.begin(), kBootMap.end(), [&](const MappedRegion& region) {
    return each_entry(Pa{region.range.base}, region.range.bytes, [&](Pa pa, std::uint64_t entry) {
      const auto fits = [&](std::uint64_t span) {
        const std::uint64_t start = span == 0 ? raw(pa) : raw(align_down(pa, span));
        return entry == descriptor_for(region.owner, span) && region.range.contains(start) &&
               start + span <= region.range.end();
      };
      return std::any_of(kSpans.begin(), kSpans.end(), fits) ||
             wrong(pa, fmt::format("{}, as the memory map says", name(region.owner)),
                   fmt::format("level 1 entry {:#018x}", entry));
    });
  });
}

bool TableReader::holds(Pa base, std::uint64_t bytes, Gpi owner, std::uint64_t span) {
  const std::uint64_t expected = descriptor_for(owner, span);
  return each_entry(base, bytes, [&](Pa pa, std::uint64_t entry) {
    return entry == expected ||
           wrong(pa, fmt::format("level 1 entry {:#018x}", expected), fmt::format("{:#018x}", entry));
  });
}

}  // namespace rmesim
