// See relay.c. The C++ interface has no grids, so this one follows their convention by hand.
#include "datablock/datablock.hh"

namespace {
struct Relay {
  std::string from, to;
  double scale;
};
}  // namespace

extern "C" void* setup(cosmosis::DataBlock* options) {
  auto* relay = new Relay;
  options->get_val(OPTION_SECTION, "from", std::string(), relay->from);
  options->get_val(OPTION_SECTION, "to", relay->to);
  options->get_val<double>(OPTION_SECTION, "scale", 1, relay->scale);
  return relay;
}

extern "C" int execute(cosmosis::DataBlock* block, void* config) {
  const Relay& relay = *static_cast<Relay*>(config);
  const double a = block->view<double>(TEST_PARAMETERS_SECTION, "a");
  if (!relay.from.empty()) {
    const auto& p = block->view<cosmosis::ndarray<double>>(relay.from, "p");
    const bool k_first = p.extents()[0] == block->view<std::vector<double>>(relay.from, "k").size();
    const double corner = k_first ? p(2, 0) : p(0, 2);
    return block->put_val(relay.to, "corner", corner) | block->put_val(relay.to, "swapped", corner);
  }
  const std::vector<double> k{1, 2, 3}, z{10, 20};
  cosmosis::ndarray<double> p(std::vector<double>(6), {3, 2});
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 2; ++j) p(i, j) = relay.scale * a * k[i] + z[j];
  return block->put_val(relay.to, "k", k) | block->put_val(relay.to, "z", z) |
         block->put_val(relay.to, "p", p) |
         block->put_val(relay.to, "_cosmosis_order_p", "k_cosmosis_order_z") |
         block->put_val(LIKELIHOODS_SECTION, "cpp_like", -a * a);
}

extern "C" int cleanup(void* config) {
  delete static_cast<Relay*>(config);
  return 0;
}
