#include "store/column_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "support/files.hpp"

namespace ergode::core {
namespace {

// Readers split these files at white space, so a name must stay one word.
std::string as_word(std::string name) {
  std::ranges::replace_if(
      name, [](unsigned char c) { return c <= ' ' || c == '*' || c == '?' || c == '#'; }, '_');
  return name;
}

std::string as_line(std::string label) {
  std::ranges::replace_if(
      label, [](unsigned char c) { return c < ' '; }, ' ');
  return label;
}

std::string bound_text(double bound) { return std::isfinite(bound) ? fmt::format("{}", bound) : "N"; }

}  // namespace

std::string chain_header(const Columns& columns) {
  std::string header = "# weight minuslogpost";
  for (std::size_t i = 0; i < columns.value_count(); ++i) header += " " + as_word(columns.value(i).name);
  header += " logprior loglike";
  for (const std::string& name : columns.statistics) header += " " + as_word(name);
  return header + "\n";
}

void write_getdist_files(const std::filesystem::path& folder, const Columns& columns) {
  std::string names, ranges;
  for (std::size_t i = 0; i < columns.value_count(); ++i) {
    const Column& column = columns.value(i);
    const std::string name = as_word(column.name);
    names += name + (i < columns.sampled.size() ? "" : "*");
    names += column.label.empty() ? "\n" : "\t" + as_line(column.label) + "\n";
    ranges += fmt::format("{} {} {}{}\n", name, bound_text(column.lower), bound_text(column.upper),
                          column.periodic ? " periodic" : "");
  }
  names += "logprior*\t\\ln\\pi\nloglike*\t\\ln L\n";
  for (const std::string& name : columns.statistics) names += as_word(name) + "*\n";
  replace_file(folder / "chain.paramnames", names);
  replace_file(folder / "chain.ranges", ranges);
}

}  // namespace ergode::core
