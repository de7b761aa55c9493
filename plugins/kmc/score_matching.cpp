#include "score_matching.hpp"

#include <Eigen/Core>
#include <cmath>
#include <stdexcept>

namespace ergode::kmc {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The floor of the kernel's exponent, which keeps its products from underflowing.
constexpr double min_exponent = -100;
/// A ridge that is too small to factorise with grows by this factor, from at least the least.
constexpr double ridge_growth = 10, least_ridge = 1e-12;

/// A point in each column.
auto columns(const Sample& sample) {
  return Eigen::Map<const MatrixXd>(sample.values.data(), Index(sample.dimension), Index(sample.size()));
}
auto as_vector(std::span<const double> values) {
  return Eigen::Map<const VectorXd>(values.data(), std::ssize(values));
}

/// Eigen splits a loop by where its destination lies in memory, which changes the rounding. So results are
/// made in Eigen's own aligned arrays and then copied, and a seed gives the same bytes on every thread.
std::vector<double> as_values(const ArrayXd& values) { return {values.begin(), values.end()}; }

/// abᵀ. Every product goes through it, so that Eigen's kernel is compiled once.
MatrixXd times_transposed(const MatrixXd& a, const MatrixXd& b) { return a * b.transpose(); }

bool factorise(MatrixXd c, double ridge, kit::CholeskyFactor& factor) {
  c.diagonal().array() += ridge;
  factor = kit::CholeskyFactor::dense(c.rows());
  return factor.factorise({c.data(), std::size_t(c.size())});
}

std::vector<double> solve(const kit::CholeskyFactor& factor, std::span<const double> b) {
  std::vector<double> x(b.begin(), b.end());
  factor.solve(x);
  return x;
}

}  // namespace

Sample Sample::thinned(std::size_t limit) const {
  Sample kept{dimension};
  const std::size_t count = std::min(size(), limit);
  for (std::size_t i = 0; i < count; ++i) kept.add((*this)[i * size() / count]);
  return kept;
}

struct ScoreFit::Sums {
  MatrixXd c;
  std::vector<double> b;

  /// The score-matching loss, summed over the points.
  double loss(std::span<const double> theta) const {
    return as_vector(theta).dot(0.5 * (c * as_vector(theta)) - as_vector(b));
  }
};

ScoreFit::Sums ScoreFit::sums(const Sample& sample) const {
  const MatrixXd own = columns(vectors_).transpose(), points = columns(sample).transpose();
  const MatrixXd gram = times_transposed(own, own), overlap = times_transposed(own, points);
  Sums found;
  if (features_ == Features::finite) {
    const double squared_frequency = 2 / bandwidth_, squared_amplitude = 2 / static_cast<double>(own.rows());
    const Eigen::ArrayXXd angles = (std::sqrt(squared_frequency) * overlap).colwise() + as_vector(phases_);
    const MatrixXd sines = angles.sin();
    found.c = squared_amplitude * squared_frequency * gram.cwiseProduct(times_transposed(sines, sines));
    found.b = as_values(std::sqrt(squared_amplitude) * squared_frequency * gram.diagonal().array() *
                        angles.cos().rowwise().sum());
    return found;
  }
  // Cᵢₖ = Σⱼ Kᵢⱼ Kₖⱼ (zᵢ - xⱼ)·(zₖ - xⱼ), expanded so that its cost does not grow with the dimension.
  const Eigen::RowVectorXd norms = points.rowwise().squaredNorm();
  const Eigen::ArrayXXd distances = ((-2 * overlap).rowwise() + norms).colwise() + gram.diagonal();
  const MatrixXd k = (-distances / bandwidth_).max(min_exponent).exp();
  const MatrixXd cross = times_transposed(k.cwiseProduct(overlap.rowwise() - 0.5 * norms), k);
  found.c = gram.cwiseProduct(times_transposed(k, k)) - cross - cross.transpose();
  found.b = as_values(
      (k.array() * (static_cast<double>(sample.dimension) - 2 / bandwidth_ * distances)).rowwise().sum());
  return found;
}

