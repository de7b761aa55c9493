#include "refusals.hpp"

#include <numbers>

namespace ergode::emulator {
namespace {

// In standard deviations of a wall's place. A quadric has too many coefficients to be fixed as closely.
constexpr double certain_margin = 3, certain_quadric_margin = 1.5, possible_margin = 3;
constexpr Index max_quadric_dimension = 10;
constexpr std::size_t max_walls = 8;

// The prior's widths of the offset and of the quadratic terms, beside 1 for the linear ones.
constexpr double offset_width = 3, quadratic_width = 0.3;
/// The blur of a wall, which keeps contradictory calls from making the fit singular.
constexpr double blur = 1e-4;
constexpr int first_sweeps = 4, sweeps_per_addition = 6, last_sweeps = 15;
/// As a share of the variance of a wall's place.
constexpr double resting_change = 0.01;

/// A call may also fail by chance, anywhere. A wall must explain its calls better than that, less an
/// allowance: a true wall that few calls have met must be kept, so that more are sent there.
constexpr double min_scattered_share = 0.003, wall_allowance = 2;
/// A refused call joins a wall that gives its refusal this chance.
constexpr double min_chance_to_join = 0.01;

constexpr Index max_allowed_calls = 800, max_refused_calls = 500;

/// Queries begin at this share of the draws, those nearest to a wall, and scatter about it by so many of its
/// standard deviations.
constexpr double query_share = 0.15, query_scatter = 0.6;
constexpr int newton_steps = 6;
constexpr double newton_difference = 1e-4, max_newton_step = 1.5;

double normal_cdf(double z) { return std::erfc(-z / std::numbers::sqrt2) / 2; }
constexpr double far_tail = -20;
double log_normal_density(double z) { return -z * z / 2 - std::log(2 * std::numbers::pi) / 2; }
double log_normal_cdf(double z) {
  return z > far_tail ? std::log(normal_cdf(z)) : log_normal_density(z) - std::log(-z - 1 / z);
}

/// The posterior of the weights w, given that w·f > 0 for each of some unit vectors f.
class BayesPoint {
 public:
  explicit BayesPoint(Index size) : mean(VectorXd::Zero(size)), covariance(MatrixXd::Identity(size, size)) {}

  void add(const VectorXd& feature) { update(sites_.emplace_back(Site{feature})); }
  /// Updates every site until the direction of the weights rests, at most so many times.
  void sweep(int times) {
    for (int time = 0; time < times; ++time) {
      const VectorXd before = mean.normalized();
      for (Site& site : sites_) update(site);
      restore_length();
      if ((mean.normalized() - before).squaredNorm() * mean.squaredNorm() <
          resting_change * shape_covariance().trace())
        return;
    }
  }
  /// The length of the weights means nothing, so this is their covariance at a fixed length.
  MatrixXd shape_covariance() const {
    const MatrixXd image = covariance * mean;
    return covariance - product(image, image.transpose()) / mean.dot(image.col(0));
  }
  /// That each of the features has a positive product with the weights.
  std::vector<double> chances(const std::vector<VectorXd>& features) const {
    const MatrixXd spread = shape_covariance();
    std::vector<double> all;
    for (const VectorXd& feature : features)
      all.push_back(normal_cdf(mean.dot(feature) /
                               std::sqrt(std::max(feature.dot(spread * feature), 0.0) + blur * blur)));
    return all;
  }
  double log_evidence() const {
    // The sweeps keep calls that contradict each other from blurring the wall, so its mean leaves one on the
    // wrong side.
    for (const Site& site : sites_)
      if (!(mean.dot(site.feature) > -blur)) return -HUGE_VAL;
    const MatrixXd factor = covariance_factor(covariance);
    double sum = factor.diagonal().array().log().sum() + mean.dot(surrogate::solve(factor, mean)) / 2;
    for (const Site& site : sites_) sum += site.log_scale;
    return sum;
  }

  VectorXd mean;
  MatrixXd covariance;

 private:
  struct Site {
    VectorXd feature;
    double precision = 0, shift = 0, log_scale = 0;
  };

