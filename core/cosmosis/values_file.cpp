#include "cosmosis/values_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "config/words.hpp"
#include "support/names.hpp"

namespace ergode::core {
namespace {

struct WrittenPrior {
  Setting entry;
  bool used = false;
};
using Priors = std::map<std::string, WrittenPrior>;  // by "section.name"

[[noreturn]] void refuse(const Setting& entry, const std::string& message) {
  throw InputError(entry.where(), "'" + entry.key() + "': " + message);
}

/// The likely reason why a word of `entry` is not a number, to end a message.
const char* advice_on(const std::string& word, const Setting& entry) {
  if (word.starts_with('$')) return "; that variable is not set";
  if (word.find(',') != word.npos) return "; use a decimal point, and spaces between numbers";
  if (word.find_first_of("#;") != word.npos) return "; a comment needs a space before it";
  if (word.find_first_of("\"'") != word.npos) return "; remove the quotes";
  if (word.starts_with("−") || word.starts_with("–")) return "; a minus sign must be the plain hyphen";
  return entry.as_string().find('=') != word.npos ? "; an indented line continues the one above" : "";
}

std::vector<Setting> numbers(const Setting& entry, std::span<const std::string> words) {
  std::vector<Setting> parsed;
  for (const std::string& word : words) {
    const std::optional<Setting> number = ini_number(word);
    if (number && !std::isnan(number->as_real())) {
      parsed.push_back(*number);
      continue;
    }
    refuse(entry, "'" + word + "' is not a number" + advice_on(word, entry));
  }
  return parsed;
}

Priors collect_priors(const std::vector<Ini>& files) {
  Priors priors;
  for (const Ini& file : files)
    for (const std::string& name : file.sections()) {
      const Setting section = file.section(name);
      for (const Setting& entry : section.children()) {
        const auto [first, is_new] =
            priors.emplace(lower_case(name) + "." + entry.key(), WrittenPrior{entry});
        if (!is_new) refuse(entry, "it has a prior already, at " + first->second.entry.where().text());
      }
    }
  return priors;
}

/// A varied parameter, as its line of the values file and then its prior describe it.
class Varied {
 public:
  Varied(const Setting& entry, double min, double start, double max)
      : entry_(entry), min_(min), start_(start), max_(max) {
    table_.place_like(entry);
  }

  void apply_prior(const Setting& prior) {
    const std::vector<std::string> words = split_words(prior.as_string());
    const std::string kind = words.empty() ? "" : lower_case(words[0].substr(0, 3));
    const auto arguments = [&](std::size_t skipped, std::size_t count, const char* form) {
      if (words.size() != skipped + count) refuse(prior, fmt::format("this prior is written as '{}'", form));
      return numbers(prior, std::span(words).subspan(skipped));
    };
    const auto set = [&](const char* key, Setting value) {
      table_.set(key, std::move(value)).place_like(prior);
    };
    table_.place_like(prior);
    if (kind == "uni") {
      narrow(prior, arguments(1, 2, "uniform LOWER UPPER"));
    } else if (kind == "gau" || kind == "nor") {
      const std::vector<Setting> given = arguments(1, 2, "gaussian MEAN SIGMA");
      set("prior", Setting::string("normal"));
      set("mean", given[0]);
      set("sd", given[1]);
    } else if (kind == "exp") {
      set("prior", Setting::string("exponential"));
      set("scale", arguments(1, 1, "exponential BETA")[0]);
      narrow(prior, {Setting::real(0), Setting::real(INFINITY)});
    } else if (kind == "one") {
      set("prior", Setting::string("loguniform"));
      narrow(prior, arguments(1, 2, "oneoverx LOWER UPPER"));
    } else if (kind == "tab" || kind == "loa") {
      if (words.size() != 2) narrow(prior, arguments(2, 2, "tabulated FILE [LOWER UPPER]"));
      set("prior", Setting::string("tabulated"));
      set("file", Setting::string(Setting::string(words[1]).as_path().string()));
      set("normalise", Setting::boolean(false));
    } else {
      const std::vector<std::string> kinds = {"uniform", "gaussian", "exponential", "oneoverx", "tabulated"};
      const std::string word = words.empty() ? "" : words[0];
      refuse(prior, "there is no prior '" + word + "'" + nearest_hint(word, kinds) + ". The priors are " +
                        join(kinds));
    }
  }

