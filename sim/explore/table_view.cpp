#include <algorithm>

#include "firmware/hal/memory_map.hpp"
#include "sim/explore/problem.hpp"
#include "sim/litmus/grammar.hpp"

namespace rmesim::explore {
namespace {

using Says = TableView::Says;

class Viewer {
 public:
  Viewer(const Trace& trace, const std::vector<TrackedLine>& lines)
      : trace_(trace), lines_(lines), geometry_(*model::gpt_geometry(trace.gpccr)) {}

  TableView view() && {
    std::map<std::size_t, std::vector<std::size_t>> writes;
    for (std::size_t index = 0; index < trace_.operations.size(); ++index) {
      const litmus::Step& step = trace_.operations[index].step;
      if (step.action == litmus::Action::SetDescriptor)
        writes[descriptor_index(step.address)].push_back(index);
    }
    const std::vector<std::size_t> none;
    for (std::size_t descriptor = 0; descriptor < trace_.descriptors.size(); ++descriptor) {
      const auto written = writes.find(descriptor);
      add(descriptor, written == writes.end() ? none : written->second);
    }
    if (trace_.translated) view_.mapping = writes_that_map(trace_, align_down(lines_.front().pa, kPageBytes));
    return std::move(view_);
  }

 private:
  /// What a descriptor says, and from which epoch.
  using History = std::vector<std::pair<unsigned, Says>>;

  Says says(std::size_t descriptor, std::uint64_t value) {
    Says said;
    said.fill(TableView::kSilent);
    for (std::size_t line = 0; line < lines_.size(); ++line) {
      const bool own = descriptor == descriptor_index(lines_[line].pa);
      if (!own && value % 16 != 1) continue;
      const model::GptEntry entry =
          model::decode_level1(geometry_, value, own ? lines_[line].pa : address(descriptor));
      if (!own && (entry.kind != model::GptKind::Contiguous || !entry.span.contains(lines_[line].pa)))
        continue;
      said.at(line) = static_cast<std::int8_t>(intern(view_.entries.at(line), entry));
      check_limit(trace_, view_.entries.at(line).size(), kMaxEntries, "GPT entries for one granule");
    }
    return said;
  }

  static Pa address(std::size_t descriptor) {
    return Pa{rmefw::map::kDram.base + descriptor * litmus::kDescriptorSpan};
  }

  void add(std::size_t descriptor, const std::vector<std::size_t>& writes) {
    const Says at_boot = says(descriptor, trace_.descriptors[descriptor]);
    const auto silent = [](std::int8_t said) { return said == TableView::kSilent; };
    if (writes.empty() && std::all_of(at_boot.begin(), at_boot.end(), silent)) return;

    History history{{0, at_boot}};
    std::vector<std::size_t> changes;
    for (const std::size_t index : writes) {
      const Operation& write = trace_.operations[index];
      const Says said = says(descriptor, write.step.value);
      if (said == history.back().second) continue;
      history.emplace_back(write.epoch, said);
      changes.push_back(index);
    }
    unsigned owns = 0;
    for (std::size_t line = 0; line < lines_.size(); ++line) {
      owns |= static_cast<unsigned>(descriptor == descriptor_index(lines_[line].pa)) << line;
    }
    const auto [known, fresh] = sources_.try_emplace({owns, history}, view_.sources.size());
    if (fresh) view_.sources.push_back({at_boot, owns, address(descriptor)});
    for (std::size_t ordinal = 0; ordinal < changes.size(); ++ordinal) {
      view_.writes[changes[ordinal]] = {known->second, ordinal, history[ordinal + 1].second};
    }
  }

  const Trace& trace_;
  const std::vector<TrackedLine>& lines_;
  model::GptGeometry geometry_;
  TableView view_;
  std::map<std::pair<unsigned, History>, std::size_t> sources_;
};

}  // namespace

TableView view_table(const Trace& trace, const std::vector<TrackedLine>& lines) {
  return Viewer(trace, lines).view();
}

}  // namespace rmesim::explore