  /// The calls say nothing of the weights' length, so it must keep its prior's. Left alone, a surprising call
  /// shrinks it, and it takes many sweeps to grow again.
  void restore_length() {
    const double factor =
        std::sqrt(static_cast<double>(mean.size()) / (mean.squaredNorm() + covariance.trace()));
    MatrixXd precision = MatrixXd::Identity(mean.size(), mean.size());
    VectorXd shift = VectorXd::Zero(mean.size());
    for (Site& site : sites_) {
      if (site.precision == 0) continue;
      site.precision /= factor * factor;
      site.shift /= factor;
      for (Index j = 0; j < shift.size(); ++j)
        precision.col(j) += site.precision * site.feature[j] * site.feature;
      shift += site.shift * site.feature;
    }
    if (!surrogate::factorise(precision)) {
      mean.setConstant(NAN);
      return;
    }
    covariance = surrogate::invert_from_factor(precision);
    mean = covariance * shift;
  }

  void update(Site& site) {
    const VectorXd image = covariance * site.feature;
    const double variance = site.feature.dot(image), middle = mean.dot(site.feature);
    constexpr double idle_margin = 6;
    if (site.precision == 0 && middle > idle_margin * std::sqrt(variance)) return;
    const double cavity_variance = 1 / (1 / variance - site.precision);
    if (!(cavity_variance > 0 && variance > 0)) return;
    const double cavity_mean = cavity_variance * (middle / variance - site.shift);
    const double width = std::sqrt(cavity_variance + blur * blur), z = cavity_mean / width;
    const double log_chance = log_normal_cdf(z), hazard = std::exp(log_normal_density(z) - log_chance);
    const double new_mean = cavity_mean + cavity_variance * hazard / width;
    const double shrinkage = std::clamp(hazard * (z + hazard), 0.0, 1.0) * cavity_variance / (width * width);
    const double new_variance = cavity_variance * (1 - shrinkage);
    site.precision = 1 / new_variance - 1 / cavity_variance;
    site.shift = new_mean / new_variance - cavity_mean / cavity_variance;
    site.log_scale =
        log_chance + (std::log(cavity_variance / new_variance) + cavity_mean * cavity_mean / cavity_variance -
                      new_mean * new_mean / new_variance) /
                         2;
    mean += (new_mean - middle) / variance * image;
    const double change = (new_variance - variance) / (variance * variance);
    for (Index j = 0; j < image.size(); ++j) covariance.col(j) += change * image[j] * image;
  }

