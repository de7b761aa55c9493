// The two ways in which a run gives up.
#pragma once

#include <ergode/abi.h>

#include <stdexcept>

namespace ergode {

/// The input is at fault. The command's exit status is then 2.
class ERGODE_EXPORT InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The run failed on valid input. The command's exit status is then 1.
class ERGODE_EXPORT RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace ergode
