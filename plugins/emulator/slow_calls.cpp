#include "slow_calls.hpp"

namespace ergode::emulator {
namespace {

/// A call whose outputs have another form is passed over if it lies deeper than this below the typical set.
constexpr double unlearnable_depth = 4;
/// By how much the fast modules, given a call's own outputs, may miss its ln L.
constexpr double reproduction_error = 0.01, relative_reproduction_error = 1e-9;

}  // namespace

void SlowCalls::evaluate(Chain& chain, Batch& points) {
  for (std::size_t first = 0; first < points.size(); first += batch_) {
    Batch part = chain.space().batch(std::min(batch_, points.size() - first));
    for (std::size_t k = 0; k < part.size(); ++k) part[k].assign(points[first + k]);
    add_batch(chain, part);
    for (std::size_t k = 0; k < part.size(); ++k) points[first + k].assign(part[k]);
  }
}

void SlowCalls::add_batch(Chain& chain, Batch& points) {
  const std::vector<const ergode_crossing*> crossings = cut_.evaluate(chain, points);
  ++batches_;
  std::size_t highest = 0;
  for (std::size_t k = 0; k < points.size(); ++k)
    if (points[k].logpost() > points[highest].logpost()) highest = k;
  const bool is_record = points[highest].logpost() > best_;
  if (is_record) {
    best_ = points[highest].logpost();
    cut_.learn_form(*crossings[highest], points[highest]);
  }
  const surrogate::TypicalSet typical = typical_set_below(best_, std::ssize(points[0].x()));

  const std::size_t first = calls_.size();
  std::vector<VectorXd> outputs(points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    const bool inside = std::isfinite(points[k].logprior());
    calls_.push_back({points[k], inside && crossings[k]->refused != 0});
    if (!points[k].finite()) continue;
    cut_.learn_form(*crossings[k], points[k]);
    const std::optional<std::string> mismatch = cut_.mismatch(*crossings[k]);
    if (mismatch && typical.depth(points[k].logpost()) < unlearnable_depth) throw Unlearnable{*mismatch};
    if (!mismatch) outputs[k] = cut_.outputs(*crossings[k], points[k]);
  }
  // A fast module refused these, and what the slow ones gave it says where it does so.
  for (std::size_t k = 0; k < points.size() && cut_.has_form() && cut_.has_fast_modules(); ++k)
    if (!points[k].finite() && crossings[k]->refused == 0 && !cut_.mismatch(*crossings[k]))
      outputs[k] = cut_.outputs(*crossings[k], points[k]);

  if (cut_.has_fast_modules()) check_reproduction(chain, points, outputs);
  if (is_record) keep_outputs(calls_[first + highest], outputs[highest], true);
  for (std::size_t k = 0; k < points.size(); ++k)
    if (outputs[k].size() > 0 || (cut_.size() == 0 && points[k].finite()))
      keep_outputs(calls_[first + k], outputs[k], false);
}

void SlowCalls::keep_outputs(SlowCall& call, const VectorXd& outputs, bool as_anchor) {
  if (as_anchor) anchors_.emplace_back(outputs.unaryExpr([](double v) { return std::isfinite(v) ? v : 0; }));
  const VectorXd& anchor = anchors_.back();
  call.offsets.resize(outputs.size());
  for (Index i = 0; i < outputs.size(); ++i)
    call.offsets[i] = static_cast<float>((outputs[i] - anchor[i]) / (anchor[i] == 0 ? 1 : anchor[i]));
  const auto crossing = std::span(call.offsets).first(cut_.crossing_size());
  if (std::ranges::all_of(crossing, [](float offset) { return std::isfinite(offset); }))
    call.anchor = std::ssize(anchors_) - 1;
}

VectorXd SlowCalls::outputs(Index row) const {
  const SlowCall& call = calls_[row];
  VectorXd all = anchors_[call.anchor];
  for (Index i = 0; i < all.size(); ++i) all[i] += (all[i] == 0 ? 1 : all[i]) * call.offsets[i];
  return all;
}

/// Modules may share what the data block does not show, as through a library's global variables.
void SlowCalls::check_reproduction(Chain& chain, const Batch& points,
                                   const std::vector<VectorXd>& outputs) const {
  Batch again = chain.space().batch();
  Indices origin;
  for (Index k = 0; k < std::ssize(points); ++k) {
    if (!points[k].finite() || outputs[k].size() != cut_.size()) continue;
    again.add().assign(points[k]);
    origin.push_back(k);
  }
  cut_.run_fast(chain, again, [&](Index k) { return outputs[origin[k]]; });
  for (std::size_t k = 0; k < again.size(); ++k) {
    const double loglike = points[origin[k]].loglike();
    if (!(std::abs(again[k].loglike() - loglike) <=
          reproduction_error + relative_reproduction_error * std::abs(loglike)))
      throw Unlearnable{"the fast modules need more of the slow ones than the data block holds"};
  }
}

MatrixXd SlowCalls::positions(const Indices& rows) const {
  MatrixXd x(rows.size(), calls_[0].point.x().size());
  for (Index k = 0; k < x.rows(); ++k) x.row(k) = calls_[rows[k]].x();
  return x;
}

}  // namespace ergode::emulator
