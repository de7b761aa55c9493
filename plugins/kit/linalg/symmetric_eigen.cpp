#include <Eigen/Eigenvalues>
#include <kit/linalg/symmetric_eigen.hpp>

namespace ergode::kit {

Eigendecomposition symmetric_eigen(std::span<const double> matrix, std::size_t order) {
  const auto size = static_cast<Eigen::Index>(order);
  const Eigen::MatrixXd copy = Eigen::Map<const Eigen::MatrixXd>(matrix.data(), size, size);
  // Eigen's solver does the same in one call, but with blocked reflections that take twice as long to
  // compile.
  const double scale = copy.isZero(0) ? 1 : copy.cwiseAbs().maxCoeff();
  const Eigen::Tridiagonalization<Eigen::MatrixXd> reduced(copy / scale);
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(reduced.diagonal(), reduced.subDiagonal());
  const Eigen::VectorXd values = scale * solver.eigenvalues(), factors = reduced.householderCoefficients();
  Eigen::MatrixXd vectors = solver.eigenvectors();
  Eigen::VectorXd work(size);
  for (Eigen::Index k = size - 2; k >= 0; --k) {
    const Eigen::VectorXd reflection = reduced.packedMatrix().col(k).tail(size - k - 2);
    vectors.bottomRows(size - k - 1).applyHouseholderOnTheLeft(reflection, factors[k], work.data());
  }
  return {{values.begin(), values.end()}, {vectors.data(), vectors.data() + vectors.size()}};
}

}  // namespace ergode::kit
