// The block that a bridged module's `setup` receives.
#pragma once

#include <ergode/module_tables.h>

#include <ergode/module_setup.hpp>

#include "store/store.hpp"

namespace ergode::bridge {

/// Holds each module's options in a section of its name, and this module's also in module_options. It asks
/// the host for an option when the module does, so that the host can tell the user which ones had no effect.
class OptionStore final : public MemoryStore {
 public:
  explicit OptionStore(const Setup& setup);

  const ergode_value* get(const char* section, const char* name) override;

  /// Ends set-up. The module may go on reading. Throws if the host refused an option.
  void finish();
  /// Tells the user what the module asked for and never got. A compiled module may have ignored the status.
  void report_unmet_requests(const Setup& setup);

 private:
  void add(const ergode_written_option& option);
  void put_own(const char* name, const ergode_value& value);
  void ask_host(const std::string& name);

  ergode_setup* host_;  // null after set-up
  bool refused_ = false;
  std::string module_;
  struct Own {
    std::string spelling;
    bool beside_pipeline = false;  // it names a file that lies there, and not in the working directory
  };
  std::map<std::string, Own> own_;  // by lower-case name
  std::map<Key, std::size_t> reads_;
};

}  // namespace ergode::bridge
