// Finds starting points of finite posterior.
#pragma once

#include <ergode/cholesky.hpp>
#include <ergode/random.hpp>

#include "driver/posterior.hpp"

namespace ergode::core {

/// What the earlier stages learnt. Each part may be empty.
struct Handoff {
  std::vector<double> positions;  ///< whole points
  std::vector<double> best;
  std::vector<double> covariance;

  void state(Archive& archive) { archive(positions, best, covariance); }
};

/// A likelihood that is exactly constant, with a log below this, may be a module's way to refuse points.
inline constexpr double highest_suspect_plateau = -50;
/// So may one that is nearly constant, with a log below this.
inline constexpr double highest_tilted_floor = -40'000;
/// A floor ends in a cliff. A true plateau, as where a signal is too weak to matter, slopes off gently.
inline constexpr double least_cliff = 50;

class StartFinder {
 public:
  /// The handoff must outlive it.
  StartFinder(Posterior& posterior, const RunSettings& settings, const Handoff& handoff);

  /// Fills `count` points. Chains, numbered from `first_chain`, take the earlier stage's positions as they
  /// stand. It keeps off plateaus where it can. Throws InputError, saying who refused, if there is no finite
  /// point.
  void find(Seat& seat, Account& account, double* points, std::size_t count,
            std::size_t first_chain = SIZE_MAX) const;

 private:
  struct Search;
  enum class Ground : std::uint8_t { ordinary, plateau, tilted_floor };

  void fill(Search& search, std::vector<std::size_t> missing, double* points, std::size_t first_chain) const;
  double try_point(Search& search, std::vector<double>& point) const;
  Ground probe(Search& search, const double* point) const;
  bool look_higher(Search& search, double wanted, std::uint64_t tries,
                   const std::function<bool(double)>& is_futile) const;
  bool rule_out(Search& search, Ground ground, double level) const;
  void propose(Search& search, std::size_t attempt, double* x) const;
  void propose_anywhere(Random& random, std::size_t attempt, double* x) const;
  void scatter(Random& random, const double* centre, const std::vector<double>& widths, double factor,
               double* x) const;
  void draw_from_prior(Random& random, double* x) const;
  bool draw_from_covariance(Random& random, double* x) const;
  void give_up_if_hopeless(const Search& search, std::size_t attempts) const;

  Posterior& posterior_;
  const ParameterSpace& space_;
  const Handoff& handoff_;
  std::uint64_t seed_;
  bool from_prior_;
  std::vector<double> widths_;  // of the posterior, as far as it is known
  std::optional<Cholesky> factor_;
};

}  // namespace ergode::core
