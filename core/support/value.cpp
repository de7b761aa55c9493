#include "support/value.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <stdexcept>
#include <utility>

namespace ergode::core {
namespace {

constexpr std::array<std::size_t, 6> element_size = {0, 8, 8, 1, 0, 16};
constexpr std::size_t most_elements = std::size_t{1} << 34;
constexpr std::size_t highest_rank = 32;

}  // namespace

std::string describe_type(ergode_type type, std::uint32_t rank) {
  static const std::array<std::string, 6> names = {"",        "real",   "integer",
                                                   "boolean", "string", "complex number"};
  if (type == ERGODE_ABSENT || type >= names.size()) return "nothing";
  if (rank == 0) return (type == ERGODE_INTEGER ? "an " : "a ") + names[type];
  return (rank == ERGODE_ANY_RANK ? "an" : "a " + std::to_string(rank) + "-d") + " array of " + names[type] +
         "s";
}

Value::Value(Value&& other) noexcept { *this = std::move(other); }

Value& Value::operator=(const Value& other) {
  assign(other.view_);
  return *this;
}

Value& Value::operator=(Value&& other) noexcept {
  std::swap(view_, other.view_);
  shape_.swap(other.shape_);
  words_.swap(other.words_);
  texts_.swap(other.texts_);
  text_pointers_.swap(other.text_pointers_);
  return *this;
}

Value Value::real(double number) { return Value({ERGODE_REAL, 0, 1, nullptr, &number}); }

Value Value::integer(std::int64_t number) { return Value({ERGODE_INTEGER, 0, 1, nullptr, &number}); }

Value Value::reals(std::span<const double> numbers) {
  const std::size_t count = numbers.size();
  return Value({ERGODE_REAL, 1, count, &count, const_cast<double*>(numbers.data())});
}

void Value::reshape(ergode_type type, std::span<const std::size_t> shape) {
  if (type >= element_size.size()) throw std::invalid_argument("a value has an unknown type");
  if (type == ERGODE_ABSENT) return clear();
  if (shape.size() > highest_rank) throw std::invalid_argument("an array has more than 32 dimensions");
  std::size_t count = 1;
  for (const std::size_t extent : shape)
    if (__builtin_mul_overflow(count, extent, &count) || count > most_elements)
      throw std::invalid_argument("an array has more than 2^34 elements");
  if (shape.data() != shape_.data()) shape_.assign(shape.begin(), shape.end());
  view_ = {type, static_cast<std::uint32_t>(shape.size()), count, shape_.data(), nullptr};
  if (type == ERGODE_STRING) {
    texts_.resize(count);
    text_pointers_.resize(count);
    for (std::size_t i = 0; i < count; ++i) text_pointers_[i] = texts_[i].c_str();
    view_.data = text_pointers_.data();
  } else {
    const bool floating = type == ERGODE_REAL || type == ERGODE_COMPLEX;
    words_.resize((count * element_size[type] + 7) / 8,
                  floating ? std::numeric_limits<double>::quiet_NaN() : 0);
    view_.data = words_.data();
  }
}

void Value::assign(const ergode_value& source) {
  if (source.type == ERGODE_ABSENT) return clear();
  const ergode_value from = source;  // `source` may be our own view
  if (from.rank > 0 && !from.shape) throw std::invalid_argument("an array has no shape");
  const bool same_scalar = from.rank == 0 && view_.rank == 0 && from.type == view_.type;
  if (!same_scalar) reshape(from.type, {from.shape, from.rank});
  if (view_.count == 0 || from.data == view_.data) return;
  if (!from.data) throw std::invalid_argument("a value has no data");
  if (from.type == ERGODE_STRING) {
    for (std::size_t i = 0; i < view_.count; ++i) set_text(i, static_cast<const char* const*>(from.data)[i]);
  } else {
    std::memmove(view_.data, from.data, view_.count * element_size[from.type]);
  }
}

void Value::assign_as_reals(const ergode_value& integers) {
  reshape(ERGODE_REAL, {integers.shape, integers.rank});
  std::copy_n(static_cast<const std::int64_t*>(integers.data), view_.count, words_.begin());
}

void Value::set_text(std::size_t index, const char* text) {
  if (view_.type != ERGODE_STRING || index >= view_.count || !text)
    throw std::invalid_argument("there is no such string element");
  texts_[index] = text;
  text_pointers_[index] = texts_[index].c_str();
}

}  // namespace ergode::core
