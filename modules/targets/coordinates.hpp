// The point at which a test target is evaluated, gathered from any scalars and vectors in the block.
#pragma once

#include <algorithm>
#include <ergode/module.hpp>
#include <stdexcept>
#include <string>
#include <vector>

namespace ergode::targets {

class Coordinates {
 public:
  static void describe(Description& about) {
    about.text("keys", "The coordinates: scalars or vectors").list().required();
  }

  /// `what` names the target in messages. A `most` of 0 is no limit.
  Coordinates(Setup& setup, const std::string& what, std::size_t least, std::size_t most = 0)
      : what_(what), least_(least), most_(most) {
    std::size_t count = 0;
    bool known = true;
    for (const std::string& key : setup.texts("keys")) {
      inputs_.push_back(setup.input_array(key, ERGODE_ANY_RANK));
      const Found found = setup.find(key);
      known = known && found.certain() && found.value.count > 0;
      count += found.value.count;
    }
    if (known && !fits(count)) throw OptionError("keys", complaint(count));
  }

  /// Valid for this call.
  auto read(auto& block) const {
    std::size_t count = 0;
    for (const InputArray input : inputs_) count += block[input].size();
    if (!fits(count)) throw std::runtime_error(complaint(count));
    const auto x = block.scratch(count);
    auto next = x.begin();
    for (const InputArray input : inputs_) next = std::ranges::copy(block[input], next).out;
    return x;
  }

  /// As `read`, but with no copy of a single array.
  std::span<const double> view(Block& block) const {
    if (inputs_.size() != 1 || !fits(block[inputs_[0]].size())) return read(block);
    return block[inputs_[0]];
  }

  /// For a hand-written pullback: adds slope(i) to the adjoint of each coordinate i.
  void pull_back(Pullback& block, const auto& slope) const {
    std::size_t first = 0;
    for (const InputArray input : inputs_) {
      const std::span<double> adjoints = block.adjoint(input);
      for (std::size_t i = 0; i < adjoints.size(); ++i) adjoints[i] += slope(first + i);
      first += block[input].size();
    }
  }

 private:
  bool fits(std::size_t count) const { return count >= least_ && (most_ == 0 || count <= most_); }
  std::string complaint(std::size_t count) const {
    return what_ + " needs " + (most_ == least_ ? "exactly " : "at least ") + std::to_string(least_) +
           (least_ == 1 ? " coordinate" : " coordinates") + ", but 'keys' gives " + std::to_string(count);
  }

  std::vector<InputArray> inputs_;
  std::string what_;
  std::size_t least_, most_;
};

}  // namespace ergode::targets
