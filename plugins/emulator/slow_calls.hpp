// Every call of the slow modules that has been paid for, with its outputs.
#pragma once

#include <kit/surrogate/surrogate_likelihood.hpp>

#include "cut.hpp"

namespace ergode::emulator {

struct SlowCall {
  Point point;
  bool refused = false;  ///< by a slow module
  /// It was drawn from the emulated posterior or probes its tails. Others may belong to another mode.
  bool nearby = false;
  bool in_tail = false;  ///< one that matters, however low it lies
  // The outputs are an anchor's plus these offsets, which halves the memory and loses nothing near the
  // anchor.
  std::int64_t anchor = -1;
  std::vector<float> offsets;

  bool has_outputs() const { return anchor >= 0; }
  VectorXd x() const { return as_vector(point.x()); }
  void state(auto& archive) { archive(point, refused, nearby, in_tail, anchor, offsets); }
};

class SlowCalls {
 public:
  SlowCalls() = default;
  /// No more than `batch` calls are made at once.
  SlowCalls(Cut cut, std::size_t batch) : cut_(std::move(cut)), batch_(batch) {}

  /// Completes the points, and adds a call for each. Throws Unlearnable.
  void evaluate(Chain& chain, Batch& points);

  const Cut& cut() const { return cut_; }
  Index size() const { return std::ssize(calls_); }
  /// The number of times that the run has waited for calls.
  std::int64_t batches() const { return batches_; }
  const SlowCall& operator[](Index row) const { return calls_[row]; }
  void mark_nearby(Index row, bool nearby = true) { calls_[row].nearby = nearby; }
  void mark_in_tail(Index row) { calls_[row].in_tail = true; }

  VectorXd outputs(Index row) const;
  /// The parameters of these calls, as rows.
  MatrixXd positions(const Indices& rows) const;

  void state(auto& archive) { archive(cut_, batch_, batches_, calls_, anchors_, best_); }

 private:
  void add_batch(Chain& chain, Batch& points);
  void keep_outputs(SlowCall& call, const VectorXd& outputs, bool as_anchor);
  void check_reproduction(Chain& chain, const Batch& points, const std::vector<VectorXd>& outputs) const;

  Cut cut_;
  std::size_t batch_ = 1;
  std::int64_t batches_ = 0;
  std::vector<SlowCall> calls_;
  std::vector<VectorXd> anchors_;
  double best_ = -HUGE_VAL;  // the highest log-posterior
};

/// That of a normal posterior with this highest log-density.
inline surrogate::TypicalSet typical_set_below(double peak, Index dimension) {
  const double half = static_cast<double>(dimension) / 2;
  return {peak - half, std::sqrt(half)};
}

}  // namespace ergode::emulator
