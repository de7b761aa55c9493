#include <algorithm>
#include <cmath>
#include <kit/surrogate/modes/symmetries.hpp>
#include <utility>

namespace ergode::surrogate {
namespace {

/// The most images that are evaluated, one call each.
constexpr int images_base = 20;
constexpr int images_per_dimension = 8;
/// An exchange of parameters with different priors is the less likely symmetry by this much.
constexpr int unlike_prior_penalty = 2;

/// In standard deviations. The training chains go this far by themselves.
constexpr double min_shift = 4;
/// The images from which an ascent starts.
constexpr std::ptrdiff_t max_followed = 3;

std::size_t max_images(std::size_t dimension) { return images_base + images_per_dimension * dimension; }

/// New values for some of the parameters.
struct Change {
  std::vector<std::pair<std::size_t, double>> values;
  int penalty = 0;  // of too long a list, the changes with most penalty are left out first

  Change operator+(const Change& other) const {
    Change both{values, penalty + other.penalty + 1};
    both.values.insert(both.values.end(), other.values.begin(), other.values.end());
    return both;
  }
};

/// Lists the changes that keep a mode inside the prior and move it far.
class Symmetries {
 public:
  Symmetries(const Space& space, const Ascent& incumbent)
      : space_(space), x_(incumbent.mode().x()), widths_(incumbent.widths(space)) {
    add_reflections();
    add_exchanges();
  }

  std::vector<Change> changes;
  Change all_signs;

 private:
  bool allowed(std::size_t i, double value) const {
    return space_.periodic(i) || (value > space_.lower()[i] && value < space_.upper()[i]);
  }
  bool is_far(std::size_t i, double value) const {
    return std::abs(space_.difference(i, value, x_[i])) > min_shift * widths_[i];
  }
  bool alike(std::size_t i, std::size_t j) const {
    return space_.lower()[i] == space_.lower()[j] && space_.upper()[i] == space_.upper()[j] &&
           space_.scale()[i] == space_.scale()[j];
  }
  bool exchangeable(std::size_t i, std::size_t j) const { return allowed(i, x_[j]) && allowed(j, x_[i]); }
  bool apart(std::size_t i, std::size_t j) const { return is_far(i, x_[j]) || is_far(j, x_[i]); }
  Change exchange(std::size_t i, std::size_t j) const {
    return {{{i, x_[j]}, {j, x_[i]}}, alike(i, j) ? 0 : unlike_prior_penalty};
  }

  void add_reflections() {
    std::vector<Change> signs;
    for (std::size_t i = 0; i < x_.size(); ++i) {
      if (allowed(i, -x_[i]) && is_far(i, -x_[i])) signs.push_back({{{i, -x_[i]}}});
      // The mirror of a share or an angle lies in the middle of its range, and a phase repeats half a turn
      // on.
      const double lower = space_.lower()[i], upper = space_.upper()[i];
      const double opposite = space_.periodic(i) ? x_[i] + (upper - lower) / 2 : lower + upper - x_[i];
      if (std::isfinite(opposite) && (space_.periodic(i) || lower != -upper) && is_far(i, opposite))
        changes.push_back({{{i, opposite}}});
    }
    for (std::size_t i = 0; i < signs.size(); ++i) {
      changes.push_back(signs[i]);
      for (std::size_t j = 0; j < i; ++j) changes.push_back(signs[i] + signs[j]);
      all_signs.values.push_back(signs[i].values[0]);
    }
  }

  // A mixture's means alone may not take the mode across the valley, so a second pair joins them, such as
  // the widths. It lies as far apart in the list as the first, whether that runs by component or by kind.
  void add_exchanges() {
    for (std::size_t i = 0; i < x_.size(); ++i)
      for (std::size_t j = i + 1; j < x_.size(); ++j) {
        if (!exchangeable(i, j)) continue;
        if (apart(i, j)) changes.push_back(exchange(i, j));
        for (std::size_t k = i + 1, l = j + 1; l < x_.size(); ++k, ++l) {
          if (k == j || !exchangeable(k, l) || !(apart(i, j) || apart(k, l))) continue;
          changes.push_back(exchange(i, j) + exchange(k, l));
          changes.back().penalty += alike(i, k) ? 1 : -1;
        }
      }
  }

