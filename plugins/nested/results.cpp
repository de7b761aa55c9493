#include "results.hpp"

#include <algorithm>
#include <kit/text.hpp>
#include <kit/weighted/resolution.hpp>

namespace ergode::nested {
namespace {

constexpr double failing_p_value = 0.001;
constexpr double least_mode_share = 1e-6;

}  // namespace

void EqualWeights::add(const Point& point, double log_weight, double log_volume, Random& random) {
  log_largest_ = std::max(log_largest_, log_weight);
  const double key = log_weight - std::log(random.uniform());
  if (key >= log_largest_) kept_.push_back({key, log_volume, point});
  if (kept_.size() >= room_) prune();
}

void EqualWeights::prune() {
  std::erase_if(kept_, [&](const Draw& draw) { return draw.key < log_largest_; });
  room_ = std::max(room_, 2 * kept_.size());
}

std::vector<Position> EqualWeights::parameters() const {
  std::vector<Position> all;
  for (const Draw& draw : kept_) all.push_back(draw.point.x());
  return all;
}

void EqualWeights::write(Chain& chain, std::uint32_t stream) {
  // A passing key's excess is exponential whatever the point, so sorting by key shuffles.
  std::ranges::stable_sort(kept_, {}, &Draw::key);
  for (const Draw& draw : kept_) chain.record_to(stream, draw.point, {draw.log_volume});
}

Results::Results(SamplerSetup& setup, std::uint64_t live_points)
    : modes(setup.space()), ranks(2 * live_points), random_(setup.random()()) {
  setup.add_statistic("log_volume");
  if (setup.boolean("equal_weights")) equal_stream_ = setup.add_side_stream("equal");
}

void Results::record(Chain& chain, const LivePoint& dead, double log_weight, std::span<LivePoint> survivors) {
  chain.record_weighted(dead.point, log_weight, {evidence.log_volume()});
  weights_.add(log_weight);
  modes.add_dead(dead, log_weight, survivors);
  equal_.add(dead.point, log_weight, evidence.log_volume(), random_);
}

void Results::close(Chain& chain, Report& report, const LivePoints& live) {
  for (auto point = live.rbegin(); point != live.rend(); ++point)
    record(chain, *point, evidence.add_last(point->loglike, live.size()), {});
  equal_.prune();
  if (equal_stream_) equal_.write(chain, *equal_stream_);

  // An unfinished run's sum lacks whatever lies higher up, by an amount that its error does not show.
  if (report.complete()) {
    report.evidence(evidence.log_evidence(), evidence.error());
  } else {
    report.set("log_evidence_so_far", evidence.log_evidence());
  }
  report.set("information", evidence.information());
  report.set("log_volume", evidence.log_volume());
  report.set("effective_size", weights_.effective_size());
  report_modes(chain, report);
  report_ranks(chain, report);
}

bool Results::doubt_if_unresolved(Chain& chain) const {
  return kit::doubt_if_unresolved(chain, equal_.parameters());
}

void Results::report_modes(Chain& chain, Report& report) const {
  std::size_t count = 0;
  for (const Mode& mode : modes.list()) {
    const double share = std::min(1.0, std::exp(mode.log_evidence - evidence.log_evidence()));
    if (share < least_mode_share) break;
    const std::string key = "modes." + std::to_string(++count) + ".";
    report.set(key + "log_evidence", mode.log_evidence);
    report.set(key + "error", std::hypot(evidence.error(), std::sqrt((1 - share) / mode.effective_size)));
    report.set(key + "share", share);
    report.set(key + "mean", mode.mean);
    report.set(key + "best_loglike", mode.best_loglike);
  }
  report.set("mode_count", count);
  if (count > 1) chain.note("the posterior has " + std::to_string(count) + " separate modes");
}

void Results::report_ranks(Chain& chain, Report& report) const {
  report.set("insertion_ranks.p_value", ranks.p_value());
  report.set("insertion_ranks.worst_window_p_value", ranks.worst_window_p_value());
  const double p_value = std::min(ranks.p_value(), ranks.worst_window_p_value());
  if (p_value >= failing_p_value) return;
  chain.warn("the insertion-rank test failed (p = " + kit::rounded(p_value, 2) +
             "): new points were not uniform inside the contour, so ln Z and the posterior may be biased. "
             "Raise live_points, enlargement or slice_steps");
}

}  // namespace ergode::nested
