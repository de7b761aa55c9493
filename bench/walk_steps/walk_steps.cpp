// Times the plugins' steps on a unit normal, with no driver and no output, and counts their allocations.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <new>
#include <numeric>

#include "bare_host.hpp"

namespace {
std::uint64_t allocations = 0;
}

// The plugins resolve to these too.
[[gnu::noinline]] void* operator new(std::size_t size) {
  ++allocations;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

namespace {

using namespace ergode::test;

struct Case {
  const char *label, *sampler;
  BareOptions options;
  double order;  // of the cost in the dimension
};

struct Cost {
  double nanoseconds = INFINITY;
  std::uint64_t allocations = 0;
};

Cost measure(const std::filesystem::path& plugins, const Case& which, std::size_t dimension) {
  const BoxTarget normal{
      std::vector(dimension, -1e3), std::vector(dimension, 1e3),
      [](auto x, auto&) { return -0.5 * std::transform_reduce(x.begin(), x.end(), x.begin(), 0.0); },
      [](auto x, auto& random) { random.fill_normal(x); }};
  BareOptions options = which.options;
  options["width"] = 2.38 / std::sqrt(static_cast<double>(dimension));
  const std::uint64_t before_setup = allocations;
  BareHost host(plugins / (std::string(which.sampler) + ".so"), normal, options, 1, 1);
  if (allocations == before_setup) throw std::runtime_error("allocations are not being counted");
  host.warm_up(100 * dimension);  // past the search for scales
  host.step(2);

  Cost cost;
  const std::uint64_t before = allocations;
  for (int repeat = 0; repeat < 5; ++repeat) {
    const std::clock_t began = std::clock();
    const std::uint64_t first = host.evaluations;
    while (host.evaluations - first < 400000 / dimension) host.step(4);
    const double seconds = static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC;
    cost.nanoseconds =
        std::min(cost.nanoseconds, 1e9 * seconds / static_cast<double>(host.evaluations - first));
  }
  cost.allocations = allocations - before;
  return cost;
}

Case adapting(const char* label, const char* adaptation, double order) {
  return {label, "metropolis", {{"adaptation", adaptation}, {"warmup", 1e12}}, order};
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 2) return std::fputs("usage: bench_walk_steps SAMPLER_FOLDER\n", stderr), 2;
  const std::vector<Case> cases{
      {"plain, diagonal", "metropolis", {{"adaptation", "none"}, {"warmup", 0.0}}, 1},
      {"rsap, adapting", "rsap", {{"n1", 1e12}, {"n2", 0.0}}, 1},
      {"plain, dense", "metropolis", {{"warmup", 0.0}}, 2},
      adapting("asm, adapting", "asm", 1),
      adapting("am, adapting", "am", 2),
      adapting("ap, adapting", "ap", 2),
      adapting("aswam, adapting", "aswam", 2),
      adapting("ram, adapting", "ram", 2),
      {"tempering, per level", "tempering", {{"levels", 4.0}, {"warmup", 0.0}}, 2},
      {"ensemble, per walker", "ensemble", {{"warmup", 0.0}}, 1}};

  std::printf("%-22s %8s %8s %8s %7s %12s\n", "ns per step", "d = 10", "d = 40", "d = 160", "power",
              "allocations");
  bool met = true;
  std::vector<std::vector<double>> times;
  for (const Case& which : cases) {
    std::vector<double>& row = times.emplace_back();
    std::uint64_t allocated = 0;
    for (const std::size_t dimension : {10, 40, 160}) {
      const Cost cost = measure(arguments[1], which, dimension);
      row.push_back(cost.nanoseconds);
      allocated += cost.allocations;
    }
    const double power = std::log(row[2] / row[1]) / std::log(4);
    const bool within = allocated == 0 && power < which.order + 0.3;
    std::printf("%-22s %8.0f %8.0f %8.0f %7.2f %12lu%s\n", which.label, row[0], row[1], row[2], power,
                allocated, within ? "" : "  MISSED");
    met = met && within;
  }
  double ratio = 0;
  for (std::size_t i = 0; i < 3; ++i) ratio = std::max(ratio, times[1][i] / times[0][i]);
  std::printf("An RSAP step costs up to %.2f plain ones; the target is 2.%s\n", ratio,
              ratio <= 2 ? "" : " MISSED");
  return met && ratio <= 2 ? 0 : 1;
}
