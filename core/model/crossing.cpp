// A pipeline cut in two: what crosses the cut, and running the fast modules on given values.
#include "model/crossing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "model/pipeline.hpp"

namespace ergode::core {
namespace {

// An emulator calls the fast modules a hundred times as often as the slow ones. But each module that is
// counted as slow may add parameters to learn, so a likelihood of a few milliseconds stays fast.
constexpr double fast_share = 0.01, always_fast_seconds = 1e-3;
constexpr double likelihood_share = 0.25, likelihood_seconds = 0.03;

/// What the modules before `reader` last did to the key, an erasure included.
const Cell* last_change(const Key& key, int reader) {
  for (auto cell = key.cells.rbegin(); cell != key.cells.rend(); ++cell)
    if ((*cell)->writer < reader && (*cell)->state != Cell::State::unwritten) return *cell;
  return nullptr;
}

/// Of the same type and rank, and with no content.
Value placeholder(const Value& value) {
  Value empty;
  empty.reshape(value.view().type, std::vector<std::size_t>(value.view().rank));
  return empty;
}

}  // namespace

std::size_t cut_by_timings(std::span<const double> seconds) {
  const double total = std::accumulate(seconds.begin(), seconds.end(), 0.0);
  const double allowed = std::max(
      {fast_share * total, std::min(likelihood_share * total, likelihood_seconds), always_fast_seconds});
  const auto slowest = static_cast<std::size_t>(std::ranges::max_element(seconds) - seconds.begin());
  std::size_t cut = seconds.size();
  for (double fast = 0; cut > slowest + 1 && (fast += seconds[cut - 1]) <= allowed;) --cut;
  return cut;
}

void Pipeline::profile_cut(Profile& profile) {
  std::vector<double> seconds(nodes_.size());
  for (int index = first_live_; index < end(); ++index)
    if (std::isfinite(nodes_[index]->fastest())) seconds[index] = nodes_[index]->fastest();
  const std::optional<std::size_t> declared = model_->settings().first_fast_module;
  profile.cut.declared = declared.has_value();
  profile.cut.slow_modules = static_cast<std::uint32_t>(declared.value_or(cut_by_timings(seconds)));

  std::map<const Cell*, int> first_readers;
  for (int index = 0; index < end(); ++index)
    for (const Cell* cell : nodes_[index]->inputs()) first_readers.try_emplace(cell, index);
  for (const Cell* parameter : sampled_)
    profile.cut.first_reader.insert(profile.cut.first_reader.end(), parameter->value.view().count,
                                    first_readers.try_emplace(parameter, end()).first->second);

  for (int index = 0; fast_part_ && index < end(); ++index) {
    const Profile::Module more = fast_part_->nodes_[index]->take_profile();
    profile.modules[index].calls += more.calls;
    profile.modules[index].rejections += more.rejections;
    profile.modules[index].seconds += more.seconds;
  }
}

const Verdict& Pipeline::evaluate_at_cut(const Job& job) {
  Crossing& crossing = *job.crossing;
  const Job plain{.point = job.point, .seed = job.seed};
  if (crossing.given) return fast_part(crossing).evaluate(plain);
  const Verdict& verdict = evaluate(plain);
  crossing.blamed = verdict.module;
  // The modules after one that stopped the call still hold what they read at some other point.
  const int last = verdict.status == ERGODE_OK ? end() - 1 : verdict.module;
  if (last + 1 >= static_cast<int>(crossing.slow_modules)) collect_crossing(crossing, last);
  return verdict;
}

void Pipeline::collect_crossing(Crossing& crossing, int last) const {
  const auto cut = static_cast<int>(crossing.slow_modules);
  std::map<std::string_view, std::pair<const Cell*, std::uint32_t>> crossed;
  const auto add = [&](const Key* key, int reader, std::uint32_t flags) {
    const Cell* cell = last_change(*key, reader);
    if (!cell || cell->fixed || cell->writer == parameter_writer || cell->writer >= cut) return;
    crossed.try_emplace(key->text, cell, 0).first->second.second |= flags;
  };
  std::map<const Cell*, std::uint8_t> readers;
  for (int index = 0; index <= last; ++index) {
    for (const Cell* cell : nodes_[index]->inputs()) {
      readers[cell] |= index < cut ? ERGODE_READ_BY_SLOW : ERGODE_READ_BY_FAST;
      if (index >= cut) add(cell->key, index, ERGODE_CROSSES_AS_INPUT);
    }
    if (index < cut || !nodes_[index]->module().by_name()) continue;
    const Trace& trace = nodes_[index]->trace();
    for (const auto* looks : {&trace.reads, &trace.peeks})
      for (const Trace::Read& look : *looks) add(look.key, index, 0);
    if (trace.listing)
      for (const Key* key : *trace.listing) add(key, index, 0);
  }
  if (last + 1 == end())
    for (const Key* key : likelihoods()) add(key, end(), ERGODE_CROSSES_AS_TERM);

  for (const auto& [key, found] : crossed) {
    const auto& [cell, flags] = found;
    Crossing::Item& item = crossing.items.emplace_back(
        Crossing::Item{std::string(key), static_cast<std::uint32_t>(cell->writer), flags});
    if (cell->state == Cell::State::written) item.value = flags != 0 ? cell->value : placeholder(cell->value);
  }
  for (const Cell* parameter : sampled_)
    crossing.readers.insert(crossing.readers.end(), parameter->value.view().count, readers[parameter]);
  for (std::size_t i = 0; i < derived_.size(); ++i) {
    const Cell* cell = last + 1 == end() ? derived_[i]->before(end()) : nullptr;
    const bool slow = !cell || (cell->writer != parameter_writer && cell->writer < cut);
    crossing.slow_derived.insert(crossing.slow_derived.end(), model_->derived()[i].count, slow ? 1 : 0);
  }
}

/// It has a block of its own, so that given values can never pass for a slow module's cached results.
Pipeline& Pipeline::fast_part(const Crossing& crossing) {
  const auto cut = static_cast<int>(crossing.slow_modules);
  if (!fast_part_) fast_part_ = std::make_unique<Pipeline>(model_, activity_);
  Pipeline& part = *fast_part_;
  const auto is_for = [](const Cell* cell, const Crossing::Item& item) {
    return cell->key->text == item.key && std::cmp_equal(cell->writer, item.writer);
  };
  if (part.first_live_ != cut || !std::ranges::equal(part.given_, crossing.items, is_for)) {
    if (part.first_live_ > 0) {
      fast_part_.reset();
      return fast_part(crossing);
    }
    part.first_live_ = cut;
    part.shortcut_pending_ = false;
    part.lenient_ = true;  // the slow modules' derived values are missing
    for (const Crossing::Item& item : crossing.items)
      part.given_.push_back(&part.block_.cell(part.block_.key(item.key), static_cast<int>(item.writer)));
  }
  for (std::size_t i = 0; i < crossing.items.size(); ++i) {
    Cell& cell = *part.given_[i];
    cell.value = crossing.items[i].value;
    cell.state = cell.value.absent() ? Cell::State::erased : Cell::State::written;
    cell.touch();
  }
  return part;
}

}  // namespace ergode::core
