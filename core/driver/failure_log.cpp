#include "driver/failure_log.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "config/limits.hpp"
#include "config/words.hpp"
#include "support/files.hpp"
#include "support/names.hpp"
#include "support/text_file.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

constexpr std::ptrdiff_t logged_per_module = 5;
constexpr std::size_t parameters_shown = 100;

std::string header_for(const ParameterSpace& space) {
  return "# module\tseed\t" + join(space.names(), "\t") + "\tmessage";
}

}  // namespace

std::string culprit(const ModelDescription& model, int module) {
  const bool known = module >= 0 && module < std::ssize(model.modules);
  return known ? "module '" + model.modules[module].name + "'" : "the pipeline";
}

std::string point_text(const ParameterSpace& space, const double* x) {
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < std::min(space.dimension(), parameters_shown); ++i)
    parts.push_back(fmt::format("{} = {}", space.names()[i], x[i]));
  if (space.dimension() > parameters_shown) parts.emplace_back("...");
  return parts.empty() ? "the fixed values" : join(parts);
}

std::vector<LoggedFailure> read_failures(const std::filesystem::path& place, const ParameterSpace& space) {
  const std::string file = std::filesystem::is_directory(place) ? place / failure_file : place;
  const std::vector<std::string> lines = split_words(read_text(file, limits::file_bytes), "\n");
  if (lines.empty() || lines[0] != header_for(space))
    throw InputError({file, 1}, "this is not a list of failures with this pipeline's parameters");
  std::vector<LoggedFailure> failures;
  for (int line = 1; line < std::ssize(lines); ++line) {
    const std::vector<std::string> cells = split_words(lines[line], "\t");
    const auto parse = [&](std::size_t column, auto& number) {
      const std::string text = column < cells.size() ? cells[column] : "";
      if (std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc())
        throw InputError({file, line + 1}, fmt::format("column {} is not a number", column + 1));
    };
    LoggedFailure& failure = failures.emplace_back(LoggedFailure{0, std::vector<double>(space.dimension())});
    parse(1, failure.seed);
    for (std::size_t i = 0; i < space.dimension(); ++i) parse(2 + i, failure.x[i]);
  }
  return failures;
}

std::string FailureLog::describe(const Verdict& verdict, const double* x) const {
  return fmt::format("{} {} {}{}{}", culprit(model_, verdict.module),
                     verdict.status == ERGODE_FAILED ? "failed at" : "rejected", point_text(space_, x),
                     verdict.message.empty() ? "" : ": ", verdict.message);
}

void FailureLog::open(const std::filesystem::path& folder) {
  const std::lock_guard lock(mutex_);
  file_ = folder / failure_file;
  if (std::filesystem::exists(file_) && !read_bytes(file_).starts_with(header_for(space_))) {
    log_.warn(file_.string() + " is not Ergode's, so failures are shown but not saved");
    return file_.clear();
  }
  if (std::filesystem::exists(file_))
    for (std::string& line : split_words(read_bytes(file_), "\n"))
      if (!line.starts_with('#')) lines_.push_back(std::move(line));
  if (!lines_.empty()) write();
}

bool FailureLog::save_as(const std::filesystem::path& file) {
  const std::lock_guard lock(mutex_);
  if (lines_.empty()) return false;
  file_ = file;
  write();
  return true;
}

void FailureLog::add(const Verdict& verdict, const Job& job) {
  const bool known = verdict.module >= 0 && verdict.module < std::ssize(model_.modules);
  const std::string start = (known ? model_.modules[verdict.module].name : "pipeline") + "\t";
  const std::lock_guard lock(mutex_);
  if (std::ranges::count_if(lines_, [&](const auto& line) { return line.starts_with(start); }) >=
      logged_per_module)
    return;
  std::string line = start + std::to_string(job.seed);
  for (std::size_t i = 0; i < space_.dimension(); ++i) line += fmt::format("\t{}", job.point[i]);
  line += "\t" + printable(verdict.message);
  if (std::ranges::find(lines_, line) != lines_.end()) return;  // a resumed run meets it again
  lines_.push_back(std::move(line));
  log_.warn(describe(verdict, job.point));
  if (!file_.empty()) write();
}

void FailureLog::write() { replace_file(file_, header_for(space_) + "\n" + join(lines_, "\n") + "\n"); }

}  // namespace ergode::core
