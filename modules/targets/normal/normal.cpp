// Independent normals. With uniform priors on the unit cube they are Mehl's truncated normals.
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

  void run(auto& block) const {
    const auto pulls = coordinates_.read(block);
    const double last_mean = mean_.back(), last_inverse = inverse_sd_.back();
    for (std::size_t i = 0; i < mean_.size(); ++i) pulls[i] = (pulls[i] - mean_[i]) * inverse_sd_[i];
    for (auto& pull : pulls.subspan(mean_.size())) pull = (pull - last_mean) * last_inverse;
    block[loglike_] = -0.5 * sum_of_squares(pulls);
  }

 private:
  std::vector<double> mean_, inverse_sd_;
  targets::Coordinates coordinates_;
  Output loglike_;
};

}  // namespace

ERGODE_MODULE(Normal)
