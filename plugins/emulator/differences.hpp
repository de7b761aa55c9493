// The first and second derivatives of a cheap function, by central differences with steps that it finds
// itself.
#pragma once

#include "algebra.hpp"

namespace ergode::emulator {

/// A quadratic whose variables are measured in steps.
struct LocalQuadratic {
  VectorXd steps;
  double level = 0;
  VectorXd slope;
  MatrixXd curvature;

  /// At an offset from its centre.
  double operator()(const VectorXd& offset, VectorXd& gradient) const;
  void state(auto& archive) { archive(steps, level, slope, curvature); }
};

class Differences {
 public:
  /// Gives the function at `count` offsets from the centre, from the offset for each index.
  using Function = std::function<VectorXd(Index count, const std::function<VectorXd(Index)>& offset)>;

  /// Takes those along each variable. No step is longer than `longest`.
  Differences(Function function, VectorXd longest);

  /// How much a move of each variable by its `width` changes the function: the square of the linear part,
  /// plus twice the quadratic part.
  ArrayXd effects(const VectorXd& widths) const;
  /// In these variables alone, with every upward curvature multiplied by `upward`, which is 0 or negative.
  LocalQuadratic concave_quadratic(const Indices& variables, double upward) const;

 private:
  /// A step along each of two variables, or along one that is named twice.
  struct Move {
    Index first, second;
    double sign;
  };

  VectorXd at(const std::vector<Move>& moves) const;
  Indices difference(const Indices& variables, bool may_shorten);

  Function function_;
  double level_ = 0;
  VectorXd steps_, slope_, curvature_;
};

/// Steps from x that are no longer than `widths`, and keep well inside the prior's bounds.
VectorXd steps_inside(const Space& space, const VectorXd& x, VectorXd widths);

}  // namespace ergode::emulator
