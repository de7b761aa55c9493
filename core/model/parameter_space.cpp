#include "model/parameter_space.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "config/limits.hpp"
#include "model/parameter_table.hpp"
#include "support/names.hpp"
#include "support/numbers.hpp"

namespace ergode::core {
namespace {

/// Names head the columns of chain files, where these characters mean something else.
void check_name(const Setting& entry) {
  const auto unfit = [](unsigned char c) { return c <= ' ' || c == '.' || c == '#' || c == '*'; };
  if (entry.key().empty() || std::ranges::any_of(entry.key(), unfit))
    throw InputError(entry.where(), "'" + entry.key() +
                                        "' cannot name a section or a parameter: a name is not empty, "
                                        "and has no space, '.', '#' or '*'");
}

void check_section(const Setting& section) {
  const Setting *min = section.find("min"), *max = section.find("max"), *prior = section.find("prior");
  const bool holds_tables = std::ranges::any_of(section.children(), &Setting::is_table);
  if (!section.is_table() || (!holds_tables && ((min && max) || (prior && prior->is_string()))))
    throw InputError(section.where(),
                     "parameter '" + section.key() + "' needs a section: put it under [parameters.SECTION]");
  check_name(section);
}

Value fixed_value(const std::string& key, const Setting& entry) {
  Value value = entry.as_value();
  if (value.view().type == ERGODE_REAL)
    for (const double number : std::span(static_cast<const double*>(value.view().data), value.view().count))
      if (std::isnan(number)) throw InputError(entry.where(), "parameter '" + key + "' is fixed at nan");
  return value;
}

std::string block_key(const Setting& section, const Setting& entry) {
  return lower_case(section.key() + "." + entry.key());
}

}  // namespace

ParameterSpace::ParameterSpace(const Setting& pipeline) {
  const Setting* parameters = pipeline.find("parameters");
  if (!parameters) return;
  if (!parameters->is_table())
    throw InputError(parameters->where(), "'parameters' must be a table, but is " + describe(*parameters));
  std::unordered_set<std::string> taken;
  for (const Setting& section : parameters->children()) {
    check_section(section);
    for (const Setting& entry : section.children()) {
      check_name(entry);
      const std::string key = block_key(section, entry);
      const auto claim = [&](const std::string& name) {
        if (!taken.insert(name).second)
          throw InputError(entry.where(),
                           "there are two parameters called '" + name + "'; letter case does not count");
      };
      claim(key);
      if (!entry.is_table()) {
        fixed_.push_back({key, fixed_value(key, entry), entry.where()});
        continue;
      }
      add_sampled(key, entry);
      if (sampled_.back().is_vector)
        std::ranges::for_each(std::span(names_).last(sampled_.back().size), claim);
    }
  }
}

void ParameterSpace::add_sampled(const std::string& key, const Setting& table) {
  ParameterTable parameter = read_parameter_table(key, table, limits::dimension - dimension());
  sampled_.push_back(
      {key, dimension(), parameter.elements.size(), table.find("size") != nullptr, table.where()});
  if (parameter.file) files_.push_back(*parameter.file);
  for (ParameterElement& element : parameter.elements) {
    if (element.periodic) wrapped_.push_back(dimension());
    if (element.prior->flat()) {
      flat_log_density_ += element.prior->log_density(element.start);
    } else {
      curved_.push_back(dimension());
    }
    names_.push_back(std::move(element.name));
    labels_.push_back(std::move(element.label));
    lower_.push_back(element.prior->support().lower);
    upper_.push_back(element.prior->support().upper);
    scale_.push_back(element.scale);
    start_.push_back(element.start);
    periodic_.push_back(element.periodic);
    priors_.push_back(std::move(element.prior));
  }
}

double ParameterSpace::log_prior(const double* x, double* gradient) const {
  const std::size_t count = lower_.size();
  if (gradient) std::fill_n(gradient, count, 0.0);
  for (std::size_t i = 0; i < count; ++i)
    if (!(x[i] >= lower_[i] && x[i] <= upper_[i])) return -infinity;
  double total = flat_log_density_;
  for (const std::size_t i : curved_) total += priors_[i]->log_density(x[i]);
  if (gradient && total > -infinity)
    for (const std::size_t i : curved_) gradient[i] = priors_[i]->derivative(x[i]);
  return total;
}

void ParameterSpace::wrap_periodic(double* x) const {
  for (const std::size_t i : wrapped_) {
    if (x[i] >= lower_[i] && x[i] < upper_[i]) continue;
    const double period = upper_[i] - lower_[i], offset = std::fmod(x[i] - lower_[i], period);
    x[i] = lower_[i] + (offset < 0 ? offset + period : offset);
    if (x[i] >= upper_[i]) x[i] = lower_[i];  // by rounding
  }
}

void ParameterSpace::from_unit(const double* u, double* x) const {
  for (std::size_t i = 0; i < dimension(); ++i) x[i] = priors_[i]->inverse_cdf(u[i]);
}

void ParameterSpace::to_unit(const double* x, double* u) const {
  for (std::size_t i = 0; i < dimension(); ++i) u[i] = priors_[i]->cdf(x[i]);
}

std::optional<std::string> ParameterSpace::refusal(const double* x) const {
  for (std::size_t i = 0; i < dimension(); ++i) {
    if (priors_[i]->log_density(x[i]) > -infinity) continue;
    if (x[i] >= lower_[i] && x[i] <= upper_[i])
      return fmt::format("the prior of {} is 0 at {}", names_[i], x[i]);
    return fmt::format("{} = {} is outside its prior, [{}, {}]", names_[i], x[i], lower_[i], upper_[i]);
  }
  return std::nullopt;
}

void write_resolved_parameters(const ParameterSpace& space, Setting& pipeline) {
  Setting* parameters = pipeline.find("parameters");
  if (!parameters) return;
  auto sampled = space.sampled().begin();
  for (const std::string& section_key : parameters->keys()) {
    Setting& section = *parameters->find(section_key);
    for (const std::string& key : section.keys()) {
      Setting& entry = *section.find(key);
      if (sampled == space.sampled().end() || sampled->key != block_key(section, entry)) continue;
      if (!entry.find("prior")) entry.set("prior", Setting::string("uniform"));
      if (const Setting* file = entry.find("file"))
        entry.set("file", Setting::string(file->as_path().string()));
      const auto starts = std::span(space.start()).subspan(sampled->offset, sampled->size);
      const bool all_equal = std::ranges::count(starts, starts[0]) == std::ssize(starts);
      entry.set("start",
                all_equal ? Setting::real(starts[0]) : Setting::from_value(Value::reals(starts).view()));
      ++sampled;
    }
  }
}

}  // namespace ergode::core
