// Where the slow modules refuse to answer: *walls*, each with every answered call on its inner side.
//
// A wall is a threshold on one parameter, a plane or a quadric. Its coefficients have a normal posterior, by
// expectation propagation as in Minka's (2001) Bayes point machine, so a point may be certainly inside,
// certainly outside, or in a disputed band, where more calls are worth making.
#pragma once

#include "slow_calls.hpp"

namespace ergode::emulator {

enum class Region : std::uint8_t { possible, certain };

class Refusals {
 public:
  struct Wall {
    static constexpr Index plane = -1, quadric = -2;

    Index shape = plane;  ///< or the one parameter that it reads
    VectorXd mean;
    MatrixXd covariance;

    void state(auto& archive) { archive(shape, mean, covariance); }
  };

  /// From the calls `rows`. `cloud` outlines the posterior.
  void fit(const Space& space, const SlowCalls& calls, const Indices& rows, const MatrixXd& cloud);

  Index wall_count() const { return std::ssize(walls_); }
  bool contains(const Space& space, const VectorXd& x, Region region) const;
  /// That no wall shuts the point out.
  double chance_allowed(const Space& space, const VectorXd& x) const;
  /// Adds points like the `draws`, on which the walls that most of those dispute could fall either way.
  void add_queries(Chain& chain, const MatrixXd& draws, Index count, Batch& points) const;

  void state(auto& archive) { archive(slow_, centre_, widths_, factor_, whitener_, walls_); }

 private:
  struct Margin {
    double mean, sd;
  };
  /// The slow parameters, standardised.
  VectorXd standardised(const Space& space, const VectorXd& x) const;
  VectorXd features(Index shape, const VectorXd& standard) const;
  Margin margin(const Wall& wall, const VectorXd& standard) const;
  /// Walls that explain refused calls, by how much they beat chance in that, and the calls that they leave.
  struct Explanation {
    std::vector<Wall> walls;
    double gain = 0;
    Index unexplained = 0;
  };
  /// With no shape more general than `freest`.
  Explanation explain(const MatrixXd& allowed, MatrixXd refused, double scattered_share, Index freest) const;
  VectorXd onto_wall(const Wall& wall, VectorXd standard, double pull) const;

  Indices slow_;
  VectorXd centre_, widths_;
  MatrixXd factor_, whitener_;  // of the correlations
  std::vector<Wall> walls_;
};

}  // namespace ergode::emulator
