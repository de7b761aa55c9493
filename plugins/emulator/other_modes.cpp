#include "other_modes.hpp"

#include <kit/surrogate/modes/symmetries.hpp>

namespace ergode::emulator {
namespace {

/// The most images that get a true call, for each slow parameter.
constexpr std::size_t images_per_dimension = 2;
constexpr std::int64_t emulated_restarts = 2;
/// A call within so much of the highest is a suspect, and an image within so much may be on a slope.
constexpr double suspect_depth = 6, slope_depth = 40;
/// A point is beyond the draws if it is this much further than any of them, in its own direction.
constexpr double beyond_draws = 1.15;
constexpr std::size_t max_tests = 4;
/// If q is within this of the truth, it can say whether a point is cut off.
constexpr double small_error = 2;
/// Within so many radii of the trust region, the emulator can be taught a point before that is judged.
constexpr double teachable_reach = 1.5;
constexpr Index valley_points = 3;
constexpr double valley_depth = 3;
/// A scan of the emulator has so many points, out to so many widths of the prior.
constexpr double scan_points = 50, scan_reach = 4;
// The walkers that are set down at a suspect, and their transitions, as a multiple of the thinning.
constexpr std::size_t trial_walkers = 8;
constexpr int trial_lengths = 12;

/// The pilot's draws, whitened.
struct Outline {
  Outline(const Space& of, const Pilot& pilot)
      : space(of), x(positions(pilot.draws())), coordinates(space, x), z(x) {
    for (Index k = 0; k < z.rows(); ++k) z.row(k) = whitened(pilot.draws()[k]);
  }
  VectorXd whitened(PointView point) const {
    return coordinates.whitened(coordinates.of(space, as_vector(point.x())));
  }
  /// Above 1 beyond the draws.
  double remoteness(PointView point) const {
    const VectorXd place = whitened(point);
    return place.squaredNorm() / (beyond_draws * (z * place).maxCoeff());
  }
  Index nearest(PointView point) const {
    Index row = 0;
    (z.rowwise() - whitened(point).transpose()).rowwise().squaredNorm().minCoeff(&row);
    return row;
  }

