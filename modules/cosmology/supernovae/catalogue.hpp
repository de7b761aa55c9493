// Reads a table of supernovae and its covariance, in the surveys' own formats.
#pragma once

#include <ergode/gaussian.hpp>
#include <ergode/module.hpp>

namespace cosmology {

struct Catalogue {
  std::vector<double> z, heliocentric_z;
  ergode::Gaussian likelihood;
};

struct Columns {
  std::size_t z = 0, heliocentric_z = 0, magnitude = 1;
  std::optional<std::size_t> error;

  explicit Columns(const ergode::Table& table) {
    const std::initializer_list<std::string> redshifts = {"z", "zHD", "zcmb", "redshift"};
    const std::initializer_list<std::string> magnitudes = {"mu", "m_b_corr", "mb", "magnitude"};
    if (table.find(redshifts) || table.find(magnitudes)) {
      z = table.any_column(redshifts);
      heliocentric_z = table.find({"zhel"}).value_or(z);
      magnitude = table.any_column(magnitudes);
      error =
          table.find({"muerr_final", "m_b_corr_err_diag", "dmb", "error", "muerr", "mu_err", "dmu", "sigma"});
    } else if (table.columns() == 3) {
      error = 2;
    } else if (table.columns() != 2) {
      table.fail(0, "name the columns z, mu and error in a header, or give just those, in that order");
    }
  }
};

/// Raw peak magnitudes would fit without complaint, and wrongly.
inline void refuse_unstandardised(const ergode::Table& table, const Columns& columns) {
  if (table.find({"mb"}) != columns.magnitude) return;
  for (const auto column : {table.find({"x1"}), table.find({"color", "c"})})
    for (std::size_t row = 0; column && row < table.rows(); ++row)
      if (table.real(row, *column) != 0)
        table.fail(row, "column " + table.name(*column) +
                            " is not 0, so mb needs a correction for stretch and colour, which this module "
                            "does not fit; give standardised magnitudes in a column called mu");
}

/// Whether the covariance leaves out the table's errors. Each survey has its habit.
inline bool adds_errors(ergode::Setup& setup, const ergode::Table& table, const Columns& columns) {
  if (!columns.error) {
    if (setup.boolean("add_errors", false))
      throw ergode::OptionError("add_errors", table.file() + " has no column 'error' to add");
    return false;
  }
  if (setup.has("add_errors")) return setup.boolean("add_errors");
  if (columns.error == table.find({"m_b_corr_err_diag"})) return false;
  if (columns.error == table.find({"muerr_final", "dmb"})) return true;
  throw ergode::OptionError(
      "covariance", "set add_errors to true if this covariance leaves out the errors in " + table.file() +
                        ", or to false if it includes them");
}

inline ergode::Cholesky read_factor(ergode::Setup& setup, const ergode::Table& table, const Columns& columns,
                                    const std::vector<std::size_t>& rows) {
  std::vector<double> variances(rows.size());
  if (!setup.has("covariance")) {
    if (!columns.error)
      throw ergode::OptionError("data",
                                table.file() + " has no column 'error', so set the option covariance");
    if (setup.has("add_errors"))
      throw ergode::OptionError("add_errors", "add_errors needs the option covariance");
    for (std::size_t i = 0; i < rows.size(); ++i)
      variances[i] = ergode::square(table.positive(rows[i], *columns.error));
    return ergode::Cholesky(variances);
  }
  if (adds_errors(setup, table, columns)) {
    for (std::size_t i = 0; i < rows.size(); ++i)
      if (table.real(rows[i], *columns.error) != 0)
        variances[i] = ergode::square(table.positive(rows[i], *columns.error));
  }
  // Systematic errors alone need not be positive definite.
  const std::string file = setup.path("covariance");
  const ergode::Matrix matrix = setup.read_matrix(file, table.rows(), ERGODE_MATRIX_SYMMETRIC);
  try {
    return {rows.size(), [&](std::size_t i, std::size_t j) {
              return matrix(rows[i], rows[j]) + (i == j ? variances[i] : 0);
            }};
  } catch (const ergode::NotPositiveDefinite& error) {
    table.fail(rows[error.row], "the covariance in " + file +
                                    " is not positive definite: it first fails at row " +
                                    std::to_string(rows[error.row] + 1) + ", which is this supernova's");
  }
}

inline Catalogue read_catalogue(ergode::Setup& setup) {
  const ergode::Table table = setup.read_table(setup.path("data"));
  const Columns columns(table);
  refuse_unstandardised(table, columns);
  const double zmin = setup.real("zmin", -HUGE_VAL), zmax = setup.real("zmax", HUGE_VAL);
  Catalogue catalogue;
  std::vector<std::size_t> rows;
  std::vector<double> magnitudes;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (const double z = table.real(row, columns.z); z <= zmin || z > zmax) continue;
    rows.push_back(row);
    catalogue.z.push_back(table.positive(row, columns.z));
    catalogue.heliocentric_z.push_back(table.positive(row, columns.heliocentric_z));
    magnitudes.push_back(table.real(row, columns.magnitude));
  }
  if (rows.empty())
    throw ergode::OptionError(setup.has("zmin") ? "zmin" : "zmax", "no supernova lies between zmin and zmax");
  catalogue.likelihood = {magnitudes, read_factor(setup, table, columns, rows)};
  return catalogue;
}

}  // namespace cosmology
