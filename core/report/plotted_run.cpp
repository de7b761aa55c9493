#include "report/plotted_run.hpp"

#include <fnmatch.h>

#include <boost/random/normal_distribution.hpp>
#include <ergode/cholesky.hpp>
#include <random>

#include "report/latex.hpp"
#include "statistics/markov_statistics.hpp"
#include "store/run_statistics.hpp"
#include "support/errors.hpp"
#include "support/hash.hpp"
#include "support/names.hpp"

namespace ergode::core::report {
namespace {

// More would not show in a plot.
constexpr std::uint64_t most_plotted_draws = 1 << 17;

std::string without_section(const std::string& name) { return name.substr(name.find('.') + 1); }

bool matches(const std::string& pattern, const std::string& name) {
  const std::string wanted = lower_case(pattern);
  for (const std::string& form : {lower_case(name), lower_case(without_section(name))})
    if (form == wanted || fnmatch(wanted.c_str(), form.c_str(), 0) == 0) return true;
  return false;
}

/// Every run's values, once each, the sampled ones first.
std::vector<const Column*> all_values(const PlottedRuns& runs, std::size_t& sampled_count) {
  std::vector<const Column*> all;
  std::map<std::string, std::size_t> places;
  for (const auto group : {&Columns::sampled, &Columns::derived}) {
    sampled_count = all.size();
    for (const auto& run : runs) {
      if (run->sample.points.empty()) continue;
      for (const Column& column : run->saved.columns.*group) {
        const auto [place, added] = places.emplace(lower_case(column.name), all.size());
        if (added) all.push_back(&column);
        if (all[place->second]->label.empty()) all[place->second] = &column;
      }
    }
  }
  return all;
}

std::vector<const Column*> matching(const std::vector<const Column*>& all,
                                    const std::vector<std::string>& patterns) {
  std::vector<const Column*> chosen;
  for (const std::string& pattern : patterns) {
    std::vector<std::string> known;
    bool found = false;
    for (const Column* column : all) {
      known.push_back(pattern.find('.') == std::string::npos ? without_section(column->name) : column->name);
      if (!matches(pattern, column->name)) continue;
      found = true;
      if (std::ranges::find(chosen, column) == chosen.end()) chosen.push_back(column);
    }
    if (!found)
      throw InputError("--parameters: no parameter matches '" + pattern + "'" + nearest_hint(pattern, known));
  }
  if (chosen.size() > most_plotted)
    throw InputError("--parameters matches " + std::to_string(chosen.size()) +
                     " parameters, and a report can plot " + std::to_string(most_plotted));
  return chosen;
}

}  // namespace

PlottedRun::PlottedRun(SavedRun run, std::string title) : saved(std::move(run)), name(std::move(title)) {
  const bool recorded = saved.state == SavedRun::State::ended && !saved.summary.parameters.empty();
  summary = recorded ? saved.summary : recomputed_summary(saved, most_plotted_draws);
  if (saved.chains.empty()) sample_normal();
  if (saved.chains.empty() || saved.holds_no_posterior) return;
  summary.weighted ? sample_weighted() : sample_chains();
  double ess = std::numeric_limits<double>::infinity();
  for (const ParameterSummary& parameter : summary.parameters)
    if (!parameter.derived) ess = std::fmin(ess, parameter.ess_bulk);
  sample.effective_size = std::max(1.0, std::min(ess, static_cast<double>(sample.points.size())));
}

void PlottedRun::sample_chains() {
  histories = chain_histories(saved, most_plotted_draws);
  sample.points = pooled_points(pointers_to(histories));
  double total = 0, passed = 0;
  for (const WeightedPoint& point : sample.points) total += point.weight;
  constexpr double stretches = 16;  // long ones, since neighbouring draws are alike
  for (WeightedPoint& point : sample.points) {
    sample.half.push_back(static_cast<int>(stretches * passed) % 2);
    passed += point.weight /= total;
  }
}

void PlottedRun::sample_weighted() {
  const SavedChain& chain = saved.chains[0];
  const double total = chain.total_weight();
  // Of many rows, a light one is kept by chance and made heavier to match.
  const double least = chain.rows() > most_plotted_draws ? 1.0 / most_plotted_draws : 1e-12;
  for (std::size_t r = 0; r < chain.rows(); ++r) {
    const std::uint64_t random = derive_seed({r});
    const double weight = *chain.row(r) / total;
    if (!(weight > least * static_cast<double>(random >> 11) * 0x1p-53)) continue;
    sample.points.push_back({chain.row(r) + SavedChain::point, std::max(weight, least)});
    sample.half.push_back(random % 2);
  }
}

void PlottedRun::sample_normal() {
  constexpr std::size_t count = 1 << 15, most_dimensions = 200;
  const std::size_t dimension = saved.columns.sampled.size(), size = saved.columns.point_size();
  const auto found = summary.diagnostics.find("covariance");
  if (found == summary.diagnostics.end() || found->second.view().type != ERGODE_REAL ||
      found->second.view().count != dimension * dimension || dimension == 0 || dimension > most_dimensions ||
      !summary.best || summary.best->parameters.size() != dimension)
    return;
  const auto* const covariance = static_cast<const double*>(found->second.view().data);
  Cholesky factor;
  try {
    factor = {dimension,
              [&](std::size_t row, std::size_t column) { return covariance[row * dimension + column]; }};
  } catch (const NotPositiveDefinite&) {
    return;  // there are no ellipses, and the sampler has said why
  }
  std::mt19937_64 random(1);
  std::vector<double> draw(dimension);
  normal_draws_.assign(count * size, unknown);
  for (std::size_t k = 0; k < count; ++k) {
    // With C = L L', the product C L'^-1 z is L z.
    for (double& value : draw) value = boost::random::normal_distribution<>()(random);
    factor.solve_transposed(draw);
    for (std::size_t i = 0; i < dimension; ++i)
      normal_draws_[k * size + i] = summary.best->parameters[i].second +
                                    inner_product(covariance + i * dimension, draw.data(), dimension);
    sample.points.push_back({&normal_draws_[k * size], 1.0 / count});
    sample.half.push_back(k % 2);
  }
  sample.effective_size = count;
}

std::optional<std::size_t> PlottedRun::find(const std::string& parameter) const {
  const std::string wanted = lower_case(parameter);
  for (std::size_t i = 0; i < saved.columns.value_count(); ++i)
    if (lower_case(saved.columns.value(i).name) == wanted) return i;
  return std::nullopt;
}

const Marginal* PlottedRun::marginal(const std::string& parameter) const {
  const std::optional<std::size_t> index = find(parameter);
  if (!index || sample.points.empty()) return nullptr;
  return &marginals_.try_emplace(*index, sample, *index, saved.columns.value(*index)).first->second;
}

std::vector<Parameter> choose_parameters(const PlottedRuns& runs, const std::vector<std::string>& patterns) {
  constexpr std::size_t small_plot = 8;
  std::size_t sampled = 0;
  const std::vector<const Column*> all = all_values(runs, sampled);
  if (all.empty()) return {};
  std::vector<const Column*> chosen = matching(all, patterns);
  for (std::size_t i = 0; patterns.empty() && i < all.size(); ++i) {
    if (chosen.size() >= (i < sampled ? most_plotted_unasked : small_plot)) break;
    const auto varies = [&](const auto& run) {
      const Marginal* marginal = run->marginal(all[i]->name);
      return marginal && marginal->varies();
    };
    if (i < sampled || std::ranges::any_of(runs, varies)) chosen.push_back(all[i]);
  }
  std::vector<Parameter> parameters;
  for (const Column* column : chosen) {
    const std::string brief = without_section(column->name);
    const auto same =
        std::ranges::count(chosen, brief, [](const Column* other) { return without_section(other->name); });
    parameters.push_back({column->name, column->label.empty() ? Text(same > 1 ? column->name : brief)
                                                              : from_latex(column->label)});
  }
  return parameters;
}

}  // namespace ergode::core::report
