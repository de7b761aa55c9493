// How a sampler describes itself, and what it learns while each chain is made.
#pragma once

#include <ergode/description.hpp>
#include <ergode/random.hpp>
#include <ergode/setup.hpp>
#include <ergode/space.hpp>
#include <optional>
#include <span>
#include <string>

namespace ergode {

/// Unless it says otherwise, a sampler is a set of Markov chains that draw from the posterior.
class SamplerDescription : public LibraryDescription {
 public:
  /// One instance, whatever run.chains says.
  void population() { flags_ |= ERGODE_SAMPLER_POPULATION; }
  /// A population that records weighted draws and ends by itself.
  void weighted() {
    flags_ = (flags_ & ~ERGODE_SAMPLER_MARKOV) | ERGODE_SAMPLER_WEIGHTED | ERGODE_SAMPLER_POPULATION;
  }
  /// Records nothing and ends by itself, as an optimiser does.
  void without_draws() {
    flags_ &= ~(ERGODE_SAMPLER_MARKOV | ERGODE_SAMPLER_WEIGHTED | ERGODE_SAMPLER_POSTERIOR);
  }
  /// Its draws follow something else than the posterior.
  void not_posterior() { flags_ &= ~ERGODE_SAMPLER_POSTERIOR; }
  void uses_gradients() { flags_ |= ERGODE_SAMPLER_GRADIENTS; }
  /// Stays right when the likelihood is an unbiased estimate. Others are refused a stochastic module.
  void allows_stochastic() { flags_ |= ERGODE_SAMPLER_STOCHASTIC; }
  /// It finishes at a length taken from `Plan`'s stop rule, and can go on if a resumed run tightens that.
  void follows_stop_rule() { flags_ |= ERGODE_SAMPLER_FOLLOWS_RULE; }
  void gives_evidence() { flags_ |= ERGODE_SAMPLER_EVIDENCE; }
  void needs_no_start() { flags_ |= ERGODE_SAMPLER_NO_START; }
  /// Raise it when `state` changes, and read older bytes by `archive.version()`.
  void state_version(std::uint32_t version) { version_ = version; }

  std::uint32_t sampler_flags() const { return flags_; }
  std::uint32_t state_version() const { return version_; }

 private:
  std::uint32_t flags_ = ERGODE_SAMPLER_MARKOV | ERGODE_SAMPLER_POSTERIOR;
  std::uint32_t version_ = 1;
};

/// A resumed run makes each chain again from the same set-up, and then restores its state.
class SamplerSetup : public LibrarySetup {
 public:
  SamplerSetup(ergode_sampler_setup* host, Random& random)
      : LibrarySetup(host->common), host_(host), random_(random) {}

  Space space() const { return Space(host_->space); }
  std::size_t dimension() const { return host_->space->dimension; }
  /// From 0.
  std::size_t chain() const { return host_->chain; }
  /// run.chains, which a population may take as a hint.
  std::size_t chain_count() const { return host_->chain_count; }
  /// For set-up only; `chain.random()` carries the stream on.
  Random& random() const { return random_; }

  /// This chain's own starting point, of finite posterior; but not evaluated when the sampler is made only to
  /// check its options.
  Point start() const {
    if (!host_->start) throw std::logic_error("a sampler that needs no start gets none");
    return space().view(host_->start);
  }
  /// The earlier stages' best point.
  std::optional<Point> best() const {
    return host_->best ? std::optional<Point>(space().view(host_->best)) : std::nullopt;
  }
  /// The earlier stages' covariance, dimension x dimension and positive definite; or empty. Copy it.
  std::span<const double> covariance() const {
    return {host_->covariance, host_->covariance ? dimension() * dimension() : 0};
  }

  /// Adds a column after loglike.
  void add_statistic(const std::string& name) {
    detail::check(host_->add_statistic(host_, name.c_str()));
    ++statistic_count_;
  }
  /// For a Markov population: streams 0 ... count - 1, each a chain file. Call it before `add_side_stream`.
  void set_walkers(std::size_t count) {
    detail::check(host_->set_walkers(host_, static_cast<std::uint32_t>(count)));
  }
  /// A stream that is not the posterior, written to samples_NAME.txt.
  std::uint32_t add_side_stream(const std::string& name) {
    const std::int32_t stream = host_->add_side_stream(host_, name.c_str());
    if (stream < 0) throw Unwind{ERGODE_FAILED};
    return static_cast<std::uint32_t>(stream);
  }

  /// Fixes an option that has no value. Later chains, a resumed run and a replay then find it set.
  void decide(const std::string& option, const auto& value) {
    detail::check(detail::with_view(
        value, [&](const ergode_value& view) { return host_->decide(host_, option.c_str(), &view); }));
  }

  std::size_t statistic_count() const { return statistic_count_; }
  ergode_sampler_setup* abi() const { return host_; }

 private:
  ergode_sampler_setup* host_;
  Random& random_;
  std::size_t statistic_count_ = 0;
};

}  // namespace ergode