void ScoreFit::cross_validate(const Sample& sample, const ScoreSettings& settings) {
  constexpr std::size_t folds = 3;
  const auto d = static_cast<double>(sample.dimension);
  std::vector<double> bandwidths = {0.3 * d, d, 3 * d, 10 * d, 40 * d};
  std::vector<double> ridges = {1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1, 10};  // as shares of C's mean diagonal
  if (settings.bandwidth > 0) bandwidths = {settings.bandwidth};
  if (settings.ridge > 0) ridges = {settings.ridge};

  double least = HUGE_VAL, best_bandwidth = bandwidths.back();
  for (const double bandwidth : bandwidths) {
    bandwidth_ = bandwidth;
    std::vector<double> losses(ridges.size());
    double unit = settings.ridge > 0 ? 1 : 0;
    for (std::size_t fold = 0; fold < folds; ++fold) {
      Sample train{sample.dimension}, test = train;
      for (std::size_t i = 0; i < sample.size(); ++i)
        (i * folds / sample.size() == fold ? test : train).add(sample[i]);
      if (features_ == Features::lite) vectors_ = train = train.thinned(settings.size);
      const Sums known = sums(train), unseen = sums(test);
      if (unit == 0) unit = known.c.diagonal().mean();
      for (std::size_t r = 0; r < ridges.size(); ++r)
        losses[r] +=
            factorise(known.c, unit * ridges[r], factor_) ? unseen.loss(solve(factor_, known.b)) : NAN;
    }
    for (std::size_t r = 0; r < ridges.size(); ++r) {
      if (!(losses[r] < least)) continue;
      least = losses[r];
      best_bandwidth = bandwidth;
      ridge_ = unit * ridges[r];
    }
  }
  bandwidth_ = best_bandwidth;
}

ScoreFit::ScoreFit(const Sample& sample, const ScoreSettings& settings, Random& random)
    : features_(settings.features),
      bandwidth_(settings.bandwidth),
      ridge_(settings.ridge),
      vectors_{sample.dimension} {
  if (features_ == Features::finite) {
    vectors_.values.resize(settings.size * sample.dimension);
    random.fill_normal(vectors_.values);
    for (std::size_t i = 0; i < settings.size; ++i) phases_.push_back(random.uniform(0, 2 * M_PI));
  }
  if (bandwidth_ == 0 || ridge_ == 0) cross_validate(sample, settings);
  if (features_ == Features::lite) vectors_ = sample.thinned(settings.size);
  const Sums all = sums(features_ == Features::lite ? vectors_ : sample);
  while (!factorise(all.c, ridge_, factor_)) {
    if (settings.ridge > 0) throw std::runtime_error("the option 'ridge' is too small for a stable fit");
    if (!std::isfinite(ridge_)) throw std::runtime_error("the chains' history is not finite");
    ridge_ = ridge_growth * ridge_ + least_ridge;
  }
  b_ = all.b;
  theta_ = solve(factor_, b_);
}

void ScoreFit::add(const Sample& more) {
  if (features_ != Features::finite) throw std::logic_error("only finite features can take in more points");
  const MatrixXd frequencies = std::sqrt(2 / bandwidth_) * columns(vectors_).transpose();
  const double amplitude = std::sqrt(2 / static_cast<double>(b_.size()));
  const ArrayXd norms = frequencies.rowwise().squaredNorm();
  ArrayXd slope(b_.size()), b = as_vector(b_);
  for (std::size_t j = 0; j < more.size(); ++j) {
    const ArrayXd angles = frequencies * as_vector(more[j]) + as_vector(phases_), sines = angles.sin();
    b += amplitude * norms * angles.cos();
    for (Index l = 0; l < frequencies.cols(); ++l) {
      slope = amplitude * sines * frequencies.col(l).array();
      factor_.update({slope.data(), b_.size()}, 1);
    }
  }
  b_ = as_values(b);
  theta_ = solve(factor_, b_);
}

void ScoreFit::score(std::span<const double> x, std::span<double> gradient) const {
  const auto own = columns(vectors_);
  const auto theta = as_vector(theta_).array();
  VectorXd result;
  if (features_ == Features::finite) {
    const double frequency = std::sqrt(2 / bandwidth_),
                 amplitude = std::sqrt(2 / static_cast<double>(own.cols()));
    const ArrayXd angles = frequency * (own.transpose() * as_vector(x)) + as_vector(phases_);
    const VectorXd weights = -amplitude * frequency * theta * angles.sin();
    result = own * weights;
  } else {
    const ArrayXd distances = (own.colwise() - as_vector(x)).colwise().squaredNorm();
    const VectorXd weights = theta * (-distances / bandwidth_).max(min_exponent).exp();
    result = own * weights - weights.sum() * as_vector(x);
  }
  std::copy(result.begin(), result.end(), gradient.begin());
}

}  // namespace ergode::kmc
