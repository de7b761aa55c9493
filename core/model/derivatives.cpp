// The chain rule, backwards through a pipeline's modules.
#include <algorithm>

#include "model/pipeline.hpp"

namespace ergode::core {

/// Finds the parameters whose every path to the likelihood has derivatives, and the cells on those paths.
void Pipeline::trace_derivatives() {
  for (Cell& cell : block_.cells()) cell.needed = cell.opaque = cell.carries = false;
  for (const Key* key : likelihoods())
    if (Cell* cell = key->before(end())) cell->needed = true;

  for (int index = end() - 1; index >= 0; --index) {
    const Node& node = *nodes_[index];
    if (std::ranges::none_of(node.outputs(), &Cell::needed)) continue;
    const bool opaque = !node.module().differentiable() || std::ranges::any_of(node.outputs(), &Cell::opaque);
    for (Cell* input : node.inputs()) {
      input->needed = true;
      input->opaque = input->opaque || opaque;
    }
  }

  carriers_.clear();
  pullbacks_.clear();
  const auto carry = [&](Cell* cell) {
    cell->carries = cell->needed && !cell->opaque && cell->value.view().type == ERGODE_REAL;
    if (cell->carries) carriers_.push_back(cell);
  };
  std::ranges::for_each(sampled_, carry);
  for (int index = 0; index < end(); ++index) {
    const Node& node = *nodes_[index];
    if (!node.module().differentiable() || std::ranges::none_of(node.inputs(), &Cell::carries)) continue;
    std::ranges::for_each(node.outputs(), carry);
    if (std::ranges::any_of(node.outputs(), &Cell::carries)) pullbacks_.push_back(index);
  }
  std::ranges::reverse(pullbacks_);
  // What a module reads by name may differ from call to call.
  traced_ = !bridged_;
}

const Verdict& Pipeline::differentiate(const Job& job) {
  if (!traced_) trace_derivatives();
  for (Cell* cell : carriers_) {
    if (cell->adjoint.size() == 1 && cell->value.view().count == 1) {
      cell->adjoint[0] = 0;
    } else {
      cell->adjoint.assign(cell->value.view().count, 0);
    }
  }
  for (const Key* key : likelihoods())
    if (Cell* cell = key->before(end()); cell && cell->carries) cell->adjoint[0] += 1;

  for (const int index : pullbacks_) {
    enter(index);
    if (nodes_[index]->pull_back() != ERGODE_OK)
      return conclude(ERGODE_FAILED, index, "its pullback failed: " + nodes_[index]->verdict().message);
  }

  std::size_t offset = 0;
  for (const Cell* parameter : sampled_) {
    for (std::size_t i = 0; i < parameter->value.view().count; ++i, ++offset) {
      job.gradient[offset] = parameter->carries ? parameter->adjoint[i] : 0;
      job.inexact[offset] = parameter->opaque ? 1 : 0;
    }
  }
  return success_;
}

}  // namespace ergode::core
