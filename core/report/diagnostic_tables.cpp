#include "report/diagnostic_tables.hpp"

#include <set>

#include "config/words.hpp"

namespace ergode::core {

DiagnosticTables diagnostic_tables(const Summary& summary) {
  constexpr std::size_t most_digits = 6, most_columns = 16;
  struct Group {
    std::set<std::string> columns;
    std::map<int, std::map<std::string, std::string>> rows;
  };
  DiagnosticTables tables;
  std::map<std::string, Group> groups;
  for (const auto& [key, value] : summary.diagnostics) {
    const std::string text = key.starts_with(audit_prefix) ? "" : value_text(value);
    const std::vector<std::string> parts = split_words(key, ".");
    if (text.empty()) {
      tables.complete = false;
    } else if (parts.size() == 3 && parts[1].size() <= most_digits &&
               parts[1].find_first_not_of("0123456789") == std::string::npos &&
               groups[parts[0]].columns.size() < most_columns) {
      groups[parts[0]].columns.insert(parts[2]);
      groups[parts[0]].rows[std::stoi(parts[1])][parts[2]] = text;
    } else {
      tables.single.push_back({key, text});
    }
  }
  for (auto& [name, group] : groups) {
    TextRows& rows = tables.groups.emplace_back(TextRows{{name}});
    rows[0].insert(rows[0].end(), group.columns.begin(), group.columns.end());
    for (auto& [number, cells] : group.rows) {
      rows.push_back({std::to_string(number)});
      for (const std::string& column : group.columns) rows.back().push_back(cells[column]);
    }
  }
  return tables;
}

}  // namespace ergode::core
