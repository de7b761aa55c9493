#include "old_chain.hpp"

#include <fstream>
#include <iterator>
#include <kit/log_sums.hpp>
#include <kit/point_files.hpp>
#include <map>
#include <sstream>

namespace ergode::importance {
namespace {

namespace fs = std::filesystem;

/// The start of a file, or nothing. Dropping zero bytes makes the ASCII in UTF-16 readable.
std::string opening_of(const fs::path& file) {
  std::string text(1 << 16, '\0');
  std::ifstream(file, std::ios::binary).read(text.data(), static_cast<std::streamsize>(text.size()));
  std::erase(text, '\0');
  return text;
}

std::string word_after(const std::string& text, const std::string& marker) {
  const auto in_word = [](unsigned char letter) { return std::isalnum(letter) || letter == '_'; };
  const std::size_t at = text.find(marker);
  if (at == std::string::npos) return "";
  const auto begin =
      std::find_if(text.begin() + static_cast<std::ptrdiff_t>(at + marker.size()), text.end(), in_word);
  return {begin, std::find_if_not(begin, text.end(), in_word)};
}

using Limits = std::map<std::string, std::pair<double, double>>;

/// NaN for other text, such as GetDist's N for no limit.
double number_in(const std::string& word) {
  double number = 0;
  return std::istringstream(word) >> number ? number : NAN;
}

Limits limits_in_ranges(const std::string& text) {
  Limits limits;
  std::istringstream lines(text);
  for (std::string name, low, high, rest; lines >> name >> low >> high && std::getline(lines, rest);)
    limits[kit::plain_name(name)] = {number_in(low), number_in(high)};
  return limits;
}

/// From the copy of the values file in a CosmoSIS chain: "## [section]", then "## name = min [start] max".
Limits limits_in_comments(const std::string& text) {
  Limits limits;
  std::istringstream lines(text.substr(std::min(text.find("START_OF_VALUES_INI"), text.size())));
  for (std::string line, section;
       std::getline(lines, line) && line.find("END_OF_VALUES") == std::string::npos;) {
    std::istringstream stream(line);
    const std::vector<std::string> words(std::istream_iterator<std::string>(stream), {});
    if (words.size() == 2 && words[1].starts_with('[')) section = words[1].substr(1, words[1].size() - 2);
    if (words.size() >= 5 && words[2] == "=")
      limits[kit::plain_name(section + "." + words[1])] = {number_in(words[3]), number_in(words.back())};
  }
  return limits;
}

/// What a chain's comments, or the files beside it, say about the run that made it.
struct Origin {
  std::string sampler;
  std::vector<std::size_t> sampled_columns;
  Limits limits;
  bool scan = false, tempered = false;
  bool partial = false;  // its densities hold only a likelihood that was added to another chain

  explicit Origin(const Table& table) {
    const fs::path file = table.file();
    if (table.find({"minuslogpost"})) {
      tempered = file.filename().string().starts_with("samples_level");
      if (!file.filename().string().starts_with("chain_")) return;
      const std::string summary = opening_of(file.parent_path() / "summary.json");
      sampler = word_after(summary, "\"sampler\"");
      scan = sampler == "grid" && word_after(summary, "\"log_evidence\"") != "value";
      partial = word_after(summary, "\"added_likelihood\"") == "true";
      limits = limits_in_ranges(opening_of(file.parent_path() / "chain.ranges"));
      // GetDist's list of names ends those that are not sampled with a star.
      std::istringstream names(opening_of(file.parent_path() / "chain.paramnames"));
      for (std::string name, label; names >> name && std::getline(names, label);)
        if (const auto column = table.find({name})) sampled_columns.push_back(*column);
    } else {
      const std::string comments = opening_of(file);
      limits = limits_in_comments(comments);
      sampler = word_after(comments, "#sampler=");
      const std::size_t varied = std::strtoul(word_after(comments, "#n_varied=").c_str(), nullptr, 10);
      for (std::size_t column = 0; column < std::min(varied, table.columns()); ++column)
        sampled_columns.push_back(column);
    }
  }
};

/// Where a table keeps its rows' weights and densities.
class Layout {
 public:
  Layout(const kit::PointTable& points, const Origin& origin, bool with_density) : table_(points.table()) {
    if (origin.scan) refuse("comes from a scan or an unfinished grid, whose rows are not draws");
    if (origin.tempered) refuse("holds a hot level of `tempering`, whose rows do not follow the posterior");
    if (origin.partial && with_density)
      refuse(
          "was reweighted with add = true, so it does not hold its whole posterior. Start from the original "
          "chain");
    for (const std::size_t column : origin.sampled_columns)
      if (!points.uses(column))
        refuse("sampled " + table_.name(column) +
               ", which this pipeline does not. Reweighting cannot fix or "
               "drop a parameter: sample it here too, or run afresh");
    for (const char* other : {"list", "star", "maxlike", "fisher"})
      if (origin.sampler == other)
        refuse("comes from the sampler `" + origin.sampler + "`, whose rows are not draws");

    weight_ = table_.find({"weight"});
    log_weight_ = weight_ ? std::nullopt : table_.find({"log_weight"});
    // CosmoSIS leaves an earlier weight to be multiplied in, and a grid's weights implied.
    if (!weight_ && log_weight_) weight_ = table_.find({"old_weight"});
    if (log_weight_) earlier_log_weight_ = table_.find({"old_log_weight"});
    from_prior_ = origin.sampler == "prior" || origin.sampler == "apriori";
    if (!weight_ && !log_weight_ && origin.sampler == "grid") log_weight_ = table_.column("post");

    density_ =
        from_prior_ ? table_.find({"logprior", "prior"}) : table_.find({"minuslogpost", "post", "logpost"});
    if (!density_ && with_density)
      refuse(
          "has no column `minuslogpost` or `post` for the posterior that it was drawn from. To apply only a "
          "further likelihood, set add = true");
    if (density_ && density_ == table_.find({"minuslogpost"})) sign_ = -1;
  }

