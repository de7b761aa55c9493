// Logistic regression on a table with one row per trial.
#include <ergode/lanes.hpp>
#include <numbers>
#include <set>

#include "../coordinates.hpp"

namespace {

using namespace ergode;

double outcome_in(const Table& table, std::size_t row, std::size_t column) {
  if (table.raw(row, column) == 0 || table.raw(row, column) == 1) return table.raw(row, column);
  const std::string text = table.text(row, column);
  for (const char* word : {"yes", "true"})
    if (strcasecmp(text.c_str(), word) == 0) return 1;
  for (const char* word : {"no", "false"})
    if (strcasecmp(text.c_str(), word) == 0) return 0;
  table.fail(row, "the response, column " + table.name(column) +
                      ", must be 0, 1, yes, no, true or false, not '" + text + "'");
}

/// By its name, or in a table without a header by its number.
std::size_t column_called(const Table& table, const std::string& name) {
  for (std::size_t column = 0; !table.has_header() && column < table.columns(); ++column)
    if (table.name(column) == name) return column;
  return table.column(name);
}

std::size_t response_column(const Setup& setup, const Table& table) {
  if (setup.has("response")) return column_called(table, setup.text("response"));
  return table.has_header() ? table.any_column({"y", "response", "outcome"}) : table.columns() - 1;
}

std::vector<std::size_t> predictor_columns(const Setup& setup, const Table& table, std::size_t response) {
  std::vector<std::size_t> columns;
  if (!setup.has("predictors")) {
    for (std::size_t column = 0; column < table.columns(); ++column)
      if (column != response) columns.push_back(column);
    return columns;
  }
  std::set<std::size_t> used{response};
  for (const std::string& name : setup.texts("predictors")) {
    columns.push_back(column_called(table, name));
    if (!used.insert(columns.back()).second)
      throw OptionError("predictors", "'" + name + "' is listed twice, or is the response");
  }
  return columns;
}

/// To mean 0 and standard deviation 1. False for a constant.
bool standardise(std::vector<double>& values) {
  if (std::ranges::min(values) == std::ranges::max(values)) return false;
  const auto count = static_cast<double>(values.size());
  const double mean = sum(values) / count;
  for (double& value : values) value -= mean;
  const double sd = std::sqrt(sum_of_squares(values) / (count - 1));
  for (double& value : values) value /= sd;
  return true;
}

struct Design {
  std::vector<std::vector<double>>
      columns;  // times 1 where the response is 1, else times -1; then padded with zeros
  std::size_t rows = 0;
  std::string names;

  explicit Design(const Setup& setup) {
    const Table table = setup.read_table(setup.path("data"));
    const std::size_t response = response_column(setup, table);
    if (setup.boolean("intercept")) {
      columns.emplace_back(table.rows(), 1.0);
      names = "the intercept";
    }
    for (const std::size_t column : predictor_columns(setup, table, response)) {
      columns.push_back(table.reals(column));
      names += (names.empty() ? "" : ", ") + table.name(column);
      if (setup.boolean("standardise") && !standardise(columns.back()))
        throw OptionError("standardise", "column " + table.name(column) + " is constant");
    }
    if (columns.empty()) throw OptionError("intercept", "there is neither an intercept nor a predictor");
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const double sign = 2 * outcome_in(table, row, response) - 1;
      for (std::vector<double>& column : columns) column[row] *= sign;
    }
    rows = table.rows();
    for (std::vector<double>& column : columns) column.resize(padded(rows));
  }
};

class LogisticRegression {
 public:
  static void describe(Description& about) {
    about.title("logistic_regression",
                "A yes-or-no response, whose log-odds are linear in a table's columns");
    about.thread_safe();
    about.text("keys", "The coefficients, scalars or vectors: the intercept, then one per predictor")
        .list()
        .required();
    about.path("data", "A table with one row per trial").required();
    about.text("response", "Its column; default: y, response or outcome, or without a header the last");
    about.text("predictors", "Their columns; default: all the others").list();
    about.boolean("intercept", "Whether the first coefficient is a constant term").fallback(true);
    about.boolean("standardise", "Shift and scale each predictor to mean 0 and sd 1").fallback(false);
  }

  explicit LogisticRegression(Setup& setup)
      : design_(setup),
        coefficients_(setup, "a regression on " + design_.names, design_.columns.size(),
                      design_.columns.size()),
        loglike_(setup.likelihood()),
        misses_(setup.output_array(setup.name() + ".miss_probability", {design_.rows})) {}

  void run(Block& block) const {
    const std::span<const double> beta = coefficients_.read(block);
    const std::span<double> misses = block[misses_];
    // Each factor is at most 2, so a thousand can share a logarithm.
    constexpr std::size_t rows_per_logarithm = 1000 * lane_count;
    Lanes loglike = Lanes::Zero(), product = Lanes::Ones();
    for (std::size_t row = 0; row < misses.size(); row += lane_count) {
      Lanes odds = Lanes::Zero();  // the log-odds of each observed response
      for (std::size_t k = 0; k < beta.size(); ++k) odds += beta[k] * lanes_at(&design_.columns[k][row]);
      const Lanes tail = (-odds.abs()).exp();
      const Lanes miss =
          tail.max((-1e300 * odds).min(1)) / (1 + tail);  // 1 on top where the odds are negative
      loglike += odds.min(0);
      product *= 1 + tail;
      if (row + lane_count <= misses.size()) {
        std::copy_n(miss.data(), lane_count, &misses[row]);
      } else {
        std::copy_n(miss.data(), misses.size() - row, &misses[row]);
      }
      if ((row + lane_count) % rows_per_logarithm == 0)
        loglike -= std::exchange(product, Lanes::Ones()).log();
    }
    // Each row of padding has even odds.
    const auto padding = static_cast<double>(padded(misses.size()) - misses.size());
    block[loglike_] = (loglike - product.log()).sum() + padding * std::numbers::ln2;
  }

  void pullback(Pullback& block) const {
    const std::span<const double> misses = block[misses_], miss_adjoints = block.adjoint(misses_);
    const std::span<double> by_odds = block.scratch(misses.size());
    const double adjoint = block.adjoint(loglike_);
    for (std::size_t row = 0; row < misses.size(); ++row) by_odds[row] = adjoint * misses[row];
    for (std::size_t row = 0; row < miss_adjoints.size(); ++row)
      by_odds[row] -= miss_adjoints[row] * misses[row] * (1 - misses[row]);
    coefficients_.pull_back(block, [&](std::size_t k) {
      return dot(std::span(design_.columns[k]).first(design_.rows), by_odds);
    });
  }

 private:
  Design design_;
  targets::Coordinates coefficients_;
  Output loglike_;
  OutputArray misses_;  // by row, the probability of the response that was not observed
};

}  // namespace

ERGODE_MODULE(LogisticRegression)
