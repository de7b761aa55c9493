#include "old_chain.hpp"

#include <ergode/math.hpp>
#include <kit/weighted/log_sums.hpp>

namespace ergode::importance {
namespace {

[[noreturn]] void refuse(const std::string& path, const std::string& why) {
  throw OptionError("file", path + " " + why);
}

/// Refuses a run that sampled a parameter which the pipeline does not.
std::vector<OldChain::LiftedLimit> compare_parameters(const SavedRun& run, const std::string& path,
                                                      const Space& space) {
  std::vector<std::string> names;
  for (std::size_t i = 0; i < space.dimension(); ++i) names.push_back(kit::plain_name(space.name(i)));
  std::vector<OldChain::LiftedLimit> lifted;
  for (const ergode_saved_parameter* old : run.parameters()) {
    const std::size_t i = std::ranges::find(names, kit::plain_name(old->name)) - names.begin();
    if (i < names.size()) {
      if (space.lower()[i] < old->lower) lifted.push_back({i, old->lower});
      if (space.upper()[i] > old->upper) lifted.push_back({i, old->upper});
    } else if (old->sampled) {
      refuse(path, "sampled " + std::string(old->name) +
                       ", which this pipeline does not. Reweighting cannot fix or drop a parameter: sample "
                       "it here too, or run afresh");
    }
  }
  return lifted;
}

OldChain::Row read_row(const SavedFile& file, std::size_t row) {
  const double log_weight = file.log_weights()[row];
  if (!(log_weight < HUGE_VAL)) file.table().fail(row, "the weight is negative, infinite or not a number");
  if (log_weight == kit::log_of_zero || file.log_densities().empty()) return {log_weight, NAN};
  const double log_density = file.log_densities()[row];
  if (!(log_density < HUGE_VAL)) file.table().fail(row, "the density is infinite or not a number");
  return {log_density == kit::log_of_zero ? kit::log_of_zero : log_weight, log_density};
}

}  // namespace

OldChain::OldChain(SamplerSetup& setup, bool with_density) {
  for (const std::string& path : kit::point_paths(setup)) add_run(setup, path, with_density);
  if (rows.empty()) throw OptionError("file", "no row of the chain has any weight");
  if (!new_parameters.empty())
    setup.warn("the chain has no column for " + *missing_ + ": those values are drawn from the prior");
  runs.push_back(rows.size());
}

double OldChain::log_weight(std::size_t run) const {
  double sum = kit::log_of_zero;
  for (std::size_t i = runs[run]; i < runs[run + 1]; ++i) sum = log_add_exp(sum, rows[i].log_weight);
  return sum;
}

void OldChain::add_run(const SamplerSetup& setup, const std::string& path, bool with_density) {
  const SavedRun run = kit::saved_run(setup, path);
  if (const auto why = run.not_draws()) refuse(path, *why);
  if (with_density && std::ranges::count(run.diagnostic<bool>("added_likelihood"), true) > 0)
    refuse(path,
           "was reweighted with add = true, so it does not hold its whole posterior. Start from the original "
           "chain");
  const std::vector<LiftedLimit> lifted = compare_parameters(run, path, setup.space());
  if (with_density) lifted_limits.insert(lifted_limits.end(), lifted.begin(), lifted.end());
  for (const SavedFile& file : run.files()) add_file(setup, file, with_density);

  if (run.follows_prior() && !with_density)
    setup.warn(path + " holds draws from the prior, so its own likelihood takes no part in the result");
  for (const std::string& warning : run.warnings()) setup.warn("in the old run, " + warning);
  if (const auto doubt = run.doubt()) doubts.push_back("the old run " + path + " is in doubt: " + *doubt);
  ess += run.ess();
  markov = markov && run.is_markov();
}

void OldChain::add_file(const SamplerSetup& setup, const SavedFile& file, bool with_density) {
  const kit::ParameterTable points(setup, file);
  const std::string& path = points.table().file();
  if (with_density && file.log_densities().empty())
    refuse(path,
           "has no column `minuslogpost` or `post` for the posterior that it was drawn from. To apply only a "
           "further likelihood, set add = true");
  if (missing_.value_or(points.missing()) != points.missing())
    refuse(path, "has other parameters than the files before it");
  missing_ = points.missing();
  const std::size_t dimension = setup.dimension();
  new_parameters.clear();
  for (std::size_t i = 0; i < dimension; ++i)
    if (!points.has(i)) new_parameters.push_back(i);

  std::vector<double> medians(dimension);
  setup.space().from_unit(std::vector(dimension, 0.5), medians);
  for (const std::size_t row : points.rows()) {
    const Row read = read_row(file, row);
    if (read.log_weight == kit::log_of_zero) continue;
    points.append(row, medians, values);
    const auto last = values.end() - static_cast<std::ptrdiff_t>(dimension);
    if (rows.empty() || !std::equal(last, values.end(), last - static_cast<std::ptrdiff_t>(dimension)))
      runs.push_back(rows.size());
    rows.push_back(read);
  }
}

}  // namespace ergode::importance
