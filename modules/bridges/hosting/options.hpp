// The block that a bridged module's `setup` receives.
#pragma once

#include <ergode/module_setup.hpp>
#include <set>

#include "store/store.hpp"

namespace ergode::bridge {

/// Holds the module's options in the section module_options, and under its own name. It asks the host for an
/// option when the module does, so that the host knows which ones had no effect.
class OptionStore final : public MemoryStore {
 public:
  explicit OptionStore(const Setup& setup);

  const ergode_value* get(const char* section, const char* name) override;
  std::string explain(const Fault& fault) override;

  /// Ends set-up, warning of options that the module could not read.
  void finish(const Setup& setup);

 private:
  void fetch(const std::string& option);

  ergode_setup* host_;  // null after set-up
  std::string module_;
  std::map<std::string, std::string> unfetched_;  // from lower case to the user's spelling
  std::map<std::string, std::size_t> reads_;
};

}  // namespace ergode::bridge
