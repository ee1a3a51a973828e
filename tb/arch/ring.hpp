// A queue for the paths that run in every cycle, where std::deque would keep calling the allocator.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace rmesim {

/// Entries are numbered as they are pushed, and keep their numbers. A push may move them all.
template <typename Entry>
class Ring {
 public:
  Entry& operator[](std::uint64_t number) { return slots_[number & mask_]; }
  Entry& front() { return (*this)[first_]; }
  [[nodiscard]] const Entry& front() const { return slots_[first_ & mask_]; }
  [[nodiscard]] std::uint64_t first() const { return first_; }
  [[nodiscard]] std::uint64_t end() const { return end_; }
  [[nodiscard]] std::size_t size() const { return end_ - first_; }
  [[nodiscard]] bool empty() const { return first_ == end_; }

  /// The slot still holds whatever was last in it.
  Entry& push() {
    if (size() > mask_) grow();
    return (*this)[end_++];
  }
  void push(const Entry& entry) { push() = entry; }
  void pop() { ++first_; }
  void clear() { first_ = end_; }

 private:
  // Each number then finds its entry in whichever half it falls.
  [[gnu::cold]] void grow() {
    slots_.resize(2 * size());
    std::copy_n(slots_.data(), size(), slots_.data() + size());
    mask_ = slots_.size() - 1;
  }

  std::uint64_t first_ = 0;
  std::uint64_t end_ = 0;
  std::size_t mask_ = 1;
  std::vector<Entry> slots_ = std::vector<Entry>(mask_ + 1);
};

}  // namespace rmesim
