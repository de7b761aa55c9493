// Names the chains to blame when a run does not converge.
#include <fmt/core.h>

#include <set>

#include "statistics/markov_statistics.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

using Chains = std::vector<const ChainHistory*>;

constexpr std::uint64_t fewest_draws_to_compare = 64;
constexpr std::size_t batches = 8;

// A chain disagrees when its mean is off by both of these. The second is generous because a run may have
// thousands of pairs of walker and parameter, and batch means understate the error of a short chain.
constexpr double least_offset_in_sd = 0.5, least_offset_in_errors = 8;

/// With an even count, one of the two middle values: so one camp of chains is the reference.
double middle_of(std::vector<double> values) {
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

std::string name_chains(const std::set<std::size_t>& indices) {
  constexpr std::size_t most_named = 12;
  std::vector<std::string> numbers;
  for (const std::size_t index : indices)
    if (numbers.size() < most_named) numbers.push_back(std::to_string(index + 1));
  if (indices.size() > most_named) numbers.push_back(fmt::format("{} more", indices.size() - most_named));
  const std::string last = numbers.back();
  numbers.pop_back();
  return numbers.empty() ? "chain " + last : "chains " + join(numbers) + " and " + last;
}

/// Those that never moved, or that spent a quarter of the run at one point while chains usually move.
std::set<std::size_t> find_stuck(const Chains& chains) {
  std::vector<double> stays;
  for (const ChainHistory* chain : chains)
    stays.push_back(static_cast<double>(chain->draws()) / static_cast<double>(chain->moves() + 1));
  const double usual_stay = middle_of(stays);
  std::set<std::size_t> stuck;
  for (std::size_t c = 0; c < chains.size(); ++c) {
    const std::uint64_t longest = chains[c]->longest_stay();
    if (chains[c]->moves() == 0 ||
        (4 * longest > chains[c]->draws() && static_cast<double>(longest) > 200 * usual_stay))
      stuck.insert(c);
  }
  return stuck;
}

/// The moments of the means of consecutive parts of a chain.
Moments batch_means(const ChainHistory& chain, std::size_t dimension) {
  const std::uint64_t stride = stride_for(chain.draws(), chain.capacity());
  const std::uint64_t whole_batch = chain.draws() / stride / batches;
  const auto batch_size = static_cast<double>(whole_batch);
  Moments means(dimension);
  std::vector<double> mean(dimension);
  double room = batch_size;
  for (auto [values, weight] : chain.thinned(stride, chain.draws())) {
    while (weight > 0) {
      const double taken = std::min(weight, room), share = taken / batch_size;
      for (std::size_t i = 0; i < dimension; ++i) mean[i] += share * values[i];
      weight -= taken;
      if ((room -= taken) > 0) continue;
      means.add(mean.data(), 1);
      std::ranges::fill(mean, 0);
      room = batch_size;
    }
  }
  return means;
}

std::optional<std::string> disagreement(const Columns& columns, const Chains& chains,
                                        const std::set<std::size_t>& stuck) {
  std::vector<std::size_t> moving;
  std::vector<Moments> whole, parts;
  for (std::size_t c = 0; c < chains.size(); ++c) {
    if (stuck.contains(c)) continue;
    moving.push_back(c);
    whole.push_back(chains[c]->moments());
    parts.push_back(batch_means(*chains[c], columns.sampled.size()));
  }
  if (moving.size() < 2) return std::nullopt;
  std::set<std::size_t> apart;
  std::string example;
  double worst = 0;
  for (std::size_t i = 0; i < columns.sampled.size(); ++i) {
    std::vector<double> means, sds, errors;
    for (std::size_t m = 0; m < moving.size(); ++m) {
      means.push_back(whole[m].mean(i));
      sds.push_back(whole[m].sd(i));
      errors.push_back(parts[m].sd(i) / std::sqrt(batches - 1.0));
    }
    const double centre = middle_of(means), usual_sd = middle_of(sds), usual_error = middle_of(errors);
    for (std::size_t m = 0; m < moving.size(); ++m) {
      // A chain's own spread counts too, or one visit to a heavy tail would set it apart.
      const double offset = std::abs(means[m] - centre), sd = std::max(sds[m], usual_sd);
      if (!(offset > least_offset_in_sd * sd &&
            offset > least_offset_in_errors * std::max(errors[m], usual_error)))
        continue;
      apart.insert(moving[m]);
      if (offset / sd <= worst) continue;
      worst = offset / sd;
      example = fmt::format("{} is {:.5g} ± {:.2g} in chain {} and {:.5g} ± {:.2g} elsewhere",
                            columns.sampled[i].name, means[m], sds[m], moving[m] + 1, centre, usual_sd);
    }
  }
  if (apart.empty()) return std::nullopt;
  return fmt::format("{} {} with the others: {}. The posterior may have separate modes", name_chains(apart),
                     apart.size() == 1 ? "disagrees" : "disagree", example);
}

}  // namespace

std::vector<std::string> find_troubled_chains(const Columns& columns, const Chains& chains) {
  const auto too_short = [](const ChainHistory* chain) { return chain->draws() < fewest_draws_to_compare; };
  if (chains.empty() || std::ranges::any_of(chains, too_short)) return {};
  std::vector<std::string> warnings;
  const std::set<std::size_t> stuck = find_stuck(chains);
  if (!stuck.empty()) {
    const ChainHistory& first = *chains[*stuck.begin()];
    warnings.push_back(fmt::format("{} {} stuck: chain {} stayed at one point for {} of its {} draws",
                                   name_chains(stuck), stuck.size() == 1 ? "is" : "are", *stuck.begin() + 1,
                                   first.longest_stay(), first.draws()));
  }
  if (const auto warning = disagreement(columns, chains, stuck)) warnings.push_back(*warning);
  return warnings;
}

}  // namespace ergode::core
