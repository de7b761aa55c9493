// An owner for what an ergode_value views.
#pragma once

#include <ergode/abi.h>

#include <span>
#include <string>
#include <vector>

namespace ergode::core {

/// "a real", "a 2-d array of integers" and so on, for messages.
std::string describe_type(ergode_type type, std::uint32_t rank);

/// A scalar or an array of any type. Assigning reuses its memory, so a value whose size is steady costs no
/// allocation. Moving it keeps `view().data` where it is.
class Value {
 public:
  Value() = default;
  explicit Value(const ergode_value& source) { assign(source); }
  Value(const Value& other) { assign(other.view_); }
  Value(Value&& other) noexcept;
  Value& operator=(const Value& other);
  Value& operator=(Value&& other) noexcept;

  static Value real(double number);
  static Value integer(std::int64_t number);
  static Value reals(std::span<const double> numbers);

  const ergode_value& view() const { return view_; }
  bool absent() const { return view_.type == ERGODE_ABSENT; }

  /// Copies `source`. Throws std::invalid_argument if it is malformed.
  void assign(const ergode_value& source);
  /// Copies integers as reals.
  void assign_as_reals(const ergode_value& integers);
  /// Sets the type and shape. New reals are NaN, so that one left unwritten shows.
  void reshape(ergode_type type, std::span<const std::size_t> shape);
  void set_text(std::size_t index, const char* text);
  void clear() { view_ = {}; }

  void state(auto& archive) {
    ergode_type type = view_.type;
    std::vector<std::size_t> shape(view_.shape, view_.shape + view_.rank);
    archive(type, shape);
    if (archive.restoring()) reshape(type, shape);
    archive(words_, texts_);
    if (archive.restoring()) reshape(type, shape);  // points the view at what was read
  }

 private:
  ergode_value view_{};
  std::vector<std::size_t> shape_;
  std::vector<double> words_;  // the elements of every type but strings
  std::vector<std::string> texts_;
  std::vector<const char*> text_pointers_;
};

}  // namespace ergode::core
