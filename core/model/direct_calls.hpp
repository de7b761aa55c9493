// All that the call of a trivial module needs, side by side. Going through its cells and its trace would
// cost several times what the module does.
#pragma once

#include <bit>
#include <boost/container/small_vector.hpp>
#include <cmath>
#include <span>

#include "block/block.hpp"

namespace ergode::core {

class DirectCalls {
 public:
  bool is_open() const { return open_; }
  void close() { open_ = false; }

  /// Follows a call that succeeded. Unless `always`, the module is then skipped for as long as the inputs
  /// given to `watch` keep their values.
  void open(const ergode_module& module, void* instance, std::span<Cell* const> outputs, bool always) {
    open_ = true;
    always_ = always;
    run_ = module.run;
    instance_ = instance;
    watched_.clear();
    reals_.clear();
    others_.clear();
    for (Cell* cell : outputs)
      cell->is_real_scalar() ? reals_.push_back(cell->reals()) : others_.push_back(cell);
  }
  void watch(const double* input) { watched_.push_back({input, std::bit_cast<std::uint64_t>(*input)}); }

  /// Since the last time that it was asked.
  bool inputs_changed() {
    std::uint64_t change = always_ ? 1 : 0;
    for (auto& [place, seen] : watched_) {
      const auto now = std::bit_cast<std::uint64_t>(*place);
      change |= now ^ seen;
      seen = now;
    }
    return change != 0;
  }

  ergode_status run(ergode_block* block) const {
    for (double* real : reals_) *real = NAN;
    for (Cell* cell : others_) cell->touch();
    return run_(instance_, block);
  }

 private:
  struct Watch {
    const double* place;
    std::uint64_t seen;
  };

  bool open_ = false, always_ = false;
  decltype(ergode_module::run) run_ = nullptr;
  void* instance_ = nullptr;
  boost::container::small_vector<double*, 1> reals_;
  boost::container::small_vector<Watch, 1> watched_;
  std::vector<Cell*> others_;
};

}  // namespace ergode::core
