#pragma once

#include <gmock/gmock.h>

#include "support/errors.hpp"

namespace ergode::test {

/// Matches text that holds every one of `parts`.
auto Mentions(const auto&... parts) { return testing::AllOf(testing::HasSubstr(parts)...); }

/// Matches a callable that throws an InputError whose message holds every one of `parts`.
auto IsRefusedWith(const auto&... parts) {
  return testing::ThrowsMessage<core::InputError>(Mentions(parts...));
}

}  // namespace ergode::test
