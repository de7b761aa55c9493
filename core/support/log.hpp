// Where a run's notes and warnings go. Both are safe from any thread.
#pragma once

#include <functional>
#include <string>

namespace ergode::core {

struct Log {
  std::function<void(const std::string&)> note, warn;
};

}  // namespace ergode::core
