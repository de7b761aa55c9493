#include "model/parameter_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "config/limits.hpp"
#include "support/names.hpp"
#include "tables/table.hpp"

namespace ergode::core {
namespace {

const std::map<std::string, std::vector<std::string>>& prior_arguments() {
  static const std::map<std::string, std::vector<std::string>> arguments = {
      {"uniform", {}},
      {"loguniform", {}},
      {"normal", {"mean", "sd"}},
      {"lognormal", {"mu", "sigma"}},
      {"exponential", {"scale", "rate"}},
      {"gamma", {"shape", "scale", "rate"}},
      {"beta", {"alpha", "beta"}},
      {"cauchy", {"location", "scale"}},
      {"tabulated", {"file", "x", "density", "normalise"}}};
  return arguments;
}

class Reader {
 public:
  Reader(const std::string& key, const Setting& table) : key_(key), table_(table) {
    if (const Setting* prior = table.find("prior")) kind_ = prior->as_string();
    check_keys();
  }

  ParameterTable read(std::size_t room) {
    read_size(room);
    ParameterTable parameter;
    if (kind_ == "tabulated") parameter.file = read_points();
    bool priors_differ = false;
    for (const Setting& entry : table_.children())
      if (entry.is_list() && entry.key() != "x" && entry.key() != "density") {
        check_length(entry);
        priors_differ |= entry.key() != "start" && entry.key() != "label" && entry.key() != "periodic";
      }

    ParameterElement element;
    double median = 0;
    for (index_ = 0; index_ < size_; ++index_) {
      element.name = table_.find("size") ? fmt::format("{}_{}", key_, index_) : key_;
      if (index_ == 0 || priors_differ) {
        element.prior = checked_prior();
        element.scale = element.prior->scale();
        median = element.prior->inverse_cdf(0.5);
      }
      element.label = label();
      element.periodic = periodic(element.prior->support());
      element.start = start(element, median);
      parameter.elements.push_back(element);
    }
    return parameter;
  }

 private:
  [[noreturn]] void refuse(const Setting& place, const std::string& message) const {
    throw InputError(place.where(), "parameter '" + key_ + "': " + message);
  }

  void check_keys() const {
    std::vector<std::string> kinds;
    for (const auto& [kind, arguments] : prior_arguments()) kinds.push_back(kind);
    if (!prior_arguments().contains(kind_))
      refuse(*table_.find("prior"),
             "there is no prior '" + kind_ + "'" +
                 nearest_hint(lower_case(kind_).starts_with("gauss") ? "normal" : kind_, kinds) +
                 ". The priors are " + join(kinds));
    std::vector<std::string> valid = prior_arguments().at(kind_);
    valid.insert(valid.end(), {"prior", "min", "max", "start", "label", "periodic", "size"});
    for (const Setting& entry : table_.children())
      if (std::ranges::find(valid, entry.key()) == valid.end())
        refuse(entry, fmt::format("there is no key '{}'{}. With a {} prior the keys are {}", entry.key(),
                                  nearest_hint(entry.key(), valid), kind_, join(valid)));
  }

  void read_size(std::size_t room) {
    const Setting* size = table_.find("size");
    const double wanted = size ? size->as_real() : 1;
    if (!(wanted >= 1) || wanted != std::trunc(wanted))
      refuse(*size, "'size' must be an integer >= 1, but is " + describe(*size));
    if (wanted > static_cast<double>(room))
      refuse(size ? *size : table_,
             fmt::format("this takes the dimension past the limit of {}", limits::dimension));
    size_ = static_cast<std::size_t>(wanted);
  }

  void check_length(const Setting& list) const {
    if (!table_.find("size"))
      refuse(list, "'" + list.key() + "' may be a list only in a vector, which needs 'size'");
    if (list.children().size() != size_)
      refuse(list,
             fmt::format("'{}' has {} values, but 'size' is {}", list.key(), list.children().size(), size_));
  }

  /// The current element's value of a key; null if the key is absent.
  const Setting* find(std::string_view key) const {
    const Setting* entry = table_.find(key);
    return entry && entry->is_list() ? &entry->children()[index_] : entry;
  }

  double number(const char* key, std::optional<double> fallback = std::nullopt) const {
    const Setting* entry = find(key);
    if (!entry && !fallback) refuse(table_, fmt::format("a {} prior needs '{}'", kind_, key));
    if (entry && (!entry->is_number() || std::isnan(entry->as_real())))
      refuse(*entry, fmt::format("'{}' must be a number, but is {}", key, describe(*entry)));
    return entry ? entry->as_real() : *fallback;
  }

