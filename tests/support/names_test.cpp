#include "support/names.hpp"

#include <gtest/gtest.h>

namespace ergode::core {

TEST(Names, NearestForgivesTyposCaseAndAbbreviation) {
  const std::vector<std::string> names = {"hmc", "metropolis", "nested", "nuts"};
  EXPECT_EQ(nearest("metroplis", names), "metropolis");
  EXPECT_EQ(nearest("NTUS", names), "nuts");
  EXPECT_EQ(nearest("metro", names), "metropolis");
  EXPECT_EQ(nearest_hint("x", {}), "");
}

TEST(Names, OnlyASlipResembles) {
  EXPECT_TRUE(resembles("ouput", "output"));
  EXPECT_TRUE(resembles("BOA", "bao"));
  EXPECT_TRUE(resembles("bakgruond", "background"));
  EXPECT_FALSE(resembles("m", "n"));
  EXPECT_FALSE(resembles("input", "output"));
}

}  // namespace ergode::core
