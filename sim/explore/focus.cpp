#include "sim/explore/focus.hpp"

#include <algorithm>
#include <set>

#include "firmware/hal/memory_map.hpp"
#include "sim/litmus/grammar.hpp"

namespace rmesim::explore {
namespace {

using litmus::Action;
using litmus::Step;

constexpr std::size_t kMaxGranules = 4096;

bool is_access(const Step& step) { return step.action == Action::Load || step.action == Action::Store; }

/// Splits the cells so that none is partly inside `mask`.
void refine(std::vector<ByteMask>& cells, ByteMask mask) {
  for (std::size_t index = cells.size(); index-- > 0;) {
    const ByteMask outside = cells[index] & ~mask;
    if (outside == 0 || outside == cells[index]) continue;
    cells[index] &= mask;
    cells.push_back(outside);
  }
}

ByteMask nonzero_bytes(const Access& write) {
  ByteMask mask = 0;
  for (unsigned byte = 0; byte < kLineBytes; ++byte) mask |= ByteMask{write.data.at(byte) != 0} << byte;
  return mask;
}

/// Sorts the granules that only writes to the GPT concern. Two are alike if their entries, those of
/// their Contiguous ranges, the TLBIs that reach them and the claims on them are.
class Bystanders {
 public:
  explicit Bystanders(const Trace& trace) : trace_(trace), geometry_(*model::gpt_geometry(trace.gpccr)) {
    std::array<std::map<Pa, std::vector<std::uint64_t>>, kRangeBits.size()> histories;
    for (const Operation& operation : trace.operations) {
      const Step& step = operation.step;
      if (step.action == Action::TlbiRange || step.action == Action::Owned || step.action == Action::Changing)
        ranged_.push_back(&step);
      if (step.action != Action::SetDescriptor) continue;
      writes_[step.address].push_back(&operation);
      for (std::size_t size = 0; size < kRangeBits.size(); ++size) {
        auto& history = histories.at(size)[align_down(step.address, 1ULL << kRangeBits.at(size))];
        history.insert(history.end(), {operation.epoch, step.value});
      }
    }
    std::map<std::vector<std::uint64_t>, std::uint64_t> kinds;
    for (std::size_t size = 0; size < kRangeBits.size(); ++size) {
      for (const auto& [base, history] : histories.at(size))
        range_kinds_.at(size)[base] = kinds.try_emplace(history, kinds.size()).first->second;
    }
  }

  void add_to(std::vector<Pa>& granules) const {
    const std::set<Pa> named(granules.begin(), granules.end());
    std::set<std::vector<std::uint64_t>> seen;
    std::vector<std::uint64_t> signature;
    for (const auto& [base, writes] : writes_) {
      for (Pa granule = base; granule < base + litmus::kDescriptorSpan; granule = granule + kPageBytes) {
        if (named.contains(granule)) continue;
        sign(granule, writes, signature);
        if (seen.insert(signature).second) granules.push_back(granule);
      }
    }
  }

 private:
  static constexpr std::array<unsigned, 3> kRangeBits{21, 25, 29};

  void sign(Pa granule, const std::vector<const Operation*>& writes,
            std::vector<std::uint64_t>& signature) const {
    const auto describe = [&](std::uint64_t descriptor) {
      const model::GptEntry entry = model::decode_level1(geometry_, descriptor, granule);
      signature.push_back(std::uint64_t{entry.span.bits} << 16 | static_cast<unsigned>(entry.kind) << 8 |
                          raw(entry.gpi));
    };
    signature.clear();
    for (std::size_t size = 0; size < kRangeBits.size(); ++size) {
      signature.push_back(range_kinds_.at(size).at(align_down(granule, 1ULL << kRangeBits.at(size))));
    }
    for (const Step* step : ranged_)
      signature.push_back(raw(granule) - raw(step->address) < step->bytes ? 1 : 0);
    describe(trace_.descriptors[descriptor_index(granule)]);
    for (const Operation* write : writes) {
      signature.push_back(write->epoch);
      describe(write->step.value);
    }
  }

