// Exceptions inside a library, statuses at its boundary.
#pragma once

#include <ergode/abi.h>

#include <exception>
#include <stdexcept>
#include <string>
#include <utility>

namespace ergode {

/// Thrown at set-up, it is shown with the file and line that set the option.
class OptionError : public std::runtime_error {
 public:
  OptionError(std::string option, const std::string& message)
      : std::runtime_error(message), option_(std::move(option)) {}
  const std::string& option() const { return option_; }

 private:
  std::string option_;
};

/// Unwinds to the host, which already knows why. It is no std::exception, so that a handler meant for
/// errors does not swallow it. Code that crosses a C library must catch it and throw it again.
struct Unwind {
  ergode_status status;
};

namespace detail {

inline void check(ergode_status status) {
  if (status != ERGODE_OK) throw Unwind{status};
}

inline void tell(ergode_setup* host, const char* option, const char* message) {
  host->error(host, option, message);
}
void tell(auto* host, const char*, const char* message) { host->error(host, message); }

/// Runs `body`, which returns a status, and lets no exception out.
ergode_status guarded(auto* host, auto&& body) noexcept {
  try {
    return body();
  } catch (const Unwind& unwind) {
    return unwind.status;
  } catch (const OptionError& error) {
    tell(host, error.option().c_str(), error.what());
  } catch (const std::exception& error) {
    tell(host, nullptr, error.what());
  } catch (...) {
    tell(host, nullptr, "an exception that is not a std::exception");
  }
  return ERGODE_FAILED;
}

}  // namespace detail
}  // namespace ergode
