// The likelihood of a disease survey: of the animals tested in an area and a year, each is positive with
// that area's prevalence.
#include <ergode/lanes.hpp>
#include <ergode/module.hpp>

#include "../areas.hpp"

namespace {

using namespace ergode;
using namespace ergode::epidemiology;

double count_in(const Table& table, std::size_t row, std::size_t column) {
  const double count = table.real(row, column);
  if (count < 0 || count != std::round(count))
    table.fail(row, "column " + table.name(column) + " needs a count, not " + table.text(row, column));
  return count;
}

class BinomialCounts {
 public:
  static void describe(Description& about) {
    about.title("binomial_counts", "Positive tests by area and year, against the prevalence of a disease");
    about.thread_safe();
    about.path("data", "A table with the columns area, year, tested and positive").required();
  }

  explicit BinomialCounts(Setup& setup)
      : prevalence_(setup.input_array("disease.prevalence", 2)), loglike_(setup.likelihood()) {
    const ergode_value map = setup.find("disease.prevalence").value;
    const Found names = setup.find("disease.areas"), first = setup.find("disease.first_year");
    if (!names.fixed() || names.value.type != ERGODE_STRING || !first.fixed() ||
        first.value.type != ERGODE_INTEGER || map.count == 0 || map.shape[1] != names.value.count) {
      throw std::runtime_error(
          "an earlier module, such as wasting_disease, must write disease.prevalence by year and area, with "
          "the constants disease.areas and disease.first_year");
    }
    const std::span<const char*> areas = elements<const char*>(names.value);
    read_counts(setup.read_table(setup.path("data")), {areas.begin(), areas.end()},
                elements<std::int64_t>(first.value)[0], static_cast<std::int64_t>(map.shape[0]));
  }

  void run(Block& block) const {
    const std::span<const double> prevalence = block[prevalence_];
    const std::span<double> chances = block.scratch(counts_.size());
    std::size_t outcomes = 0;
    for (const Survey& survey : surveys_) {
      const double p = prevalence[survey.cell];
      if (p < 0 || p > 1) return block.reject("a prevalence is outside [0, 1]");
      if (survey.positive > 0) chances[outcomes++] = p;
      if (survey.negative > 0) chances[outcomes++] = 1 - p;
    }
    std::ranges::fill(chances.subspan(outcomes), 1);
    Lanes sums = Lanes::Zero();
    for (std::size_t i = 0; i < chances.size(); i += lane_count)
      sums += lanes_at(&counts_[i]) * lanes_at(&chances[i]).log();
    const double loglike = log_combinations_ + sums.sum();
    if (std::isinf(loglike)) return block.reject("a count is impossible at a prevalence of 0 or 1");
    block[loglike_] = loglike;
  }

  void pullback(Pullback& block) const {
    const std::span<const double> prevalence = block[prevalence_];
    const std::span<double> adjoints = block.adjoint(prevalence_);
    if (adjoints.empty()) return;
    for (const Survey& survey : surveys_) {
      const double p = prevalence[survey.cell];
      const double up = survey.positive > 0 ? survey.positive / p : 0;
      const double down = survey.negative > 0 ? survey.negative / (1 - p) : 0;
      adjoints[survey.cell] += block.adjoint(loglike_) * (up - down);
    }
  }

 private:
  struct Survey {
    std::size_t cell;
    double positive, negative;
  };

  void read_counts(const Table& table, const std::vector<std::string>& areas, std::int64_t first_year,
                   std::int64_t years) {
    const std::size_t area = table.column("area"), year = table.column("year");
    const std::size_t tested = table.column("tested"), positive = table.column("positive");
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const double step = table.real(row, year) - static_cast<double>(first_year);
      if (step < 0 || step >= static_cast<double>(years) || step != std::round(step)) {
        table.fail(row, "the year " + table.text(row, year) + " is not one of the model's, " +
                            std::to_string(first_year) + " to " + std::to_string(first_year + years - 1));
      }
      const double n = count_in(table, row, tested), k = count_in(table, row, positive);
      if (k > n) table.fail(row, "more animals are positive than were tested");
      surveys_.push_back(
          {static_cast<std::size_t>(step) * areas.size() + area_in(table, row, area, areas), k, n - k});
      log_combinations_ += std::lgamma(n + 1) - std::lgamma(k + 1) - std::lgamma(n - k + 1);
      for (const double count : {k, n - k})
        if (count > 0) counts_.push_back(count);
    }
    counts_.resize(padded(counts_.size()));
  }

  InputArray prevalence_;
  Output loglike_;
  std::vector<Survey> surveys_;
  std::vector<double> counts_;  // the surveys' that are not 0, in order; then padded with zeros
  double log_combinations_ = 0;
};

}  // namespace

ERGODE_MODULE(BinomialCounts)
