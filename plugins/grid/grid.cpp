// The posterior on a regular grid, with the evidence by quadrature; or scans along one axis at a time.
#include <ergode/sampler.hpp>
#include <kit/weighted/log_sums.hpp>
#include <kit/weighted/resolution.hpp>
#include <kit/weighted/sweep.hpp>

#include "quadrature.hpp"

namespace ergode::grid {
namespace {

constexpr int most_zooms = 12;
constexpr double coarse_error = 0.25;           // in ln Z
constexpr double max_share_beyond_ends = 1e-3;  // of the posterior

/// Odd, so that the middle of a range is a node, and some 100,000 nodes in all where that is of any use.
std::int64_t default_points(std::size_t dimension, bool scan) {
  constexpr std::int64_t for_scan = 101, for_line = 1001, for_plane = 301, fewest = 7;
  constexpr double in_all = 1e5;
  if (scan) return for_scan;
  if (dimension <= 2) return dimension == 1 ? for_line : for_plane;
  const auto root = static_cast<std::int64_t>(std::pow(in_all, 1 / static_cast<double>(dimension)));
  return std::max(fewest, (root - 1) | 1);
}

class Grid {
 public:
  static void describe(SamplerDescription& about) {
    about.title("grid", "A regular grid over a few parameters, with the evidence by quadrature");
    about.gives_evidence();
    about.allows_stochastic();
    about.integer("points", "Nodes along each axis, limits included; 1 holds a parameter at its start")
        .per_parameter()
        .at_least(1);
    about.text("layout", "Every combination of nodes, or one axis at a time with the others at their starts")
        .one_of({"full", "axes"})
        .fallback("full");
    about.text("spacing", "Even between the limits, or even in the prior's normal scores")
        .one_of({"auto", "linear", "prior"})
        .fallback("auto");
    about.boolean("zoom", "First narrow the grid to where the posterior is; default: unless `points` is set");
    about.integer("max_points", "A larger grid is refused").between(1, 1e15).fallback(1'000'000);
    kit::Sweep::describe(about);
  }

  explicit Grid(SamplerSetup& setup)
      : sweep_(setup),
        lattice_(setup.space()),
        position_(setup.dimension()),
        pass_points_(setup.space().batch()),
        scan_(setup.text("layout") == "axes"),
        points_given_(setup.has("points")),
        zooming_(setup.boolean("zoom", !points_given_ && !scan_)) {
    if (scan_ && zooming_) throw OptionError("zoom", "zoom needs layout = \"full\"");
    const std::vector<std::int64_t> counts =
        points_given_ ? setup.integers("points")
                      : std::vector(setup.dimension(), default_points(setup.dimension(), scan_));
    total_ = checked_size(setup, counts);
    for (std::size_t i = 0; i < counts.size(); ++i) lattice_.add_axis(counts[i], is_linear(setup, i));
    integrates_ = !scan_ && std::ranges::count(counts, 1) == 0;
  }

  void plan(Chain&, Plan& plan) const {
    const auto pass = static_cast<double>(total_);
    kit::Sweep::show_progress(plan, passes_ * pass + sweep_.done(), (passes_ + 1) * pass);
  }

  void step(Chain& chain) {
    const auto place = [&](std::uint64_t node, std::span<double> x) { place_node(chain.space(), node, x); };
    const auto take = [&](std::uint64_t node, PointView point) { take_node(chain, node, point); };
    if (!sweep_.advance(chain, total_, place, take)) return;
    if (!zooming_) return chain.finish();
    const bool moved = lattice_.zoom(pass_log_weights_);
    zooming_ = moved && ++passes_ < most_zooms;
    if (moved) {
      sweep_.rewind();
    } else {
      for (std::uint64_t node = 0; node < total_; ++node) take_node(chain, node, pass_points_[node]);
      chain.finish();
    }
    pass_log_weights_.clear();
    pass_points_.clear();
  }

