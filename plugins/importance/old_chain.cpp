#include "old_chain.hpp"

#include <fstream>
#include <kit/log_sums.hpp>
#include <kit/point_files.hpp>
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

/// What a chain's comments, or the files beside it, say about the run that made it.
struct Origin {
  std::string sampler;
  std::vector<std::size_t> sampled_columns;

  explicit Origin(const Table& table) {
    const fs::path file = table.file();
    if (table.find({"minuslogpost"})) {
      if (!file.filename().string().starts_with("chain_")) return;
      sampler = word_after(opening_of(file.parent_path() / "summary.json"), "\"sampler\"");
      // GetDist's list of names ends those that are not sampled with a star.
      std::istringstream names(opening_of(file.parent_path() / "chain.paramnames"));
      for (std::string name, label; names >> name && std::getline(names, label);)
        if (const auto column = table.find({name})) sampled_columns.push_back(*column);
    } else {
      const std::string comments = opening_of(file);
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
  Layout(const kit::PointTable& points, bool with_density) : table_(points.table()) {
    const Origin origin(table_);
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

}  // namespace

OldChain::OldChain(SamplerSetup& setup, bool with_density) {
  const std::size_t dimension = setup.dimension();
  std::vector<double> medians(dimension);
  setup.space().from_unit(std::vector(dimension, 0.5), medians);

  std::optional<std::string> missing;
  for (const std::string& file : kit::point_files(setup)) {
    const kit::PointTable points(setup, file);
    const Layout layout(points, with_density);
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