  /// Without `has_start`, the start is only the middle of the limits.
  Setting finish(bool has_start, std::vector<std::string>& warnings) {
    const bool inside = start_ >= min_ && start_ <= max_;
    table_.set("min", Setting::real(min_)).place_like(entry_);
    if (inside && std::isfinite(start_) && (has_start || !table_.find("file")))
      table_.set("start", Setting::real(start_)).place_like(entry_);
    table_.set("max", Setting::real(max_)).place_like(entry_);
    if (has_start && !inside)
      warnings.push_back(
          fmt::format("{}: the start of '{}' is outside its prior, [{}, {}], so the prior's median is used",
                      entry_.where().text(), entry_.key(), min_, max_));
    return table_;
  }

 private:
  void narrow(const Setting& prior, const std::vector<Setting>& limits) {
    const double lower = limits[0].as_real(), upper = limits[1].as_real();
    if (!(lower < upper)) refuse(prior, "the prior's lower limit must be below its upper one");
    if (!(lower < max_ && upper > min_))
      refuse(prior, fmt::format("the prior lies outside the limits [{}, {}] at {}", min_, max_,
                                entry_.where().text()));
    min_ = std::max(min_, lower);
    max_ = std::min(max_, upper);
  }

  const Setting& entry_;
  double min_, start_, max_;
  Setting table_;
};

Setting translate_parameter(const Setting& entry, WrittenPrior* prior, std::vector<std::string>& warnings) {
  const std::vector<Setting> given = numbers(entry, split_words(entry.as_string()));
  if (given.empty() || given.size() > 3)
    refuse(entry,
           fmt::format("a parameter is a value, 'min max' or 'min start max', not {} numbers", given.size()));
  if (given.size() == 1) return Setting(given[0]).place_like(entry);

  const double min = given.front().as_real(), max = given.back().as_real();
  const double start = given.size() == 3 ? given[1].as_real() : std::midpoint(min, max);
  if (min > max) refuse(entry, fmt::format("min ({}) is above max ({})", min, max));
  if (start < min || start > max)
    refuse(entry, fmt::format("the start, {}, is outside the limits [{}, {}]", start, min, max));
  if (min == max) return Setting::real(min).place_like(entry);

  Varied varied(entry, min, start, max);
  if (prior) prior->used = true;
  if (prior) varied.apply_prior(prior->entry);
  return varied.finish(given.size() == 3, warnings);
}

}  // namespace

Setting translate_parameters(const Ini& values, const std::vector<Ini>& prior_files,
                             std::vector<std::string>& warnings) {
  Priors priors = collect_priors(prior_files);
  Setting parameters;
  std::vector<std::string> keys;
  for (const std::string& name : values.sections()) {
    const Setting section = values.section(name);
    for (const Setting& entry : section.children()) {
      const auto prior = priors.find(keys.emplace_back(lower_case(name) + "." + entry.key()));
      parameters.set_path(
          {lower_case(name), entry.key()},
          translate_parameter(entry, prior == priors.end() ? nullptr : &prior->second, warnings));
    }
  }
  for (const auto& [key, prior] : priors) {
    if (prior.used || prior.entry.offered()) continue;
    const bool fixed = std::ranges::find(keys, key) != keys.end();
    warnings.push_back(fmt::format(
        "{}: the prior on {} has no effect: {}", prior.entry.where().text(), key,
        fixed ? "the parameter is fixed" : "there is no such parameter" + nearest_hint(key, keys)));
  }
  return parameters;
}

}  // namespace ergode::core
