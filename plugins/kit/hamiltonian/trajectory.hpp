// The two Hamiltonian transitions: a fixed number of steps, and the no-U-turn sampler. Both are reversible.
#pragma once

#include <algorithm>
#include <cmath>
#include <ergode/math.hpp>
#include <ergode/random.hpp>
#include <kit/hamiltonian/leapfrog.hpp>
#include <utility>
#include <vector>

namespace ergode::kit {

struct Transition {
  std::size_t steps = 0, depth = 0;
  double acceptance_sum = 0;  // over the steps, of the chance that each would have as a proposal
  double end_acceptance = 0;  // of a trajectory of fixed length: the chance that it moved
  double energy = 0;          // where it ended
  bool divergent = false;     // the energy ran away
  bool cut_short = false;     // by the limit on depth

  double acceptance() const { return acceptance_sum / static_cast<double>(steps); }
};

/// `State` is PhasePoint or derives from it; `evaluate` is as for `leapfrog`. The object holds only work
/// space.
template <class State>
class Trajectory {
 public:
  /// Tells the U-turn rule that coordinate i is periodic, or it would wait for ever on a flat circle.
  void add_circle(std::size_t i, double period) { circles_.push_back({i, period, period}); }

  /// Takes `steps` leapfrog steps and accepts the last on the change in energy.
  Transition fixed_length(State& current, const Metric& metric, double step_size, std::size_t steps,
                          Random& random, auto&& evaluate) {
    begin(current, random);
    State& end = ends_[0] = current;
    double log_weight = 0;
    bool whole = true;
    while (whole && result_.steps < steps) whole = step(end, metric, step_size, evaluate, log_weight);
    result_.end_acceptance = whole ? std::exp(std::min(log_weight, 0.0)) : 0;
    if (!whole) return result_;
    if (std::log(random.uniform()) < log_weight) std::swap(current, end);
    result_.energy = current.energy();
    return result_;
  }

  /// Doubles the trajectory until it turns back, and draws a point from it in proportion to its density,
  /// favouring the newer half (Hoffman and Gelman 2014; Betancourt 2017, appendix A).
  Transition no_u_turn(State& current, const Metric& metric, double step_size, std::size_t max_depth,
                       Random& random, auto&& evaluate) {
    begin(current, random);
    for (Circle& circle : circles_) circle.lap = circle.period / (step_size * metric.diagonal(circle.axis));
    if (stack_.size() <= max_depth) stack_.resize(max_depth + 1);
    ends_[0] = ends_[1] = current;
    whole_.start_at(current.momentum);
    double log_weight = 0;
    bool forwards = true;  // whether whole_.last is the later end
    while (result_.depth < max_depth) {
      if (random() & 1) {
        forwards = !forwards;
        std::swap(whole_.first, whole_.last);
      }
      double new_log_weight = 0;
      const double signed_step = forwards ? step_size : -step_size;
      if (!extend(ends_[forwards], metric, signed_step, random, evaluate, new_log_weight)) break;
      ++result_.depth;
      if (random.uniform() < std::exp(new_log_weight - log_weight)) std::swap(current, candidate_);
      log_weight = log_add_exp(log_weight, new_log_weight);
      if (!join(whole_, stack_[0])) break;
      result_.cut_short = result_.depth == max_depth;
    }
    result_.energy = current.energy();
    return result_;
  }

 private:
  static constexpr double max_energy_error = 1000;  // beyond it a trajectory has diverged, as in Stan

  /// Consecutive points, by the momenta at their ends and the sum of all.
  struct Subtree {
    std::vector<double> first, last, total;
    void start_at(const std::vector<double>& momentum) { first = last = total = momentum; }
  };
  struct Circle {
    std::size_t axis;
    double period, lap;  // lap: the total momentum of one turn
  };

  void begin(State& current, Random& random) {
    random.fill_normal(current.momentum);
    result_ = {};
    result_.energy = initial_energy_ = current.energy();
  }

  bool step(State& end, const Metric& metric, double step_size, auto& evaluate, double& log_weight) {
    ++result_.steps;
    if (!leapfrog(end, metric, step_size, evaluate)) return false;
    log_weight = initial_energy_ - end.energy();
    result_.divergent = !(log_weight > -max_energy_error);
    if (result_.divergent) return false;
    result_.acceptance_sum += log_weight < 0 ? std::exp(log_weight) : 1;
    return true;
  }

  /// Adds 2^depth points beyond `end`, leaving them in stack_[0] and one of them in candidate_. False if
  /// they must be discarded.
  bool extend(State& end, const Metric& metric, double step_size, Random& random, auto& evaluate,
              double& log_total) {
    std::size_t height = 0;
    for (std::size_t count = 1; count <= std::size_t{1} << result_.depth; ++count) {
      double log_weight = 0;
      if (!step(end, metric, step_size, evaluate, log_weight)) return false;
      log_total = count == 1 ? log_weight : log_add_exp(log_total, log_weight);
      if (count == 1 || random.uniform() < std::exp(log_weight - log_total)) candidate_ = end;
      stack_[height++].start_at(end.momentum);
      // As in a binary counter, each trailing zero completes a subtree.
      for (std::size_t bits = count; bits % 2 == 0; bits /= 2, --height)
        if (!join(stack_[height - 2], stack_[height - 1])) return false;
    }
    return true;
  }

  /// Appends `next` to `subtree`. False on a U-turn across the two, or across either with its neighbouring
  /// point, which catches turns that fall between them.
  bool join(Subtree& subtree, Subtree& next) {
    const bool going_on = has_not_turned(subtree.first, next.first, subtree.total, next.first) &&
                          has_not_turned(subtree.last, next.last, next.total, subtree.last) &&
                          has_not_turned(subtree.first, next.last, subtree.total, next.total);
    std::swap(subtree.last, next.last);
    for (std::size_t i = 0; i < next.total.size(); ++i) subtree.total[i] += next.total[i];
    return going_on;
  }

  /// Whether both momenta point along the displacement a + b.
  bool has_not_turned(const std::vector<double>& first, const std::vector<double>& last,
                      const std::vector<double>& a, const std::vector<double>& b) {
    displacement_.resize(a.size());
    for (std::size_t i = 0; i < a.size(); ++i) displacement_[i] = a[i] + b[i];
    for (const Circle& circle : circles_)
      displacement_[circle.axis] = std::remainder(displacement_[circle.axis], circle.lap);
    return dot(first, displacement_) > 0 && dot(last, displacement_) > 0;
  }

  State ends_[2], candidate_;
  Subtree whole_;
  std::vector<Subtree> stack_;
  std::vector<double> displacement_;
  std::vector<Circle> circles_;
  Transition result_;
  double initial_energy_ = 0;
};

}  // namespace ergode::kit