  /// Whether the rows follow the prior alone.
  bool from_prior() const { return from_prior_; }

  OldChain::Row read(std::size_t row) const {
    double log_weight = 0;
    if (weight_) {
      if (table_.real(row, *weight_) < 0) table_.fail(row, "the weight is negative");
      log_weight = std::log(table_.real(row, *weight_));
    }
    for (const auto& column : {log_weight_, earlier_log_weight_})
      if (column) log_weight += logarithm(row, *column, 1);
    const double log_density = density_ ? logarithm(row, *density_, sign_) : NAN;
    return {log_density == kit::log_of_zero ? kit::log_of_zero : log_weight, log_density};
  }

 private:
  double logarithm(std::size_t row, std::size_t column, double sign) const {
    return sign * table_.raw(row, column) == kit::log_of_zero ? kit::log_of_zero
                                                              : sign * table_.real(row, column);
  }
  [[noreturn]] void refuse(const std::string& why) const {
    throw OptionError("file", table_.file() + " " + why);
  }

  const Table& table_;
  std::optional<std::size_t> weight_, log_weight_, earlier_log_weight_, density_;
  double sign_ = 1;
  bool from_prior_ = false;
};

std::vector<OldChain::LiftedLimit> find_lifted(const Limits& old, const Space& space) {
  std::vector<OldChain::LiftedLimit> lifted;
  for (std::size_t i = 0; i < space.dimension(); ++i) {
    const auto found = old.find(kit::plain_name(space.name(i)));
    if (found == old.end()) continue;
    const auto [low, high] = found->second;
    if (space.lower()[i] < low) lifted.push_back({i, low});
    if (space.upper()[i] > high) lifted.push_back({i, high});
  }
  return lifted;
}

}  // namespace

OldChain::OldChain(SamplerSetup& setup, bool with_density) {
  const std::size_t dimension = setup.dimension();
  std::vector<double> medians(dimension);
  setup.space().from_unit(std::vector(dimension, 0.5), medians);

  std::optional<std::string> missing;
  for (const std::string& file : kit::point_files(setup)) {
    const kit::PointTable points(setup, file);
    const Origin origin(points.table());
    const Layout layout(points, origin, with_density);
    if (with_density && !missing) lifted_limits = find_lifted(origin.limits, setup.space());
    if (missing.value_or(points.missing()) != points.missing())
      throw OptionError("file", file + " has other parameters than the files before it");
    if (layout.from_prior() && !with_density)
      setup.warn(file + " holds draws from the prior, so its own likelihood takes no part in the result");
    missing = points.missing();
    new_parameters.clear();
    for (std::size_t i = 0; i < dimension; ++i)
      if (!points.has(i)) new_parameters.push_back(i);

    for (const std::size_t row : points.rows()) {
      const Row read = layout.read(row);
      if (read.log_weight == kit::log_of_zero) continue;
      points.append(row, medians, values);
      const auto last = values.end() - static_cast<std::ptrdiff_t>(dimension);
      if (rows.empty() || !std::equal(last, values.end(), last - static_cast<std::ptrdiff_t>(dimension)))
        runs.push_back(rows.size());
      rows.push_back(read);
    }
  }
  if (rows.empty()) throw OptionError("file", "no row of the chain has any weight");
  if (!new_parameters.empty())
    setup.warn("the chain has no column for " + *missing + ": those values are drawn from the prior");
  runs.push_back(rows.size());
}

}  // namespace ergode::importance