  void report(Chain& chain, Report& report) const {
    report.set("nodes", total_);
    report.set("scouting_passes", passes_);
    if (!report.complete()) return;
    if (!integrates_)
      return chain.note("the rows are cuts through the start, so their means are not the posterior's");
    if (const auto axis = lattice_.unresolved_axis())
      return kit::doubt_precision(chain, *axis, lattice_.axes()[*axis].middle());
    const double log_evidence = quadrature_.weights().log_sum();
    if (!std::isfinite(log_evidence)) return chain.doubt("the posterior is zero at every node of the grid");
    const double error = quadrature_.error();
    report.evidence(log_evidence, error);
    report.set("effective_nodes", quadrature_.weights().effective_size());
    if (passes_ == most_zooms) chain.doubt("the grid did not settle on the posterior; use `nested`");
    if (quadrature_.open_end_share() > max_share_beyond_ends)
      return chain.doubt(
          "the posterior runs on past the end of the grid, far out in a prior's tail; use `nested`");
    if (error <= coarse_error) return;
    const std::string message =
        "the grid is too coarse for this posterior: coarser grids within it differ by " +
        kit::rounded(error, 2) + " in ln Z. Raise `points`, set `zoom`, narrow the limits or use `nested`";
    // Either keeps a quadrature from being called converged, but a warning leaves the exit status at 0.
    points_given_ ? chain.warn(message) : chain.doubt(message);
  }

  void state(Archive& archive) {
    archive(sweep_, lattice_, zooming_, passes_, pass_log_weights_, pass_points_, quadrature_);
  }

 private:
  std::uint64_t checked_size(const SamplerSetup& setup, const std::vector<std::int64_t>& counts) const {
    double nodes = scan_ ? 0 : 1;
    for (const std::int64_t count : counts) {
      const auto along = static_cast<double>(count);
      nodes = scan_ ? nodes + along : nodes * along;
    }
    if (nodes > static_cast<double>(setup.integer("max_points")))
      throw OptionError(
          points_given_ ? "points" : "max_points",
          "a grid of " + kit::rounded(nodes) + " points over " + std::to_string(counts.size()) +
              " parameters is more than max_points = " + std::to_string(setup.integer("max_points")) +
              ". Lower `points`, raise `max_points`, scan with layout = \"axes\" or use `nested`");
    return static_cast<std::uint64_t>(nodes);
  }

  bool is_linear(const SamplerSetup& setup, std::size_t parameter) const {
    const Space space = setup.space();
    const std::string spacing = setup.text("spacing");
    if (spacing == "auto")
      return points_given_ || scan_ ? has_limits(space, parameter) : has_flat_prior(space, parameter);
    if (spacing == "linear" && !has_limits(space, parameter))
      throw OptionError("spacing", "linear spacing needs a min and a max for " + space.name(parameter));
    return spacing == "linear";
  }

  void place_node(const Space& space, std::uint64_t node, std::span<double> x) {
    const std::vector<Axis>& axes = lattice_.axes();
    if (scan_) {
      std::ranges::copy(space.start(), x.begin());
      std::size_t moving = 0;
      while (node >= axes[moving].count) node -= axes[moving++].count;
      x[moving] = axes[moving].values[node];
      return;
    }
    lattice_.locate(node, position_);
    for (std::size_t i = 0; i < axes.size(); ++i) x[i] = axes[i].values[position_[i]];
  }

  void take_node(Chain& chain, std::uint64_t node, PointView point) {
    if (scan_) return chain.record_weighted(point, point.logpost());
    lattice_.locate(node, position_);
    double log_weight = point.loglike();
    for (std::size_t i = 0; i < position_.size(); ++i)
      log_weight += lattice_.axes()[i].log_masses[position_[i]];
    if (zooming_) {
      pass_log_weights_.push_back(log_weight);
      return pass_points_.add().assign(point);
    }
    chain.record_weighted(point, log_weight);
    if (integrates_) quadrature_.add(lattice_.axes(), position_, log_weight);
  }

  kit::Sweep sweep_;
  Lattice lattice_;
  std::vector<std::size_t> position_;
  Batch pass_points_;  // of this pass, which is the last if the grid does not move
  bool scan_, points_given_, zooming_, integrates_ = false;
  std::uint64_t total_ = 0;
  int passes_ = 0;
  std::vector<double> pass_log_weights_;
  Quadrature quadrature_;
};

}  // namespace
}  // namespace ergode::grid

ERGODE_SAMPLER(ergode::grid::Grid)
