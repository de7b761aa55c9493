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

}  // namespace ergode::core
