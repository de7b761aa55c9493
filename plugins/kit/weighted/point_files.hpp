// Reads points from tables and from the chain files of Ergode and CosmoSIS, matching columns by name.
#pragma once

#include <algorithm>
#include <cctype>
#include <ergode/sampler.hpp>
#include <ergode/saved_run.hpp>
#include <kit/text.hpp>
#include <optional>
#include <string>
#include <vector>

namespace ergode::kit {

/// "Section--Name" and "section.name" are one name.
inline std::string plain_name(std::string name) {
  for (char& letter : name) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  if (const std::size_t dashes = name.find("--"); dashes != std::string::npos) name.replace(dashes, 2, ".");
  return name;
}

/// One file's rows, and where the sampled parameters are in them. Valid during set-up.
class ParameterTable {
 public:
  /// Chooses no `rows`. Errors name `option`.
  ParameterTable(Table table, const Space& space, std::string option)
      : table_(std::move(table)), option_(std::move(option)) {
    match_columns(space);
  }

  /// For a file of `saved_run`.
  ParameterTable(const SamplerSetup& setup, const SavedFile& file)
      : ParameterTable(file.table(), setup.space(), "file") {
    if (file.first_row() == table_.rows())
      throw OptionError(
          "burn", "burn leaves none of the " + std::to_string(table_.rows()) + " rows of " + table_.file());
    const auto thin = static_cast<std::size_t>(setup.integer("thin"));
    for (std::size_t row = file.first_row(); row < table_.rows(); row += thin) rows_.push_back(row);
  }

  const Table& table() const { return table_; }
  /// Those that `burn` and `thin` leave.
  const std::vector<std::size_t>& rows() const { return rows_; }
  /// By parameter.
  const std::vector<std::optional<std::size_t>>& columns() const { return columns_; }
  bool has(std::size_t parameter) const { return columns_[parameter].has_value(); }
  /// The names of the sampled parameters that have no column, for a message.
  const std::string& missing() const { return missing_; }

  /// Appends a row's parameters to `values`; one without a column gets its entry of `fallback`.
  void append(std::size_t row, std::span<const double> fallback, std::vector<double>& values) const {
    for (std::size_t i = 0; i < columns_.size(); ++i)
      values.push_back(has(i) ? table_.real(row, *columns_[i]) : fallback[i]);
  }

 private:
  void match_columns(const Space& space) {
    const std::size_t dimension = space.dimension();
    if (!table_.has_header() && table_.columns() != dimension)
      throw OptionError(option_, table_.file() + " has no header, so it needs one column for each of the " +
                                     std::to_string(dimension) + " sampled parameters, but it has " +
                                     std::to_string(table_.columns()));
    for (std::size_t i = 0; i < dimension; ++i) {
      columns_.push_back(table_.has_header() ? find_parameter(space, i) : i);
      if (!has(i)) add_to_list(missing_, space.name(i));
    }
    if (std::ranges::any_of(columns_, [](const auto& column) { return column.has_value(); })) return;
    std::string names;
    for (std::size_t i = 0; i < table_.columns(); ++i) add_to_list(names, table_.name(i));
    throw OptionError(option_, table_.file() + " has no column for any sampled parameter (" + missing_ +
                                   "); its columns are " + names);
  }

  /// By its full name, or by its name without the section if no other parameter shares that.
  std::optional<std::size_t> find_parameter(const Space& space, std::size_t parameter) const {
    const auto bare = [&](std::size_t i) {
      return plain_name(space.name(i).substr(space.name(i).find('.') + 1));
    };
    if (const auto column = find_column(plain_name(space.name(parameter)))) return column;
    for (std::size_t other = 0; other < space.dimension(); ++other)
      if (other != parameter && bare(other) == bare(parameter)) return std::nullopt;
    return find_column(bare(parameter));
  }

  std::optional<std::size_t> find_column(const std::string& name) const {
    std::optional<std::size_t> found;
    for (std::size_t column = 0; column < table_.columns(); ++column) {
      if (plain_name(table_.name(column)) != name) continue;
      // CosmoSIS repeats a sampled parameter in upper case when it is also an extra output.
      if (found && table_.name(*found) == table_.name(column))
        throw OptionError(option_, table_.file() + " has two columns called " + name);
      if (!found) found = column;
    }
    return found;
  }

  Table table_;
  std::string option_;
  std::vector<std::optional<std::size_t>> columns_;
  std::vector<std::size_t> rows_;
  std::string missing_;
};

inline void describe_point_files(SamplerDescription& about, const std::string& help) {
  about.path("file", help).list().required();
  about.real("burn", "Rows to skip at the start of each file: a count, or a fraction below 1")
      .at_least(0)
      .fallback(0);
  about.integer("thin", "Use one row in this many").between(1, 1e15).fallback(1);
}

/// The paths of the option `file`.
inline std::vector<std::string> point_paths(const SamplerSetup& setup) {
  std::vector<std::string> paths = setup.texts("file");
  if (paths.empty()) throw OptionError("file", "name at least one file");
  return paths;
}

/// Reads one of them, under the option `burn`.
inline SavedRun saved_run(const SamplerSetup& setup, const std::string& path) {
  const double burn = setup.real("burn");
  if (burn > 1 && burn != std::floor(burn))
    throw OptionError("burn", "burn is a whole number of rows, or a fraction below 1");
  return {setup, path, burn};
}

}  // namespace ergode::kit
