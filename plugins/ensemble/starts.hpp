// Where the walkers begin.
#pragma once

#include <kit/linalg/running_moments.hpp>
#include <kit/options.hpp>
#include <kit/walk/settings.hpp>
#include <kit/weighted/point_files.hpp>

namespace ergode::ensemble {

class Starts {
 public:
  static void describe(SamplerDescription& about) {
    about.path("start_points", "A table or chain file whose last distinct rows are the walkers' starts");
    about.path("covariance", "A file with the covariance of the walkers' starts round the starting point");
  }

  Starts(SamplerSetup& setup, std::size_t walkers) : centre_(setup.start()) {
    kit::allow_option(setup, "covariance", !setup.has("start_points"), "without 'start_points'");
    if (setup.has("start_points")) read_points(setup, walkers);
    if (setup.has("covariance")) {
      kit::WalkSettings settings{.scale = 1};
      settings.covariance = setup.read_covariance(setup.path("covariance"), setup.dimension()).values;
      scatter_ = kit::first_proposal(setup.space(), settings);
    }
  }

  /// Gives every walker a point of finite posterior.
  void place(Chain& chain, Batch& walkers) {
    if (!given_.empty()) {
      place_given(chain, walkers);
    } else if (scatter_) {
      place_scattered(chain, walkers);
    } else {
      chain.find_starts(walkers);
    }
    require_spread(chain.space(), walkers);
  }

 private:
  void read_points(SamplerSetup& setup, std::size_t walkers) {
    const kit::ParameterTable table(setup.read_table(setup.path("start_points")), setup.space(),
                                    "start_points");
    if (!table.missing().empty())
      throw OptionError("start_points", table.table().file() + " has no column for " + table.missing());
    for (std::size_t row = table.table().rows(); row-- > 0 && given_.size() < walkers;) {
      std::vector<double> x;
      table.append(row, {}, x);
      if (!std::isfinite(setup.space().log_prior(x)))
        table.table().fail(row, "this start is outside the prior");
      if (std::ranges::find(given_, x) == given_.end()) given_.insert(given_.begin(), x);
    }
    if (given_.size() < walkers)
      throw OptionError("start_points", table.table().file() + " has " + std::to_string(given_.size()) +
                                            " distinct points, but there are " + std::to_string(walkers) +
                                            " walkers");
  }

  void place_given(Chain& chain, Batch& walkers) const {
    for (std::size_t k = 0; k < walkers.size(); ++k) std::ranges::copy(given_[k], walkers[k].x().begin());
    chain.evaluate(walkers);
    for (std::size_t k = 0; k < walkers.size(); ++k)
      if (!walkers[k].finite())
        throw std::runtime_error("the likelihood is zero at the point of 'start_points' for walker " +
                                 std::to_string(k + 1));
  }

  /// Draws again, ever nearer to the centre, where the posterior is zero.
  void place_scattered(Chain& chain, Batch& walkers) {
    constexpr double shrinkage = 0.8, least_stretch = 1e-9;
    std::size_t placed = 0;
    for (double stretch = 1; placed < walkers.size(); stretch *= shrinkage) {
      if (stretch < least_stretch)
        throw std::runtime_error("'covariance' gives no starts of finite posterior");
      Batch trials = chain.space().batch(walkers.size() - placed);
      for (std::size_t k = 0; k < trials.size(); ++k) {
        trials[k].assign(centre_);
        scatter_->draw(chain.random(), trials[k].x(), 0, stretch);
      }
      chain.evaluate(trials);
      for (std::size_t k = 0; k < trials.size(); ++k)
        if (trials[k].finite()) walkers[placed++].assign(trials[k]);
    }
  }

  /// The moves never leave the flat that the walkers span.
  static void require_spread(const Space& space, const Batch& walkers) {
    const std::size_t size = space.dimension();
    kit::RunningMoments moments(kit::Subset(space).periods(), kit::RunningMoments::Kind::covariances);
    for (std::size_t k = 0; k < walkers.size(); ++k) moments.add(walkers[k].x());
    std::vector<double> covariance(size * size);
    moments.write_covariance(covariance, size);
    constexpr double rounding = 1e-12;  // may leave a singular matrix positive definite
    for (std::size_t i = 0; i < size; ++i) covariance[i * size + i] *= 1 - rounding;
    kit::CholeskyFactor factor = kit::CholeskyFactor::dense(size);
    if (!factor.factorise(covariance))
      throw std::runtime_error(
          "the walkers' starts lie in a plane, which they could never leave: spread them out");
  }

  Point centre_;
  std::vector<std::vector<double>> given_;
  std::optional<kit::Proposal> scatter_;
};

}  // namespace ergode::ensemble
