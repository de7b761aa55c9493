#include "ellipsoid.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <ergode/cholesky.hpp>
#include <numbers>

namespace ergode::nested {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr int bootstrap_rounds = 7;
/// No width is below the spacing of doubles at the mean, or so small that its square underflows.
constexpr double relative_resolution = 1e-16, least_width = 1e-150;
/// The tail is estimated from the outermost quarter of the points, but from at most so many.
constexpr Index max_tail_points = 8;
/// The search for a plane between two ellipsoids: its iterations, and the ridge that keeps it stable.
constexpr int separation_rounds = 4;
constexpr double separation_ridge = 1e-10;

double log_ball_volume(std::size_t dimension) {
  double log_volume = dimension % 2 ? std::numbers::ln2 : 0;
  for (std::size_t d = dimension; d >= 2; d -= 2)
    log_volume += std::log(2 * std::numbers::pi / static_cast<double>(d));
  return log_volume;
}

/// One row for each point.
MatrixXd gather(const PointSet& points, const Members& members) {
  MatrixXd rows(members.size(), points.dimension());
  for (Index i = 0; i < rows.rows(); ++i)
    for (Index j = 0; j < rows.cols(); ++j) rows(i, j) = points[members[i]][j];
  return rows;
}

/// The weighted mean and scatter matrix of some points, and each point's squared distance in that metric.
struct Scatter {
  VectorXd mean;
  MatrixXd factor;
  MatrixXd whitened;  // the points
  ArrayXd distances;

  Scatter(const MatrixXd& rows, const VectorXd& weights, bool correlated)
      : mean(rows.cols()),
        factor(MatrixXd::Zero(rows.cols(), rows.cols())),
        whitened(rows),
        distances(ArrayXd::Zero(rows.rows())) {
    // Factorising the covariance would square the condition number, and a thin ridge would lose its width.
    // Gram-Schmidt on the points gives the same factor without that, and whitens them on the way.
    const double total = weights.sum();
    VectorXd weighted(rows.rows());
    for (Index j = 0; j < rows.cols(); ++j) {
      mean[j] = weights.dot(rows.col(j)) / total;
      whitened.col(j).array() -= mean[j];
    }
    for (Index j = 0; j < rows.cols(); ++j) {
      auto column = whitened.col(j);
      weighted = weights.cwiseProduct(column);
      const double resolution = std::max(least_width, relative_resolution * mean[j]);
      factor(j, j) = std::max(std::sqrt(weighted.dot(column)), resolution);
      column /= factor(j, j);
      distances += column.array().square();
      for (Index k = j + 1; correlated && k < rows.cols(); ++k) {
        factor(k, j) = weighted.dot(whitened.col(k)) / factor(j, j);
        whitened.col(k) -= factor(k, j) * column;
      }
    }
  }

  double log_volume(double squared_radius) const {
    double sum = 0.5 * static_cast<double>(mean.size()) * std::log(squared_radius);
    for (Index j = 0; j < mean.size(); ++j) sum += std::log(factor(j, j));
    return sum;
  }

