#include "cut.hpp"

#include <cstring>
#include <numeric>

namespace ergode::emulator {
namespace {

/// The most numbers that go to the host at once.
constexpr Index most_numbers = 1 << 20;

const ergode_pipeline_cut& table_of(Chain& chain) {
  return host_table<ergode_pipeline_cut>(chain.abi(), ERGODE_PIPELINE_CUT);
}

std::span<const ergode_crossing_value> values_of(const ergode_crossing& crossing) {
  return {crossing.values, crossing.value_count};
}

std::span<const double> learnt_numbers(const ergode_crossing_value& crossed) {
  const ergode_value& value = crossed.value;
  const std::size_t parts = value.type == ERGODE_REAL ? 1 : value.type == ERGODE_COMPLEX ? 2 : 0;
  return {static_cast<const double*>(value.data), crossed.flags != 0 ? parts * value.count : 0};
}

}  // namespace

Cut::Entry::Entry(const ergode_crossing_value& crossed)
    : key(crossed.key),
      writer(crossed.writer),
      flags(crossed.flags),
      type(crossed.value.type),
      shape(crossed.value.shape, crossed.value.shape + crossed.value.rank) {
  const ergode_value& value = crossed.value;
  if (type == ERGODE_STRING) {
    for (const char* text : elements<const char*>(value)) texts.emplace_back(text);
  } else if (type != ERGODE_ABSENT && learnt_numbers(crossed).empty() && value.count > 0) {
    const std::size_t bytes = value.count * (type == ERGODE_BOOLEAN ? 1 : type == ERGODE_COMPLEX ? 16 : 8);
    words.resize((bytes + 7) / 8);
    std::memcpy(words.data(), value.data, bytes);
  }
}

Cut::Cut(std::uint32_t slow_modules, std::uint32_t modules, std::span<const std::uint32_t> first_reader)
    : slow_modules_(slow_modules), modules_(modules) {
  for (const std::uint32_t reader : first_reader)
    readers_.push_back(reader < slow_modules || !has_fast_modules() ? ERGODE_READ_BY_SLOW : 0);
}

Indices Cut::read_by(std::uint8_t side) const {
  Indices parameters;
  for (Index i = 0; i < std::ssize(readers_); ++i)
    if ((readers_[i] & side) != 0) parameters.push_back(i);
  return parameters;
}

Indices Cut::slow_parameters() const {
  Indices parameters = read_by(ERGODE_READ_BY_SLOW);
  if (parameters.empty()) throw Unlearnable{"the slow modules read no sampled parameter"};
  return parameters;
}

std::vector<const ergode_crossing*> Cut::evaluate(Chain& chain, Batch& points) const {
  std::vector<const ergode_crossing*> crossings(points.size());
  detail::check(
      table_of(chain).evaluate(chain.abi(), slow_modules_, points.data(), points.size(), crossings.data()));
  return crossings;
}

VectorXd Cut::numbers_of(const ergode_crossing& crossing) {
  std::vector<double> numbers;
  for (const ergode_crossing_value& crossed : values_of(crossing))
    std::ranges::copy(learnt_numbers(crossed), std::back_inserter(numbers));
  return as_vector(numbers);
}

void Cut::learn_form(const ergode_crossing& crossing, PointView point) {
  for (std::size_t i = 0; i < readers_.size(); ++i) readers_[i] |= crossing.readers[i];
  if (std::exchange(has_form_, true)) return;
  for (std::size_t column = readers_.size(); column + 2 < point.size(); ++column)
    if (!has_fast_modules() || crossing.slow_derived[column - readers_.size()] != 0)
      derived_columns_.push_back(static_cast<Index>(column));
  if (!has_fast_modules()) {
    fields_ = {{0, crossing_size_ = 1, true}};
    return;
  }
  for (const ergode_crossing_value& crossed : values_of(crossing)) {
    entries_.emplace_back(crossed);
    const Index count = std::ssize(learnt_numbers(crossed));
    if (count > 0) fields_.push_back({crossing_size_, count, (crossed.flags & ERGODE_CROSSES_AS_TERM) != 0});
    crossing_size_ += count;
  }
  const VectorXd numbers = numbers_of(crossing);
  for (Index i = 0; i < numbers.size(); ++i)
    if (!std::isfinite(numbers[i])) nonfinite_.emplace_back(i, numbers[i]);
}

std::optional<std::string> Cut::mismatch(const ergode_crossing& crossing) const {
  if (!has_fast_modules()) return std::nullopt;
  auto known = entries_.begin();
  auto nonfinite = nonfinite_.begin();
  Index place = 0;
  const auto is_needed = [](const Entry& entry) { return entry.flags != 0; };
  const std::string sometimes = " is written or read in some calls only";
  for (const ergode_crossing_value& crossed : values_of(crossing)) {
    if (crossed.flags == 0) continue;
    const Entry entry(crossed);
    known = std::find_if(known, entries_.end(), is_needed);
    if (known == entries_.end()) return entry.key + sometimes;
    if (known->key != entry.key) return std::min(known->key, entry.key) + sometimes;
    if (known->type != entry.type || known->shape != entry.shape) return entry.key + " changes its shape";
    if (known->texts != entry.texts) return entry.key + " is a string that changes";
    if (known->words != entry.words) return entry.key + " is a whole number that changes";
    ++known;
    for (const double number : learnt_numbers(crossed)) {
      const bool expected = nonfinite != nonfinite_.end() && nonfinite->first == place;
      if (expected == std::isfinite(number)) return entry.key + " is finite in some calls only";
      if (expected) ++nonfinite;
      ++place;
    }
  }
  known = std::find_if(known, entries_.end(), is_needed);
  return known == entries_.end() ? std::nullopt : std::optional(known->key + sometimes);
}

VectorXd Cut::outputs(const ergode_crossing& crossing, PointView point) const {
  VectorXd all(size());
  all.head(crossing_size_) =
      has_fast_modules() ? numbers_of(crossing) : VectorXd::Constant(1, point.loglike());
  for (const auto& [place, number] : nonfinite_) all[place] = 0;
  for (Index k = 0; k < std::ssize(derived_columns_); ++k)
    all[crossing_size_ + k] = point[derived_columns_[k]];
  return all;
}

void Cut::run_fast_modules(Chain& chain, std::span<const double> numbers, double* points,
                           std::size_t count) const {
  std::vector<ergode_crossing_value> values;
  std::vector<std::vector<const char*>> texts(entries_.size());
  for (const Entry& entry : entries_) {
    auto& pointers = texts[values.size()];
    for (const std::string& text : entry.texts) pointers.push_back(text.c_str());
    const void* data =
        entry.type == ERGODE_STRING ? static_cast<const void*>(pointers.data()) : entry.words.data();
    const std::size_t elements =
        std::accumulate(entry.shape.begin(), entry.shape.end(), std::size_t{1}, std::multiplies<>());
    values.push_back({entry.key.c_str(),
                      entry.writer,
                      entry.flags,
                      {entry.type, static_cast<std::uint32_t>(entry.shape.size()), elements,
                       entry.shape.data(), const_cast<void*>(data)}});
  }
  detail::check(table_of(chain).run_fast(chain.abi(), slow_modules_, values.data(), values.size(),
                                         numbers.data(), points, count, &fast_failures_));
}

void Cut::run_fast(Chain& chain, Batch& points, const std::function<VectorXd(Index)>& outputs_of) const {
  const Index count = std::ssize(points), chunk = std::max<Index>(most_numbers / (size() + 1), 1);
  for (Index first = 0; first < count; first += chunk) {
    const Index taken = std::min(chunk, count - first);
    MatrixXd numbers(crossing_size_, taken), derived(derived_columns_.size(), taken);
    for (Index k = 0; k < taken; ++k) {
      const VectorXd all = outputs_of(first + k);
      numbers.col(k) = all.head(crossing_size_);
      derived.col(k) = all.tail(derived.rows());
      for (const auto& [place, number] : nonfinite_) numbers(place, k) = number;
    }
    if (has_fast_modules())
      run_fast_modules(chain, {numbers.data(), std::size_t(numbers.size())}, points[first].data(), taken);
    for (Index k = 0; k < taken; ++k) {
      MutablePointView point = points[first + k];
      if (!has_fast_modules())
        set_densities(point, chain.space().log_prior(point.x()),
                      numbers(0, k) < HUGE_VAL ? numbers(0, k) : -HUGE_VAL);
      for (Index j = 0; j < derived.rows(); ++j) point[derived_columns_[j]] = derived(j, k);
    }
  }
}

}  // namespace ergode::emulator
