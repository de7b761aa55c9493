#include "driver/starts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "model/floor.hpp"
#include "support/hash.hpp"
#include "support/stopwatch.hpp"

namespace ergode::core {
namespace {

/// The scatter round the start, as a share of the prior's width, attempt by attempt. It shrinks first, as
/// the start itself is likely to be good; then it widens; after that the whole prior is searched.
constexpr std::array<double, 14> scatter_by_attempt{1e-2, 1e-2, 1e-2, 1e-3, 1e-4, 1e-6, 0,
                                                    0.03, 0.03, 0.1,  0.1,  0.3,  0.3,  1};

// The search goes on to the second of these while it has taken little time.
constexpr std::size_t most_attempts = 5000, most_cheap_attempts = 200'000;
// Failures are mostly a fault in the set-up, and may be slow.
constexpr std::uint64_t most_failures = 200, fewest_failures = 20;
constexpr double patience_seconds = 120, patience_with_failures = 20;

/// A start is on a plateau if ln L is exactly the same about this share of the prior's width away.
constexpr double plateau_probe = 1e-3;
/// A module may have a few floors, one for each way in which a point can be bad.
constexpr int most_plateaus = 4;

// A floor is tilted if a module adds other terms to it. Between two such points ln L then changes by less
// than this share of itself.
constexpr double steepest_tilt = 1e-5;
constexpr std::uint64_t attempts_off_tilted_floor = 1000;
constexpr std::size_t attempts_unannounced = 100;

bool is_gentle(double rise) { return rise != 0 && std::abs(rise) < least_cliff; }

}  // namespace

struct StartFinder::Search {
  Seat& seat;
  Account& account;
  Random random;
  Stopwatch watch;
  double must_exceed = -INFINITY;  // in ln L

