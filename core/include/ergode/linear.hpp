// Sums and products over arrays of doubles or of traced numbers. Each is faster than the loop that it
// replaces, both to evaluate and to differentiate. An array is a vector, a span or the like.
#pragma once

#include <ergode/tape.hpp>
#include <iterator>
#include <type_traits>

namespace ergode {
namespace detail {

template <class Array>
constexpr bool holds_traced =
    std::is_same_v<std::remove_cvref_t<decltype(*std::data(std::declval<Array&>()))>, Traced>;

/// term(0) + ... + term(count - 1), in separate partial sums so that the compiler may vectorise it.
double add_up(std::size_t count, const auto& term) {
  constexpr std::size_t lanes = 8;
  double partial[lanes] = {}, rest = 0;
  const std::size_t whole = count - count % lanes;
  for (std::size_t i = 0; i < whole; i += lanes)
    for (std::size_t lane = 0; lane < lanes; ++lane) partial[lane] += term(i + lane);
  for (std::size_t i = whole; i < count; ++i) rest += term(i);
  return rest + ((partial[0] + partial[4]) + (partial[2] + partial[6])) +
         ((partial[1] + partial[5]) + (partial[3] + partial[7]));
}

/// Records that `result` has the derivative slope(i) by numbers[i].
void link_each(Traced::Node result, std::span<const Traced> numbers, const auto& slope) {
  Tape& tape = *recording;
  tape.expect(numbers.size());
  for (std::size_t i = 0; i < numbers.size(); ++i)
    tape.link(result, numbers[i].node(), numbers[i].slope() * slope(i));
}

}  // namespace detail

template <class Array>
auto sum(const Array& x) {
  const double total = detail::add_up(std::size(x), [&](std::size_t i) { return value_of(x[i]); });
  if constexpr (detail::holds_traced<Array>) {
    const Traced result(total, detail::recording->add_nodes(1), 1);
    detail::link_each(result.node(), x, [](std::size_t) { return 1.0; });
    return result;
  } else {
    return total;
  }
}

template <class A, class B>
auto dot(const A& a, const B& b) {
  if (std::size(a) != std::size(b)) throw std::invalid_argument("dot needs two arrays of one length");
  const double total =
      detail::add_up(std::size(a), [&](std::size_t i) { return value_of(a[i]) * value_of(b[i]); });
  if constexpr (detail::holds_traced<A> || detail::holds_traced<B>) {
    const Traced result(total, detail::recording->add_nodes(1), 1);
    if constexpr (detail::holds_traced<A>)
      detail::link_each(result.node(), a, [&](std::size_t i) { return value_of(b[i]); });
    if constexpr (detail::holds_traced<B>)
      detail::link_each(result.node(), b, [&](std::size_t i) { return value_of(a[i]); });
    return result;
  } else {
    return total;
  }
}

template <class Array>
auto sum_of_squares(const Array& x) {
  const double total =
      detail::add_up(std::size(x), [&](std::size_t i) { return value_of(x[i]) * value_of(x[i]); });
  if constexpr (detail::holds_traced<Array>) {
    const Traced result(total, detail::recording->add_nodes(1), 1);
    detail::link_each(result.node(), x, [&](std::size_t i) { return 2 * x[i].value(); });
    return result;
  } else {
    return total;
  }
}

/// result = matrix x, for a row-major matrix of doubles. `result` must not overlap `x`.
template <class Array>
void multiply(std::span<const double> matrix, const Array& x, auto&& result) {
  const std::size_t rows = std::size(result), columns = std::size(x);
  if (matrix.size() != rows * columns)
    throw std::invalid_argument("multiply needs a matrix with one row per result and one column per x");
  if constexpr (detail::holds_traced<Array>) {
    thread_local std::vector<double> values;
    values.resize(columns);
    detail::Tape& tape = *detail::recording;
    const Traced::Node sources = tape.add_nodes(columns), results = tape.add_nodes(rows);
    tape.expect(columns);
    for (Traced::Node i = 0; i < columns; ++i) {
      values[i] = x[i].value();
      tape.link(sources + i, x[i].node(), x[i].slope());
    }
    if (columns > 0) tape.link_all(results, sources, columns, matrix);
    for (Traced::Node row = 0; row < rows; ++row)
      result[row] = Traced(dot(matrix.subspan(row * columns, columns), values), results + row, 1);
  } else {
    for (std::size_t row = 0; row < rows; ++row) result[row] = dot(matrix.subspan(row * columns, columns), x);
  }
}

}  // namespace ergode