  const Space& space;
  MatrixXd x;
  Coordinates coordinates;
  MatrixXd z;
};

/// Whether most walkers that start at the point come to the middle of the draws.
bool walkers_return(Chain& chain, const EmulatedPosterior& q, const Walkers& tuned, int thinning,
                    PointView start, const Outline& outline) {
  Walkers trial = tuned.subset(chain.space(), q, trial_walkers, Region::possible, true);
  for (std::size_t k = 0; k < trial_walkers; ++k) trial.points()[k].assign(start);
  const VectorXd direction = outline.whitened(start).normalized();
  std::vector<bool> returned(trial_walkers);
  for (int transition = 0; transition < trial_lengths * thinning; ++transition) {
    trial.move(chain, q);
    for (std::size_t k = 0; k < trial_walkers; ++k)
      returned[k] = returned[k] || outline.whitened(trial.points()[k]).dot(direction) < 1;
    if (2 * std::count(returned.begin(), returned.end(), true) > std::ssize(returned)) return true;
  }
  return false;
}

/// Beyond the trust region the emulator is only a guess, but an output that is turning back may show where it
/// fits the data again. Gives the highest point beyond a valley, on lines through `home` across the prior of
/// parameter i.
std::optional<VectorXd> foreseen_mode(Chain& chain, const EmulatedPosterior& q, const Peak& home, Index i) {
  const Space& space = chain.space();
  std::optional<VectorXd> found;
  double highest = home.log_density - slope_depth;
  for (const bool alone : {true, false}) {
    const VectorXd direction = alone ? VectorXd(VectorXd::Unit(home.x.size(), i))
                                     : VectorXd(home.covariance.col(i) / home.covariance(i, i));
    for (const double sign : {1, -1}) {
      const double reach = std::min(scan_reach * space.scale()[i],
                                    sign * ((sign > 0 ? space.upper() : space.lower())[i] - home.x[i]));
      Batch line = space.batch();
      // The points crowd towards the mode, as do the emulator's good guesses.
      for (double k = 1; k <= scan_points; ++k)
        add_point(line, kept_inside(space, home.x + sign * reach * std::pow(k / scan_points, 2) * direction));
      q.evaluate(chain, line);
      double lowest = HUGE_VAL;
      for (std::size_t k = 0; k < line.size(); ++k) {
        const double height = line[k].logpost();
        if (height > std::max(lowest + valley_depth, highest))
          highest = height, found = as_vector(line[k].x());
        lowest = std::min(lowest, height);
      }
    }
  }
  return found;
}

}  // namespace

void OtherModes::look(Chain& chain, const EmulatedPosterior& q, const Pilot& pilot) {
  if (std::exchange(looked_, true) || !q.cut.has_fast_modules()) return;
  const Space& space = chain.space();
  const Outline outline(space, pilot);
  const MatrixXd covariance = covariance_of(offsets_from(space, mean_point(space, outline.x), outline.x));
  surrogate::TrainingSet emulated;
  emulated.evaluate_by([&](Batch& points) {
    q.evaluate(chain, points);
    for (std::size_t k = 0; k < points.size(); ++k)
      if (points[k].finite())
        set_densities(points[k], points[k].logprior(),
                      q.log_density(space, points[k]) - points[k].logprior());
  });
  surrogate::ModeSearch search(chain, pilot.draws()[0], 1,
                               {covariance.data(), std::size_t(covariance.size())}, {emulated_restarts, 0});
  while (!search.step(chain, emulated)) continue;
  std::vector<Point> modes = search.secondary_modes();
  modes.push_back(search.best().mode());
  for (const Point& mode : modes)
    if (outline.remoteness(mode) > 1) planned_.push_back(as_vector(mode.x()));

  // The search has tried the images that move the fast parameters alone.
  const surrogate::Ascent home(space, search.best().mode(),
                               {covariance.data(), std::size_t(covariance.size())});
  home_ = Peak(space, home);
  home_.log_density = home.mode().logpost();
  const Indices slow = q.cut.slow_parameters();
  for (const Index i : slow)
    if (std::optional<VectorXd> guess = foreseen_mode(chain, q, home_, i))
      planned_.push_back(*std::move(guess));
  const Batch images = surrogate::mirror_images(chain, home);
  const std::size_t most = planned_.size() + images_per_dimension * slow.size();
  for (std::size_t k = 0; k < images.size() && planned_.size() < most; ++k) {
    const VectorXd change = as_vector(images[k].x()) - home_.x;
    if ((select(change, slow).array() != 0).count() == (change.array() != 0).count())
      planned_.push_back(kept_inside(space, home_.x + change));
  }
}

void OtherModes::propose(const SlowCalls& calls, Batch& points) {
  first_planned_ = calls.size() + std::ssize(points);
  for (const VectorXd& x : planned_) add_point(points, x);
  for (Valley& valley : valleys_) {
    valley.first_row = calls.size() + std::ssize(points);
    for (Index k = 1; k <= valley_points; ++k)
      add_point(points, as_vector(valley.suspect.x()) + static_cast<double>(k) * valley.step);
  }
}

void OtherModes::note_mode(const Point& point) {
  if (!found_ || point.logpost() > found_->logpost()) found_ = point;
}

std::optional<Point> OtherModes::absorb(const Space& space, SlowCalls& calls, Search& search) {
  for (Index row = first_planned_; row < first_planned_ + std::ssize(planned_); ++row) {
    const double fall = home_.log_density - calls[row].point.logpost();
    const double normal_fall = std::pow(home_.distance(space, calls[row].x()), 2) / 2;
    if (fall > suspect_depth && fall < std::min(slope_depth, normal_fall / 2)) search.follow(calls[row].x());
  }
  planned_.clear();
  std::optional<Point> lacking;
  for (const Valley& valley : std::exchange(valleys_, {})) {
    double lowest = HUGE_VAL;
    for (Index k = 0; k < valley_points; ++k)
      lowest = std::min(lowest, calls[valley.first_row + k].point.logpost());
    if (lowest < valley.level - valley_depth) {
      note_mode(valley.suspect);
      continue;
    }
    for (Index k = 0; k < valley_points; ++k) calls.mark_nearby(valley.first_row + k);
    lacking = valley.suspect;
  }
  return lacking;
}

std::optional<Point> OtherModes::review(Chain& chain, const EmulatedPosterior& q, SlowCalls& calls,
                                        const Pilot& pilot, const Walkers& walkers) {
  const Space& space = chain.space();
  const Outline outline(space, pilot);
  double peak = -HUGE_VAL;
  for (std::size_t k = 0; k < pilot.draws().size(); ++k) peak = std::max(peak, pilot.draws()[k].logpost());
  std::vector<std::pair<double, Index>> remote;
  for (Index row = 0; row < calls.size(); ++row) {
    const Point& point = calls[row].point;
    const auto is_this = [&](const Point& other) { return std::ranges::equal(other.x(), point.x()); };
    if (!(point.logpost() > peak - suspect_depth) && std::ranges::none_of(suspects_, is_this)) continue;
    if (const double remoteness = outline.remoteness(point);
        remoteness > 1 && std::ranges::count(tested_, row) == 0)
      remote.emplace_back(remoteness, row);
  }
  suspects_.clear();
  std::ranges::sort(remote, std::greater{});
  remote.resize(std::min(remote.size(), found_ ? 0 : max_tests));

  std::optional<Point> lacking;
  for (const auto& [remoteness, row] : remote) {
    const Point& truth = calls[row].point;
    Batch emulated = space.batch();
    emulated.add().assign(truth);
    q.evaluate(chain, emulated);
    if (q.log_density(space, emulated[0]) > truth.logpost() - small_error) {
      if (!walkers_return(chain, q, walkers, pilot.thinning(), emulated[0], outline)) note_mode(truth);
    } else if (!calls[row].nearby && q.model.reach(calls[row].x()) < teachable_reach) {
      calls.mark_nearby(row);
      lacking = truth;
      continue;
    } else {
      const Index nearest = outline.nearest(truth);
      valleys_.push_back({truth,
                          offset_from(space, calls[row].x(), outline.x.row(nearest)) / (valley_points + 1),
                          std::min(truth.logpost(), pilot.draws()[nearest].logpost())});
    }
    tested_.push_back(row);
  }
  return lacking;
}

}  // namespace ergode::emulator
