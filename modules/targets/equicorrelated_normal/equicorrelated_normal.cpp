// A normal of mean 0 and covariance (1 - rho) I + rho J, where J is all ones. Its variance is
// 1 + (d - 1) rho along the diagonal and 1 - rho across it, so it takes O(d) to evaluate.
#include "../coordinates.hpp"

namespace {

using namespace ergode;

class EquicorrelatedNormal {
 public:
  static void describe(Description& about) {
    about.title("equicorrelated_normal", "Unit normals of which every pair has the same correlation");
    about.thread_safe();
    targets::Coordinates::describe(about);
    about.real("rho", "The correlation").at_least(0).below(1).fallback(0.97);
  }

  explicit EquicorrelatedNormal(Setup& setup)
      : coordinates_(setup, "equicorrelated_normal", 1),
        loglike_(setup.likelihood()),
        rho_(setup.real("rho")) {}

  void run(Block& block) const {
    const std::span<double> x = coordinates_.read(block);
    const auto size = static_cast<double>(x.size());
    const double mean = sum(x) / size;
    for (double& value : x) value -= mean;
    block[loglike_] = -0.5 * (sum_of_squares(x) / (1 - rho_) + size * mean * mean / along(size));
  }

  void pullback(Pullback& block) const {
    const std::span<const double> x = coordinates_.read(block);
    const auto size = static_cast<double>(x.size());
    const double mean = sum(x) / size, adjoint = block.adjoint(loglike_);
    const double across = -adjoint / (1 - rho_), common = -adjoint * mean / along(size);
    coordinates_.pull_back(block, [=](std::size_t i) { return across * (x[i] - mean) + common; });
  }

 private:
  double along(double size) const { return 1 + (size - 1) * rho_; }

  targets::Coordinates coordinates_;
  Output loglike_;
  double rho_;
};

}  // namespace

ERGODE_MODULE(EquicorrelatedNormal)
