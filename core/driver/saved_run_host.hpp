// The host's side of ergode_saved_runs.
#pragma once

#include <ergode/pipeline_cut.h>

#include <list>

#include "model/library_setup.hpp"
#include "store/chain_dialect.hpp"

namespace ergode::core {

/// A sampler's set-up, which also reads saved runs.
class SetupWithSavedRuns : public LibrarySetup {
 public:
  SetupWithSavedRuns(std::string own_name, std::string owner, Options& options, Fingerprints& fingerprints,
                     const ChainDialect& dialect);
  ~SetupWithSavedRuns();

  const ergode_module_list* module_list = nullptr;
  bool emulated_draws = false;  ///< as the sampler has declared

 private:
  struct RunView;

  Fingerprints& files_;
  const ChainDialect& dialect_;
  std::list<RunView> runs_;
};

}  // namespace ergode::core
