#include <algorithm>
#include <cmath>
#include <kit/surrogate/trend.hpp>
#include <optional>
#include <utility>

namespace ergode::surrogate {
namespace {

/// A logarithm or a root is tried if the distances from zero, or else from a bound, span these ratios.
constexpr double min_span_from_zero = 1.5;
constexpr double min_span_from_bound = 3;
/// Avoids a division by zero for a value at the origin.
constexpr double min_distance = 1e-300;
/// A transform must lower the misfit by this share, plus the second over the fit's degrees of freedom.
constexpr double min_gain = 0.05;
constexpr double chance_gain = 4;
/// The factor by which inverse sinh transforms must lower the misfit, to be kept.
constexpr double min_asinh_gain = 3;
/// The relative change in the link's λ at which the regression's weights are recomputed.
constexpr double reweighting_change = 0.2;
/// The points that it takes to compare fits. With fewer, any transform fits almost exactly.
constexpr double points_per_term = 1.15;
constexpr double spare_points = 10;

/// The arithmetic that one fit may spend on trying other axes.
constexpr double search_operations = 4e9;
/// A mean square error in the log-likelihood that is not worth a search.
constexpr double close_enough = 1e-4;

/// The origin from which the values span the largest ratio, if that is enough for a logarithm to matter.
std::optional<double> logarithm_origin(const VectorXd& values, double lower, double upper) {
  const auto ratio = [&](double origin) {
    const ArrayXd distance = (values.array() - origin).abs();
    return std::isfinite(origin) ? distance.maxCoeff() / (distance.minCoeff() + min_distance) : 0;
  };

  if ((lower >= 0 || upper <= 0) && ratio(0) > min_span_from_zero) return 0;
  const double bound = ratio(lower) > ratio(upper) ? lower : upper;
  return ratio(bound) > min_span_from_bound ? std::optional(bound) : std::nullopt;
}

/// The axes, placed on the bulk points, and the transforms that each could take.
struct Choices {
  Choices(const MatrixXd& bulk_points, const Support& support, const std::vector<AxisTransform>& last)
      : axes(bulk_points.cols()), kinds(bulk_points.cols(), {TransformKind::identity}) {
    for (Index i = 0; i < bulk_points.cols(); ++i) {
      AxisTransform& axis = axes[i] = {centre_of(bulk_points.col(i), support.period[i]), support.period[i]};
      if (axis.period > 0) continue;
      const VectorXd distances = (bulk_points.col(i).array() - axis.centre).abs();
      axis.sd = mad_to_sd * centre_of(distances, 0);
      if (axis.sd > 0)
        kinds[i].insert(kinds[i].end(), {TransformKind::wide_asinh, TransformKind::narrow_asinh});
      const auto origin = logarithm_origin(bulk_points.col(i), support.lower[i], support.upper[i]);
      if (origin && *origin != axis.centre) {
        axis.origin = *origin;
        kinds[i].insert(kinds[i].end(), {TransformKind::cube_root, TransformKind::logarithm});
      }
      if (!last.empty() && last[i].origin == axis.origin && allows(i, last[i].kind)) axis.kind = last[i].kind;
    }
  }
  bool allows(Index i, TransformKind kind) const { return std::ranges::count(kinds[i], kind) > 0; }

  std::vector<AxisTransform> axes;
  std::vector<std::vector<TransformKind>> kinds;
};

struct Candidate {
  Candidate(const TrendData& data, std::vector<AxisTransform> axes, Link given)
      : transform(std::move(axes), data.bulk_points),
        link(given),
        regression(transform.at_rows(data.x), data.tolerance * link.derivative(data.drop)),
        error(misfit(regression, link, data.drop, data.tolerance)) {}

  InputTransform transform;
  Link link;
  QuadraticRegression regression;
  double error;
};

void search(const TrendData& data, const Choices& choices, Candidate& best) {
  const Index d = data.x.cols();
  const auto rows = static_cast<double>(data.x.rows()), terms = static_cast<double>(quadratic_terms(d));
  // A gain must be more than chance gives, and a return to the untransformed parameter is cheaper than
  // leaving it.
  const double margin = min_gain + chance_gain / (rows - terms);
  double operations = 0;
  const auto attempt = [&](Index first, Index last, TransformKind kind, Link link) {
    std::vector<AxisTransform> axes = best.transform.axes();
    bool changed = false;
    for (Index i = first; i < last; ++i)
      if (choices.allows(i, kind)) changed = std::exchange(axes[i].kind, kind) != kind || changed;
    if (!changed || best.error < close_enough) return;
    operations += rows * terms * terms;
    Candidate trial(data, std::move(axes), link);
    if (trial.error < best.error * (kind == TransformKind::identity ? 1 : 1 - margin))
      best = std::move(trial);
  };
  // One axis alone gains little while the rest are wrong, or while the link stands in for their tails.
  attempt(0, d, TransformKind::logarithm, best.link);
  if (operations < search_operations) attempt(0, d, TransformKind::cube_root, best.link);
  if (operations < search_operations) attempt(0, d, TransformKind::wide_asinh, {});
  if (operations < search_operations) attempt(0, d, TransformKind::narrow_asinh, {});
  for (Index k = 0; k < d; ++k) {
    const Index i = (k + data.x.rows()) % d;  // so that each has its turn
    for (const TransformKind kind : choices.kinds[i])
      if (operations < search_operations) attempt(i, i + 1, kind, best.link);
  }
}

/// A funnel's parameters have heavy tails too, but the kernel models it best on untransformed axes. So
/// inverse sinh transforms must explain most of what untransformed ones leave.
void drop_asinh_unless_needed(const TrendData& data, Candidate& best) {
  std::vector<AxisTransform> axes = best.transform.axes();
  if (std::ranges::none_of(axes, &AxisTransform::is_asinh)) return;
  for (AxisTransform& axis : axes)
    if (axis.is_asinh()) axis.kind = TransformKind::identity;
  Candidate without_asinh(data, axes, {});
  if (const Link link = choose_link(without_asinh.regression, data.drop, data.tolerance); link.lambda > 0)
    without_asinh = Candidate(data, axes, link);
  if (without_asinh.error < min_asinh_gain * best.error) best = std::move(without_asinh);
}

}  // namespace

Quadratic choose_trend(const TrendData& data, const Support& support, InputTransform& transform, Link& link) {
  const Choices choices(data.bulk_points, support, transform.axes());
  Candidate best(data, choices.axes, link);
  const auto terms = static_cast<double>(quadratic_terms(data.x.cols()));
  const double needed = points_per_term * terms + spare_points;
  if (static_cast<double>(data.x.rows()) > needed) {
    best.link = choose_link(best.regression, data.drop, data.tolerance);
    if (std::abs(best.link.lambda - link.lambda) > reweighting_change * link.lambda) {
      best = Candidate(data, choices.axes, best.link);
    } else {
      best.error = misfit(best.regression, best.link, data.drop, data.tolerance);
    }
    search(data, choices, best);
    drop_asinh_unless_needed(data, best);
  }
  transform = std::move(best.transform);
  link = best.link;
  return best.regression.fit(link.response(data.drop));
}

}  // namespace ergode::surrogate
