#include "tail_probes.hpp"

namespace ergode::emulator {
namespace {

/// A tail matters if it adds this share to a variance.
constexpr double relevant_variance = 0.02;
/// Draws are doubted if they do not enter one that adds this share, by an estimate that errs on the high
/// side.
constexpr double great_variance = 0.4;
/// A normal's density at its outermost draw, in draws for each standard deviation, with a margin.
constexpr double draws_at_origin = 6;
// The fall that ends a ray, below its origin. The first point is put a little lower, by q's account.
constexpr double min_fall = 4, max_fall = 18, spare_fall = 2, spare_share = 0.4;
/// With no bound, the prior reaches so many of its widths.
constexpr double prior_reach = 5;
/// In standard deviations: a ray with less room is not worth a call.
constexpr double min_room = 0.5;
// The distances at which q is asked where it falls, and the growth of a ray on which the truth has not.
constexpr double first_rung = 0.1, rung_growth = 1.35;
constexpr int rungs = 22;
constexpr double ray_growth = 1.8;
constexpr int points_per_batch = 3;

}  // namespace

TailProbes::TailProbes(Chain& chain, const EmulatedPosterior& q, const Pilot& pilot)
    : origin_density_(draws_at_origin / static_cast<double>(pilot.draws().size())) {
  const Space& space = chain.space();
  const Indices slow = q.cut.slow_parameters();
  const MatrixXd x = positions(pilot.draws()), offsets = offsets_from(space, mean_point(space, x), x);
  const VectorXd widths = standard_deviations(offsets);
  const MatrixXd standard = select_columns(offsets * widths.cwiseInverse().asDiagonal(), slow);
  MatrixXd scores = standard.transpose();  // a row for each direction
  if (slow.size() > 1)
    scores = stacked(scores, cross_product(Spectrum(covariance_of(standard)).vectors, scores));

  for (Index j = 0; j < 2 * scores.rows(); ++j) {
    VectorXd score = (j % 2 == 0 ? 1 : -1) * scores.row(j / 2).transpose();
    score /= standard_deviations(score)[0];
    Index outermost = 0, leading = 0;
    Ray ray{.start = score.maxCoeff(&outermost)};
    ray.origin = x.row(outermost);
    ray.direction = offsets.transpose() * score / static_cast<double>(score.size());
    ray.level = q.log_density(space, pilot.draws()[outermost]);
    select(ray.direction.cwiseQuotient(widths), slow).cwiseAbs().maxCoeff(&leading);
    const Index i = slow[leading];
    const double speed = std::abs(ray.direction[i]),
                 bound = (ray.direction[i] > 0 ? space.upper() : space.lower())[i];
    ray.room = space.periodic(i)   ? period_of(space, i) / 2 / speed - ray.start
               : std::isinf(bound) ? prior_reach * space.scale()[i] / speed
                                   : std::abs(bound - ray.origin[i]) / speed;
    const double shelf_variance = origin_density_ * ray.room * std::pow(ray.start + ray.room, 2);
    ray.wanted_fall = std::clamp(std::log(shelf_variance / relevant_variance), min_fall, max_fall);
    if (ray.room > min_room && std::isfinite(ray.level)) rays_.push_back(std::move(ray));
  }
  aim(chain, q);
}

/// Puts each ray's first point where q has fallen far enough.
void TailProbes::aim(Chain& chain, const EmulatedPosterior& q) {
  const auto distance = [](const Ray& ray, int rung) {
    return std::min(first_rung * std::pow(rung_growth, rung), ray.room);
  };
  Batch points = chain.space().batch();
  for (const Ray& ray : rays_)
    for (int rung = 0; rung < rungs; ++rung) add_point(points, ray.at(chain.space(), distance(ray, rung)));
  q.evaluate(chain, points);
  for (std::size_t j = 0; j < rays_.size(); ++j) {
    Ray& ray = rays_[j];
    const auto excess = [&](int rung) {
      return points[j * rungs + rung].logpost() - ray.level + (1 + spare_share) * ray.wanted_fall +
             spare_fall;
    };
    int rung = 0;
    while (rung + 1 < rungs && excess(rung) > 0) ++rung;
    double variance = 0;
    for (int passed = 1; passed < rung && variance <= great_variance; ++passed) {
      const PointView point = points[j * rungs + passed];
      variance += variance_in(ray, distance(ray, passed), distance(ray, passed) - distance(ray, passed - 1),
                              std::exp(q.log_density(chain.space(), point) - ray.level));
      if (variance > great_variance) unvisited_.push_back(as_vector(point.x()));
    }
    double found = distance(ray, rung);
    if (rung > 0 && excess(rung) < 0 && std::isfinite(excess(rung)))
      found = std::lerp(distance(ray, rung - 1), found, excess(rung - 1) / (excess(rung - 1) - excess(rung)));
    ray.next = {{found, 0}};
  }
}

void TailProbes::propose(const Space& space, const SlowCalls& calls, Batch& points) {
  for (Ray& ray : rays_)
    for (auto& [distance, row] : ray.next) {
      row = calls.size() + std::ssize(points);
      add_point(points, ray.at(space, distance));
    }
}

std::optional<Point> TailProbes::absorb(SlowCalls& calls, const std::function<double(Index)>& log_q) {
  std::optional<Point> missed;
  for (Ray& ray : rays_) {
    bool fallen = false;
    for (const auto& [distance, row] : std::exchange(ray.next, {})) {
      const double height = calls[row].point.logpost() - ray.level;
      const double length = distance - std::exchange(ray.reached, distance);
      if ((fallen = !(height > -ray.wanted_fall))) continue;
      const double lacking = std::max(std::exp(height) - std::exp(log_q(row) - ray.level), 0.0);
      const double before = std::exchange(ray.missed_variance,
                                          ray.missed_variance + variance_in(ray, distance, length, lacking));
      if (before <= great_variance && ray.missed_variance > great_variance)
        landmarks_.push_back(calls[row].x());
      if (ray.missed_variance <= relevant_variance) continue;
      missed = calls[row].point;
      calls.mark_in_tail(row);
    }
    for (double distance = ray.reached;
         !fallen && distance < ray.room && std::ssize(ray.next) < points_per_batch;)
      ray.next.emplace_back(distance = std::min(std::max(ray_growth * distance, distance + 1), ray.room), 0);
  }
  std::erase_if(rays_, [](const Ray& ray) { return ray.next.empty(); });
  return missed;
}

}  // namespace ergode::emulator
