// The block that a generic `run` meets when the SDK differentiates it.
#pragma once

#include <ergode/block.hpp>
#include <ergode/tape.hpp>
#include <vector>

namespace ergode {

/// Offers what Block does, with traced reals. It replays a call that has already been made, so the host's
/// real outputs keep their values and shapes.
class TracedBlock : private Block {
 public:
  using Number = Traced;

  /// `is_output` is by slot, and must outlive the block.
  TracedBlock(ergode_block* host, const std::vector<bool>& is_output)
      : Block(host), is_output_(is_output), store_(this_threads_store()) {
    store_.tape.clear();
    store_.slots.resize(is_output.size());
    for (std::size_t slot = 0; slot < is_output.size(); ++slot) load(slot);
    detail::recording = &store_.tape;
  }

  template <class AnySlot>
  decltype(auto) operator[](AnySlot slot) const {
    if constexpr (std::is_same_v<AnySlot, Input>) {
      return Traced(numbers(slot)[0]);
    } else if constexpr (std::is_same_v<AnySlot, InputArray>) {
      return std::span<const Traced>(numbers(slot));
    } else if constexpr (std::is_same_v<AnySlot, Output>) {
      return numbers(slot)[0];
    } else if constexpr (std::is_same_v<AnySlot, OutputArray>) {
      return numbers(slot);
    } else {
      return Block::operator[](slot);
    }
  }

  using Block::abi, Block::fail, Block::has, Block::reject, Block::seed, Block::shape, Block::status;
  using Block::wanted;

  template <class T>
  void resize(OutputArrayOf<T> slot, std::initializer_list<std::size_t> extents) const {
    if (!std::equal(extents.begin(), extents.end(), shape(slot).begin(), shape(slot).end()))
      throw std::logic_error("an output changed its shape when the call was repeated for its derivatives");
  }
  void set_text(Slot, const std::string&, std::size_t = 0) const {}

  std::span<Number> scratch(std::size_t count) { return detail::work_array<Number>(scratch_used_++, count); }

  /// After `run`: adds to the inputs' adjoints what the outputs' adjoints imply.
  void pull_back() {
    const std::span<double> adjoints = store_.tape.fresh_adjoints();
    for_each_flowing(true, [&](const Traced& output, double adjoint) {
      if (adjoint != 0) adjoints[output.node()] += output.slope() * adjoint;
    });
    store_.tape.sweep();
    for_each_flowing(false, [&](const Traced& input, double& adjoint) { adjoint += adjoints[input.node()]; });
  }

 private:
  struct Store {
    detail::Tape tape;
    std::vector<std::vector<Traced>> slots;
  };

  __attribute__((visibility("hidden"))) static Store& this_threads_store() {
    thread_local Store store;
    return store;
  }

  std::span<Traced> numbers(Slot slot) const { return store_.slots[slot.index]; }

  void load(std::size_t slot) {
    const ergode_value& view = abi()->slots[slot];
    const std::size_t count = view.type == ERGODE_REAL ? view.count : 0;
    const auto* values = static_cast<const double*>(view.data);
    std::vector<Traced>& traced = store_.slots[slot];
    traced.resize(count);
    if (is_output_[slot]) {
      std::fill(traced.begin(), traced.end(), Traced());
    } else if (abi()->adjoints[slot]) {
      const Traced::Node first = store_.tape.add_nodes(count);
      for (Traced::Node i = 0; i < count; ++i) traced[i] = Traced(values[i], first + i, 1);
    } else {
      std::copy_n(values, count, traced.begin());
    }
  }

  /// Visits the outputs, or the inputs, that have an adjoint.
  void for_each_flowing(bool outputs, const auto& visit) const {
    for (std::size_t slot = 0; slot < is_output_.size(); ++slot) {
      double* adjoint = abi()->adjoints[slot];
      if (!adjoint || is_output_[slot] != outputs) continue;
      for (const Traced& number : store_.slots[slot]) visit(number, *adjoint++);
    }
  }

  const std::vector<bool>& is_output_;
  Store& store_;
  std::size_t scratch_used_ = 0;
};

}  // namespace ergode
