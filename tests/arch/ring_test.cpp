#include "tb/arch/ring.hpp"

#include <gtest/gtest.h>

#include "tb/arch/rng.hpp"

namespace rmesim {
namespace {

TEST(Ring, EntriesKeepTheirNumbersAsItGrows) {
  Rng rng(1);
  Ring<std::uint64_t> ring;
  for (unsigned step = 0; step < 2000; ++step) {
    if (ring.empty() || rng.percent(55)) {
      ring.push(7 * ring.end());
    } else {
      ring.pop();
    }
    for (auto number = ring.first(); number != ring.end(); ++number) ASSERT_EQ(ring[number], 7 * number);
  }
  EXPECT_GT(ring.size(), 64U);
}

}  // namespace
}  // namespace rmesim
