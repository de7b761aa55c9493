// Makes one instance of a sampler: the host's side of ergode_space and ergode_sampler_setup.
#pragma once

#include "driver/cut_host.hpp"
#include "driver/resolved.hpp"

namespace ergode::core {

/// The host's side of ergode_space.
class SpaceView : public ergode_space {
 public:
  SpaceView(const ParameterSpace& space, const ModelDescription& model, const std::optional<Survey>& survey);
  SpaceView(const SpaceView&) = delete;
  SpaceView& operator=(const SpaceView&) = delete;

  const ModuleList modules;

 private:
  static const ParameterSpace& of(const ergode_space* view) {
    return static_cast<const SpaceView*>(view)->space_;
  }

  const ParameterSpace& space_;
  std::vector<const char*> names_;
  Survey survey_;
};

/// What a chain asked for while it was made.
struct ChainLayout {
  std::vector<std::string> statistics;
  std::uint32_t walkers = 1;
  std::vector<std::string> side_streams;
  bool emulated = false;  ///< its draws carry a model's log-likelihood
};

/// Which chain is made, and what it starts from.
struct ChainOrigin {
  const SpaceView& space;
  const Handoff& handoff;
  const double* start;  ///< null for a sampler that needs none
  std::size_t stage, chain, chain_count;
};

class SamplerInstance {
 public:
  /// What it decides is added to `choices`. Throws InputError.
  SamplerInstance(SamplerPlugin& plugin, const ChainOrigin& origin, const ChainDialect& dialect,
                  Choices& choices, Fingerprints& fingerprints);

  void* get() const { return instance_.get(); }
  const ChainLayout& layout() const { return layout_; }
  const std::vector<Remark>& remarks() const { return remarks_; }

 private:
  std::shared_ptr<void> instance_;
  ChainLayout layout_;
  std::vector<Remark> remarks_;
};

/// Makes and drops the sampler of each stage from `first` on, so that a fault in its options or files shows
/// before any work is done. Throws InputError.
void rehearse_stages(const RunSettings& settings, const ParameterSpace& space, const ModelDescription& model,
                     const ChainDialect& dialect, std::size_t first);

}  // namespace ergode::core
