#include "trend.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace ergode::surrogate {
namespace {

/// The arithmetic that one fit may spend on trying other axes.
constexpr double search_operations = 4e9;
/// A mean square error in the log-likelihood that is not worth a search.
constexpr double close_enough = 1e-4;

/// The origin from which the values span the largest ratio, if that is enough for a logarithm to matter.
std::optional<double> logarithm_origin(const VectorXd& values, double lower, double upper) {
  const auto ratio = [&](double origin) {
    const ArrayXd distance = (values.array() - origin).abs();
    return std::isfinite(origin) ? distance.maxCoeff() / (distance.minCoeff() + 1e-300) : 0;
  };
  constexpr double enough = 1.5;
  if ((lower >= 0 || upper <= 0) && ratio(0) > enough) return 0;
  const double bound = ratio(lower) > ratio(upper) ? lower : upper;
  return ratio(bound) > 2 * enough ? std::optional(bound) : std::nullopt;
}

/// The axes, placed on the cloud, and the ways in which each could be read.
struct Choices {
  Choices(const MatrixXd& cloud, const Support& support, const std::vector<Axis>& last)
      : axes(cloud.cols()), readings(cloud.cols(), {Reading::plain}) {
    for (Index i = 0; i < cloud.cols(); ++i) {
      Axis& axis = axes[i] = {centre_of(cloud.col(i), support.period[i]), support.period[i]};
      if (axis.period > 0) continue;
      const VectorXd distances = (cloud.col(i).array() - axis.centre).abs();
      axis.spread = 1.48 * centre_of(distances, 0);
      if (axis.spread > 0) readings[i].insert(readings[i].end(), {Reading::heavy, Reading::sharp});
      const auto origin = logarithm_origin(cloud.col(i), support.lower[i], support.upper[i]);
      if (origin && *origin != axis.centre) {
        axis.origin = *origin;
        readings[i].insert(readings[i].end(), {Reading::cube_root, Reading::logarithm});
      }
      if (!last.empty() && last[i].origin == axis.origin && allows(i, last[i].reading))
        axis.reading = last[i].reading;
    }
  }
  bool allows(Index i, Reading reading) const { return std::ranges::count(readings[i], reading) > 0; }

  std::vector<Axis> axes;
  std::vector<std::vector<Reading>> readings;
};

struct Candidate {
  Candidate(const TrendData& data, std::vector<Axis> axes, Link given)
      : chart(std::move(axes), data.cloud),
        link(given),
        regression(chart.at_rows(data.x), data.tolerance * link.derivative(data.drop)),
        error(misfit(regression, link, data.drop, data.tolerance)) {}

  Chart chart;
  Link link;
  QuadraticRegression regression;
  double error;
};

void search(const TrendData& data, const Choices& choices, Candidate& best) {
  const Index d = data.x.cols();
  const auto rows = static_cast<double>(data.x.rows()), terms = static_cast<double>(quadratic_terms(d));
  // A gain must be more than chance gives, and a return to the plain parameter is cheaper than leaving it.
  const double margin = 0.05 + 4 / (rows - terms);
  double operations = 0;
  const auto attempt = [&](Index first, Index last, Reading reading, Link link) {
    std::vector<Axis> axes = best.chart.axes();
    bool changed = false;
    for (Index i = first; i < last; ++i)
      if (choices.allows(i, reading)) changed = std::exchange(axes[i].reading, reading) != reading || changed;
    if (!changed || best.error < close_enough) return;
    operations += rows * terms * terms;
    Candidate trial(data, std::move(axes), link);
    if (trial.error < best.error * (reading == Reading::plain ? 1 : 1 - margin)) best = std::move(trial);
  };
  // One axis alone gains little while the rest are wrong, or while the link stands in for their tails.
  attempt(0, d, Reading::logarithm, best.link);
  if (operations < search_operations) attempt(0, d, Reading::cube_root, best.link);
  if (operations < search_operations) attempt(0, d, Reading::heavy, {});
  if (operations < search_operations) attempt(0, d, Reading::sharp, {});
  for (Index k = 0; k < d; ++k) {
    const Index i = (k + data.x.rows()) % d;  // so that each has its turn
    for (const Reading reading : choices.readings[i])
      if (operations < search_operations) attempt(i, i + 1, reading, best.link);
  }
}

/// A funnel's parameters have heavy tails too, but the kernel models it best on plain axes. So bent ones must
/// explain most of what plain ones leave.
void straighten_unless_needed(const TrendData& data, Candidate& best) {
  std::vector<Axis> axes = best.chart.axes();
  if (std::ranges::none_of(axes, &Axis::bent)) return;
  for (Axis& axis : axes)
    if (axis.bent()) axis.reading = Reading::plain;
  Candidate straight(data, axes, {});
  if (const Link link = choose_link(straight.regression, data.drop, data.tolerance); link.lambda > 0)
    straight = Candidate(data, axes, link);
  if (straight.error < 3 * best.error) best = std::move(straight);
}

}  // namespace

Quadratic choose_trend(const TrendData& data, const Support& support, Chart& chart, Link& link) {
  const Choices choices(data.cloud, support, chart.axes());
  Candidate best(data, choices.axes, link);
  if (static_cast<double>(data.x.rows()) > 1.15 * static_cast<double>(quadratic_terms(data.x.cols())) + 10) {
    best.link = choose_link(best.regression, data.drop, data.tolerance);
    if (std::abs(best.link.lambda - link.lambda) > 0.2 * link.lambda) {
      best = Candidate(data, choices.axes, best.link);
    } else {
      best.error = misfit(best.regression, best.link, data.drop, data.tolerance);
    }
    search(data, choices, best);
    straighten_unless_needed(data, best);
  }
  chart = std::move(best.chart);
  link = best.link;
  return best.regression.fit(link.response(data.drop));
}

}  // namespace ergode::surrogate
