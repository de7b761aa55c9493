// The fast modules' ln L, as a quadratic in the outputs' components and in the parameters that they read. The
// data hold those close to one place even where the posterior is curved, so a quadratic goes far. It says
// which errors of the outputs matter, and it gives the walkers a gradient that costs no call.
#pragma once

#include "differences.hpp"
#include "output_basis.hpp"

namespace ergode::emulator {

class Response {
 public:
  /// Where the fast modules are differenced, and the posterior's rough widths there.
  struct Centre {
    VectorXd x, x_widths;
    VectorXd components, component_widths;
  };

  Response() = default;
  /// It reorders the basis, so that the components that matter come first.
  Response(Chain& chain, const Cut& cut, OutputBasis& basis, const Centre& centre);

  /// How many components it reads.
  Index component_count() const { return components_.size(); }
  /// Sets the gradient by the components, and adds to that by x.
  double operator()(const Space& space, const VectorXd& components, const VectorXd& x,
                    VectorXd& by_components, VectorXd& by_x) const;
  /// A matrix A such that an error e of those components moves ln L by about |Aᵀe|.
  MatrixXd sensitivity() const;

  void state(auto& archive) { archive(parameters_, x_, components_, quadratic_); }

 private:
  Indices parameters_;
  VectorXd x_, components_;
  LocalQuadratic quadratic_;  // in the components, and then the parameters
};

}  // namespace ergode::emulator
