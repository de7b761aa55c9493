// summary.json, in both directions.
#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "store/summary_json.hpp"
#include "support/errors.hpp"

namespace ergode::core {
namespace {

using Json = nlohmann::ordered_json;

// Each of these lists a struct's plain fields once, for the writer and for the reader.

void parameter_fields(auto& parameter, auto field) {
  field("label", parameter.label);
  field("derived", parameter.derived);
  field("mean", parameter.mean);
  field("sd", parameter.sd);
  field("mcse", parameter.mcse);
  field("mcse_sd", parameter.mcse_sd);
  field("tail_shape", parameter.tail_shape);
  field("tail_cut_short", parameter.tail_cut_short);
  field("nonfinite_draws", parameter.nonfinite_draws);
  field("ess_bulk", parameter.ess_bulk);
  field("ess_tail", parameter.ess_tail);
  field("rhat", parameter.rhat);
}

void quantile_fields(auto& quantiles, auto field) {
  for (std::size_t q = 0; q < quantile_levels.size(); ++q)
    field(fmt::format("{}", quantile_levels[q]), quantiles[q]);
}

void circular_fields(auto& parameter, auto field) {
  field("circular_mean", parameter.circular_mean);
  field("circular_sd", parameter.circular_sd);
}

void best_fields(auto& best, auto field) {
  field("logpost", best.logpost);
  field("loglike", best.loglike);
  field("chi2", best.chi2);
  field("parameters", best.parameters);
  field("derived", best.derived);
}

void evidence_fields(auto& evidence, auto field) {
  field("value", evidence.value);
  field("error", evidence.error);
}

void module_fields(auto& module, auto field) {
  field("seconds", module.seconds);
  field("calls", module.calls);
  field("failures", module.failures);
  field("rejections", module.rejections);
  field("reads", module.reads);
  field("writes", module.writes);
}

void check_fields(auto& check, auto field) {
  field("draws", check.draws);
  field("ess", check.ess);
  field("rhat", check.rhat);
}

void run_fields(auto& summary, auto field) {
  field("sampler", summary.sampler);
  field("stages", summary.stages);
  field("seed", summary.seed);
  field("converged", summary.converged);
  field("stop_reason", summary.stop_reason);
  field("evaluations", summary.evaluations);
  field("gradients", summary.gradients);
  field("failures", summary.failures);
  field("seconds", summary.seconds);
  field("warnings", summary.warnings);
  field("weighted", summary.weighted);
  field("chains", summary.chains);
  field("draws", summary.draws);
  field("discarded", summary.discarded);
  field("restarts", summary.restarts);
  field("thinning", summary.thinning);
  field("acceptance", summary.acceptance);
  field("max_loglike", summary.max_loglike);
}

/// operator[] would search all the keys so far, and there may be thousands of parameters.
Json& add_key(Json& object, const std::string& key) {
  return object.get_ref<Json::object_t&>().emplace_back(key, Json()).second;
}

struct Writer {
  Json& object;

  void operator()(const std::string& key, const auto& value) const { object[key] = value; }
  void operator()(const std::string& key, const NamedValues& values) const {
    Json& named = object[key] = Json::object();
    for (const auto& [name, value] : values) add_key(named, name) = value;
  }
};

double as_real(const Json& item) { return item.is_null() ? unknown : item.get<double>(); }

/// A missing key leaves the field as it is.
struct Reader {
  const Json& object;

