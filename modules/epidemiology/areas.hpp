// The names of the areas of a map, as the tables of one study share them.
#pragma once

#include <algorithm>
#include <ergode/table.hpp>
#include <string>
#include <vector>

namespace ergode::epidemiology {

/// A cell as a name. A number counts by its value, since a spreadsheet may save 4 as 4.0.
inline std::string area_name(const Table& table, std::size_t row, std::size_t column) {
  const double number = table.raw(row, column);
  if (std::abs(number) < 1e15 && number == std::round(number)) return std::to_string(std::llround(number));
  std::string name = table.text(row, column);
  if (name.empty()) table.fail(row, "column " + table.name(column) + " needs the name of an area");
  return name;
}

/// Where `areas` has this name, in any letter case; its size if it has not.
inline std::size_t find_area(const std::vector<std::string>& areas, const std::string& name) {
  const auto same = [&](const std::string& area) { return strcasecmp(area.c_str(), name.c_str()) == 0; };
  return static_cast<std::size_t>(std::ranges::find_if(areas, same) - areas.begin());
}

inline std::size_t area_in(const Table& table, std::size_t row, std::size_t column,
                           const std::vector<std::string>& areas) {
  const std::string name = area_name(table, row, column);
  const std::size_t index = find_area(areas, name);
  if (index == areas.size()) table.fail(row, "the table of areas has no area '" + name + "'");
  return index;
}

}  // namespace ergode::epidemiology
