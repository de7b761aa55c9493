#include "bare_host.hpp"

#include <dlfcn.h>

#include <cmath>
#include <stdexcept>

namespace ergode::test {

BareHost::BareHost(const std::filesystem::path& plugin, BoxTarget target, BareOptions options,
                   std::size_t chains, std::uint64_t seed)
    : target_(std::move(target)), options_(std::move(options)), random_(seed) {
  void* handle = dlopen(plugin.c_str(), RTLD_NOW);
  if (!handle) throw std::runtime_error(dlerror());
  library_ = reinterpret_cast<decltype(&ergode_entry)>(dlsym(handle, "ergode_entry"))();
  describe_space();
  describe_chain();
  create(chains, seed);
}

BareHost::~BareHost() {
  for (void* instance : instances_) library_->sampler->destroy(instance);
}

void BareHost::describe_space() {
  const std::size_t dimension = target_.lower.size();
  target_.periodic.resize(dimension);
  names_.assign(dimension, "x");
  cost_.assign(dimension, 0);
  exact_gradient_.assign(dimension, 0);
  for (std::size_t i = 0; i < dimension; ++i) {
    const double range = target_.upper[i] - target_.lower[i];
    scale_.push_back(range / std::sqrt(12));
    middle_.push_back(target_.lower[i] + range / 2);
    log_prior_ -= std::log(range);
  }
  space_ = {{sizeof(ergode_space), dimension, dimension + 2, names_.data(), target_.lower.data(),
             target_.upper.data(), scale_.data(), middle_.data(), target_.periodic.data()},
            this};
  space_.from_unit = [](const ergode_space* space, const double* u, double* x) {
    for (std::size_t i = 0; i < space->dimension; ++i)
      x[i] = std::lerp(space->lower[i], space->upper[i], u[i]);
  };
  space_.stochastic = target_.stochastic;
  space_.exact_gradient = exact_gradient_.data();
  space_.cost = cost_.data();
}

void BareHost::describe_chain() {
  chain_.size = sizeof(ergode_chain);
  chain_.host = this;
  chain_.warming_up = 1;
  chain_.extension = [](ergode_chain*, const char*) -> const void* { return nullptr; };
  chain_.error = [](ergode_chain* chain, const char* message) { owner(chain).error_ = message; };
  chain_.say = [](ergode_chain* chain, std::uint32_t level, const char* message) {
    if (level != ERGODE_NOTE) owner(chain).warnings.emplace_back(message);
  };
  chain_.evaluate = [](ergode_chain* chain, double* points, std::size_t count) -> ergode_status {
    for (std::size_t k = 0; k < count; ++k)
      owner(chain).evaluate(points + k * owner(chain).space_.point_size);
    return ERGODE_OK;
  };
  chain_.find_starts = [](ergode_chain* chain, double* points, std::size_t count) -> ergode_status {
    for (std::size_t k = 0; k < count; ++k)
      owner(chain).find_start(points + k * owner(chain).space_.point_size);
    return ERGODE_OK;
  };
  chain_.record = [](ergode_chain* chain, std::uint32_t stream, const double* point, double, const double*) {
    BareHost& host = owner(chain);
    if (host.on_draw && stream < host.walkers_)
      host.on_draw(host.stepping_ + stream, {point, host.space_.point_size});
  };
}

void BareHost::create(std::size_t chains, std::uint64_t seed) {
  Owned<ergode_setup> common{{sizeof(ergode_setup), library_->name}, this};
  common.error = [](ergode_setup* setup, const char*, const char* message) { owner(setup).error_ = message; };
  common.say = [](ergode_setup*, std::uint32_t, const char*) {};
  common.option = [](ergode_setup* setup, const char* name, ergode_type, std::uint32_t,
                     ergode_value* value) -> ergode_status {
    owner(setup).find_option(name, *value);
    return ERGODE_OK;
  };

  std::vector<double> start(space_.point_size);
  Owned<ergode_sampler_setup> setup{{sizeof(ergode_sampler_setup), &common, &space_}, this};
  setup.chain_count = static_cast<std::uint32_t>(chains);
  setup.start = start.data();
  setup.add_statistic = [](ergode_sampler_setup*, const char*) -> ergode_status { return ERGODE_OK; };
  setup.set_walkers = [](ergode_sampler_setup* self, std::uint32_t count) -> ergode_status {
    owner(self).streams_ = owner(self).walkers_ = count;
    return ERGODE_OK;
  };
  setup.add_side_stream = [](ergode_sampler_setup* self, const char*) {
    return static_cast<std::int32_t>(owner(self).streams_++);
  };
  setup.decide = [](ergode_sampler_setup*, const char*, const ergode_value*) -> ergode_status {
    return ERGODE_OK;
  };

  instances_.resize(library_->sampler->flags & ERGODE_SAMPLER_POPULATION ? 1 : chains);
  for (void*& instance : instances_) {
    setup.seed = random_() ^ seed;
    find_start(start.data());
    check(library_->sampler->create(&setup, &instance));
    answers_.clear();
    ++setup.chain;
  }
}

void BareHost::find_option(const std::string& name, ergode_value& value) {
  const std::span schema(library_->options, library_->option_count);
  const auto found = std::ranges::find(schema, name, &ergode_option::name);
  if (found == schema.end()) throw std::logic_error("the schema lacks " + name);
  const ergode_option& option = **found;

  OptionStorage& answer = answers_.emplace_back();
  if (const auto given = options_.find(name); given != options_.end()) {
    if (const auto* text = std::get_if<std::string>(&given->second)) answer.text = *text;
    if (const auto* number = std::get_if<double>(&given->second)) answer.reals = {*number};
    if (const auto* numbers = std::get_if<std::vector<double>>(&given->second)) answer.reals = *numbers;
  } else if (option.fallback) {
    const std::string fallback = option.fallback;
    answer.text = fallback.substr(1, fallback.size() - 2);
    answer.reals = {fallback == "true" ? 1 : std::atof(option.fallback)};
  } else {
    value = {};
    return;
  }
  if (option.flags & ERGODE_OPTION_PER_PARAMETER) {
    answer.count = space_.dimension;
    answer.reals.resize(answer.count, answer.reals.front());
  }
  answer.integers.assign(answer.reals.begin(), answer.reals.end());
  answer.flag = !answer.reals.empty() && answer.reals[0] != 0;
  answer.characters = answer.text.c_str();
  value = {option.type, option.flags & ERGODE_OPTION_PER_PARAMETER ? 1U : 0U, answer.count, &answer.count};
  if (option.type == ERGODE_REAL) value.data = answer.reals.data();
  if (option.type == ERGODE_INTEGER) value.data = answer.integers.data();
  if (option.type == ERGODE_BOOLEAN) value.data = &answer.flag;
  if (option.type == ERGODE_STRING) value.data = &answer.characters;
}

void BareHost::evaluate(double* point) {
  const std::size_t dimension = space_.dimension;
  bool inside = true;
  for (std::size_t i = 0; i < dimension; ++i) {
    const double low = target_.lower[i], high = target_.upper[i];
    if (target_.periodic[i]) point[i] -= (high - low) * std::floor((point[i] - low) / (high - low));
    inside &= point[i] >= low && point[i] <= high;
  }
  evaluations += inside;
  point[dimension] = inside ? log_prior_ : -INFINITY;
  point[dimension + 1] = inside ? target_.loglike({point, dimension}, random_) : -INFINITY;
}

void BareHost::find_start(double* point) {
  do {
    target_.draw_start({point, space_.dimension}, random_);
    evaluate(point);
  } while (!std::isfinite(point[space_.dimension + 1]));
}

void BareHost::check(ergode_status status) const {
  if (status != ERGODE_OK) throw std::runtime_error(error_);
}

std::uint64_t BareHost::warm_up(std::uint64_t enough) {
  while (true) {
    ergode_plan plan{sizeof plan, 1, 100, NAN, 1000, 0};
    check(library_->sampler->plan(instances_.data(), instances_.size(), &chain_, &plan));
    chain_.warming_up = plan.warming_up;
    if (!plan.warming_up || chain_.steps >= enough) return chain_.steps;
    step(std::min(plan.round_steps, enough - chain_.steps));
  }
}

void BareHost::step(std::uint64_t steps) {
  const std::uint64_t first = chain_.steps;
  for (stepping_ = 0; stepping_ < instances_.size(); ++stepping_)
    for (chain_.steps = first; chain_.steps < first + steps; ++chain_.steps)
      check(library_->sampler->step(instances_[stepping_], &chain_));
}

}  // namespace ergode::test