  void operator()(const std::string& key, auto& value) const {
    if (object.contains(key)) object[key].get_to(value);
  }
  void operator()(const std::string& key, double& value) const {
    if (object.contains(key)) value = as_real(object[key]);
  }
  void operator()(const std::string& key, NamedValues& values) const {
    for (const auto& [name, value] : members(key)) values.emplace_back(name, as_real(value));
  }
  const Json::object_t& members(const std::string& key) const {
    static const Json::object_t none;
    return has(key) ? object[key].get_ref<const Json::object_t&>() : none;
  }
  bool has(const std::string& key) const { return object.contains(key) && !object[key].is_null(); }
};

/// Writes the elements from `next` on as nested arrays, from one axis inwards.
Json value_json(const ergode_value& value, std::uint32_t axis, std::size_t& next) {
  if (axis < value.rank) {
    Json list = Json::array();
    for (std::size_t i = 0; i < value.shape[axis]; ++i) list.push_back(value_json(value, axis + 1, next));
    return list;
  }
  const std::size_t i = next++;
  const auto* reals = static_cast<const double*>(value.data);
  if (value.type == ERGODE_REAL) return reals[i];
  if (value.type == ERGODE_INTEGER) return static_cast<const std::int64_t*>(value.data)[i];
  if (value.type == ERGODE_BOOLEAN) return static_cast<const std::uint8_t*>(value.data)[i] != 0;
  if (value.type == ERGODE_STRING) return static_cast<const char* const*>(value.data)[i];
  if (value.type == ERGODE_COMPLEX) return Json::array({reals[2 * i], reals[2 * i + 1]});
  return nullptr;
}

Json diagnostics_json(const std::map<std::string, Value>& diagnostics) {
  Json root = Json::object();
  for (const auto& [key, value] : diagnostics) {
    Json* place = &root;
    std::size_t begin = 0;
    for (std::size_t dot = 0; (dot = key.find('.', begin)) != std::string::npos; begin = dot + 1) {
      Json& inner = (*place)[key.substr(begin, dot - begin)];
      if (!inner.is_null() && !inner.is_object()) break;  // "a" has a value, so "a.b" stays one key
      place = &inner;
    }
    std::size_t next = 0;
    (*place)[key.substr(begin)] = value_json(value.view(), 0, next);
  }
  return root;
}

void gather_elements(const Json& item, std::vector<const Json*>& elements) {
  if (!item.is_array()) return elements.push_back(&item);
  for (const Json& inner : item) gather_elements(inner, elements);
}

Value parse_value(const Json& item) {
  std::vector<std::size_t> shape;
  std::size_t count = 1;
  for (const Json* level = &item; level->is_array(); level = &level->front()) {
    count *= shape.emplace_back(level->size());
    if (level->empty()) break;
  }
  std::vector<const Json*> elements;
  gather_elements(item, elements);
  if (elements.size() != count) shape = {elements.size()};
  ergode_type type = ERGODE_ABSENT;
  for (const Json* element : elements) {
    const ergode_type own = element->is_string()           ? ERGODE_STRING
                            : element->is_boolean()        ? ERGODE_BOOLEAN
                            : element->is_number_integer() ? ERGODE_INTEGER
                                                           : ERGODE_REAL;
    type = type == ERGODE_ABSENT || type == own ? own : ergode_type{ERGODE_REAL};
  }
  Value value;
  value.reshape(elements.empty() ? ergode_type{ERGODE_REAL} : type, shape);
  void* const data = value.view().data;
  for (std::size_t i = 0; i < elements.size(); ++i) {
    if (type == ERGODE_STRING) value.set_text(i, elements[i]->get<std::string>().c_str());
    if (type == ERGODE_BOOLEAN) static_cast<std::uint8_t*>(data)[i] = elements[i]->get<bool>();
    if (type == ERGODE_INTEGER) elements[i]->get_to(static_cast<std::int64_t*>(data)[i]);
    if (type == ERGODE_REAL) static_cast<double*>(data)[i] = as_real(*elements[i]);
  }
  return value;
}

void parse_diagnostics(const Json::object_t& members, const std::string& prefix,
                       std::map<std::string, Value>& diagnostics) {
  for (const auto& [key, item] : members) {
    if (item.is_object())
      parse_diagnostics(item.get_ref<const Json::object_t&>(), prefix + key + ".", diagnostics);
    else
      diagnostics[prefix + key] = parse_value(item);
  }
}

Summary read_summary(const Json& root) {
  Summary summary;
  const Reader reader{root};
  run_fields(summary, reader);
  for (const auto& [name, item] : reader.members("parameters")) {
    ParameterSummary& parameter = summary.parameters.emplace_back(ParameterSummary{.name = name});
    parameter_fields(parameter, Reader{item});
    circular_fields(parameter, Reader{item});
    quantile_fields(parameter.quantiles, Reader{item.at("quantiles")});
    if (item.contains("mcse_quantiles"))
      quantile_fields(parameter.mcse_quantiles, Reader{item["mcse_quantiles"]});
  }
  if (reader.has("best")) best_fields(*(summary.best = BestPoint{}), Reader{root["best"]});
  if (reader.has("log_evidence"))
    evidence_fields(*(summary.log_evidence = Evidence{}), Reader{root["log_evidence"]});
  for (const auto& [name, item] : reader.members("modules"))
    module_fields(summary.modules.emplace_back(ModuleSummary{.name = name}), Reader{item});
  if (reader.has("history"))
    for (const Json& item : root["history"]) check_fields(summary.history.emplace_back(), Reader{item});
  parse_diagnostics(reader.members("diagnostics"), "", summary.diagnostics);
  return summary;
}

Json parse_object(std::string_view text, const std::string& file) {
  constexpr int deepest = 64;
  Json root = Json::parse(text, [&](int depth, Json::parse_event_t, Json&) {
    if (depth > deepest) throw InputError({file}, "it is nested too deeply to be one of Ergode's files");
    return true;
  });
  if (!root.is_object()) throw InputError({file}, "it is not one of Ergode's files");
  return root;
}

[[noreturn]] void refuse(const std::string& file, const Json::exception& error) {
  const std::string what = error.what();
  throw InputError({file},
                   "it is cut short, or not one of Ergode's files: " + what.substr(what.find(']') + 2));
}

}  // namespace

std::string summary_json(const Summary& summary) {
  Json root = {{"format", Summary::format}};
  run_fields(summary, Writer{root});
  if (summary.log_evidence) evidence_fields(*summary.log_evidence, Writer{root["log_evidence"]});
  Json parameters = Json::object(), modules = Json::object(), history = Json::array();
  for (const ParameterSummary& parameter : summary.parameters) {
    Json& item = add_key(parameters, parameter.name);
    parameter_fields(parameter, Writer{item});
    if (!std::isnan(parameter.circular_mean)) circular_fields(parameter, Writer{item});
    quantile_fields(parameter.quantiles, Writer{item["quantiles"]});
    quantile_fields(parameter.mcse_quantiles, Writer{item["mcse_quantiles"]});
  }
  for (const ModuleSummary& module : summary.modules) module_fields(module, Writer{modules[module.name]});
  for (const CheckRecord& check : summary.history) check_fields(check, Writer{history.emplace_back()});
  root["parameters"] = std::move(parameters);
  root["best"] = nullptr;
  if (summary.best) best_fields(*summary.best, Writer{root["best"]});
  root["modules"] = std::move(modules);
  root["history"] = std::move(history);
  root["diagnostics"] = diagnostics_json(summary.diagnostics);
  return root.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

Summary parse_summary(std::string_view json, const std::string& file) {
  try {
    const Json root = parse_object(json, file);
    if (!root.contains("format") || !root["format"].is_number_integer() || !root.contains("sampler"))
      throw InputError({file}, "it is not the summary of an Ergode run");
    if (root["format"] > Summary::format)
      throw InputError({file}, "its format, " + root["format"].dump() + ", needs a newer Ergode");
    return read_summary(root);
  } catch (const Json::exception& error) {
    refuse(file, error);
  }
}

std::string status_json(const RunStatus& status) {
  Json root;
  root["state"] = status.state;
  root["sampler"] = status.sampler;
  root["phase"] = status.phase;
  root["evaluations"] = status.evaluations;
  root["seconds"] = status.seconds;
  root["share_done"] = status.share_done;
  root["ess"] = status.ess;
  root["rhat"] = status.rhat;
  root["warnings"] = status.warnings;
  return root.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

RunStatus parse_status(std::string_view json, const std::string& file) {
  try {
    const Json root = parse_object(json, file);
    const Reader field{root};
    RunStatus status;
    field("state", status.state);
    field("sampler", status.sampler);
    field("phase", status.phase);
    field("evaluations", status.evaluations);
    field("seconds", status.seconds);
    field("warnings", status.warnings);
    return status;
  } catch (const Json::exception& error) {
    refuse(file, error);
  }
}

}  // namespace ergode::core
