// Compares each module's pullback with finite differences, input by input.
//
// The whole pipeline is run a small step to each side of the point. That shows how far each input really
// moves, so the steps suit every intermediate value and no module sees a point outside its prior. Each
// input is then moved alone, and a random mixture of the outputs is compared.
#include <algorithm>
#include <cmath>
#include <ergode/random.hpp>

#include "model/pipeline.hpp"

namespace ergode::core {
namespace {

constexpr double relative_step = 1e-6;  // of the prior's width
constexpr double tolerance = 1e-3;
constexpr double rounding = 1e-12;  // of a module's outputs, relative

using Numbers = std::vector<double>;
using Snapshot = std::map<const Cell*, Numbers>;

Numbers numbers_of(const Cell* cell) { return {cell->reals(), cell->reals() + cell->value.view().count}; }

double random_factor(Random& random) { return (random.uniform() < 0.5 ? -1 : 1) * random.uniform(0.5, 1); }

class ModuleCheck {
 public:
  /// The block holds the values at the centre.
  ModuleCheck(Node& node, const Snapshot& below, const Snapshot& above, Random& random)
      : node_(node), below_(below), above_(above) {
    for (Cell* output : node.outputs()) {
      if (!output->carries) continue;
      const Numbers& centre = centre_[output] = numbers_of(output);
      output->adjoint.assign(centre.size(), 0);
      if (!moves_smoothly(output)) continue;
      for (std::size_t i = 0; i < centre.size(); ++i) {
        // Each output weighs the same, whatever its unit.
        const double change =
            std::abs(above.at(output)[i] - below.at(output)[i]) + 1e-8 * std::abs(centre[i]);
        if (!std::isnormal(change)) continue;
        output->adjoint[i] = random_factor(random) / change;
        noise_ += rounding * std::abs(centre[i]) / change;
      }
    }
  }

  void run(std::vector<DerivativeCheck>& checks) {
    std::vector<Cell*> inputs = node_.inputs();
    std::erase_if(inputs, [](const Cell* input) { return !input->carries; });
    for (Cell* input : inputs) input->adjoint.assign(input->value.view().count, 0);
    const bool pulled = node_.pull_back() == ERGODE_OK;
    for (Cell* input : inputs) {
      if (!moves_smoothly(input)) continue;
      const Numbers centre = numbers_of(input);
      double claimed = pulled ? 0 : NAN, length = 0;
      for (std::size_t i = 0; i < centre.size(); ++i) {
        const double step = above_.at(input)[i] - below_.at(input)[i];
        if (!std::isnormal(step)) continue;
        claimed += input->adjoint[i] * step;
        length = std::hypot(length, step);
      }
      if (length == 0) continue;
      const double rise = change_with(input, above_.at(input)), fall = change_with(input, below_.at(input));
      std::ranges::copy(centre, input->reals());
      if (std::isnan(rise - fall)) continue;
      // Curvature, or a kink, shows as a difference between the two sides.
      const double allowed = tolerance * std::abs(rise - fall) + std::abs(rise + fall) + noise_;
      const double unit = unit_for(input, length);
      checks.push_back({node_.module().settings.name, input->key->text, claimed / unit, (rise - fall) / unit,
                        std::abs(claimed - (rise - fall)) <= allowed});
    }
    node_.call(0);
  }

 private:
  bool moves_smoothly(const Cell* cell) const {
    const std::size_t count = cell->value.view().count;
    return below_.contains(cell) && above_.contains(cell) && below_.at(cell).size() == count &&
           above_.at(cell).size() == count;
  }

  /// Makes the figures plain derivatives where the module has one output and the input is one number.
  double unit_for(const Cell* input, double length) const {
    const double step = input->adjoint.size() == 1 ? above_.at(input)[0] - below_.at(input)[0] : length;
    const Numbers& weights = centre_.begin()->first->adjoint;
    return centre_.size() == 1 && weights.size() == 1 && weights[0] != 0 ? step * weights[0] : step;
  }

  /// Of the mixture of outputs; NaN if the module refuses.
  double change_with(Cell* input, const Numbers& values) {
    std::ranges::copy(values, input->reals());
    if (node_.call(0) != ERGODE_OK) return NAN;
    double change = 0;
    for (const auto& [output, centre] : centre_) {
      if (output->value.view().count != centre.size()) return NAN;
      for (std::size_t i = 0; i < centre.size(); ++i)
        if (output->adjoint[i] != 0) change += output->adjoint[i] * (output->reals()[i] - centre[i]);
    }
    return change;
  }

  Node& node_;
  const Snapshot &below_, &above_;
  Snapshot centre_;
  double noise_ = 0;
};

}  // namespace

std::vector<DerivativeCheck> Pipeline::check_derivatives(std::span<const double> x) {
  const ParameterSpace& space = model_->space();
  Random random(1);
  Numbers centre(dimension_), step(dimension_), point(point_size_);
  for (std::size_t i = 0; i < dimension_; ++i) {
    const double size = std::min(std::max(relative_step * space.scale()[i], 1e-10 * std::abs(x[i])),
                                 (space.upper()[i] - space.lower()[i]) / 8);
    step[i] = random_factor(random) * size;
    centre[i] = std::clamp(x[i], space.lower()[i] + 2 * size, space.upper()[i] - 2 * size);
  }
  Snapshot below, above, ignored;
  for (const auto& [side, snapshot] : {std::pair(-1.0, &below), {1.0, &above}, {0.0, &ignored}}) {
    for (std::size_t i = 0; i < dimension_; ++i) point[i] = centre[i] + side * step[i];
    if (!std::isfinite(space.log_prior(point.data())) || evaluate({point.data()}).status != ERGODE_OK)
      return {};
    trace_derivatives();
    for (const Cell* cell : carriers_) (*snapshot)[cell] = numbers_of(cell);
  }

  std::vector<DerivativeCheck> checks;
  for (auto index = pullbacks_.rbegin(); index != pullbacks_.rend(); ++index) {
    Node& node = *nodes_[*index];
    node.rebind();
    ModuleCheck(node, below, above, random).run(checks);
  }
  // An array's stamp did not follow the changes above.
  for (const auto& node : nodes_)
    if (node->module().differentiable()) node->forget();
  for (Cell* cell : carriers_) cell->touch();
  return checks;
}

}  // namespace ergode::core
