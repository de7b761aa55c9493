// See the script `run`.
#include <fmt/os.h>

#include <cmath>
#include <ctime>
#include <ergode/cholesky.hpp>

#include "config/pipeline_file.hpp"
#include "model/pipeline.hpp"

namespace {

using namespace ergode::core;

constexpr std::size_t order = 1700;

/// The least CPU time of one call, in microseconds, over several batches.
double time_of(int batch, const auto& call) {
  double least = HUGE_VAL;
  for (int trial = 0; trial < 15; ++trial) {
    const std::clock_t start = std::clock();
    for (int i = 0; i < batch; ++i) call();
    least = std::min(least, 1e6 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC / batch);
  }
  return least;
}

/// Prints the times of a likelihood and of a gradient, and returns the first.
double time_pipeline(const std::string& title, const std::filesystem::path& file, std::vector<double> point,
                     int batch) {
  Pipeline pipeline(std::make_shared<Model>(Recipe{load_pipeline(file), file}));
  std::vector<double> gradient(point.size());
  std::vector<std::uint8_t> inexact(point.size());
  point.resize(pipeline.description().point_size());
  const auto time_job = [&](const Job& job) {
    return time_of(batch, [&] {
      point[0] += 1e-9;  // or the modules would be skipped
      if (const Verdict& verdict = pipeline.evaluate(job); verdict.status != ERGODE_OK)
        throw RunError(verdict.message);
    });
  };
  const double plain = time_job({point.data()});
  fmt::print("{:<44}{:9.2f} us, {:9.2f} us with the gradient\n", title, plain,
             time_job({point.data(), gradient.data(), inexact.data()}));
  return plain;
}

std::filesystem::path write_survey(const std::filesystem::path& folder) {
  auto table = fmt::output_file((folder / "table.txt").string());
  auto covariance = fmt::output_file((folder / "covariance.txt").string());
  for (std::size_t i = 0; i < order; ++i) {
    const double z = 0.01 + 2.2 * std::pow(static_cast<double>(i) / order, 2);
    table.print("{} {}\n", z, 43.2 + 5 * std::log10(z * (1 + 0.5 * z)));
    for (std::size_t j = 0; j < order; ++j)
      covariance.print("{:.8g}\n", (i == j ? 0.02 : 0) + 1e-3 * std::exp(-std::abs(1.0 * i - 1.0 * j) / 500));
  }
  fmt::output_file((folder / "pipeline.toml").string()).print("{}", R"(
    pipeline = { modules = ["background", "supernovae"] }
    modules.supernovae = { data = "table.txt", covariance = "covariance.txt" }
    [parameters.cosmological_parameters]
    omega_m = { min = 0, max = 1 }
    w = { min = -3, max = 1 }
    wa = { min = -3, max = 2 })");
  return folder / "pipeline.toml";
}

/// The floor: a vectorised sum that reads each element of a packed triangle once.
double time_reading() {
  const std::vector<double> factor(order * (order + 1) / 2, 0.5);
  return time_of(50, [&] {
    const double* volatile elements = factor.data();
    const double* start = elements;
    [[maybe_unused]] const volatile double sum = ergode::inner_product(start, start, factor.size());
  });
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  time_pipeline("DESI BAO, flat LCDM", argv[1], {0.3, 100}, 5000);
  const double likelihood = time_pipeline("1,700 supernovae, dense covariance, w0waCDM",
                                          write_survey(argv[2]), {0.3, -0.9, -0.2}, 50);
  const double reading = time_reading();
  fmt::print("{:<44}{:9.2f} us; the likelihood takes {:.2f} times that (target: 1.5)\n",
             "Reading its triangular factor", reading, likelihood / reading);
}
