#include "evidence.hpp"

#include <algorithm>
#include <cmath>
#include <ergode/math.hpp>
#include <kit/linalg/running_moments.hpp>
#include <kit/surrogate/normal_reference.hpp>

namespace ergode::surrogate {
namespace {

/// With more moves, the error would fall little further below `unseen_mass`.
constexpr std::size_t max_moves = 4000;
/// The error comes from the scatter between so many batches of moves, each of at least so many.
constexpr Index batches = 20, min_batch_size = 10;
/// A mode with this share of the posterior is missed without a warning, so no error is smaller.
constexpr double unseen_mass = 0.01;
/// Beyond this the estimate rests on a few draws, and its error cannot be trusted either.
constexpr double max_error = 0.3;

/// The draws of q that the normal is fitted to.
constexpr Index fit_draws_base = 500, fit_draws_per_dimension = 40;
/// The normal's draws go on until they add this error, up to so many, or a few seconds' arithmetic.
constexpr double reference_error = 0.01;
constexpr double max_reference_draws = 64000, max_reference_operations = 1e10;

VectorXd unconstrained(const SurrogatePosterior& surrogate, std::span<const double> x) {
  VectorXd y(x.size());
  surrogate.coordinates().unconstrain(x, as_span(y));
  return y;
}

/// Many short chains, since a long one would find its way to any false peak and stay there.
NormalReference fit_normal(Chain& chain, SurrogatePosterior& surrogate, std::vector<Draw> starts) {
  const auto d = static_cast<Index>(chain.space().dimension());
  MatrixXd draws(fit_draws_base + fit_draws_per_dimension * d, d);
  for (Index k = 0; k < draws.rows(); ++k) {
    const std::span<double> x = as_span(starts[k % starts.size()].x);
    surrogate.run_hmc(chain, x, Tempering::tails, surrogate.one_trajectory_fraction());
    draws.row(k) = unconstrained(surrogate, x);
  }
  return {draws, surrogate.periods()};
}

/// For Z / Z_q.
BridgeDraws posterior_to_surrogate(const std::vector<LongMove>& moves) {
  BridgeDraws draws{
      MatrixXd(moves.size(), 1), {}, std::vector(moves.size(), 1.0), static_cast<double>(moves.size())};
  for (Index k = 0; k < std::ssize(moves); ++k) {
    draws.of_density(k) = moves[k].start_log_weight;
    draws.of_reference.push_back(moves[k].proposal_log_weight);
  }
  return draws;
}

/// For Z_q.
BridgeDraws surrogate_to_normal(Chain& chain, SurrogatePosterior& surrogate, const NormalReference& normal,
                                const std::vector<LongMove>& moves) {
  MatrixXd proposals(moves.size(), chain.space().dimension());
  for (Index k = 0; k < proposals.rows(); ++k)
    proposals.row(k) = unconstrained(surrogate, as_span(moves[k].proposal));
  const auto density = [&](const VectorXd& y) {
    return surrogate.log_density(chain.space(), as_span(y), Tempering::tails);
  };
  const double most = std::min(max_reference_draws, max_reference_operations / surrogate.model().cost());
  return normal.bridge(density, proposals, {reference_error, most}, chain.random());
}

/// Makes the reference's draws count as much as the density's. Were they to count in full, the many that are
/// drawn would weigh a false peak by its whole mass.
BridgeDraws balanced(BridgeDraws draws) {
  const auto count = static_cast<double>(draws.of_density.size());
  std::ranges::fill(draws.weights, count / draws.reference_count);
  draws.reference_count = count;
  return draws;
}

/// The estimate from one batch of both kinds of draw.
double batch_estimate(const BridgeDraws& all, Index batch) {
  const Index rows = all.of_density.size() / batches, count = std::ssize(all.of_reference) / batches;
  const auto first = all.of_reference.begin() + batch * count;
  const BridgeDraws part{all.of_density.middleRows(batch * rows, rows),
                         {first, first + count},
                         std::vector(count, 1.0),
                         static_cast<double>(count)};
  return bridge_estimate(balanced(part)).value;
}

/// A proposal that remembers its start lies nearer to the posterior than a draw of q would, which raises the
/// ratio. To first order that bias is half the covariance of their log-weights. The logistic function, whose
/// slope is 1/4, bounds them as the bridge does.
double memory_bias(const std::vector<LongMove>& moves, double log_ratio) {
  kit::RunningMoments moments({0, 0}, kit::RunningMoments::Kind::covariances);
  for (const LongMove& move : moves)
    moments.add(std::array{4 * logistic(move.start_log_weight - log_ratio),
                           4 * logistic(move.proposal_log_weight - log_ratio)});
  return moments.covariance(0, 1) / 2;
}

}  // namespace

void EvidenceEstimator::add(const std::vector<LongMove>& moves) {
  if (moves_.size() < max_moves) moves_.insert(moves_.end(), moves.begin(), moves.end());
}

void EvidenceEstimator::end_period(const SurrogatePosterior& surrogate) {
  if (prefers_present()) {
    earlier_moves_ = std::move(moves_);
    earlier_surrogate_ = surrogate;
  }
  moves_.clear();
}

EvidenceEstimator::Estimate EvidenceEstimator::estimate(Chain& chain, const SurrogatePosterior& surrogate,
                                                        const std::vector<Draw>& outline) const {
  std::vector<LongMove> moves = prefers_present() ? moves_ : earlier_moves_;
  if (std::ssize(moves) < batches * min_batch_size)
    return {{}, "too few moves were made on one surrogate; resume with a larger stop.ess"};
  // A batch is then a stretch of one chain, and holds its autocorrelation.
  std::ranges::stable_sort(moves, {}, &LongMove::walker);

  SurrogatePosterior q = prefers_present() ? surrogate : earlier_surrogate_;
  Random random = chain.random();
  Chain aside(chain.abi(), chain.space(), random, 0);
  const BridgeDraws of_ratio = posterior_to_surrogate(moves);
  const BridgeDraws of_surrogate = surrogate_to_normal(aside, q, fit_normal(aside, q, outline), moves);
  const double log_ratio = bridge_estimate(of_ratio).value;
  const double log_normalisation = bridge_estimate(balanced(of_surrogate)).value;
  // The weighting does not matter unless the normal reaches mass of q that the proposals lack.
  const double unreached = bridge_estimate(of_surrogate).value - log_normalisation;

  // The two bridges share their draws, so only the scatter of their sum shows the error.
  kit::RunningMoments sums(1);
  for (Index batch = 0; batch < batches; ++batch)
    sums.add(std::array{batch_estimate(of_ratio, batch) + batch_estimate(of_surrogate, batch)});
  const double statistical = std::sqrt(sums.covariance(0, 0) / batches);
  const double systematic = std::hypot(memory_bias(moves, log_ratio), unreached, unseen_mass);
  const double error = std::hypot(statistical, systematic);
  if (!(error <= max_error))
    return {{}, "it would be too uncertain, as the surrogate fits poorly or is far from normal"};
  return {{log_ratio + log_normalisation, error}};
}

}  // namespace ergode::surrogate
