#include "support/wording.hpp"

#include <gtest/gtest.h>

#include <cmath>

namespace ergode::core {
namespace {

TEST(Wording, GivesATimeInTheUnitThatItRoundsTo) {
  EXPECT_EQ(duration_text(250e-9), "250 ns");
  EXPECT_EQ(duration_text(9.97e-6), "10 µs");
  EXPECT_EQ(duration_text(0.0021), "2.1 ms");
  EXPECT_EQ(duration_text(0.9997), "1.0 s");
  EXPECT_EQ(duration_text(3590), "1 h 0 min");
  EXPECT_EQ(duration_text(12000), "3 h 20 min");
  EXPECT_EQ(duration_text(INFINITY), "-");
}

}  // namespace
}  // namespace ergode::core
