#include <nlopt.h>

#include <algorithm>
#include <exception>
#include <kit/optimise/minimise.hpp>
#include <memory>

namespace ergode::kit {
namespace {

/// The steps from which L-BFGS builds its Hessian.
constexpr unsigned lbfgs_memory = 30;

nlopt_algorithm nlopt_name(Algorithm algorithm) {
  if (algorithm == Algorithm::lbfgs) return NLOPT_LD_LBFGS;
  if (algorithm == Algorithm::bobyqa) return NLOPT_LN_BOBYQA;
  return algorithm == Algorithm::nelder_mead ? NLOPT_LN_NELDERMEAD : NLOPT_LN_SBPLX;
}

/// No exception may cross NLopt's C code, so this holds one until it has returned.
struct Callback {
  const Loss& loss;
  nlopt_opt optimiser;
  std::exception_ptr thrown;

  static double call(unsigned count, const double* x, double* gradient, void* data) noexcept {
    Callback& self = *static_cast<Callback*>(data);
    try {
      if (!self.thrown) return self.loss({x, count}, {gradient, gradient ? count : 0});
    } catch (...) {
      self.thrown = std::current_exception();
      nlopt_force_stop(self.optimiser);
    }
    if (gradient) std::fill_n(gradient, count, 0);
    return 0;
  }
};

}  // namespace

bool minimise(const Loss& loss, std::span<double> x, const Minimisation& how) {
  const std::unique_ptr<nlopt_opt_s, decltype(&nlopt_destroy)> owner(
      nlopt_create(nlopt_name(how.algorithm), static_cast<unsigned>(x.size())), nlopt_destroy);
  if (!owner) throw std::bad_alloc();
  nlopt_opt optimiser = owner.get();
  Callback callback{loss, optimiser};
  nlopt_set_min_objective(optimiser, Callback::call, &callback);
  if (!how.lower.empty()) nlopt_set_lower_bounds(optimiser, how.lower.data());
  if (!how.upper.empty()) nlopt_set_upper_bounds(optimiser, how.upper.data());
  nlopt_set_maxeval(optimiser, how.max_calls);
  if (how.algorithm == Algorithm::lbfgs) {
    nlopt_set_vector_storage(optimiser, lbfgs_memory);
    nlopt_set_ftol_abs(optimiser, how.least_gain);
  } else {
    nlopt_set_initial_step1(optimiser, how.first_step);
    nlopt_set_xtol_abs1(optimiser, how.last_step);
  }
  double lowest = 0;
  const nlopt_result result = nlopt_optimize(optimiser, x.data(), &lowest);
  if (callback.thrown) std::rethrow_exception(callback.thrown);
  if (result == NLOPT_OUT_OF_MEMORY) throw std::bad_alloc();
  return result > 0 || result == NLOPT_ROUNDOFF_LIMITED;
}

}  // namespace ergode::kit
