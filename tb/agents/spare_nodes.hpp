// Keeps the nodes of a list, and the buffers in them, for the next transfer.
#pragma once

#include <list>

namespace rmesim {

template <typename Entry>
class SpareNodes {
 public:
  using List = std::list<Entry>;

  /// The entry still holds whatever was last in it.
  typename List::iterator append_to(List& list) {
    if (spare_.empty()) spare_.emplace_back();
    const auto entry = spare_.begin();
    list.splice(list.end(), spare_, entry);
    return entry;
  }
  void take(List& from, typename List::iterator entry) { spare_.splice(spare_.begin(), from, entry); }

 private:
  List spare_;
};

}  // namespace rmesim
