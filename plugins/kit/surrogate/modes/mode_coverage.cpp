#include <algorithm>
#include <cmath>
#include <kit/surrogate/input_transform.hpp>
#include <kit/surrogate/modes/mode_coverage.hpp>
#include <kit/text.hpp>
#include <numeric>

namespace ergode::surrogate {
namespace {

/// The model knows a place if its residual there is within this, plus so many of the residuals' standard
/// deviations.
constexpr double known_residual = 3;
constexpr double known_residual_sds = 4;
/// A draw visits a mode if it goes this share of the way out from the mean towards it.
constexpr double visit_projection = 0.8;
/// The fewest draws that give a covariance.
constexpr int covariance_draws_base = 20;
constexpr int covariance_draws_per_dimension = 4;
/// Of so many HMC chains on the model that start at a mode, so many must end nearer to the draws.
constexpr int escape_trials = 16;
constexpr int min_escapes = 4;

/// At this many, every other kept step is dropped.
constexpr std::size_t max_draws = 4000;
/// A mode matters if it has this share of the mass, or would add this share to a variance.
constexpr double min_mass = 0.01, min_variance = 0.1;
/// With these shares it spoils the results: a mean may then be 0.1 sd off, or a width 12%. For that a mode is
/// given at least this share of the draws' volume. These follow the driver's check of every Markov chain.
constexpr double spoiling_mass = 0.05, spoiling_variance = 0.3, least_volume = 0.2;
/// A mode counts as visited with this part of the draws that its mass calls for, or with `ample_visits` of
/// all. Whether the visits give it the right weight is for the stop rule to judge.
constexpr double fair_visits = 0.05, ample_visits = 0.005;
/// In the draws' standard deviations: a mode with no draw this near, beyond their usual spacing, is in a gap.
constexpr double min_gap = 1;
/// The draws whose nearest neighbours give the usual spacing.
constexpr int spacing_probes = 20;
/// The multiple of that spacing at which a gap can begin.
constexpr double gap_spacings = 2;
/// The parameters by which a message locates a mode.
constexpr std::size_t max_named = 3;

/// Each reads a parameter as its difference from the middle of the rows of x.
std::vector<AxisTransform> axes_of(const Space& space, const MatrixXd& x) {
  std::vector<AxisTransform> axes;
  for (Index i = 0; i < x.cols(); ++i) {
    const double period = space.periodic(i) ? space.upper()[i] - space.lower()[i] : 0;
    axes.push_back({centre_of(x.col(i), period), period});
  }
  return axes;
}

/// The draws, whitened.
class WhitenedDraws {
 public:
  WhitenedDraws(const Space& space, const MatrixXd& x)
      : transform_(axes_of(space, x), x), z_(transform_.at_rows(x)) {}

  /// The log of the volume that a normal of this covariance fills. No other distribution fills more.
  double entropy() const {
    return transform_.log_volume() + 0.5 * static_cast<double>(z_.cols()) * std::log(2 * M_PI * M_E);
  }
  /// From the mean, in the parameter that is most standard deviations off.
  double squared_distance(const VectorXd& x) const {
    return (transform_.axis_directions() * transform_(x)).cwiseAbs2().maxCoeff();
  }

  /// The share of the draws that go nearly as far out in the direction of x. None, if x lies in a gap.
  double visits(const VectorXd& x) const {
    const VectorXd z = transform_(x);
    double spacing = 0;
    const std::vector<Index> probes = spread_indices(z_.rows(), spacing_probes);
    for (const Index k : probes) spacing += nearest_distance(z_.row(k)) / static_cast<double>(probes.size());
    Index nearest = 0;
    (z_.rowwise() - z.transpose()).rowwise().squaredNorm().minCoeff(&nearest);
    spacing = std::max(spacing, nearest_distance(z_.row(nearest)));  // draws are sparse in a tail
    if (nearest_distance(z) > gap_spacings * spacing + min_gap) return 0;
    return ((z_ * z).array() > visit_projection * z.squaredNorm()).cast<double>().mean();
  }

 private:
  /// To the nearest draw that is elsewhere.
  double nearest_distance(const VectorXd& z) const {
    const ArrayXd squares = (z_.rowwise() - z.transpose()).rowwise().squaredNorm();
    return std::sqrt((squares > 0).select(squares, HUGE_VAL).minCoeff());
  }

