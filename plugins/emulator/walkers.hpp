// Markov chains on the emulated posterior. A transition follows a Hamiltonian trajectory on the guide, which
// is free, and then the fast modules are called once to accept or refuse its end (Liu's surrogate
// transition). So the walkers follow q exactly, however poor the guide.
#pragma once

#include "coordinates.hpp"
#include "emulated_posterior.hpp"

namespace ergode::emulator {

class Walkers {
 public:
  Walkers() = default;
  /// At rows of `cloud`, which also gives the first metric. They need a `refresh`.
  Walkers(Chain& chain, const MatrixXd& cloud, std::size_t count, double temperature);

  /// After q has changed. Walkers at which it has vanished join the others, or if there are none go to
  /// `refuge`.
  void refresh(Chain& chain, const EmulatedPosterior& q, const VectorXd& refuge);
  /// Moves and tunes them, for at least so many windows of a few transitions, until they seem to be at rest.
  void settle(Chain& chain, const EmulatedPosterior& q, int windows);
  /// One transition of each, which is reversible with respect to q.
  void move(Chain& chain, const EmulatedPosterior& q);
  /// Each of the hotter walkers offers to trade places with one of these, which carries these into far tails.
  void exchange(Chain& chain, Walkers& hotter);
  /// So many walkers with the same tuning, confined to `region`. They start far `apart`, or else all at one
  /// central point, whose mode they then keep to.
  Walkers subset(const Space& space, const EmulatedPosterior& q, std::size_t count, Region region,
                 bool apart) const;

  /// With their emulated likelihoods and derived values.
  Batch& points() { return points_; }
  const Batch& points() const { return points_; }
  /// Where they have been in the last window or two.
  const MatrixXd& cloud() const { return cloud_; }
  double temperature() const { return temperature_; }

  void state(auto& archive) {
    archive(points_, cloud_, coordinates_, temperature_, region_, sedate_, step_size_, length_, acceptance_);
  }

 private:
  struct Proposal {
    VectorXd x;
    double guide_rise = 0;  // what the first test has allowed for
    bool guided = true;
  };
  /// The mean chances of the last transition's two tests.
  struct Acceptance {
    double by_guide = 0, by_modules = 0;
  };

  std::optional<Proposal> follow_guide(Chain& chain, const EmulatedPosterior& q, const VectorXd& start);
  Proposal step_blindly(Chain& chain, const VectorXd& start) const;
  bool drift(VectorXd& u, VectorXd& momentum, double time) const;
  double log_density(const Space& space, const EmulatedPosterior& q, PointView point) const;
  ArrayXd log_densities(const Space& space, const EmulatedPosterior& q) const;
  void replace_stragglers(Chain& chain, const ArrayXd& heights);

  Batch points_;
  MatrixXd cloud_;
  Coordinates coordinates_;
  double temperature_ = 1;
  Region region_ = Region::possible;
  bool sedate_ = false;                    // they make no long moves
  double step_size_ = 0.2, length_ = 1.6;  // in widths of the cloud
  Acceptance acceptance_;
};

}  // namespace ergode::emulator
