// Reads a table of BAO measurements.
#pragma once

#include <algorithm>
#include <cctype>
#include <cstring>
#include <ergode/gaussian.hpp>
#include <ergode/module.hpp>

namespace cosmology {

enum class Quantity { dv_over_rs, dm_over_rs, dh_over_rs, da_over_rs, rs_over_dv, h_times_rs };

struct Measurements {
  std::vector<double> z;
  std::vector<Quantity> quantities;
  ergode::Gaussian likelihood;
};

/// Takes "DM_over_rs", "D_M/r_d" and the like for one name.
inline Quantity read_quantity(const ergode::Table& table, std::size_t row, std::size_t column) {
  std::string name;
  for (const unsigned char c : table.text(row, column))
    if (c != '_' && c != ' ' && c != '*') name += static_cast<char>(std::tolower(c));
  for (const auto& [from, to] : {std::pair("over", "/"), {"rdrag", "rs"}, {"rd", "rs"}, {"bao", ""}})
    if (const std::size_t at = name.find(from); at != std::string::npos)
      name.replace(at, std::strlen(from), to);
  const std::vector<std::string> names = {"dv/rs", "dm/rs", "dh/rs", "da/rs", "rs/dv", "hzrs"};
  const auto found = std::ranges::find(names, name);
  if (found == names.end())
    table.fail(row, "the quantity '" + table.text(row, column) +
                        "' is none of DV_over_rs, DM_over_rs, DH_over_rs, DA_over_rs, rs_over_DV and Hz_rs");
  return static_cast<Quantity>(found - names.begin());
}

struct Columns {
  std::size_t z = 0, value = 1, quantity = 0;
  std::optional<std::size_t> error, correlation;

  explicit Columns(const ergode::Table& table) {
    if (table.find({"z", "z_eff", "zeff", "redshift", "value", "value at z", "quantity", "observable"})) {
      z = table.any_column({"z", "z_eff", "zeff", "redshift"});
      value = table.any_column({"value", "value at z", "mean"});
      quantity = table.any_column({"quantity", "observable", "type"});
      error = table.find({"error", "sigma", "sd", "err"});
      correlation = table.find({"correlation", "corr", "r", "rho"});
    } else if (table.columns() == 3 || table.columns() == 4) {
      quantity = table.columns() - 1;
      if (table.columns() == 4) error = 2;
    } else {
      table.fail(0, "name the columns z, value and quantity in a header, or give just those, in that order");
    }
  }
};

/// 0 for a cell that is left blank.
inline double read_correlation(const ergode::Table& table, std::size_t row, std::size_t column) {
  if (const std::string text = table.text(row, column); text.empty() || text == "-") return 0;
  if (std::abs(table.real(row, column)) >= 1) table.fail(row, "a correlation must lie between -1 and 1");
  return table.real(row, column);
}

/// From the errors, and the correlations between the two rows at one redshift.
inline ergode::Cholesky factor_of_errors(const ergode::Table& table, const Columns& columns) {
  const std::size_t count = table.rows();
  std::vector<double> errors, correlations(count);
  std::vector<std::size_t> order(count), partners(count, count);
  for (std::size_t i = 0; i < count; ++i) {
    errors.push_back(table.positive(i, *columns.error));
    if (columns.correlation) correlations[i] = read_correlation(table, i, *columns.correlation);
    order[i] = i;
  }
  const auto z_of = [&](std::size_t row) { return table.real(row, columns.z); };
  std::ranges::stable_sort(order, {}, z_of);
  for (std::size_t i = 0; i < count; ++i) {
    if (correlations[i] == 0) continue;
    const std::span rows(std::ranges::lower_bound(order, z_of(i), {}, z_of),
                         std::ranges::upper_bound(order, z_of(i), {}, z_of));
    if (rows.size() != 2)
      table.fail(i,
                 "a correlation needs exactly two rows at its redshift; for more, set the option covariance");
    const std::size_t other = rows[0] + rows[1] - i;
    if (correlations[other] != 0 && correlations[other] != correlations[i])
      table.fail(i, "the other row at this redshift gives another correlation");
    correlations[other] = correlations[i];
    partners[i] = other, partners[other] = i;
  }
  return {count, [&](std::size_t i, std::size_t j) {
            return errors[i] * errors[j] * (i == j ? 1 : partners[i] == j ? correlations[i] : 0);
          }};
}

inline Measurements read_measurements(ergode::Setup& setup) {
  const ergode::Table table = setup.read_table(setup.path("data"));
  const Columns columns(table);
  Measurements measurements;
  std::vector<double> values;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    measurements.z.push_back(table.positive(row, columns.z));
    values.push_back(table.positive(row, columns.value));
    measurements.quantities.push_back(read_quantity(table, row, columns.quantity));
  }
  if (setup.has("covariance")) {
    if (columns.error) setup.note("the covariance file takes the place of the errors in " + table.file());
    measurements.likelihood = {values, setup.read_covariance(setup.path("covariance"), table.rows())};
  } else if (columns.error) {
    measurements.likelihood = {values, factor_of_errors(table, columns)};
  } else {
    throw ergode::OptionError("data", table.file() + " has no column 'error', so set the option covariance");
  }
  return measurements;
}

}  // namespace cosmology