  InputTransform transform_;
  MatrixXd z_;
};

}  // namespace

void ModeCoverage::add(const std::vector<Point>& points) {
  for (const Point& point : points)
    if (highest_.size() == 0 || point.logpost() > highest_.logpost()) highest_ = point;
  if (steps_++ % stride_ != 0) return;
  std::vector<Draw>& draws = kept_.emplace_back();
  for (const Point& point : points) draws.push_back({as_vector(point.x()), point.logpost()});
  if (kept_.size() * points.size() < max_draws || kept_.size() % 2 != 0) return;
  for (std::size_t k = 1; 2 * k < kept_.size(); ++k) kept_[k] = std::move(kept_[2 * k]);
  kept_.resize(kept_.size() / 2);
  stride_ *= 2;
}

MatrixXd ModeCoverage::rows() const {
  MatrixXd x(kept_.size() * kept_[0].size(), highest_.x().size());
  Index row = 0;
  for (const std::vector<Draw>& draws : kept_)
    for (const Draw& draw : draws) x.row(row++) = draw.x;
  return x;
}

Point ModeCoverage::middle(const Space& space) const {
  Point point = space.point();
  std::ranges::transform(axes_of(space, rows()), point.data(), &AxisTransform::centre);
  return point;
}

MatrixXd ModeCoverage::covariance(const Space& space) const {
  const MatrixXd x = rows();
  return InputTransform(axes_of(space, x), x).covariance();
}

std::vector<MissedMode> ModeCoverage::missed(const Space& space, const std::vector<LocalMode>& modes) const {
  if (count() < covariance_draws_base + covariance_draws_per_dimension * space.dimension()) return {};
  const WhitenedDraws whitened(space, rows());
  double mean_log_density = 0;
  for (const std::vector<Draw>& draws : kept_)
    for (const Draw& draw : draws)
      mean_log_density += draw.logpost / static_cast<double>(kept_.size() * draws.size());
  const double own_mode_logpost = mean_log_density + 0.5 * static_cast<double>(space.dimension());

  std::vector<MissedMode> found;
  for (const LocalMode& mode : modes) {
    const VectorXd x = as_vector(mode.location.x());
    // An ascent that starts on a mode learns little of the correlations there, and so underrates the volume.
    // A mode beyond a valley is therefore taken to be as wide as the chains' own, if that gives it more.
    const double laplace_log_mass = mode.log_mass - mean_log_density - whitened.entropy();
    const double equal_width_log_mass =
        mode.separated ? mode.location.logpost() - own_mode_logpost : -HUGE_VAL;
    const double mass = std::exp(std::max(laplace_log_mass, equal_width_log_mass));
    const bool matters =
        mass > min_mass || (mode.separated && mass * whitened.squared_distance(x) > min_variance);
    if (!matters || whitened.visits(x) >= std::min(fair_visits * mass, ample_visits)) continue;
    const double least_mass =
        std::max(std::exp(laplace_log_mass), least_volume * std::exp(equal_width_log_mass));
    found.push_back(
        {mode.location, least_mass,
         least_mass > spoiling_mass || least_mass * whitened.squared_distance(x) > spoiling_variance});
  }
  std::ranges::stable_sort(found, std::greater{}, &MissedMode::spoils_results);
  return found;
}

/// An ascent can stall far out on a curved ridge, which draws seldom reach. If the model knows the place and
/// its chain leaves there freely, then by reversibility the walkers arrive as often as they should.
bool ModeCoverage::surrogate_connects(const Chain& chain, SurrogatePosterior& surrogate, Residuals residuals,
                                      const Point& location) const {
  if (!surrogate.ready() ||
      surrogate.predict(location).residual > known_residual + known_residual_sds * residuals.robust_sd)
    return false;
  Random random(1);  // a report must leave the sampler's stream as it is
  Chain aside(chain.abi(), chain.space(), random, 0);
  const Point sampled_mode = middle(chain.space());
  int arrivals = 0;
  for (int k = 0; k < escape_trials; ++k) {
    Point end = location;
    surrogate.run_hmc(aside, end.x(), Tempering::tails);
    arrivals += surrogate.squared_distance(chain.space(), end, sampled_mode) <
                surrogate.squared_distance(chain.space(), end, location);
  }
  return arrivals >= min_escapes;
}

std::string ModeCoverage::describe_location(const Space& space, const Point& location) const {
  const ArrayXd widths = covariance(space).diagonal().cwiseSqrt();
  const Point sampled_mode = middle(space);
  const auto shift = [&](std::size_t i) {
    return std::abs(space.difference(i, location[i], sampled_mode[i])) / widths[i];
  };
  std::vector<std::size_t> order(space.dimension());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater{}, shift);
  order.resize(std::min(order.size(), max_named));
  std::string place;
  for (const std::size_t i : order)
    kit::add_to_list(place, space.name(i) + " = " + kit::rounded(location[i]));
  return place;
}

std::optional<MissedMode> ModeCoverage::missed_mode(const Chain& chain, const std::vector<LocalMode>& modes,
                                                    SurrogatePosterior& surrogate,
                                                    Residuals residuals) const {
  for (const MissedMode& mode : missed(chain.space(), modes))
    if (!surrogate_connects(chain, surrogate, residuals, mode.location)) return mode;
  return std::nullopt;
}

}  // namespace ergode::surrogate