  Ellipsoid ellipsoid(double squared_radius) const {
    const Index d = mean.size();
    std::vector<double> lower(d * d), inverse(d * d);
    const double radius = std::sqrt(squared_radius);
    for (Index i = 0; i < d; ++i) {
      for (Index j = 0; j <= i; ++j) lower[i * d + j] = radius * factor(i, j);
      inverse[i * d + i] = 1;
      for (Index k = 0; k < i; ++k)
        for (Index j = 0; j <= k; ++j) inverse[i * d + j] -= lower[i * d + k] * inverse[k * d + j];
      for (Index j = 0; j <= i; ++j) inverse[i * d + j] /= lower[i * d + i];
    }
    return {{mean.data(), mean.data() + d}, std::move(lower), std::move(inverse)};
  }
};

/// The largest squared distance that a point has from the fit to all the others, by Sherman and Morrison.
double leave_one_out_radius(const Scatter& scatter, bool correlated) {
  const auto count = static_cast<double>(scatter.distances.size());
  const double shift = count / (count - 1);
  constexpr double least = 1e-9;
  if (correlated) {
    const double leverage = scatter.distances.maxCoeff();
    return std::max(least, shift * shift * leverage / std::max(least, 1 - shift * leverage));
  }
  ArrayXd sums = ArrayXd::Zero(scatter.distances.size());
  for (Index j = 0; j < scatter.whitened.cols(); ++j) {
    const auto leverage = scatter.whitened.col(j).array().square();
    sums += leverage / (1 - shift * leverage).max(least);
  }
  return std::max(least, shift * shift * sums.maxCoeff());
}

/// Hill's estimate of the tail's scale, from the outermost few points.
double tail_of(const Scatter& scatter) {
  std::vector<double> outermost(std::min(max_tail_points, scatter.distances.size() / 4) + 1);
  std::partial_sort_copy(scatter.distances.begin(), scatter.distances.end(), outermost.begin(),
                         outermost.end(), std::greater());
  if (!(outermost.back() > 0)) return 0;
  double sum = 0;
  for (const double distance : outermost) sum += std::log(distance / outermost.back());
  return 0.5 * static_cast<double>(scatter.mean.size()) * sum / static_cast<double>(outermost.size() - 1);
}

}  // namespace

Ellipsoid::Ellipsoid(std::vector<double> centre, std::vector<double> factor, std::vector<double> inverse)
    : centre_(std::move(centre)),
      factor_(std::move(factor)),
      inverse_(std::move(inverse)),
      log_volume_(log_ball_volume(dimension())) {
  for (std::size_t i = 0; i < dimension(); ++i) log_volume_ += std::log(factor_[i * dimension() + i]);
}

double Ellipsoid::extent(std::size_t axis) const {
  const double* row = &factor_[axis * dimension()];
  return std::sqrt(inner_product(row, row, axis + 1));
}

double Ellipsoid::half_chord(std::size_t axis) const {
  double sum = 0;
  for (std::size_t i = axis; i < dimension(); ++i) sum += std::pow(inverse_[i * dimension() + axis], 2);
  return 1 / std::sqrt(sum);
}

double Ellipsoid::distance(Position position, double enough) const {
  const std::size_t d = dimension();
  double sum = 0;
  for (std::size_t i = 0; i < d && sum <= enough; ++i) {
    double z = 0;
    for (std::size_t j = 0; j <= i; ++j) z += inverse_[i * d + j] * (position[j] - centre_[j]);
    sum += z * z;
  }
  return sum;
}

// Looks for a plane between the two. The iteration converges on the best one's normal.
bool Ellipsoid::may_touch(const Ellipsoid& other, Position offset, double growth) const {
  const std::size_t d = dimension();
  for (std::size_t i = 0; i < d; ++i)
    if (std::abs(offset[i]) > growth * (extent(i) + other.extent(i))) return false;

  const auto shape = [d](const Ellipsoid& of, std::size_t i, std::size_t j) {
    return inner_product(&of.factor_[i * d], &of.factor_[j * d], j + 1);
  };
  const auto support = [d](const Ellipsoid& of, const std::vector<double>& normal) {
    double sum = 0;
    for (std::size_t j = 0; j < d; ++j) {
      double along = 0;
      for (std::size_t i = j; i < d; ++i) along += of.factor_[i * d + j] * normal[i];
      sum += along * along;
    }
    return std::sqrt(sum);
  };
  double mine = 1, theirs = 1;
  for (int round = 0; round < separation_rounds; ++round) {
    const auto blend = [&](std::size_t i, std::size_t j) {
      return (shape(*this, i, j) / mine + shape(other, i, j) / theirs) * (i == j ? 1 + separation_ridge : 1);
    };
    std::vector<double> normal(offset.begin(), offset.end());
    const Cholesky factor(d, blend);
    factor.solve(normal);
    factor.solve_transposed(normal);
    mine = support(*this, normal);
    theirs = support(other, normal);
    if (!(mine > 0 && theirs > 0)) break;
    if (inner_product(normal.data(), offset.data(), d) > growth * (mine + theirs)) return false;
  }
  return true;
}

