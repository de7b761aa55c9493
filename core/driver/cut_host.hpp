// The host's side of pipeline_cut.h.
#pragma once

#include "driver/posterior.hpp"
#include "driver/survey.hpp"
#include "model/crossing.hpp"

namespace ergode::core {

class ModuleList : public ergode_module_list {
 public:
  /// Without a survey, every module counts as slow.
  ModuleList(const ModelDescription& model, const std::optional<Survey>& survey);
  ModuleList(const ModuleList&) = delete;
  ModuleList& operator=(const ModuleList&) = delete;

 private:
  std::vector<const char*> names_;
  std::vector<std::uint32_t> first_reader_;
};

/// One chain's ergode_pipeline_cut. Its functions throw Interrupted, and RunError.
class CutHost {
 public:
  CutHost(const ModelDescription& model, Posterior& posterior, Pool& pool, const Control& control)
      : model_(model), posterior_(posterior), pool_(pool), control_(control) {}

  void evaluate(Seat& seat, Account& account, std::uint32_t slow_modules, double* points, std::size_t count,
                const ergode_crossing** results);
  /// Returns the number of failures.
  std::uint64_t run_fast(Seat& seat, std::uint32_t slow_modules,
                         std::span<const ergode_crossing_value> values, const double* numbers, double* points,
                         std::size_t count);

 private:
  struct View : ergode_crossing {
    std::vector<ergode_crossing_value> listed;
  };

  Crossing checked_cut(std::uint32_t slow_modules) const;

  const ModelDescription& model_;
  Posterior& posterior_;
  Pool& pool_;
  const Control& control_;
  std::vector<Crossing> crossings_;
  std::vector<View> views_;
};

}  // namespace ergode::core
