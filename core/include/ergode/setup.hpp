// What modules and samplers alike may ask for while they are made: options, files, and a word with the user.
#pragma once

#include <ergode/errors.hpp>
#include <ergode/table.hpp>
#include <ergode/value.hpp>
#include <string>
#include <vector>

namespace ergode {

class LibrarySetup {
 public:
  explicit LibrarySetup(ergode_setup* host) : host_(host) {}

  /// What the pipeline calls this module or sampler.
  std::string name() const { return host_->name; }

  /// Whether the option has a value, from the user or from its default.
  bool has(const std::string& option) const { return find(option, ERGODE_ABSENT, 0).type != ERGODE_ABSENT; }

  /// Whether the user wrote the option. A resolved pipeline spells out every default, so to refuse an option
  /// that does not apply, give it no default in the schema.
  bool is_set(const std::string& option) const {
    for (std::size_t i = 0; const char* set = host_->option_name(host_, i); ++i)
      if (option == set) return true;
    return false;
  }

  // Each throws if the option has no value.
  double real(const std::string& option) const { return get<double>(option, 0)[0]; }
  std::int64_t integer(const std::string& option) const { return get<std::int64_t>(option, 0)[0]; }
  bool boolean(const std::string& option) const { return get<bool>(option, 0)[0]; }
  std::string text(const std::string& option) const { return get<const char*>(option, 0)[0]; }
  std::string path(const std::string& option) const {
    return get<const char*>(option, ERGODE_OPTION_PATH)[0];
  }
  std::vector<double> reals(const std::string& option) const { return list<double, double>(option); }
  std::vector<std::int64_t> integers(const std::string& option) const {
    return list<std::int64_t, std::int64_t>(option);
  }
  std::vector<std::string> texts(const std::string& option) const {
    return list<const char*, std::string>(option);
  }

  // With a default that is not in the schema.
  double real(const std::string& option, double fallback) const {
    return has(option) ? real(option) : fallback;
  }
  std::int64_t integer(const std::string& option, std::int64_t fallback) const {
    return has(option) ? integer(option) : fallback;
  }
  bool boolean(const std::string& option, bool fallback) const {
    return has(option) ? boolean(option) : fallback;
  }
  std::string text(const std::string& option, const std::string& fallback) const {
    return has(option) ? text(option) : fallback;
  }

  // Files read here are fingerprinted, so that a run is not resumed on other data.
  Table read_table(const std::string& file) const {
    const ergode_table* table = host_->read_table(host_, file.c_str());
    if (!table) throw Unwind{ERGODE_FAILED};
    return {*table, file};
  }
  /// `order` is the number of rows expected, or 0 for any; `flags` are ERGODE_MATRIX_*.
  Matrix read_matrix(const std::string& file, std::size_t order = 0, std::uint32_t flags = 0) const {
    ergode_value matrix{};
    detail::check(host_->read_matrix(host_, file.c_str(), order, flags, &matrix));
    const std::span<double> values = elements<double>(matrix);
    return {matrix.shape[0], {values.begin(), values.end()}};
  }
  Matrix read_covariance(const std::string& file, std::size_t order = 0) const {
    return read_matrix(file, order, ERGODE_MATRIX_POSITIVE_DEFINITE);
  }
  /// Fingerprints a file that the library reads by itself.
  void watch_file(const std::string& file) const { detail::check(host_->watch_file(host_, file.c_str())); }

  void note(const std::string& message) const { host_->say(host_, ERGODE_NOTE, message.c_str()); }
  void warn(const std::string& message) const { host_->say(host_, ERGODE_WARNING, message.c_str()); }

 private:
  ergode_value find(const std::string& option, ergode_type type, std::uint32_t flags) const {
    ergode_value value{};
    detail::check(host_->option(host_, option.c_str(), type, flags, &value));
    return value;
  }

  template <class T>
  std::span<T> get(const std::string& option, std::uint32_t flags) const {
    const ergode_value value = find(option, type_of<T>, flags);
    if (value.type == ERGODE_ABSENT) throw OptionError(option, "the option '" + option + "' is required");
    if (value.type != type_of<T> || (value.count == 0 && !(flags & ERGODE_OPTION_LIST)))
      throw OptionError(option, "the option '" + option + "' is read as another type than its schema gives");
    return elements<T>(value);
  }

  template <class T, class Kept>
  std::vector<Kept> list(const std::string& option) const {
    const std::span<T> values = get<T>(option, ERGODE_OPTION_LIST);
    return {values.begin(), values.end()};
  }

  ergode_setup* host_;
};

}  // namespace ergode