void Ellipsoid::to_ball(Position position, std::span<double> z) const {
  for (std::size_t i = 0; i < dimension(); ++i) {
    z[i] = 0;
    for (std::size_t j = 0; j <= i; ++j) z[i] += inverse_[i * dimension() + j] * (position[j] - centre_[j]);
  }
}

void Ellipsoid::stretch(std::span<double> direction) const {
  for (std::size_t i = dimension(); i-- > 0;)
    direction[i] = inner_product(&factor_[i * dimension()], direction.data(), i + 1);
}

void Ellipsoid::from_ball(std::span<double> z) const {
  stretch(z);
  for (std::size_t i = 0; i < dimension(); ++i) z[i] += centre_[i];
}

void Ellipsoid::draw(Random& random, std::span<double> position) const {
  // Dropping two coordinates from a point on a sphere leaves a point that is uniform in the ball.
  random.fill_normal(position);
  const double squared = inner_product(position.data(), position.data(), dimension());
  const double scale = 1 / std::sqrt(squared - 2 * std::log(random.uniform()));
  for (double& z : position) z *= scale;
  from_ball(position);
}

void Ellipsoid::scale_radius(double factor) {
  for (double& element : factor_) element *= factor;
  for (double& element : inverse_) element /= factor;
  log_volume_ += static_cast<double>(dimension()) * std::log(factor);
}

void Ellipsoid::set_log_volume(double log_volume) {
  scale_radius(std::exp((log_volume - log_volume_) / static_cast<double>(dimension())));
}

EllipsoidFit fit_ellipsoid(const PointSet& points, const Members& members) {
  const MatrixXd rows = gather(points, members);
  const VectorXd weights = VectorXd::Ones(rows.rows());
  const Scatter aligned(rows, weights, false);
  const double aligned_radius = leave_one_out_radius(aligned, false);
  if (points.dimension() > 1 && members.size() >= 2 * points.dimension() + 4) {
    const Scatter tilted(rows, weights, true);
    const double tilted_radius = leave_one_out_radius(tilted, true);
    if (tilted.log_volume(tilted_radius) < aligned.log_volume(aligned_radius))
      return {tilted.ellipsoid(tilted_radius), true, tail_of(tilted)};
  }
  return {aligned.ellipsoid(aligned_radius), false, tail_of(aligned)};
}

void enlarge_by_bootstrap(EllipsoidFit& fit, const PointSet& points, const Members& members, Random& random) {
  const MatrixXd rows = gather(points, members);
  std::vector<double> growths;
  VectorXd weights(rows.rows());
  for (int round = 0; round < bootstrap_rounds; ++round) {
    weights.setZero();
    for (std::size_t i = 0; i < members.size(); ++i)
      weights[static_cast<Index>(random.below(members.size()))] += 1;
    const Scatter resample(rows, weights, fit.correlated);
    double drawn = 0, left_out = 0;
    for (Index i = 0; i < rows.rows(); ++i) {
      double& farthest = weights[i] > 0 ? drawn : left_out;
      farthest = std::max(farthest, resample.distances[i]);
    }
    growths.push_back(drawn > 0 ? left_out / drawn : 1);
  }
  // The median, because a resample of a few points can be nearly flat.
  std::ranges::sort(growths);
  double farthest = 0;
  for (const std::uint32_t member : members)
    farthest = std::max(farthest, fit.ellipsoid.distance(points[member]));
  fit.ellipsoid.scale_radius(std::sqrt(std::max(1.0, farthest * growths[bootstrap_rounds / 2])));
}

std::vector<double> random_rotation(std::size_t dimension, Random& random) {
  std::vector<double> rows(dimension * dimension);
  random.fill_normal(rows);
  for (std::size_t i = 0; i < dimension; ++i) {
    double* row = &rows[i * dimension];
    for (std::size_t k = 0; k < i; ++k) {
      const double along = inner_product(row, &rows[k * dimension], dimension);
      for (std::size_t j = 0; j < dimension; ++j) row[j] -= along * rows[k * dimension + j];
    }
    const double length = std::sqrt(inner_product(row, row, dimension));
    for (std::size_t j = 0; j < dimension; ++j) row[j] /= length;
  }
  return rows;
}

}  // namespace ergode::nested
