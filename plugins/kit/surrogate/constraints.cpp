#include <cmath>
#include <kit/surrogate/constraints.hpp>
#include <kit/surrogate/rprop.hpp>

namespace ergode::surrogate {
namespace {

/// The forbidden points whose directions are tried for a new plane.
constexpr int trial_directions = 64;
/// A new plane's slope along its outward direction, in log-odds per width of the posterior.
constexpr double first_slope = -2;
/// Keeps the logistic function above zero.
constexpr double max_exponent = 60;
/// Rprop's first step, its iterations, and its limits on the planes' coefficients and on the base log-odds.
constexpr double first_step = 0.3;
constexpr int iterations = 150;
constexpr double max_coefficient = 300;
constexpr double max_base_log_odds = 9;
/// Another plane must raise the classifier's log-posterior by d plus this, to pay for its coefficients.
constexpr double plane_penalty = 4;

/// Planes are added one at a time, up to this many.
constexpr Index max_planes = 8;
/// The prior's standard deviation for a constraint's slope, in log-odds per width of the posterior.
constexpr double steepness = 10;
/// In log-odds. A constraint that stands too far out costs some calls; one too far in would hide posterior
/// mass.
constexpr double clearance = 1.5;

/// A point is allowed with probability σ(base) Π σ(plane · point). The parameters are base, then the planes.
class Classifier {
 public:
  Classifier(const MatrixXd& allowed, const MatrixXd& forbidden)
      : points_(MatrixXd::Ones(allowed.rows() + forbidden.rows(), allowed.cols() + 1)),
        allowed_(allowed.rows()),
        forbidden_(forbidden.rows()) {
    points_.topLeftCorner(allowed_, allowed.cols()) = allowed;
    points_.bottomLeftCorner(forbidden_, allowed.cols()) = forbidden;
  }

  MatrixXd planes(const ArrayXd& parameters) const {
    return Eigen::Map<const MatrixXd>(parameters.data() + 1, points_.cols(),
                                      (parameters.size() - 1) / points_.cols());
  }

  /// The log-posterior.
  double operator()(const ArrayXd& parameters, ArrayXd& gradient) const {
    MatrixXd slopes = planes(parameters);
    const Eigen::ArrayXXd inside = chances(slopes);
    const double base = 1 / (1 + std::exp(-parameters[0]));
    const ArrayXd pass = base * inside.rowwise().prod();
    const ArrayXd fail = 1 - pass.tail(forbidden_);
    ArrayXd by_log_pass = ArrayXd::Ones(pass.size());
    by_log_pass.tail(forbidden_) = -pass.tail(forbidden_) / fail;

    slopes.bottomRows(1).setZero();
    const MatrixXd by_planes =
        cross_product(points_, (1 - inside).colwise() * by_log_pass) - slopes / (steepness * steepness);
    gradient[0] = (1 - base) * by_log_pass.sum();
    gradient.tail(by_planes.size()) = Eigen::Map<const ArrayXd>(by_planes.data(), by_planes.size());
    return pass.head(allowed_).log().sum() + fail.log().sum() -
           slopes.squaredNorm() / (2 * steepness * steepness);
  }

  /// A first guess at another constraint: it faces the direction in which most unexplained points lie.
  VectorXd next_plane(const ArrayXd& parameters) const {
    const Index d = points_.cols() - 1;
    const VectorXd unexplained = chances(planes(parameters)).rowwise().prod().tail(forbidden_);
    const MatrixXd outside = points_.bottomLeftCorner(forbidden_, d);
    VectorXd towards = VectorXd::Zero(d);
    double most = 0;
    for (const Index i : spread_indices(forbidden_, trial_directions)) {
      const VectorXd side = (outside * outside.row(i).transpose()).cwiseMax(0).cwiseSign();
      const VectorXd sum = outside.transpose() * side.cwiseProduct(unexplained);
      if (sum.norm() <= most) continue;
      most = sum.norm();
      towards = sum / side.dot(unexplained);
    }
    VectorXd plane(d + 1);
    plane << first_slope * towards.normalized(), -first_slope * towards.norm();
    return plane;
  }

 private:
  Eigen::ArrayXXd chances(const MatrixXd& planes) const {
    return (1 + (-product(points_, planes).array()).min(max_exponent).exp()).inverse();
  }

  MatrixXd points_;
  Index allowed_, forbidden_;
};

double train(const Classifier& classifier, ArrayXd& parameters) {
  const Index count = parameters.size();
  SearchBox box{ArrayXd::Constant(count, -max_coefficient), ArrayXd::Constant(count, max_coefficient),
                ArrayXd::Constant(count, first_step)};
  box.upper[0] = max_base_log_odds;
  return maximise(classifier, parameters, box, iterations);
}

}  // namespace

LinearConstraints::LinearConstraints(const MatrixXd& allowed, const MatrixXd& forbidden) {
  if (forbidden.rows() == 0) return;
  const Index d = allowed.cols();
  const Classifier classifier(allowed, forbidden);
  ArrayXd parameters = ArrayXd::Zero(1);
  double score = train(classifier, parameters);
  for (Index plane = 0; plane < max_planes; ++plane) {
    ArrayXd more(parameters.size() + d + 1);
    more << parameters, classifier.next_plane(parameters).array();
    const double found = train(classifier, more);
    if (!(found > score + static_cast<double>(d) + plane_penalty)) break;
    score = found;
    parameters = more;
  }
  planes_ = classifier.planes(parameters);
  for (Index plane = 0; plane < count(); ++plane) {
    const double outermost = (allowed * planes_.col(plane).head(d)).minCoeff();
    planes_(d, plane) = std::max(planes_(d, plane), -outermost) + clearance;
  }
}

double LinearConstraints::operator()(const VectorXd& z, VectorXd& gradient) const {
  double total = 0;
  for (Index plane = 0; plane < count(); ++plane) {
    const auto slope = planes_.col(plane).head(z.size());
    const double odds = slope.dot(z) + planes_(z.size(), plane), small = std::exp(-std::abs(odds));
    total += std::min(odds, 0.0) - std::log1p(small);
    gradient += (odds > 0 ? small : 1) / (1 + small) * slope;
  }
  return total;
}

}  // namespace ergode::surrogate
