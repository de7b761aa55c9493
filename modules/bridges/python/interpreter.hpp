// The one Python interpreter of a process.
#pragma once

namespace ergode::bridge {

/// Starts Python, unless it runs already, in the active virtual environment and with our `cosmosis` package
/// first on its path. The caller does not hold the GIL afterwards.
void start_python();

}  // namespace ergode::bridge
