// ArviZ wants equal-weight draws in arrays of chain by draw.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "report/export.hpp"
#include "report/netcdf_file.hpp"
#include "statistics/weighted_points.hpp"
#include "support/errors.hpp"
#include "support/files.hpp"
#include "support/hash.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

using Type = NetcdfFile::Type;

constexpr double most_numbers = 1 << 30;

struct Draw {
  const double* row;
  double later_repeats = 0;  // of the same row
};

/// Every chain, cut to the shortest.
std::vector<Draw> markov_draws(const SavedRun& run) {
  double length = std::numeric_limits<double>::infinity();
  for (const SavedChain& chain : run.chains) length = std::min(length, chain.total_weight());
  if (length * static_cast<double>(run.chains.size() * run.chains[0].width) > most_numbers)
    throw RunError("with each repeat written out, these draws would take more than 8 GB; export them as csv");
  std::vector<Draw> draws;
  for (const SavedChain& chain : run.chains) {
    double left = length;
    for (std::size_t r = 0; left > 0; ++r)
      for (double repeats = *chain.row(r); repeats > 0 && left > 0; --left)
        draws.push_back({chain.row(r), --repeats});
  }
  return draws;
}

/// As many as the effective size, so that ArviZ does not overrate them, and shuffled, so that they show no
/// trend.
std::vector<Draw> resampled_draws(const SavedRun& run) {
  const SavedChain& chain = run.chains[0];
  const double total = chain.total_weight();
  if (!(total > 0)) throw InputError({run.path.string()}, "no draw has any weight");
  std::vector<double> numbers(chain.rows()), chosen;
  std::vector<WeightedPoint> points;
  double squares = 0;
  for (std::size_t r = 0; r < chain.rows(); ++r) {
    numbers[r] = static_cast<double>(r);
    points.push_back({&numbers[r], *chain.row(r) / total});
    squares += points.back().weight * points.back().weight;
  }
  resample(points, static_cast<std::size_t>(std::round(1 / squares)), 1, chosen);
  std::vector<Draw> draws;
  for (const double number : chosen) {
    draws.push_back({chain.row(static_cast<std::size_t>(number))});
    std::swap(draws.back(), draws[derive_seed({draws.size()}) % draws.size()]);
  }
  return draws;
}

std::vector<double> column_of(const std::vector<Draw>& draws, std::size_t cell) {
  std::vector<double> values;
  values.reserve(draws.size());
  for (const Draw& draw : draws) values.push_back(draw.row[cell]);
  return values;
}

void add_values(NetcdfFile& out, const Columns& columns, const std::vector<Draw>& draws) {
  for (std::size_t i = 0; i < columns.value_count(); ++i)
    out.add_variable(
        columns.value(i).name, Type::real, column_of(draws, SavedChain::point + i),
        {{"label", columns.value(i).label}, {"role", i < columns.sampled.size() ? "sampled" : "derived"}});
}

void add_statistics(NetcdfFile& out, const Columns& columns, const std::vector<Draw>& draws) {
  const std::map<std::string, std::string> arviz_names{
      {"divergent", "diverging"}, {"acceptance", "acceptance_rate"}, {"leapfrog_steps", "n_steps"}};
  std::size_t cell = SavedChain::point + columns.value_count();
  out.add_variable("lp", Type::real, column_of(draws, SavedChain::logpost));
  out.add_variable("logprior", Type::real, column_of(draws, cell++));
  out.add_variable("loglike", Type::real, column_of(draws, cell++));
  for (const std::string& own_name : columns.statistics) {
    const std::string name = arviz_names.contains(own_name) ? arviz_names.at(own_name) : own_name;
    std::vector<double> values = column_of(draws, cell++);
    // A row holds the share of its repeats that diverged. The total is kept, by marking the last ones.
    for (std::size_t d = 0; name == "diverging" && d < draws.size(); ++d)
      values[d] = draws[d].later_repeats < std::round(values[d] * *draws[d].row);
    out.add_variable(name, name == "diverging" ? Type::boolean : Type::real, values);
  }
}

NetcdfFile::Attributes describe(const SavedRun& run) {
  const Summary& summary = run.summary;
  NetcdfFile::Attributes attributes{{"inference_library", "ergode"},
                                    {"sampler", summary.sampler},
                                    {"warnings", join(summary.warnings, "\n")}};
  if (run.state != SavedRun::State::chains_only)
    attributes.emplace_back("converged", summary.converged ? "true" : "false");
  if (summary.log_evidence) {
    attributes.emplace_back("log_evidence", fmt::format("{}", summary.log_evidence->value));
    attributes.emplace_back("log_evidence_error", fmt::format("{}", summary.log_evidence->error));
  }
  if (summary.weighted) attributes.emplace_back("comment", "resampled from the group weighted_posterior");
  return attributes;
}

}  // namespace

void export_arviz(const SavedRun& run, const std::filesystem::path& file) {
  NetcdfFile out(file);
  std::vector<Draw> draws = run.summary.weighted ? resampled_draws(run) : markov_draws(run);
  const std::vector<std::pair<std::string, std::size_t>> shape{{"chain", run.chains.size()},
                                                               {"draw", draws.size() / run.chains.size()}};
  out.begin_group("posterior", shape, describe(run));
  add_values(out, run.columns, draws);
  out.begin_group("sample_stats", shape, describe(run));
  add_statistics(out, run.columns, draws);
  if (run.summary.weighted) {
    draws.clear();
    for (std::size_t r = 0; r < run.chains[0].rows(); ++r) draws.push_back({run.chains[0].row(r)});
    out.begin_group("weighted_posterior", {{"chain", 1}, {"draw", draws.size()}}, {});
    out.add_variable("weight", Type::real, column_of(draws, SavedChain::weight));
    add_values(out, run.columns, draws);
  }
  out.finish();
}

bool is_arviz_export(const std::filesystem::path& file) {
  return file.filename() == "arviz.nc" && holds_near_start(file, "inference_library") &&
         holds_near_start(file, "ergode");
}

}  // namespace ergode::core
