// The data block as a module's `run` and `pullback` see it.
#pragma once

#include <ergode/errors.hpp>
#include <ergode/tape.hpp>
#include <ergode/value.hpp>
#include <initializer_list>
#include <span>
#include <string>
#include <vector>

namespace ergode {

// Slots: handles that `Setup` gives out, and that index the block.
struct Slot {
  ergode_slot index = -1;
  /// False for a slot that set-up never declared.
  explicit operator bool() const { return index >= 0; }
};
template <Element T>
struct InputOf : Slot {};
template <Element T>
struct InputArrayOf : Slot {};
template <Element T>
struct OutputOf : Slot {};
template <Element T>
struct OutputArrayOf : Slot {};

using Input = InputOf<double>;
using InputArray = InputArrayOf<double>;
using Output = OutputOf<double>;
using OutputArray = OutputArrayOf<double>;

namespace detail {

/// This thread's `index`th work array. Hidden, or libraries built on different releases would share it.
template <class Number>
__attribute__((visibility("hidden"))) std::span<Number> work_array(std::size_t index, std::size_t count) {
  thread_local std::vector<std::vector<Number>> arrays;
  if (arrays.size() <= index) arrays.resize(index + 1);
  if (arrays[index].size() < count) arrays[index].resize(count);
  return {arrays[index].data(), count};
}

}  // namespace detail

class Block {
 public:
  /// The type of the block's reals. A `run(auto& block)` also meets blocks that trace derivatives.
  using Number = double;

  explicit Block(ergode_block* host) : host_(host) {}

  template <class T>
  T operator[](InputOf<T> slot) const {
    return *static_cast<const T*>(view(slot).data);
  }
  template <class T>
  std::span<const T> operator[](InputArrayOf<T> slot) const {
    return elements<T>(view(slot));
  }
  template <class T>
  T& operator[](OutputOf<T> slot) const {
    static_assert(type_of<T> != ERGODE_STRING, "write a string with set_text");
    return *static_cast<T*>(view(slot).data);
  }
  template <class T>
  std::span<T> operator[](OutputArrayOf<T> slot) const {
    static_assert(type_of<T> != ERGODE_STRING, "write a string with set_text");
    return elements<T>(view(slot));
  }

  /// Whether an optional input is there.
  bool has(Slot input) const { return input && view(input).type != ERGODE_ABSENT; }
  /// False for an output that nothing reads, which need not be computed.
  bool wanted(Slot output) const { return output && host_->wanted[output.index]; }
  std::span<const std::size_t> shape(Slot array) const { return {view(array).shape, view(array).rank}; }

  /// For an output declared with `resizable_output`.
  template <class T>
  void resize(OutputArrayOf<T> slot, std::initializer_list<std::size_t> shape) const {
    if (shape.size() != view(slot).rank) throw std::invalid_argument("resize needs one extent per dimension");
    detail::check(host_->resize(host_, slot.index, shape.begin()));
  }
  void set_text(Slot output, const std::string& text, std::size_t index = 0) const {
    detail::check(host_->set_text(host_, output.index, index, text.c_str()));
  }

  /// Work space for this call, with unspecified content. It allocates only when it grows.
  std::span<Number> scratch(std::size_t count) { return detail::work_array<Number>(scratch_used_++, count); }

  /// For a stochastic module: `ergode::Random random(block.seed())`.
  std::uint64_t seed() const { return host_->seed; }

  /// The likelihood is zero here, and nothing is at fault: `return block.reject("no big bang")`.
  void reject(const char* reason = "") { end(ERGODE_REJECTED, reason); }
  /// Counted and reported as a failure, as an exception is.
  void fail(const std::string& message) { end(ERGODE_FAILED, message.c_str()); }
  /// For a bridge: a failure that pipeline.on_failure = "stop_on_exception" lets pass.
  void decline(const std::string& message) { end(ERGODE_DECLINED, message.c_str()); }

  ergode_status status() const { return status_; }
  ergode_block* abi() const { return host_; }

 private:
  const ergode_value& view(Slot slot) const { return host_->slots[slot.index]; }
  void end(ergode_status status, const char* message) {
    status_ = status;
    host_->error(host_, message);
  }

  ergode_block* host_;
  ergode_status status_ = ERGODE_OK;
  std::size_t scratch_used_ = 0;
};

/// The block after `run`, for a hand-written `pullback`. An adjoint is the derivative of the total
/// log-likelihood by a value. Where no derivative flows, an output's is 0 and an array's is empty.
class Pullback : public Block {
 public:
  using Block::Block;

  double adjoint(Output slot) const { return data(slot) ? *data(slot) : 0; }
  std::span<const double> adjoint(OutputArray slot) const { return array(slot); }
  /// To add to, never to overwrite: other modules may read the same input.
  double& adjoint(Input slot) { return data(slot) ? *data(slot) : discarded_; }
  std::span<double> adjoint(InputArray slot) { return array(slot); }

 private:
  double* data(Slot slot) const { return slot ? abi()->adjoints[slot.index] : nullptr; }
  std::span<double> array(Slot slot) const {
    return {data(slot), data(slot) ? abi()->slots[slot.index].count : 0};
  }

  double discarded_ = 0;
};

/// A block's real type, in a generic `run`: `ergode::NumberOf<decltype(block)> sum = 0`.
template <class AnyBlock>
using NumberOf = typename std::remove_cvref_t<AnyBlock>::Number;

}  // namespace ergode
