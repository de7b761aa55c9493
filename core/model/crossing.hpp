// What the slow modules of a pipeline hand to the fast ones.
#pragma once

#include <ergode/pipeline_cut.h>

#include "model/evaluator.hpp"

namespace ergode::core {

/// As ergode_crossing. An evaluation fills it in, or with `given` runs only the fast modules on its values.
struct Crossing {
  struct Item {
    std::string key;
    std::uint32_t writer = 0, flags = 0;
    Value value;

    void state(Archive& archive) { archive(key, writer, flags, value); }
  };

  std::uint32_t slow_modules = 0;
  bool given = false;
  int blamed = Verdict::no_module;  ///< as in the verdict
  std::vector<Item> items;
  std::vector<std::uint8_t> readers, slow_derived;

  void state(Archive& archive) { archive(slow_modules, given, blamed, items, readers, slow_derived); }
};

/// The number of slow modules, from the seconds that each takes.
std::size_t cut_by_timings(std::span<const double> seconds);

}  // namespace ergode::core
