#include "report/report.hpp"

#include <fmt/core.h>

#include "report/advice.hpp"
#include "report/comparison.hpp"
#include "report/diagnostic_tables.hpp"
#include "report/latex.hpp"
#include "report/plots.hpp"
#include "report/summary_text.hpp"
#include "support/names.hpp"
#include "support/wording.hpp"

namespace ergode::core::report {
namespace {

constexpr std::string_view head = R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="generator" content="Ergode">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, Helvetica, Arial, sans-serif; color: #222; background: #fff; margin: 0; padding: 8px 24px 48px }
body > * { max-width: 1010px; margin-left: auto; margin-right: auto; box-sizing: border-box }
h1 { font-size: 24px; overflow-wrap: anywhere }
h2 { font-size: 19px; margin-top: 36px; padding-bottom: 4px; border-bottom: 1px solid #ddd }
h3 { font-size: 15px; margin-bottom: 4px }
.verdict { border-left: 6px solid; border-radius: 4px; padding: 6px 18px; margin-bottom: 12px; overflow-wrap: anywhere }
.verdict h2 { margin: 8px 0 0; border: 0; padding: 0 }
.verdict p, .verdict ul { margin: 4px 0 8px }
.good { border-color: #1a7f4b; background: #eaf6ef }
.doubtful { border-color: #c77d00; background: #fff6e2 }
.bad { border-color: #c0152f; background: #fdecee }
.scroll { overflow-x: auto; margin-bottom: 12px }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 3px 10px; text-align: right; white-space: nowrap; border-bottom: 1px solid #e6e6e6 }
th { border-bottom-color: #888 }
th:first-child, td:first-child { text-align: left; padding-left: 0; white-space: normal }
td.poor { color: #c0152f; font-weight: bold }
.math { font: 17px "STIX Two Text", "Times New Roman", serif; margin-right: 8px }
sub, sup { line-height: 0 }
.quiet, figcaption { color: #5c5c5c; font-size: 13px }
code { background: #00000012; padding: 1px 4px; border-radius: 3px; font-size: 13px }
.figures { display: flex; flex-wrap: wrap; gap: 8px 16px }
figure { margin: 12px 0; max-width: 100% }
figcaption { width: 0; min-width: 100% }
svg { display: block; max-width: 100%; height: auto }
.wide { max-width: none }
.wide figure { overflow: auto }
#full:checked ~ figure svg { max-width: none }
@media print { figure, .verdict { break-inside: avoid } #full, #full + label { display: none } }
</style>
)";

constexpr std::size_t most_table_rows = 2000;

std::string element(const std::string& tag, const std::string& markup, const std::string& css_class = "") {
  return fmt::format("<{0}{1}>{2}</{0}>\n", tag, css_class.empty() ? "" : " class=\"" + css_class + "\"",
                     markup);
}

std::string bullet_list(const std::vector<std::string>& texts, std::string (*to_markup)(std::string_view)) {
  std::string items;
  for (const std::string& text : texts) items += element("li", to_markup(text));
  return element("ul", items);
}

/// For our own sentences, in which backquotes mark code.
std::string with_code(std::string_view text) {
  std::string markup;
  bool open = false;
  for (const char c : escape(text)) c != '`' ? markup += c : markup += (open = !open) ? "<code>" : "</code>";
  return markup;
}

std::string cells_of(const std::vector<std::string>& row, const std::string& tag) {
  std::string cells;
  for (const std::string& cell : row) cells += element(tag, escape(cell));
  return cells;
}

std::string table_of(const TextRows& rows) {
  std::string markup;
  for (std::size_t r = 0; r < rows.size(); ++r)
    markup += element("tr", cells_of(rows[r], r == 0 ? "th" : "td"));
  return element("div", element("table", markup), "scroll");
}

std::string verdict(const PlottedRun& run, bool named) {
  const Summary& summary = run.summary;
  const bool unfinished = run.saved.state == SavedRun::State::unfinished;
  std::string title = unfinished ? "Not converged yet" : summary.converged ? "Converged" : "Not converged";
  if (summary.converged && !summary.warnings.empty())
    title += ", with " + count_of(summary.warnings.size(), "warning");
  std::string markup = element("h2", escape(named ? run.name + ": " + lower_case(title) : title));
  if (!summary.stop_reason.empty()) markup += element("p", "Why: " + escape(summary.stop_reason) + ".");
  if (!summary.warnings.empty()) markup += element("h3", "Warnings") + bullet_list(summary.warnings, escape);
  if (const std::vector<std::string> advice = advise(run.saved, summary); !advice.empty())
    markup += element("h3", "What to do") + bullet_list(advice, with_code);

  std::vector<std::string> facts;
  if (!summary.sampler.empty())
    facts.push_back("Sampler: " +
                    (summary.stages.size() > 1 ? join(summary.stages, ", then ") : summary.sampler));
  if (const std::string effort = effort_text(summary); !effort.empty()) facts.push_back(effort);
  if (run.saved.state == SavedRun::State::ended) facts.push_back("seed " + std::to_string(summary.seed));
  markup += element("p", escape(join(facts, "; ")), "quiet");
  const char* const mood = unfinished || (summary.converged && !summary.warnings.empty()) ? "doubtful"
                           : summary.converged                                            ? "good"
                                                                                          : "bad";
  return element("section", markup, std::string("verdict ") + mood);
}

/// ESS and R-hat stand out where they are too poor for any use.
std::string parameter_table(const Summary& summary) {
  const TextRows rows = parameter_rows(summary);
  std::string markup = element("tr", cells_of(rows[0], "th"));
  for (std::size_t p = 0; p < std::min(summary.parameters.size(), most_table_rows); ++p) {
    const ParameterSummary& parameter = summary.parameters[p];
    const std::vector<std::string>& row = rows[p + 1];
    std::string cells = element("td", parameter.label.empty() ? escape(row[0])
                                                              : from_latex(parameter.label).html() +
                                                                    element("span", escape(row[0]), "quiet"));
    for (std::size_t c = 1; c < row.size(); ++c) {
      const std::string& heading = rows[0][c];
      const double ess = heading == "tail ESS" ? parameter.ess_tail : parameter.ess_bulk;
      const bool poor = heading == "R-hat" ? parameter.rhat > 1.0105 : heading.ends_with("ESS") && ess < 100;
      cells += element("td", escape(row[c]), poor ? "poor" : "");
    }
    markup += element("tr", cells);
  }
  markup = element("div", element("table", markup), "scroll");
  if (summary.parameters.size() > most_table_rows)
    markup += element("p", with_code("`ergode summary` lists the rest."), "quiet");
  return markup;
}

std::string findings(const Summary& summary) {
  std::string markup = summary.parameters.empty() ? "" : parameter_table(summary);
  if (summary.log_evidence)
    markup += element("p", "Evidence: ln <i>Z</i> = " +
                               with_error(summary.log_evidence->value, summary.log_evidence->error));
  if (summary.best) {
    TextRows rows{{"parameter", "value"}};
    for (const NamedValues* values : {&summary.best->parameters, &summary.best->derived})
      for (const auto& [name, value] : *values)
        if (rows.size() <= most_table_rows) rows.push_back({name, fmt::format("{:.8g}", value)});
    markup += fmt::format("<details{}><summary>{}</summary>{}</details>\n",
                          summary.parameters.empty() ? " open" : "", best_point_text(*summary.best),
                          table_of(rows));
  }
  if (!markup.empty()) return markup;
  return element("p",
                 "There are no draws to show. A Markov chain has none until its warm-up ends, and a weighted "
                 "sampler none until it stops.");
}

TextRows module_rows(const Summary& summary) {
  TextRows rows{{"module", "calls", "time", "time per call", "rejections", "failures"}};
  for (const ModuleSummary& module : summary.modules)
    rows.push_back({module.name, with_commas(module.calls), duration_text(module.seconds),
                    duration_text(module.seconds / static_cast<double>(module.calls)),
                    with_commas(module.rejections), with_commas(module.failures)});
  return rows;
}

std::string diagnostics_markup(const Summary& summary) {
  DiagnosticTables tables = diagnostic_tables(summary);
  tables.single.insert(tables.single.begin(), {"from the sampler", "value"});
  tables.groups.insert(tables.groups.begin(), tables.single);
  std::string markup;
  for (TextRows& rows : tables.groups) {
    rows.resize(std::min(rows.size(), most_table_rows));
    if (rows.size() > 1) markup += table_of(rows);
  }
  return markup;
}

class Page {
 public:
  Page(const PlottedRuns& runs, const std::vector<std::string>& patterns)
      : runs_(runs), parameters_(choose_parameters(runs, patterns)), chosen_(!patterns.empty()) {}

  Report write() && {
    std::vector<std::string> names;
    for (const auto& run : runs_) names.push_back(run->name);
    html() =
        std::string(head) + element("title", "Ergode report: " + escape(join(names))) + "</head><body>\n";
    html() += element("h1", escape(join(names)));
    for (const auto& run : runs_) html() += verdict(*run, runs_.size() > 1);
    for (const auto& run : runs_) html() += heading("Parameters", *run) + findings(run->summary);
    if (runs_.size() > 1) add_comparison();
    if (!parameters_.empty()) add_corner();
    for (std::size_t r = 0; r < runs_.size(); ++r) {
      prefix_ = runs_.size() > 1 ? fmt::format("run{}_", r + 1) : "";
      add_diagnostics(*runs_[r]);
    }
    html() += "</body></html>\n";
    return std::move(report_);
  }

 private:
  std::string& html() { return report_.html; }

  std::string heading(const std::string& title, const PlottedRun& run) const {
    return element("h2", runs_.size() > 1 ? title + ": " + escape(run.name) : title);
  }

  /// Keeps the figure for saving, and returns its markup.
  std::string keep(std::optional<Figure> figure) {
    if (!figure) return "";
    std::string name = prefix_ + figure->name.substr(0, 80);
    std::ranges::replace_if(
        name, [](unsigned char c) { return c >= 0x80 || !std::isalnum(c); }, '_');
    while (std::ranges::count(report_.figures, name, &Figure::name) > 0) name += '_';
    const Figure& kept = report_.figures.emplace_back(Figure{name, std::move(figure->svg), figure->caption});
    return element("figure",
                   kept.svg + (kept.caption.empty() ? "" : element("figcaption", escape(kept.caption))));
  }

  void add_comparison() {
    std::vector<ComparedRun> compared;
    for (const auto& run : runs_)
      compared.push_back({run->name, run->summary, run->saved.state != SavedRun::State::unfinished});
    const Comparison comparison = compare_runs(compared);
    html() += element("h2", "Comparison") + table_of(comparison.rows);
    if (const std::optional<Figure> figure = evidence_plot(runs_))
      html() +=
          element("p", escape(join(comparison.conclusion, " "))) + element("div", keep(figure), "figures");
  }

  void add_corner() {
    html() += element("h2", "Posterior");
    std::size_t values = 0;
    for (const auto& run : runs_) values = std::max(values, run->saved.columns.value_count());
    const bool large = parameters_.size() > 12;
    if (!chosen_ && (large || values > parameters_.size()))
      html() += element(
          "p",
          with_code(fmt::format(
              "The plots show {} of {} values. Choose others, or fewer, with `--parameters NAME,NAME`.",
              parameters_.size(), std::max(values, parameters_.size()))),
          "quiet");
    const std::string figure = keep(corner_plot(runs_, parameters_));
    html() +=
        large ? element("div",
                        R"(<input type="checkbox" id="full"><label for="full"> Show at full size</label>)" +
                            figure,
                        "wide")
              : element("div", figure, "figures");
  }

  void add_diagnostics(const PlottedRun& run) {
    std::string chains = keep(rhat_plot(run, parameters_));
    chains += keep(trace_plot(run, parameters_));
    if (!chains.empty()) html() += heading("Convergence", run) + element("div", chains, "figures");

    std::string sampler;
    for (Figure& figure : sampler_plots(run)) sampler += keep(std::move(figure));
    const std::string diagnostics = diagnostics_markup(run.summary);
    if (!sampler.empty() || !diagnostics.empty())
      html() += heading("Sampler", run) + element("div", sampler, "figures") + diagnostics;

    if (run.summary.modules.empty()) return;
    std::string pipeline = keep(module_times(run.summary));
    pipeline += keep(pipeline_graph(run.summary));
    html() +=
        heading("Pipeline", run) + table_of(module_rows(run.summary)) + element("div", pipeline, "figures");
  }

  const PlottedRuns& runs_;
  const std::vector<Parameter> parameters_;
  bool chosen_;
  std::string prefix_;  // of the figures' names
  Report report_;
};

}  // namespace

Report make_report(const PlottedRuns& runs, const std::vector<std::string>& patterns) {
  return Page(runs, patterns).write();
}

}  // namespace ergode::core::report
