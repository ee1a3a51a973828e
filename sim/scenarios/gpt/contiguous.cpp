// The scenarios `contig-merge` and `contig-split`. Each follows the change of descriptors with a
// transition inside the range, which is where a large entry left in a TLB does harm.
#include <fmt/core.h>

#include "sim/platform/platform.hpp"
#include "sim/platform/table_reader.hpp"
#include "sim/scenarios/gpt/adversary.hpp"
#include "tb/agents/pe/pe.hpp"

namespace rmesim::gpt {
namespace {

using rmefw::map::kMiB;

constexpr unsigned kSmallRounds = 2;
constexpr unsigned kSmallRoundsInDoubt = 24;
constexpr std::int64_t kBadPas = -3;

class Ranges {
 public:
  explicit Ranges(Run& run) : run_(run), env_(run.env()) {
    run.step("Boot", [&] { platform_.emplace(run); });
  }

  void test_merge() {
    each_range("Merge", [&] {
      // The transition splits the range of its own accord.
      platform_->intact([&] {
        platform_->delegate(granule_, world_);
        if (bytes_ == 2 * kMiB) {
          platform_->require(platform_->merge(base_, bytes_), "a merge of granules with two owners", kBadPas);
        }
        give_back();
      });
      attacked([&] { merge(); });
      require_descriptors(bytes_);
      if (bytes_ != 512 * kMiB) transition();
    });
  }

  void test_split() {
    each_range("Split", [&] {
      if (bytes_ != 512 * kMiB || platform_->firmware().from_elf(Entry::Init))
        platform_->intact([&] { merge(); });
      attacked([&] { platform_->require(platform_->split(base_, bytes_), "split"); });
      require_descriptors(0);
      transition();
    });
  }

 private:
  void each_range(const char* title, const std::function<void()>& round) {
    const auto one = [&](Pa base, std::uint64_t bytes) {
      base_ = base;
      bytes_ = bytes;
      world_ = other_trusted_world(world_);
      granule_ = base + env_.rng().below(bytes / kPageBytes) * kPageBytes;
      run_.step(fmt::format("{} {}MB at {:#x}, and delegate a granule of it to {}", title, bytes / kMiB,
                            raw(base), name(world_)),
                round);
    };
    const Pa middle = platform_->reserve(32 * kMiB);
    const unsigned rounds = firmware_in_doubt(run_.options()) ? kSmallRoundsInDoubt : kSmallRounds;
    for (unsigned count = 0; count < rounds; ++count) one(platform_->reserve(2 * kMiB), 2 * kMiB);
    // The larger ranges take long, so only some seeds have them. The default seed has both.
    if (run_.options().seed % 2 == 1) one(middle, 32 * kMiB);
    if (run_.options().seed % 32 == 1) one(Pa{rmefw::map::kNonSecureBulk.base}, 512 * kMiB);
  }

  /// The guide's merge ends without a barrier, so the caller supplies one.
  void merge() {
    platform_->require(platform_->merge(base_, bytes_), "merge");
    platform_->pe().dsb(Pe::Barrier::Osh);
  }

  /// Every port walks the range while its descriptors change, and must get the same answers throughout.
  void attacked(const std::function<void()>& work) {
    const Cycle pause = bytes_ == 512 * kMiB ? 200 : 2;
    constexpr LineSet kFirstLine = 1;
    warm_tlbs();
    under_attack(env_,
                 {{second_pe_port(env_), Pas::NonSecure, base_, bytes_, kFirstLine, 30, pause},
                  {device_port(env_), Pas::NonSecure, base_, bytes_, kFirstLine, 50, pause},
                  {device_port(env_), Pas::NonSecure, granule_, kPageBytes, kFirstLine, 0, pause},
                  {second_pe_port(env_), world_, granule_, kPageBytes, kFirstLine, 50, pause},
                  {0, other_trusted_world(world_), base_, bytes_, kFirstLine, 0, 4 * pause}},
                 work);
  }

  /// A granule that no TLB holds yet brings in the largest entry that the table offers.
  void warm_tlbs() { probe(env_, base_ + env_.rng().below(bytes_ / kPageBytes) * kPageBytes); }

  void require_descriptors(std::uint64_t span) {
    TableReader(env_).holds(base_, bytes_, Gpi::NonSecure, span);
  }

  void transition() {
    warm_tlbs();
    write_lines(env_, device_port(env_), Pas::NonSecure, granule_, 0xFF);
    under_attack(env_,
                 {{second_pe_port(env_), Pas::NonSecure, granule_, kPageBytes, 0xFF, 50},
                  {device_port(env_), Pas::NonSecure, base_, bytes_, kEveryLine, 50, 8},
                  {0, other_trusted_world(world_), granule_, kPageBytes, 0xFF, 30, 20}},
                 [&] { platform_->delegate(granule_, world_); });
    probe(env_, granule_);
    probe(env_, Pa{raw(granule_) ^ kPageBytes});
    write_lines(env_, 0, world_, granule_, 0xFF);
    platform_->intact([&] { give_back(); });
  }

  void give_back() {
    // A binary cannot scrub a granule that lies under its own image.
    const auto scrub = [&] { platform_->scrub(granule_, world_); };
    platform_->firmware().is_private(granule_, kPageBytes) ? platform_->built_in(scrub) : scrub();
    platform_->undelegate(granule_, world_);
    probe(env_, granule_);
  }

  Run& run_;
  Env& env_;
  std::optional<Platform> platform_;
  Pa base_{};
  std::uint64_t bytes_ = 0;
  Pa granule_{};
  Pas world_ = Pas::Secure;
};

const RegisterScenario kMerge("contig-merge",
                              "Merge 2MB, 32MB and 512MB under attack, then delegate inside the range",
                              [](Run& run) { Ranges(run).test_merge(); });
const RegisterScenario kSplit("contig-split",
                              "Split 2MB, 32MB and 512MB under attack, then delegate inside the range",
                              [](Run& run) { Ranges(run).test_split(); });

}  // namespace
}  // namespace rmesim::gpt