  /// The point of highest likelihood among the best ones known. Empty until there is one.
  const std::vector<double>& good() const {
    const std::vector<double>&own = account.tally.best, &earlier = account.earlier.best;
    return own.empty() || (!earlier.empty() && earlier.back() > own.back()) ? earlier : own;
  }
};

StartFinder::StartFinder(Posterior& posterior, const RunSettings& settings, const Handoff& handoff)
    : posterior_(posterior),
      space_(posterior.space()),
      handoff_(handoff),
      seed_(settings.seed.value_or(0)),
      from_prior_(settings.start == StartFrom::prior),
      widths_(space_.scale()) {
  const std::size_t dimension = space_.dimension();
  const auto element = [&](std::size_t i, std::size_t j) { return handoff.covariance[i * dimension + j]; };
  for (std::size_t i = 0; i < dimension; ++i)
    widths_[i] =
        !handoff.covariance.empty() && element(i, i) > 0 ? std::sqrt(element(i, i)) : widths_[i] / 1000;
  try {
    if (!handoff.covariance.empty()) factor_.emplace(dimension, element);
  } catch (const NotPositiveDefinite&) {
    factor_.reset();  // the widths serve alone
  }
}

void StartFinder::scatter(Random& random, const double* centre, const std::vector<double>& widths,
                          double factor, double* x) const {
  constexpr int redraws = 50;
  for (std::size_t i = 0; i < space_.dimension(); ++i) {
    x[i] = centre[i];
    for (int draw = 0; draw < redraws; ++draw) {
      const double value = centre[i] + factor * widths[i] * random.normal();
      if (!space_.periodic()[i] && space_.prior(i).log_density(value) == -INFINITY) continue;
      x[i] = value;
      break;
    }
  }
}

void StartFinder::draw_from_prior(Random& random, double* x) const {
  std::vector<double> unit(space_.dimension());
  for (double& u : unit) u = random.uniform();
  space_.from_unit(unit.data(), x);
}

bool StartFinder::draw_from_covariance(Random& random, double* x) const {
  if (!factor_) return false;
  const std::size_t dimension = space_.dimension();
  std::vector<double> pulls(dimension);
  random.fill_normal(pulls);
  factor_->solve_transposed(pulls);  // the covariance times this is the factor times the normals
  for (std::size_t i = 0; i < dimension; ++i)
    x[i] = handoff_.best[i] + inner_product(&handoff_.covariance[i * dimension], pulls.data(), dimension);
  space_.wrap(x);
  return space_.log_prior(x) > -INFINITY;
}

/// By turns from the prior, and round the start at any share of the prior's width.
void StartFinder::propose_anywhere(Random& random, std::size_t attempt, double* x) const {
  if (from_prior_ || attempt % 2 == 0) return draw_from_prior(random, x);
  scatter(random, space_.start().data(), space_.scale(), random.uniform(), x);
}

void StartFinder::propose(Search& search, std::size_t attempt, double* x) const {
  Random& random = search.random;
  const double shrinking = std::pow(0.5, static_cast<double>(attempt));
  if (const std::size_t count = handoff_.positions.size() / posterior_.point_size(); count > 0) {
    const double* position = &handoff_.positions[random.below(count) * posterior_.point_size()];
    return scatter(random, position, widths_, shrinking / 100, x);
  }
  if (!handoff_.best.empty()) {
    if (attempt > 3 || !draw_from_covariance(random, x))
      scatter(random, handoff_.best.data(), widths_, shrinking / (factor_ ? 4 : 1), x);
    return;
  }
  const std::size_t own_attempts = from_prior_ ? most_attempts : scatter_by_attempt.size();
  if (!search.good().empty() && !from_prior_ && attempt >= 3) {
    // The exact start would make the chains alike, and wide draws may be slow to succeed.
    scatter(random, search.good().data(), space_.scale(), shrinking / 10, x);
  } else if (!search.good().empty() && attempt >= own_attempts) {
    scatter(random, search.good().data(), widths_, std::pow(0.5, static_cast<double>(attempt - own_attempts)),
            x);
  } else if (from_prior_) {
    draw_from_prior(random, x);
  } else if (attempt >= own_attempts) {
    propose_anywhere(random, attempt, x);
  } else {
    scatter(random, space_.start().data(), space_.scale(), scatter_by_attempt[attempt], x);
  }
}

void StartFinder::give_up_if_hopeless(const Search& search, std::size_t attempts) const {
  const std::uint64_t failures = search.account.tally.failure_count();
  const bool impatient = search.watch.seconds() > patience_seconds;
  const bool failing = failures >= most_failures ||
                       (failures >= fewest_failures && search.watch.seconds() > patience_with_failures);
  const bool spent = attempts >= (impatient ? most_attempts : most_cheap_attempts);
  if (search.good().empty() ? !spent && !failing : attempts < 2 * most_cheap_attempts) return;
  const std::string example =
      !search.account.first_refusal.empty()
          ? search.account.first_refusal
          : space_.refusal(space_.start().data()).value_or("the prior refused them all");
  throw InputError("no starting point of finite posterior was found in " + std::to_string(attempts) +
                   " tries, " + (from_prior_ ? "from the prior" : "near the start and across the prior") +
                   ". For example, " + example);
}

void StartFinder::fill(Search& search, std::vector<std::size_t> missing, double* points,
                       std::size_t first_chain) const {
  const std::size_t size = posterior_.point_size(), handed = handoff_.positions.size() / size;
  std::vector<double> trials;
  for (std::size_t attempt = 0; !missing.empty(); ++attempt) {
    give_up_if_hopeless(search, attempt);
    trials.resize(missing.size() * size);
    for (std::size_t i = 0; i < missing.size(); ++i) {
      if (attempt == 0 && first_chain < handed && first_chain + i < handed) {
        std::copy_n(&handoff_.positions[(first_chain + i) * size], size, &trials[i * size]);
      } else {
        propose(search, attempt, &trials[i * size]);
      }
    }
    posterior_.evaluate(search.seat, search.account, trials.data(), missing.size());
    const double* trial = trials.data();
    std::erase_if(missing, [&](std::size_t index) {
      const bool usable = trial[size - 1] > search.must_exceed;
      if (usable) std::copy_n(trial, size, points + index * size);
      trial += size;
      return usable;
    });
  }
}

double StartFinder::try_point(Search& search, std::vector<double>& point) const {
  posterior_.evaluate(search.seat, search.account, point.data(), 1);
  return point.back();
}

StartFinder::Ground StartFinder::probe(Search& search, const double* point) const {
  std::vector<double> neighbour(posterior_.point_size());
  const double level = point[neighbour.size() - 1];
  const Tally& seen = search.account.tally;
  const bool slopes = is_gentle(seen.max_loglike - level) || is_gentle(seen.min_loglike - level);
  if (level > highest_suspect_plateau || (slopes && level > highest_tilted_floor)) return Ground::ordinary;
  scatter(search.random, point, space_.scale(), plateau_probe, neighbour.data());
  const double rise = try_point(search, neighbour) - level;
  if (rise == 0 && !slopes) return Ground::plateau;
  return level <= highest_tilted_floor && std::abs(rise / level) < steepest_tilt ? Ground::tilted_floor
                                                                                 : Ground::ordinary;
}

/// Searches the prior for a log-likelihood above `wanted`, until the run has made `tries` evaluations or
/// `is_futile` holds for one.
bool StartFinder::look_higher(Search& search, double wanted, std::uint64_t tries,
                              const std::function<bool(double)>& is_futile) const {
  const Account& account = search.account;
  std::vector<double> trial(posterior_.point_size());
  for (std::size_t attempt = 0; !(search.good().back() > wanted); ++attempt) {
    if (account.earlier.evaluations + account.tally.evaluations >= tries) return false;
    if (attempt == attempts_unannounced)
      posterior_.log().note(
          fmt::format("ln L is about {:.6g} at the start and hardly changes, so the prior is searched for a "
                      "higher point. With pipeline.log_zero = -inf it is not",
                      search.good().back()));
    propose_anywhere(search.random, attempt, trial.data());
    if (is_futile(try_point(search, trial))) return false;
  }
  return true;
}

/// Makes the search refuse this level from now on, unless it seems to be the likelihood's true value.
bool StartFinder::rule_out(Search& search, Ground ground, double level) const {
  if (ground == Ground::ordinary) return false;
  if (ground == Ground::tilted_floor) {
    // It cannot be told from a likelihood with a large constant, so the search must be short.
    search.must_exceed = level / 2;
    const std::uint64_t tries = std::min(attempts_off_tilted_floor, search.account.limit / 4);
    return look_higher(search, level / 2, tries, [](double) { return false; });
  }
  bool slopes = false;
  const bool found = look_higher(search, level + least_cliff, most_attempts,
                                 [&](double loglike) { return slopes = is_gentle(loglike - level); });
  search.must_exceed = level > highest_floor ? level : search.must_exceed;
  if (slopes || level > highest_floor) return found;
  Tally& tally = search.account.tally;
  if (tally.max_loglike == level) tally = {tally.evaluations, tally.gradients, tally.failures};
  tally.floor = level;
  return true;
}

void StartFinder::find(Seat& seat, Account& account, double* points, std::size_t count,
                       std::size_t first_chain) const {
  // The extra 1 sets this stream apart from that of a stochastic module's evaluation.
  Search search{seat, account,
                Random(derive_seed({seed_, account.stage, account.chain, account.tally.evaluations, 1}))};
  std::vector<std::size_t> all(count);
  std::iota(all.begin(), all.end(), 0);
  account.keeps_refusal = true;
  fill(search, all, points, first_chain);

  const std::size_t size = posterior_.point_size();
  const auto loglike = [&](std::size_t index) { return points[(index + 1) * size - 1]; };
  const bool may_be_on_floor = count > 0 && handoff_.best.empty() && posterior_.recognises_floors();
  for (int round = 0; round < most_plateaus && may_be_on_floor; ++round) {
    const std::size_t lowest = std::ranges::min(all, {}, loglike);
    const double level = loglike(lowest);
    if (!rule_out(search, probe(search, points + lowest * size), level)) break;
    std::vector<std::size_t> stranded = all;
    std::erase_if(stranded, [&](std::size_t index) {
      return loglike(index) != level && loglike(index) > search.must_exceed;
    });
    fill(search, std::move(stranded), points, SIZE_MAX);
  }
  account.keeps_refusal = false;
}

}  // namespace ergode::core