  const Trace& trace_;
  model::GptGeometry geometry_;
  std::map<Pa, std::vector<const Operation*>> writes_;
  std::vector<const Step*> ranged_;
  std::array<std::map<Pa, std::uint64_t>, kRangeBits.size()> range_kinds_;
};

}  // namespace

std::vector<Pa> distinct_granules(const Trace& trace) {
  std::vector<Pa> granules;
  std::set<Pa> known;
  const auto add = [&](Pa pa) {
    const Pa granule = align_down(pa, kPageBytes);
    if (rmefw::map::kDram.contains(raw(granule)) && known.insert(granule).second) granules.push_back(granule);
  };
  // The granules that the explored steps name come first: their stories are the ones to tell.
  for (const bool setup : {false, true}) {
    for (const Operation& operation : trace.operations) {
      if (operation.setup == setup && litmus::is_claim(operation.step.action)) add(operation.step.address);
    }
  }
  for (const Operation& operation : trace.operations) {
    const bool by_trusted_firmware =
        operation.setup && litmus::is_flow(trace.origins[operation.origin].action);
    if (is_access(operation.step) && !by_trusted_firmware) add(operation.step.address);
  }
  // With no granule to follow, register writes and refreshes must still be judged.
  if (granules.empty()) add(Pa{rmefw::map::kRealm.base});
  Bystanders(trace).add_to(granules);
  check_limit(trace, granules.size(), kMaxGranules, "granules that are treated differently");
  return granules;
}

std::vector<TrackedLine> lines_of(const Trace& trace, Pa granule) {
  std::map<Pa, std::vector<ByteMask>> touched;
  for (const Operation& operation : trace.operations) {
    const Step& step = operation.step;
    const bool on_line = is_access(step) || step.action == Action::Clean || step.action == Action::Evict;
    if (!on_line || align_down(step.address, kPageBytes) != granule) continue;
    auto& cells = touched.try_emplace(line_of(step.address), 1, kWholeLine).first->second;
    if (!is_access(step) || step.tags) continue;
    const Access access = litmus::access_of(step);
    refine(cells, access.mask);
    if (step.action == Action::Store) refine(cells, nonzero_bytes(access));
  }
  for (Pa line = granule; line < granule + kPageBytes; line = line + kLineBytes) {
    if (touched.try_emplace(line, 1, kWholeLine).second) break;
  }
  std::vector<TrackedLine> lines;
  for (const auto& [pa, cells] : touched) {
    for (const ByteMask cell : cells) lines.push_back({pa, false, {cell}});
    if (trace.config.mte) lines.push_back({pa, true, {byte_mask(0, kLineBytes / litmus::kTagSpan)}});
  }
  return lines;
}

std::vector<TrackedLine> observed_lines(const Trace& trace) {
  std::map<std::pair<Pa, bool>, ByteMask> observed;
  for (const Operation& operation : trace.operations) {
    const Step& step = operation.step;
    if (!is_access(step) || (step.label.empty() && step.expected.empty())) continue;
    observed[{line_of(step.address), step.tags}] |= litmus::access_of(step).mask;
  }
  check_limit(trace, observed.size(), kMaxLines, "lines with results that are named or expected");
  std::vector<TrackedLine> lines;
  for (const auto& [place, bytes] : observed) {
    TrackedLine& line = lines.emplace_back(TrackedLine{place.first, place.second, {bytes}});
    for (const Operation& operation : trace.operations) {
      const Step& step = operation.step;
      if (is_access(step) && line_of(step.address) == line.pa && step.tags == line.tags)
        refine(line.cells, litmus::access_of(step).mask);
    }
    check_limit(trace, line.cells.size(), kMaxCells, "separately accessed parts of one line");
  }
  return lines;
}

}  // namespace rmesim::explore
