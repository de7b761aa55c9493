#include <Eigen/Eigenvalues>
#include <kit/linalg/symmetric_eigen.hpp>

namespace ergode::kit {

Eigendecomposition symmetric_eigen(std::span<const double> matrix, std::size_t order) {
  const auto size = static_cast<Eigen::Index>(order);
  const Eigen::MatrixXd copy = Eigen::Map<const Eigen::MatrixXd>(matrix.data(), size, size);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(copy);
  const double *values = solver.eigenvalues().data(), *vectors = solver.eigenvectors().data();
  return {{values, values + order}, {vectors, vectors + order * order}};
}

}  // namespace ergode::kit
