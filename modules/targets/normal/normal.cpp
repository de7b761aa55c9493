// Independent normals. With uniform priors on the unit cube they are Mehl's truncated normals.
#include <numeric>

#include "../coordinates.hpp"

namespace {

using namespace ergode;

class Normal {
 public:
  static void describe(Description& about) {
    about.title("normal", "Independent normals in any dimension, with a peak of ln L = 0");
    about.thread_safe();
    targets::Coordinates::describe(about);
    about.real("mean", "Of each coordinate; the last one given also serves the rest").list().fallback(0);
    about.real("sd", "Of each coordinate; the last one given also serves the rest")
        .list()
        .above(0)
        .fallback(1);
  }

  explicit Normal(Setup& setup)
      : mean_(setup.reals("mean")),
        inverse_sd_(setup.reals("sd")),
        coordinates_(setup, "normal", std::max(mean_.size(), inverse_sd_.size())),
        loglike_(setup.likelihood()) {
    if (mean_.empty() || inverse_sd_.empty())
      throw OptionError(mean_.empty() ? "mean" : "sd", "give at least one value");
    for (double& sd : inverse_sd_) sd = 1 / sd;
    const std::size_t listed = std::max(mean_.size(), inverse_sd_.size());
    mean_.resize(listed, mean_.back());
    inverse_sd_.resize(listed, inverse_sd_.back());
  }

  void run(Block& block) const {
    const std::span<const double> x = coordinates_.view(block);
    const std::size_t last = mean_.size() - 1;
    double squares = 0;
    for (std::size_t i = 0; i < last; ++i) squares += square(pull(i, x[i]));
    const auto last_square = [&](double value) { return square(pull(last, value)); };
    block[loglike_] =
        -0.5 * std::transform_reduce(&x[last], x.data() + x.size(), squares, std::plus{}, last_square);
  }

  void pullback(Pullback& block) const {
    const std::span<const double> x = coordinates_.view(block);
    const double adjoint = block.adjoint(loglike_);
    coordinates_.pull_back(block, [&](std::size_t i) {
      const std::size_t listed = std::min(i, mean_.size() - 1);
      return -adjoint * pull(listed, x[i]) * inverse_sd_[listed];
    });
  }

 private:
  double pull(std::size_t listed, double x) const { return (x - mean_[listed]) * inverse_sd_[listed]; }

  std::vector<double> mean_, inverse_sd_;
  targets::Coordinates coordinates_;
  Output loglike_;
};

}  // namespace

ERGODE_MODULE(Normal)