  double scale_or_rate() const {
    if (!find("rate")) return number("scale");
    if (find("scale")) refuse(*find("rate"), "give 'scale' or 'rate', not both");
    require_positive(number("rate"), "rate");
    return 1 / number("rate");
  }

  std::optional<std::filesystem::path> read_points() {
    const Setting *file = table_.find("file"), *x = table_.find("x"), *density = table_.find("density");
    if (file ? x || density : !x || !density || !x->is_list() || !density->is_list())
      refuse(table_, "a tabulated prior needs either 'file', or the lists 'x' and 'density'");
    if (!file) {
      for (const Setting& item : x->children()) x_.push_back(item.as_real());
      for (const Setting& item : density->children()) density_.push_back(item.as_real());
      return std::nullopt;
    }
    try {
      read_points_file(read_table(file->as_path()));
    } catch (const InputError& error) {
      refuse(*file, error.what());
    }
    return file->as_path();
  }

  void read_points_file(const Table& points) {
    if (points.columns() != 2)
      throw InputError(points.where(0),
                       fmt::format("a prior has two columns, x and the density, not {}", points.columns()));
    const bool falling = points.number(0, 0) > points.number(points.rows() - 1, 0);
    for (std::size_t i = 0; i < points.rows(); ++i) {
      const std::size_t row = falling ? points.rows() - 1 - i : i;
      x_.push_back(points.number(row, 0));
      density_.push_back(points.number(row, 1));
      if (i > 0 && !(x_[i] > x_[i - 1])) throw InputError(points.where(row), "x is repeated or out of order");
      if (!(density_[i] >= 0)) throw InputError(points.where(row), "a density must be a number >= 0");
    }
  }

  PriorPointer make_prior() const {
    if (kind_ == "uniform") return uniform_prior({number("min"), number("max")});
    if (kind_ == "loguniform") return loguniform_prior({number("min"), number("max")});
    const Range cut{number("min", Range().lower), number("max", Range().upper)};
    if (kind_ == "normal") return normal_prior(number("mean"), number("sd"), cut);
    if (kind_ == "lognormal") return lognormal_prior(number("mu"), number("sigma"), cut);
    if (kind_ == "exponential") return exponential_prior(scale_or_rate(), cut);
    if (kind_ == "gamma") return gamma_prior(number("shape"), scale_or_rate(), cut);
    if (kind_ == "beta") return beta_prior(number("alpha"), number("beta"), cut);
    if (kind_ == "cauchy") return cauchy_prior(number("location"), number("scale"), cut);
    return tabulated_prior(x_, density_, cut, !find("normalise") || find("normalise")->as_boolean());
  }

  PriorPointer checked_prior() const {
    try {
      return make_prior();
    } catch (const std::invalid_argument& error) {
      // A flag that changed the parameter is the likelier culprit.
      const auto flagged =
          std::ranges::find_if(table_.children(), [](const Setting& s) { return s.where().line == 0; });
      refuse(flagged == table_.children().end() ? table_ : *flagged, error.what());
    }
  }

  std::string label() const {
    if (!find("label")) return "";
    std::string text = find("label")->as_string();
    if (text.size() > 1 && text.starts_with('$') && text.ends_with('$'))
      text = text.substr(1, text.size() - 2);
    if (std::ranges::any_of(text, [](unsigned char c) { return c < ' '; }))
      refuse(*find("label"),
             "the label holds a control character; put LaTeX in single quotes, as in '\\theta'");
    const bool shared = table_.find("size") && !table_.find("label")->is_list() && !text.empty();
    return shared ? fmt::format("{{{}}}_{{{}}}", text, index_) : text;
  }

  bool periodic(const Range& support) const {
    if (!find("periodic") || !find("periodic")->as_boolean()) return false;
    if (!std::isfinite(support.upper - support.lower))
      refuse(*find("periodic"), "a periodic parameter needs a finite min and max");
    return true;
  }

  double start(const ParameterElement& element, double median) const {
    const Range& support = element.prior->support();
    const double value = number("start", median);
    if (std::isinf(element.prior->log_density(value))) {
      const bool within = value >= support.lower && value <= support.upper;
      refuse(find("start") ? *find("start") : table_,
             fmt::format("the start, {}, is outside the prior, {}", value,
                         within ? "whose density there is 0 or infinite"
                                : fmt::format("[{}, {}]", support.lower, support.upper)));
    }
    return element.periodic && value == support.upper ? support.lower : value;
  }

  const std::string& key_;
  const Setting& table_;
  std::string kind_ = "uniform";
  std::size_t size_ = 1, index_ = 0;
  std::vector<double> x_, density_;
};

}  // namespace

ParameterTable read_parameter_table(const std::string& key, const Setting& table, std::size_t room) {
  return Reader(key, table).read(room);
}

}  // namespace ergode::core
