// Reverse-mode differentiation: a number that remembers where it came from, and the record of one call.
// See docs/gradients.md.
#pragma once

#include <algorithm>
#include <compare>
#include <cstdint>
#include <span>
#include <stdexcept>
#include <vector>

namespace ergode {
namespace detail {

/// One thread's record of how numbers depend on each other. It allocates only when it outgrows earlier calls.
class Tape {
 public:
  using Node = std::uint32_t;
  /// The node of every constant. What flows into it is never read.
  static constexpr Node nowhere = 0;

  void clear() {
    next_ = edges_.data();
    nodes_ = 1;
    maps_.clear();
    matrices_.clear();
  }

  /// Returns the first of `count` consecutive new nodes.
  Node add_nodes(std::size_t count) {
    nodes_ += count;
    return static_cast<Node>(nodes_ - count);
  }

  /// Makes room for `count` calls of `link`.
  void expect(std::size_t count) {
    if (static_cast<std::size_t>(end_ - next_) < count) [[unlikely]]
      grow(count);
  }
  void link(Node result, Node source, double slope) { *next_++ = {result, source, slope}; }

  /// Records results = matrix x sources, both being runs of consecutive nodes. The matrix is row-major.
  void link_all(Node results, Node sources, std::size_t columns, std::span<const double> matrix) {
    maps_.push_back({used(), matrices_.size(), matrix.size() / columns, columns, results, sources});
    matrices_.insert(matrices_.end(), matrix.begin(), matrix.end());
  }

  /// One zero per node, for the caller to seed before `sweep` and to read after it.
  std::span<double> fresh_adjoints() {
    if (nodes_ > UINT32_MAX) throw std::length_error("too many operations to differentiate in one call");
    adjoints_.assign(nodes_, 0);
    return adjoints_;
  }

  void sweep() {
    std::size_t end = used();
    for (auto map = maps_.rbegin(); map != maps_.rend(); ++map) {
      sweep_edges(map->edges_before, end);
      sweep_map(*map);
      end = map->edges_before;
    }
    sweep_edges(0, end);
  }

 private:
  struct Edge {
    Node result, source;
    double slope;
  };
  struct LinearMap {
    std::size_t edges_before, offset, rows, columns;
    Node results, sources;
  };

  std::size_t used() const { return static_cast<std::size_t>(next_ - edges_.data()); }

  __attribute__((noinline)) void grow(std::size_t count) {
    const std::size_t kept = used();
    edges_.resize(std::max(2 * edges_.size(), kept + count + 1024));
    next_ = edges_.data() + kept;
    end_ = edges_.data() + edges_.size();
  }

  void sweep_edges(std::size_t begin, std::size_t end) {
    double* const adjoints = adjoints_.data();
    for (std::size_t i = end; i-- > begin;) {
      const Edge& edge = edges_[i];
      // Skipping zeros keeps the infinite slope of a result that nothing uses from becoming NaN.
      if (const double adjoint = adjoints[edge.result]; adjoint != 0)
        adjoints[edge.source] += edge.slope * adjoint;
    }
  }

  void sweep_map(const LinearMap& map) {
    double* const sources = adjoints_.data() + map.sources;
    for (std::size_t row = 0; row < map.rows; ++row) {
      const double adjoint = adjoints_[map.results + row];
      const double* const slopes = matrices_.data() + map.offset + row * map.columns;
      for (std::size_t i = 0; i < map.columns; ++i) sources[i] += slopes[i] * adjoint;
    }
  }

  Edge *next_ = nullptr, *end_ = nullptr;
  std::size_t nodes_ = 1;
  std::vector<Edge> edges_;
  std::vector<LinearMap> maps_;
  std::vector<double> matrices_, adjoints_;
};

/// The tape that this thread records on. Hidden, or libraries built on different releases would share it.
__attribute__((visibility("hidden"))) inline constinit thread_local Tape* recording = nullptr;

}  // namespace detail

/// A real that carries its derivative by one node of the tape. A function of one such number only rescales
/// that derivative, so the tape grows only where two different nodes meet. Valid during one call of `run`.
class Traced {
 public:
  using Node = detail::Tape::Node;

  constexpr Traced(double constant = 0) : value_(constant) {}
  constexpr Traced(double value, Node node, double slope) : value_(value), slope_(slope), node_(node) {}

  double value() const { return value_; }
  double slope() const { return slope_; }
  Node node() const { return node_; }

  Traced& operator+=(const auto& other) { return *this = *this + other; }
  Traced& operator-=(const auto& other) { return *this = *this - other; }
  Traced& operator*=(const auto& other) { return *this = *this * other; }
  Traced& operator/=(const auto& other) { return *this = *this / other; }

  friend bool operator==(const Traced& a, const Traced& b) { return a.value_ == b.value_; }
  friend std::partial_ordering operator<=>(const Traced& a, const Traced& b) { return a.value_ <=> b.value_; }

 private:
  double value_, slope_ = 0;
  Node node_ = detail::Tape::nowhere;
};

/// A number without its derivatives, for an index or a message.
inline double value_of(double number) { return number; }
inline double value_of(const Traced& number) { return number.value(); }

/// A function that you evaluate yourself, such as a spline: its `value` at `x`, and its derivative there.
inline double with_derivative(double value, double, double) { return value; }
inline Traced with_derivative(double value, const Traced& x, double by_x) {
  return {value, x.node(), x.slope() * by_x};
}

/// The same for a function of two numbers.
inline double with_derivative(double value, double, double, double, double) { return value; }
inline Traced with_derivative(double value, const Traced& x, double by_x, const Traced& y, double by_y) {
  if (x.node() == y.node()) return {value, x.node(), x.slope() * by_x + y.slope() * by_y};
  detail::Tape& tape = *detail::recording;
  tape.expect(2);
  const Traced::Node result = tape.add_nodes(1);
  tape.link(result, x.node(), x.slope() * by_x);
  tape.link(result, y.node(), y.slope() * by_y);
  return {value, result, 1};
}

inline Traced operator+(const Traced& a) { return a; }
inline Traced operator-(const Traced& a) { return with_derivative(-a.value(), a, -1); }

inline Traced operator+(const Traced& a, double b) { return with_derivative(a.value() + b, a, 1); }
inline Traced operator+(double a, const Traced& b) { return b + a; }
inline Traced operator+(const Traced& a, const Traced& b) {
  return with_derivative(a.value() + b.value(), a, 1, b, 1);
}

inline Traced operator-(const Traced& a, double b) { return with_derivative(a.value() - b, a, 1); }
inline Traced operator-(double a, const Traced& b) { return with_derivative(a - b.value(), b, -1); }
inline Traced operator-(const Traced& a, const Traced& b) {
  return with_derivative(a.value() - b.value(), a, 1, b, -1);
}

inline Traced operator*(const Traced& a, double b) { return with_derivative(a.value() * b, a, b); }
inline Traced operator*(double a, const Traced& b) { return b * a; }
inline Traced operator*(const Traced& a, const Traced& b) {
  return with_derivative(a.value() * b.value(), a, b.value(), b, a.value());
}

inline Traced operator/(const Traced& a, double b) { return {a.value() / b, a.node(), a.slope() / b}; }
inline Traced operator/(double a, const Traced& b) {
  const double ratio = a / b.value();
  return with_derivative(ratio, b, -ratio / b.value());
}
inline Traced operator/(const Traced& a, const Traced& b) {
  const double ratio = a.value() / b.value(), inverse = 1 / b.value();
  return with_derivative(ratio, a, inverse, b, -ratio * inverse);
}

}  // namespace ergode
