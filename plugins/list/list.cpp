// Evaluates the points of a file, in its order.
#include <ergode/sampler.hpp>
#include <kit/weighted/point_files.hpp>
#include <kit/weighted/sweep.hpp>
#include <vector>

namespace ergode {
namespace {

class List {
 public:
  static void describe(SamplerDescription& about) {
    about.title("list", "Evaluates the points that a file lists");
    about.not_posterior();
    about.allows_stochastic();
    kit::describe_point_files(about,
                              "Tables with a column for each parameter, chain files or output folders");
    kit::Sweep::describe(about);
  }

  explicit List(SamplerSetup& setup) : sweep_(setup) {
    for (const std::string& path : kit::point_paths(setup))
      for (const SavedFile& file : kit::saved_run(setup, path).files()) add_points(setup, {setup, file});
  }

  void plan(Chain&, Plan& plan) const { kit::Sweep::show_progress(plan, sweep_.done(), total_); }

  void step(Chain& chain) {
    const auto place = [&](std::uint64_t index, std::span<double> x) {
      std::copy_n(&values_[index * x.size()], x.size(), x.begin());
    };
    const auto take = [&](std::uint64_t, PointView point) {
      chain.record_weighted(point, 0);
      outside_ += !std::isfinite(point.logprior());
    };
    if (sweep_.advance(chain, total_, place, take)) chain.finish();
  }

  void report(Chain& chain, Report& report) const {
    report.set("points", sweep_.done());
    report.set("outside_prior", outside_);
    if (outside_ > 0)
      chain.warn(std::to_string(outside_) + " of the " + std::to_string(sweep_.done()) +
                 " points lie outside the prior and were not evaluated; widen the limits to include them");
  }

  void state(Archive& archive) { archive(sweep_, outside_); }

 private:
  void add_points(const SamplerSetup& setup, const kit::ParameterTable& points) {
    if (!points.missing().empty())
      setup.warn(points.table().file() + " has no column for " + points.missing() +
                 ", so the start value is used");
    for (const std::size_t row : points.rows()) points.append(row, setup.space().start(), values_);
    total_ += points.rows().size();
  }

  kit::Sweep sweep_;
  std::vector<double> values_;
  std::uint64_t total_ = 0, outside_ = 0;
};

}  // namespace
}  // namespace ergode

ERGODE_SAMPLER(ergode::List)
