// The host as a running sampler sees it.
#pragma once

#include <ergode/stages.h>

#include <ergode/errors.hpp>
#include <ergode/random.hpp>
#include <ergode/space.hpp>
#include <ergode/value.hpp>
#include <initializer_list>
#include <span>
#include <string>

namespace ergode {

/// The values of the columns from `add_statistic`, in order: a braced list or any array of doubles.
class Statistics {
 public:
  Statistics() = default;
  Statistics(const std::initializer_list<double>& values) : values_(values.begin(), values.size()) {}
  Statistics(const auto& values) requires requires { std::span<const double>(values); } : values_(values) {
  }
  std::span<const double> values() const { return values_; }

 private:
  std::span<const double> values_;
};

/// Valid during one call. Evaluating throws `Unwind` when the run is interrupted: let it pass.
class Chain {
 public:
  Chain(ergode_chain* host, Space space, Random& random, std::size_t statistic_count)
      : host_(host), space_(space), random_(random), statistic_count_(statistic_count) {}

  const Space& space() const { return space_; }
  /// This chain's stream. It is saved with the sampler.
  Random& random() { return random_; }
  bool warming_up() const { return host_->warming_up != 0; }
  /// Taken so far, warm-up included.
  std::uint64_t steps() const { return host_->steps; }
  /// False if the draws serve only to start the next stage of run.sampler.
  bool is_last_stage() const {
    const auto* stages = static_cast<const ergode_stages*>(host_->extension(host_, ERGODE_STAGES));
    return !stages || stages->is_last != 0;
  }

  /// Completes a point from its parameters, wrapping periodic ones. Outside the prior, which costs nothing,
  /// and where a module rejects or fails, the log-likelihood is -infinity.
  void evaluate(Point& point) { detail::check(host_->evaluate(host_, point.data(), 1)); }
  void evaluate(MutablePointView point) { detail::check(host_->evaluate(host_, point.data(), 1)); }
  /// Shared among idle workers.
  void evaluate(Batch& points) { detail::check(host_->evaluate(host_, points.data(), points.size())); }

  /// Evaluates, and gives the log-likelihood's gradient: NaN where there is none. `scale` holds the
  /// posterior's widths, to size any finite differences.
  void likelihood_gradient(Point& point, std::span<double> gradient, std::span<const double> scale = {}) {
    detail::check(host_->gradient(host_, point.data(), 1, or_null(scale), gradient.data()));
  }
  void likelihood_gradient(Batch& points, std::span<double> gradients, std::span<const double> scale = {}) {
    detail::check(host_->gradient(host_, points.data(), points.size(), or_null(scale), gradients.data()));
  }

  /// Fills the batch with starting points of finite posterior, as run.start and the earlier stages say.
  void find_starts(Batch& points) { detail::check(host_->find_starts(host_, points.data(), points.size())); }

  /// A Markov chain records its point at every step, moved or not, also in warm-up.
  void record(PointView point, Statistics statistics = {}) { record_to(0, point, statistics); }
  /// To a walker, or to a stream from `add_side_stream`.
  void record_to(std::uint32_t stream, PointView point, Statistics statistics = {}) {
    host_->record(host_, stream, point.data(), 0, checked(statistics));
  }
  /// The weights need not be normalised.
  void record_weighted(PointView point, double log_weight, Statistics statistics = {}) {
    host_->record(host_, 0, point.data(), log_weight, checked(statistics));
  }

  /// From `step`, in a sampler that ends by itself: this chain has no more to do.
  void finish() { status_ = ERGODE_FINISHED; }

  void note(const std::string& message) { host_->say(host_, ERGODE_NOTE, message.c_str()); }
  /// Kept in the summary.
  void warn(const std::string& message) { host_->say(host_, ERGODE_WARNING, message.c_str()); }
  /// A warning that keeps the run from being called converged.
  void doubt(const std::string& message) { host_->say(host_, ERGODE_DOUBT, message.c_str()); }

  ergode_status status() const { return status_; }
  ergode_chain* abi() const { return host_; }

 private:
  static const double* or_null(std::span<const double> values) {
    return values.empty() ? nullptr : values.data();
  }
  const double* checked(Statistics statistics) const {
    if (statistics.values().size() != statistic_count_)
      throw std::logic_error("a draw needs one value for each statistic that set-up added");
    return statistics.values().data();
  }

  ergode_chain* host_;
  Space space_;
  Random& random_;
  std::size_t statistic_count_;
  ergode_status status_ = ERGODE_OK;
};

/// What happens next, decided between rounds. Left alone, the phase stays and the host sizes the round.
class Plan {
 public:
  explicit Plan(ergode_plan* host) : host_(host) {}

  bool warming_up() const { return host_->warming_up != 0; }
  void end_warmup() { host_->warming_up = 0; }
  /// Discards the draws so far.
  void return_to_warmup() { host_->warming_up = 1; }

  /// The steps that each chain takes until the next `plan`.
  std::uint64_t round_steps() const { return host_->round_steps; }
  void set_round_steps(std::uint64_t steps) { host_->round_steps = steps; }
  /// The share done of warm-up, or of a run that ends by itself, for the progress line.
  void set_progress(double share) { host_->progress = share; }

  /// The stop rule; 0 for what is not set.
  double wanted_ess() const { return host_->wanted_ess; }
  std::uint64_t wanted_draws() const { return host_->wanted_draws; }

 private:
  ergode_plan* host_;
};

/// What a sampler adds to the summary and hands to the next stage.
class Report {
 public:
  explicit Report(ergode_report* host) : host_(host) {}

  /// False when the run was cut short.
  bool complete() const { return host_->complete != 0; }

  /// A number, a string or a vector for the summary's `diagnostics`. Dots in the key nest it.
  void set(const std::string& key, const auto& value) {
    detail::with_view(value, [&](const ergode_value& view) { host_->set(host_, key.c_str(), &view); });
  }
  void evidence(double log_evidence, double error) { host_->evidence(host_, log_evidence, error); }
  /// In place of the best point evaluated.
  void best(PointView point) { host_->best(host_, point.data()); }
  /// In place of the draws' covariance; dimension x dimension.
  void covariance(std::span<const double> matrix) { host_->covariance(host_, matrix.data()); }

 private:
  ergode_report* host_;
};

}  // namespace ergode
