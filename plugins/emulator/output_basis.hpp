// Outputs as a few *components*: principal components of what crosses the cut, then the derived values.
#pragma once

#include "slow_calls.hpp"

namespace ergode::emulator {

class OutputBasis {
 public:
  OutputBasis() = default;
  /// Fitted to the calls `sample`, with the relative errors `noise`. An output is taken by its logarithm if
  /// it keeps its sign in all `rows`, and is then more nearly linear in `z`, which has a row for each of the
  /// sample.
  OutputBasis(const SlowCalls& calls, const Indices& rows, const Indices& sample, const MatrixXd& z,
              const ArrayXd& noise);

  Index principal_count() const { return basis_.cols(); }
  Index size() const { return basis_.cols() + centre_.size() - basis_.rows(); }
  /// A row for each call. It is not finite if an output has changed its sign, or a derived value is missing.
  MatrixXd components(const SlowCalls& calls, const Indices& rows) const;
  VectorXd outputs(const VectorXd& components) const;
  /// Puts the principal components in this order.
  void reorder(const Indices& order) { basis_ = select_columns(basis_, order); }

  void state(auto& archive) { archive(signs_, centre_, scale_, basis_); }

 private:
  void choose_logarithms(const SlowCalls& calls, const Indices& rows, const MatrixXd& values,
                         const MatrixXd& z, const ArrayXd& noise);
  double transformed(Index output, double value) const {
    return signs_[output] == 0 ? value : std::log(signs_[output] * value);
  }
  /// A column for each call.
  MatrixXd standardised(const SlowCalls& calls, std::span<const Index> rows) const;

  ArrayXd signs_;  // of the outputs that are taken by their logarithms; 0 for the rest
  ArrayXd centre_, scale_;
  MatrixXd basis_;
};

}  // namespace ergode::emulator
