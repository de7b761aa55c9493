// One instance of a sampler, and the host's side of its ergode_chain.
#pragma once

#include "driver/approximation.hpp"
#include "driver/monitor.hpp"
#include "driver/run_state.hpp"
#include "driver/sampler_instance.hpp"
#include "store/draw_stream.hpp"

namespace ergode::core {

/// What the stages of a run share.
struct RunContext {
  const Environment& environment;
  const RunSettings& settings;
  const ModelDescription& model;
  Pool& pool;
  Control& control;
  Posterior& posterior;
  Monitor& monitor;
};

class alignas(128) ChainHost : public ergode_chain {
 public:
  ChainHost(const RunContext& run, SamplerPlugin& plugin, const StartFinder& starts, std::uint64_t stage,
            std::uint32_t index, const Tally& before);
  ChainHost(const ChainHost&) = delete;
  ChainHost& operator=(const ChainHost&) = delete;

  /// Makes the instance, or a new one in its place. What it decides is added to `choices`. Throws InputError.
  const ChainLayout& create(const ChainOrigin& origin, Choices& choices, Fingerprints& fingerprints);
  void add_stream(DrawStream& stream) { streams_.push_back(&stream); }
  bool is_emulated() const { return sampler_->layout().emulated; }
  void* instance() const { return sampler_->get(); }

  /// Makes a call to the sampler with this host. False if it was interrupted; throws RunError if it failed.
  bool call(Seat& seat, auto&& function) {
    seat_ = &seat;
    const ergode_status status = function(static_cast<ergode_chain*>(this));
    return (status == ERGODE_OK && !troubled_) || conclude(status);
  }

  /// It has ended, or has `wanted_draws` (0 for no limit), so it takes no more steps.
  bool resting(std::uint64_t wanted_draws) const {
    return finished_ || (wanted_draws > 0 && streams_[0]->draws() >= wanted_draws);
  }
  bool finished() const { return finished_; }
  void reopen() { finished_ = false; }
  bool due(std::uint64_t last_step, std::uint64_t wanted_draws) const {
    return steps < last_step && account.tally.evaluations < quota && !resting(wanted_draws);
  }
  /// Steps while it is due and the run is not paused, but at least once. False if it was interrupted.
  bool advance(Seat& seat, std::uint64_t last_step, std::uint64_t wanted_draws);

  ChainState save(Seat& seat);
  void restore(Seat& seat, const ChainState& saved, std::uint32_t version);
  const std::vector<Remark>& remarks() const { return remarks_; }

  Account account;
  Approximation approximation;
  std::uint64_t quota = UINT64_MAX;

  /// Copies for the monitor's thread.
  struct Gauges {
    std::atomic<std::uint64_t> evaluations = 0, steps = 0, draws = 0, records = 0, moves = 0;
  } gauges;

 private:
  static ChainHost& of(ergode_chain* chain) { return *static_cast<ChainHost*>(chain); }
  ergode_status attempt(auto&& body) noexcept;
  bool conclude(ergode_status status);
  static const void* emulation_table(std::string_view id);
  void remark(Remark said);
  void pass_on(std::uint32_t walker, const double* point, double log_weight) const;
  void add_draw(std::uint32_t stream, const double* point, double log_weight, const double* statistics);

  const RunContext& run_;
  SamplerPlugin& plugin_;
  const StartFinder& starts_;
  std::optional<SamplerInstance> sampler_;
  CutHost cut_{run_.model, run_.posterior, run_.pool, run_.control};
  bool finished_ = false;
  std::uint32_t walkers_ = 1;
  std::vector<DrawStream*> streams_;
  std::vector<Remark> remarks_;

  Seat* seat_ = nullptr;
  bool troubled_ = false;  // a callback was interrupted or failed during this call
  std::exception_ptr fault_;
  std::string message_;
};

}  // namespace ergode::core