  std::vector<Site> sites_;
};

/// A wall, with the refused calls that lie outside it.
struct Candidate {
  BayesPoint weights;
  std::vector<bool> explained;
  double gain = -HUGE_VAL;
};

/// From some refused calls, takes in the others, the least surprising first. Each of `refused` is a feature
/// with its sign changed.
Candidate grow(const BayesPoint& of_allowed, const std::vector<VectorXd>& refused, Indices joining,
               double scattered_share) {
  Candidate wall{of_allowed, std::vector<bool>(refused.size())};
  double count = 0;
  while (!joining.empty()) {
    for (const Index k : joining) wall.weights.add(refused[k]), wall.explained[k] = true, ++count;
    wall.weights.sweep(sweeps_per_addition);
    joining.clear();
    Index likeliest = 0;
    double highest = 0;
    const std::vector<double> chances = wall.weights.chances(refused);
    for (Index k = 0; k < std::ssize(refused); ++k) {
      const double chance = wall.explained[k] ? 0 : chances[k];
      if (chance > 0.5) joining.push_back(k);
      if (chance > highest) highest = chance, likeliest = k;
    }
    if (joining.empty() && highest > min_chance_to_join) joining = {likeliest};
  }
  wall.weights.sweep(last_sweeps);
  const double gain = wall.weights.log_evidence() - count * std::log(scattered_share);
  if (std::isfinite(gain)) wall.gain = gain;
  return wall;
}

}  // namespace

VectorXd Refusals::standardised(const Space& space, const VectorXd& x) const {
  return select(offset_from(space, centre_, x), slow_).cwiseQuotient(widths_);
}

VectorXd Refusals::features(Index shape, const VectorXd& standard) const {
  const VectorXd z = shape >= 0 ? VectorXd(standard.segment(shape, 1)) : VectorXd(whitener_ * standard);
  VectorXd terms = polynomial_terms(z.transpose(), shape == Wall::quadric).transpose();
  terms[0] *= offset_width;
  terms.tail(terms.size() - 1 - z.size()) *= quadratic_width;
  return terms;
}

Refusals::Margin Refusals::margin(const Wall& wall, const VectorXd& standard) const {
  const VectorXd feature = features(wall.shape, standard);
  const double variance =
      std::max(feature.dot(wall.covariance * feature), 0.0) + blur * blur * feature.squaredNorm();
  return {wall.mean.dot(feature), std::sqrt(variance)};
}

void Refusals::fit(const Space& space, const SlowCalls& calls, const Indices& rows, const MatrixXd& cloud) {
  walls_.clear();
  Indices allowed, refused;
  for (const Index row : rows) (calls[row].refused ? refused : allowed).push_back(row);
  if (refused.empty() || allowed.empty()) return;
  slow_ = calls.cut().slow_parameters();
  centre_ = mean_point(space, cloud);
  const MatrixXd offsets = select_columns(offsets_from(space, centre_, cloud), slow_);
  widths_ = standard_deviations(offsets);
  factor_ = covariance_factor(covariance_of(offsets * widths_.cwiseInverse().asDiagonal()));
  whitener_ = surrogate::invert_factor(factor_);

  const auto latest = [&](const Indices& some, Index limit) {
    MatrixXd standard(std::min(std::ssize(some), limit), slow_.size());
    for (Index k = 0; k < standard.rows(); ++k)
      standard.row(k) = standardised(space, calls[some.rbegin()[k]].x());
    return standard;
  };
  const MatrixXd inside = latest(allowed, max_allowed_calls), outside = latest(refused, max_refused_calls);
  // One quadric can stand in for two planes, so each kind of shape has a search of its own.
  const auto best_explanation = [&](double scattered_share) {
    Explanation best = explain(inside, outside, scattered_share, 0);
    for (const Index freest : {Wall::plane, Wall::quadric}) {
      if (freest == Wall::quadric && inside.cols() > max_quadric_dimension) continue;
      Explanation other = explain(inside, outside, scattered_share, freest);
      if (best.walls.empty() || (!other.walls.empty() && other.gain > best.gain)) best = std::move(other);
    }
    return best;
  };
  Explanation found = best_explanation(min_scattered_share);
  const double unexplained = static_cast<double>(found.unexplained) / static_cast<double>(inside.rows());
  if (unexplained > min_scattered_share) found = best_explanation(std::min(unexplained, 0.5));
  walls_ = std::move(found.walls);
}

/// Adds the best wall for as long as there is a good one.
Refusals::Explanation Refusals::explain(const MatrixXd& allowed, MatrixXd refused, double scattered_share,
                                        Index freest) const {
  const Index d = allowed.cols();
  std::vector<std::pair<Index, BayesPoint>> shapes;
  for (Index shape = freest; shape < d; ++shape) {
    BayesPoint& weights = shapes.emplace_back(shape, features(shape, allowed.row(0)).size()).second;
    for (Index k = 0; k < allowed.rows(); ++k) {
      // Of a threshold's calls only the outermost matter.
      const auto column = allowed.col(std::max<Index>(shape, 0));
      if (shape < 0 || column[k] == column.minCoeff() || column[k] == column.maxCoeff())
        weights.add(features(shape, allowed.row(k)).normalized());
    }
    weights.sweep(first_sweeps);
  }

  Explanation found;
  while (refused.rows() > 0 && found.walls.size() < max_walls) {
    std::optional<Candidate> best;
    Index best_shape = 0;
    for (const auto& [shape, of_allowed] : shapes) {
      std::vector<VectorXd> outward;
      for (Index k = 0; k < refused.rows(); ++k)
        outward.emplace_back(-features(shape, refused.row(k)).normalized());
      Indices starts = spread_indices(refused.rows(), refused.rows());
      std::vector<double> outwardness;
      for (const VectorXd& feature : outward) outwardness.push_back(of_allowed.mean.dot(feature));
      std::ranges::stable_sort(starts, {}, [&](Index k) { return outwardness[k]; });
      // One wall for all of them is the likeliest case.
      std::vector<Indices> beginnings{starts, {starts.back()}};
      if (shape >= 0) beginnings = {{starts.back()}};
      if (shape < 0 && starts.size() > 2) beginnings.push_back({starts[starts.size() / 2]});
      for (const Indices& beginning : beginnings) {
        if (shape < 0 && best && best_shape == shape &&
            std::count(best->explained.begin(), best->explained.end(), false) == 0 &&
            std::isfinite(best->gain))
          break;
        Candidate wall = grow(of_allowed, outward, beginning, scattered_share);
        if (shape >= 0) wall.gain -= std::log(static_cast<double>(d));
        if (!best || wall.gain > best->gain) best = std::move(wall), best_shape = shape;
      }
    }
    if (!(best->gain > -wall_allowance)) break;
    found.gain += best->gain;
    found.walls.push_back({best_shape, best->weights.mean, best->weights.shape_covariance()});
    Indices left;
    for (Index k = 0; k < refused.rows(); ++k)
      if (!best->explained[k]) left.push_back(k);
    refused = select_rows(refused, left);
  }
  found.unexplained = refused.rows();
  return found;
}

bool Refusals::contains(const Space& space, const VectorXd& x, Region region) const {
  if (walls_.empty()) return true;
  const VectorXd standard = standardised(space, x);
  return std::ranges::all_of(walls_, [&](const Wall& wall) {
    const auto [mean, sd] = margin(wall, standard);
    const double certain = wall.shape == Wall::quadric ? certain_quadric_margin : certain_margin;
    return mean > (region == Region::certain ? certain : -possible_margin) * sd;
  });
}

double Refusals::chance_allowed(const Space& space, const VectorXd& x) const {
  double chance = 1;
  for (const Wall& wall : walls_) {
    const auto [mean, sd] = margin(wall, standardised(space, x));
    chance *= normal_cdf(mean / sd);
  }
  return chance;
}

/// Newton's method, along the posterior's own directions, to where the margin is `pull` of its deviations.
VectorXd Refusals::onto_wall(const Wall& wall, VectorXd standard, double pull) const {
  for (int step = 0; step < newton_steps; ++step) {
    const auto [mean, sd] = margin(wall, standard);
    VectorXd gradient(standard.size());
    for (Index i = 0; i < gradient.size(); ++i)
      gradient[i] =
          (wall.mean.dot(features(wall.shape, standard + newton_difference * factor_.col(i))) - mean) /
          newton_difference;
    if (!(gradient.norm() > 0)) break;
    const double length = std::clamp((pull * sd - mean) / gradient.norm(), -max_newton_step, max_newton_step);
    standard += length * (factor_ * gradient.normalized());
  }
  return standard;
}

void Refusals::add_queries(Chain& chain, const MatrixXd& draws, Index count, Batch& points) const {
  const Space& space = chain.space();
  std::vector<Indices> nearest;  // for each wall
  Indices disputes;              // a wall, once for each draw that it leaves in doubt
  for (const Wall& wall : walls_) {
    std::vector<double> means;
    for (Index k = 0; k < draws.rows(); ++k) {
      const auto [mean, sd] = margin(wall, standardised(space, draws.row(k)));
      means.push_back(std::abs(mean));
      if (std::abs(mean) < certain_margin * sd) disputes.push_back(std::ssize(nearest));
    }
    Indices& near = nearest.emplace_back();
    const double limit = quantile(means, query_share);
    for (Index k = 0; k < draws.rows(); ++k)
      if (means[k] <= limit) near.push_back(k);
  }
  for (Index query = 0; query < count && !disputes.empty(); ++query) {
    const Index wall = disputes[chain.random().below(disputes.size())];
    VectorXd x = draws.row(nearest[wall][chain.random().below(nearest[wall].size())]);
    const VectorXd standard =
        onto_wall(walls_[wall], standardised(space, x), query_scatter * chain.random().normal());
    for (Index i = 0; i < standard.size(); ++i) x[slow_[i]] = centre_[slow_[i]] + widths_[i] * standard[i];
    add_point(points, kept_inside(space, x));
  }
}

}  // namespace ergode::emulator