  const Space& space_;
  std::span<const double> x_;
  VectorXd widths_;
};

/// Signs that change together, as a factor's loadings do, are among others that must not. So all are changed,
/// and each is changed back if that alone gives a higher point.
Change linked_signs(Chain& chain, TrainingSet& training_set, const Point& mode, const Change& all) {
  const std::size_t count = all.values.size();
  Batch points = chain.space().batch(count + 1);
  for (std::size_t k = 0; k <= count; ++k) {
    points[k].assign(mode);
    for (std::size_t j = 0; j < count; ++j)
      if (j != k) points[k][all.values[j].first] = all.values[j].second;
  }
  training_set.evaluate(chain, points);
  Change linked;
  for (std::size_t k = 0; k < count; ++k)
    if (!(points[k].logpost() > points[count].logpost())) linked.values.push_back(all.values[k]);
  return linked;
}

Batch changed_modes(Chain& chain, std::vector<Change> changes, const Ascent& incumbent, std::size_t most) {
  for (std::size_t k = 1; k < changes.size(); ++k)
    std::swap(changes[k], changes[chain.random().below(k + 1)]);
  std::ranges::stable_sort(changes, {}, &Change::penalty);
  Batch images = chain.space().batch(std::min(changes.size(), most));
  for (std::size_t k = 0; k < images.size(); ++k) {
    images[k].assign(incumbent.mode());
    for (const auto& [i, value] : changes[k].values) images[k][i] = value;
  }
  return images;
}

Batch images_of(Chain& chain, TrainingSet& training_set, const Ascent& incumbent) {
  Symmetries symmetries(chain.space(), incumbent);
  if (symmetries.all_signs.values.size() > 2)
    if (Change linked = linked_signs(chain, training_set, incumbent.mode(), symmetries.all_signs);
        linked.values.size() > 2)
      symmetries.changes.push_back(std::move(linked));
  return changed_modes(chain, std::move(symmetries.changes), incumbent,
                       max_images(chain.space().dimension()));
}

}  // namespace

Batch mirror_images(Chain& chain, const Ascent& incumbent) {
  return changed_modes(chain, Symmetries(chain.space(), incumbent).changes, incumbent, SIZE_MAX);
}

std::vector<Point> symmetric_images(Chain& chain, TrainingSet& training_set, const Ascent& incumbent) {
  const Space& space = chain.space();
  Batch images = images_of(chain, training_set, incumbent), halfway = space.batch();
  if (!images.empty()) training_set.evaluate(chain, images);

  // Only those that have fallen less than half as far as a normal would.
  const Point& mode = incumbent.mode();
  const MatrixXd whitener = incumbent.whitener();
  std::vector<Point> high;
  for (std::size_t k = 0; k < images.size(); ++k) {
    const double squares = (whitener * incumbent.offset(space, images[k].x())).squaredNorm();
    if (!(mode.logpost() - images[k].logpost() < squares / 4)) continue;
    high.emplace_back(images[k]);
    MutablePointView middle = halfway.add();
    for (std::size_t i = 0; i < space.dimension(); ++i)
      middle[i] = mode[i] + space.difference(i, images[k][i], mode[i]) / 2;
  }
  if (!halfway.empty()) training_set.evaluate(chain, halfway);

  std::vector<Point> separated;
  for (std::size_t k = 0; k < high.size(); ++k)
    if (high[k].logpost() - halfway[k].logpost() > min_valley_depth) separated.push_back(high[k]);
  std::ranges::stable_sort(separated, {}, &Point::logpost);
  separated.erase(separated.begin(), separated.end() - std::min(std::ssize(separated), max_followed));
  return separated;
}

}  // namespace ergode::surrogate
