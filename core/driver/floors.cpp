// Tells a floor, which stands for zero likelihood, from a log-likelihood that is merely very low. Each chain
// decides from its own evaluations and those made before the stage, so that the workers' timing plays no
// part.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "driver/posterior.hpp"
#include "model/floor.hpp"

namespace ergode::core {
namespace {

/// A likelihood with a large constant, such as -1e12 - chi2 / 2, looks like a floor at its peak. But it takes
/// other values this near on the way there.
constexpr double reach_of_peak = 100;

/// A true value repeats at the same point, after a step that is lost in rounding, and along an axis that does
/// not matter. So two points count as different only if this holds on every axis.
bool are_apart(double a, double b) { return std::abs(a - b) > 1e-9 * std::abs(a); }

/// A true value also repeats at two points that mirror each other in a peak.
constexpr std::size_t sightings_of_floor = 3;

}  // namespace

bool Posterior::is_floor(Account& account, std::span<const double> point, bool looks_like_one) const {
  Tally& tally = account.tally;
  const double loglike = point.back();
  if (loglike == tally.floor || loglike == account.earlier.floor) return true;
  if (looks_like_one)
    return std::abs(loglike - std::max(tally.max_loglike, account.earlier.max_loglike)) > reach_of_peak;

  // Any other number is a floor if it keeps coming among those that are far too low to matter.
  if (!account.learns_floors || loglike - tally.max_loglike > highest_floor) return false;
  auto& sightings = tally.possible_floor;
  if (!sightings.empty() && sightings[0].back() != loglike) sightings.clear();
  for (const std::span<const double> other : sightings)
    if (!std::ranges::equal(point.first(dimension_), other.first(dimension_), are_apart)) return false;
  sightings.emplace_back(point.begin(), point.end());
  if (sightings.size() < sightings_of_floor) return false;
  tally.floor = loglike;
  return true;
}

Verdict Posterior::reject_floor(const Job& job, int module) {
  double& loglike = job.point[point_size_ - 1];
  std::string message = fmt::format(
      "ln L = {:.6g} is taken to mean zero likelihood; if it is a true value, set pipeline.log_zero = -inf",
      loglike);
  if (!told_of_floor_.exchange(true)) log_.note(message);
  std::fill(job.point + dimension_, job.point + point_size_ - 2, NAN);
  loglike = -INFINITY;
  return {ERGODE_REJECTED, module, std::move(message)};
}

}  // namespace ergode::core
