#include "driver/cut_host.hpp"

#include <algorithm>
#include <cmath>

#include "model/graph.hpp"
#include "support/stopwatch.hpp"

namespace ergode::core {
namespace {

/// Less work than this is done sooner than other workers are woken.
constexpr double worth_sharing_fast = 2e-3;

/// The doubles that a value takes from run_fast's `numbers`.
std::size_t given_numbers(ergode_type type, std::uint32_t flags, std::size_t count) {
  return flags == 0 ? 0 : type == ERGODE_REAL ? count : type == ERGODE_COMPLEX ? 2 * count : 0;
}

void fill(Crossing& crossing, const double* numbers) {
  for (Crossing::Item& item : crossing.items) {
    const ergode_value& value = item.value.view();
    const std::size_t count = given_numbers(value.type, item.flags, value.count);
    std::copy_n(numbers, count, static_cast<double*>(value.data));
    numbers += count;
  }
}

}  // namespace

ModuleList::ModuleList(const ModelDescription& model, const std::optional<Survey>& survey)
    : ergode_module_list{sizeof(ergode_module_list), static_cast<std::uint32_t>(model.modules.size())},
      first_reader_(model.dimension) {
  for (const ModelDescription::Module& module : model.modules) names_.push_back(module.name.c_str());
  slow_modules = count;
  if (survey && survey->cut.first_reader.size() == model.dimension) {
    slow_modules = survey->cut.slow_modules;
    declared = survey->cut.declared ? 1 : 0;
    first_reader_ = survey->cut.first_reader;
  }
  names = names_.data();
  first_reader = first_reader_.data();
}

Crossing CutHost::checked_cut(std::uint32_t slow_modules) const {
  if (slow_modules == 0 || slow_modules > model_.modules.size())
    throw RunError("the sampler cut the pipeline after " + std::to_string(slow_modules) + " of its " +
                   std::to_string(model_.modules.size()) + " modules");
  return {slow_modules};
}

void CutHost::evaluate(Seat& seat, Account& account, std::uint32_t slow_modules, double* points,
                       std::size_t count, const ergode_crossing** results) {
  crossings_.assign(count, checked_cut(slow_modules));
  posterior_.evaluate(seat, account, points, crossings_);
  views_.assign(count, {{sizeof(ergode_crossing)}});
  for (std::size_t i = 0; i < count; ++i) {
    const Crossing& crossing = crossings_[i];
    View& view = views_[i];
    results[i] = &view;
    // A floor becomes a zero likelihood only after the pipeline has run.
    const bool zero = points[(i + 1) * model_.point_size() - 1] == -INFINITY;
    view.refused = zero && std::cmp_less(crossing.blamed, slow_modules) ? 1 : 0;
    if (view.refused != 0) continue;
    for (const Crossing::Item& item : crossing.items)
      view.listed.push_back({item.key.c_str(), item.writer, item.flags, item.value.view()});
    view.values = view.listed.data();
    view.value_count = view.listed.size();
    view.readers = crossing.readers.data();
    view.slow_derived = crossing.slow_derived.data();
  }
}

std::uint64_t CutHost::run_fast(Seat& seat, std::uint32_t slow_modules,
                                std::span<const ergode_crossing_value> values, const double* numbers,
                                double* points, std::size_t count) {
  Crossing form = checked_cut(slow_modules);
  form.given = true;
  std::size_t stride = 0;
  for (const ergode_crossing_value& given : values) {
    if (given.writer >= slow_modules) throw RunError("the sampler gave a value that no slow module wrote");
    Value& value =
        form.items.emplace_back(Crossing::Item{checked_key(given.key), given.writer, given.flags}).value;
    if (given_numbers(given.value.type, given.flags, 1) == 0) {
      value.assign(given.value);
    } else {
      value.reshape(given.value.type, {given.value.shape, given.value.rank});
      stride += given_numbers(given.value.type, given.flags, value.view().count);
    }
  }

  std::vector<std::optional<Crossing>> by_seat(pool_.size());
  std::atomic<std::uint64_t> failures = 0;
  const auto run = [&](Seat& helper, std::size_t index) {
    if (control_.abort.load(std::memory_order_relaxed)) throw Interrupted{};
    double* point = points + index * model_.point_size();
    if (!posterior_.set_prior(point)) return;
    std::optional<Crossing>& crossing = by_seat[helper.index()];
    fill(crossing ? *crossing : crossing.emplace(form), numbers + index * stride);
    if (helper.evaluator().evaluate({.point = point, .crossing = &*crossing}).status == ERGODE_FAILED)
      ++failures;
  };
  // The first few points show whether the rest are worth sharing.
  constexpr std::size_t timed = 2;
  std::size_t done = 0;
  double seconds = INFINITY;
  for (; done < count; ++done) {
    const auto left = static_cast<double>(count - done);
    if (done == timed && pool_.size() > 1 && left > 1 && seconds * left > worth_sharing_fast) break;
    const Stopwatch watch;
    run(seat, done);
    seconds = std::min(seconds, watch.seconds());
  }
  if (done < count)
    pool_.share(seat, count - done,
                static_cast<std::size_t>(std::max(worth_sharing_fast / 16 / seconds, 1.0)),
                [&](Seat& helper, std::size_t index) { run(helper, done + index); });
  return failures;
}

}  // namespace ergode::core
