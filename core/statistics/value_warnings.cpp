#include "statistics/value_warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "statistics/tails.hpp"
#include "support/names.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

constexpr std::size_t most_named = 12;

/// Three such errors make a width wrong by 15%.
constexpr double tolerable_width_error = 0.05;

/// Whether the sd's error exceeds `allowed` because of a tail, and not merely for want of draws.
bool is_blurred_by_tail(const ParameterSummary& value, double allowed) {
  const double error = std::max(value.mcse_sd / value.sd, value.truncation_bias);
  return error > allowed && is_error_of_heavy_tail(value, error);
}

std::string short_list(std::vector<std::string> items) {
  if (items.size() <= most_named) return join(items);
  const std::size_t more = items.size() - most_named;
  items.resize(most_named);
  return fmt::format("{} and {} more", join(items), more);
}

std::string sign_of_heavy_tail(const ParameterSummary& value) {
  if (value.tail_cut_short)
    return "the chains stick in the tail of " + value.name + ", and seem not to reach its end";
  if (value.truncation_bias > width_error(value))
    return fmt::format("the tail of {} goes on beyond the draws, and leaves its sd about {:.0f}% low",
                       value.name, 100 * value.truncation_bias);
  return fmt::format("the sd of {} is uncertain by {:.0f}% or more{}", value.name, 100 * width_error(value),
                     value.tail_shape > infinite_variance_shape ? ", and may be infinite" : "");
}

}  // namespace

std::string nonfinite_warning(const Summary& summary) {
  std::vector<std::string> counts;
  for (const ParameterSummary& value : summary.parameters)
    if (value.nonfinite_draws > 0) counts.push_back(value.name + " in " + with_commas(value.nonfinite_draws));
  if (counts.empty()) return "";
  return fmt::format(
      "{} NaN or infinite: {} of the {}. The statistics are those of the finite draws; other tools, such as "
      "GetDist, may refuse such a column",
      counts.size() == 1 ? "a derived value is" : "derived values are", short_list(counts),
      count_of(summary.draws, "draw"));
}

bool has_even_weights(const Summary& summary) {
  return !summary.weighted || (!summary.parameters.empty() &&
                               summary.parameters[0].ess_bulk > 0.99 * static_cast<double>(summary.draws));
}

bool is_width_spoilt(const Summary& summary, const ParameterSummary& value) {
  // Unequal weights may cover a tail far better than its share of the ESS suggests, so only the error counts.
  return (has_even_weights(summary) && has_heavy_tail(value) &&
          !is_width_known(value, tolerable_width_error)) ||
         is_blurred_by_tail(value, 2 * tolerable_width_error);
}

std::vector<const ParameterSummary*> heavy_tailed(const Summary& summary, bool derived) {
  std::vector<const ParameterSummary*> found;
  for (const ParameterSummary& value : summary.parameters)
    if (value.derived == derived && std::isnan(value.circular_mean) &&
        (is_width_spoilt(summary, value) || is_blurred_by_tail(value, tolerable_width_error)))
      found.push_back(&value);
  return found;
}

std::string heavy_tail_warning(std::vector<const ParameterSummary*> values) {
  if (values.empty()) return "";
  std::ranges::stable_sort(values, std::greater(),
                           [](const ParameterSummary* one) { return width_error(*one); });
  std::vector<std::string> names;
  for (const ParameterSummary* value : values) names.push_back(value->name);
  return fmt::format(
      "{} {} a heavy tail or a distant minor mode, so the mean, sd and outer quantiles may be far off: {}. "
      "The median is safer. More draws or a tighter prior may help",
      short_list(names), names.size() == 1 ? "has" : "have", sign_of_heavy_tail(*values[0]));
}

}  // namespace ergode::core
