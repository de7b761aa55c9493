// The spread of chronic wasting disease over a map, from Mehl's MALTS paper (equation 5.1). Each year
//   p <- alpha (delta - p) p (1 - p) + W p,
// where W holds gamma for neighbouring areas and its rows sum to 1.
#include <ergode/module.hpp>
#include <set>

#include "../areas.hpp"

namespace {

using namespace ergode;
using namespace ergode::epidemiology;

class WastingDisease {
 public:
  static void describe(Description& about) {
    about.title("wasting_disease", "The yearly prevalence of a disease that grows in each area and spreads");
    about.thread_safe();
    about.path("areas", "A table with the columns area and infected (1 for those that start so, else 0)")
        .required();
    about.path("neighbours", "A table with the columns area and neighbour; one row serves both ways")
        .required();
    about.integer("first_year", "The year of the starting prevalences").between(-1e6, 1e6).fallback(0);
    about.integer("years", "Yearly steps after that").between(1, 1e4).fallback(27);
  }

  explicit WastingDisease(Setup& setup)
      : alpha_(setup.input("disease.alpha")),
        delta_(setup.input("disease.delta")),
        gamma_(setup.input("disease.gamma")),
        start_(setup.input_array("disease.start", ERGODE_ANY_RANK)) {
    const std::vector<std::string> areas = read_areas(setup.read_table(setup.path("areas")));
    read_neighbours(setup.read_table(setup.path("neighbours")), areas);
    if (const std::size_t given = setup.find("disease.start").value.count; given > 0) check_starts(given);
    areas_ = areas.size();
    const auto years = static_cast<std::size_t>(setup.integer("years"));
    prevalence_ = setup.output_array("disease.prevalence", {years + 1, areas.size()});
    setup.constant("disease.areas", areas);
    setup.constant("disease.first_year", setup.integer("first_year"));
  }

  void run(Block& block) const {
    const double alpha = block[alpha_], delta = block[delta_], gamma = block[gamma_];
    const std::span<const double> start = block[start_];
    const std::span<double> p = block[prevalence_];
    check_starts(start.size());
    std::fill_n(p.begin(), areas_, 0.0);
    for (std::size_t k = 0; k < infected_.size(); ++k) p[infected_[k]] = start[k];

    for (std::size_t at = 0; at + areas_ < p.size(); at += areas_) {
      const double* const now = &p[at];
      double* const next = &p[at + areas_];
      for (std::size_t i = 0; i < areas_; ++i)
        next[i] = now[i] + alpha * (delta - now[i]) * now[i] * (1 - now[i]);
      for (const auto& [a, b] : borders_) {
        const double flow = gamma * (now[b] - now[a]);
        next[a] += flow;
        next[b] -= flow;
      }
    }
  }

  /// Steps back through the years.
  void pullback(Pullback& block) const {
    if (block.adjoint(prevalence_).empty()) return;
    const double alpha = block[alpha_], delta = block[delta_], gamma = block[gamma_];
    const std::span<const double> p = block[prevalence_];
    const std::span<double> by_p = block.scratch(p.size());
    std::ranges::copy(block.adjoint(prevalence_), by_p.begin());
    double by_alpha = 0, by_delta = 0, by_gamma = 0;
    for (std::size_t after = p.size() - areas_; after > 0; after -= areas_) {
      const double *now = &p[after - areas_], *by_next = &by_p[after];
      double* const by_now = &by_p[after - areas_];
      for (std::size_t i = 0; i < areas_; ++i) {
        const double room = delta - now[i], mixed = now[i] * (1 - now[i]);
        by_alpha += by_next[i] * room * mixed;
        by_delta += by_next[i] * alpha * mixed;
        by_now[i] += by_next[i] * (1 + alpha * (room * (1 - 2 * now[i]) - mixed));
      }
      for (const auto& [a, b] : borders_) {
        const double by_flow = by_next[a] - by_next[b];
        by_gamma += by_flow * (now[b] - now[a]);
        by_now[a] -= by_flow * gamma;
        by_now[b] += by_flow * gamma;
      }
    }
    block.adjoint(alpha_) += by_alpha;
    block.adjoint(delta_) += by_delta;
    block.adjoint(gamma_) += by_gamma;
    const std::span<double> by_start = block.adjoint(start_);
    for (std::size_t k = 0; k < by_start.size(); ++k) by_start[k] += by_p[infected_[k]];
  }

 private:
  std::vector<std::string> read_areas(const Table& table) {
    const std::size_t name = table.column("area"), infected = table.column("infected");
    std::vector<std::string> areas;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      areas.push_back(area_name(table, row, name));
      if (find_area(areas, areas.back()) != row)
        table.fail(row, "area '" + areas.back() + "' is listed twice");
      const double flag = table.real(row, infected);
      if (flag != 0 && flag != 1)
        table.fail(row, "infected must be 0 or 1, not " + table.text(row, infected));
      if (flag == 1) infected_.push_back(row);
    }
    if (infected_.empty()) throw OptionError("areas", table.file() + ": no area starts infected");
    return areas;
  }

  void read_neighbours(const Table& table, const std::vector<std::string>& areas) {
    const std::size_t first = table.column("area"), second = table.any_column({"neighbour", "neighbor"});
    std::set<std::pair<std::size_t, std::size_t>> pairs;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const std::size_t a = area_in(table, row, first, areas), b = area_in(table, row, second, areas);
      if (a == b) table.fail(row, "area '" + areas[a] + "' cannot be its own neighbour");
      pairs.insert(std::minmax(a, b));
    }
    borders_.assign(pairs.begin(), pairs.end());
  }

  void check_starts(std::size_t given) const {
    if (given == infected_.size()) return;
    throw OptionError("areas", std::to_string(infected_.size()) +
                                   " areas start infected, but disease.start has " + std::to_string(given) +
                                   " values");
  }

  Input alpha_, delta_, gamma_;
  InputArray start_;
  OutputArray prevalence_;  // year by area
  std::vector<std::size_t> infected_;
  std::vector<std::pair<std::size_t, std::size_t>> borders_;
  std::size_t areas_ = 0;
};

}  // namespace

ERGODE_MODULE(WastingDisease)
