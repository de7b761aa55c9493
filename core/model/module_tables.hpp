// The host's side of ergode_module_tables.
#pragma once

#include "model/library_setup.hpp"

namespace ergode::core {

/// A LibrarySetup that also offers the tables under the pipeline's [modules].
class SetupWithTables : public LibrarySetup {
 public:
  /// The references must outlive the object.
  SetupWithTables(const Setting& pipeline, std::string own_name, std::string owner, Options& options,
                  Fingerprints& fingerprints);

 private:
  const Setting* tables_;
};

}  // namespace ergode::core
