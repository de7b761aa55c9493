// The modules background, bao, supernovae and gaussian.
#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <sstream>

#include "config/pipeline_file.hpp"
#include "harness/errors.hpp"
#include "harness/program.hpp"
#include "harness/run_results.hpp"
#include "model/pipeline.hpp"

namespace ergode::test {
namespace {

using Numbers = std::vector<double>;
using Files = std::map<std::string, std::string>;

class Fit {
 public:
  explicit Fit(const std::filesystem::path& file)
      : pipeline_(std::make_shared<core::Model>(core::Recipe{core::load_pipeline(file), file})) {}
  Fit(const std::string& toml, const Files& files, const Scratch& folder = {})
      : Fit(write(folder, toml, files)) {}

  double loglike(Numbers x, double* gradient = nullptr) {
    std::vector<std::uint8_t> inexact(x.size());
    x.resize(pipeline_.description().point_size());
    const core::Verdict& verdict =
        pipeline_.evaluate({x.data(), gradient, gradient ? inexact.data() : nullptr});
    EXPECT_NE(verdict.status, ERGODE_FAILED) << verdict.message;
    if (gradient) {
      EXPECT_THAT(inexact, testing::Each(0));
    }
    return x.back();
  }

  Numbers values(const Numbers& x, const std::string& key) {
    const ergode_value view = (block_ = pipeline_.inspect(x, 0).second).at(key).view();
    return {static_cast<double*>(view.data), static_cast<double*>(view.data) + view.count};
  }

  void expect_exact_gradient(const Numbers& x) {
    Numbers gradient(x.size());
    loglike(x, gradient.data());
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double step = 1e-4 * std::max(1.0, std::abs(x[i]));
      const auto at = [&](int steps) {
        Numbers moved = x;
        moved[i] += steps * step;
        return loglike(moved);
      };
      const double measured = (8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step);
      EXPECT_NEAR(gradient[i], measured, 1e-6 * (1 + std::abs(measured))) << "parameter " << i;
    }
  }

 private:
  static std::filesystem::path write(const Scratch& folder, const std::string& toml, const Files& files) {
    for (const auto& [name, text] : files) folder.write(name, text);
    return folder.write("pipeline.toml", toml);
  }

  core::Pipeline pipeline_;
  core::BlockContent block_;
};

/// A pipeline that starts with `background`, and samples `parameters` in that order.
std::string pipeline(const std::string& modules, const std::vector<std::string>& parameters,
                     const std::string& rest) {
  std::string text =
      "[pipeline]\nmodules = ['background', " + modules + "]\n[parameters.cosmological_parameters]\n";
  for (const std::string& name : parameters) text += name + " = { min = -999, max = 999 }\n";
  return text + rest;
}

/// The background module, with a likelihood that is there only because a pipeline needs one.
Fit background(const std::vector<std::string>& parameters, const std::string& options) {
  return {pipeline("'gaussian'", parameters,
                   "[modules.gaussian]\nkeys = 'cosmological_parameters.omega_m'\nmean = 0\nsd = 1\n"
                   "[modules.background]\n" +
                       options),
          {}};
}

TEST(Background, AgreesWithAstropy) {
  const std::vector<Numbers> universes = {{0.7, 0.3, 0, -1, 0},       {0.5, 1, 0, -1, 0},
                                          {0.68, 0.25, 0.2, -0.8, 0}, {0.73, 0.35, -0.3, -1.2, 0.5},
                                          {0.7, 0.33, 0, -0.7, -1},   {1, 0.01, 0, -3, -3},
                                          {0.7, 0.05, 0, 1, 2},       {0.7, 0.99, 1e-7, -3, 2}};
  std::string request;
  std::vector<Numbers> ours;
  for (const char* grid : {"", "nz = 4", "zmax = 1100\nnz = 8\nspacing = 'log'", "zmax = 0.01"}) {
    Fit fit = background({"h0", "omega_m", "omega_k", "w", "wa"}, grid);
    for (const Numbers& x : universes) {
      const Numbers z = fit.values(x, "distances.z");
      request += fmt::format("{} {}\n", fmt::join(x, " "), fmt::join(z.begin() + 1, z.end(), " "));
      ours.emplace_back();
      for (const std::string name : {"h", "d_c", "d_m", "d_a", "d_l", "d_v", "mu"}) {
        const Numbers values = fit.values(x, "distances." + name);
        ours.back().insert(ours.back().end(), values.begin() + 1, values.end());
      }
    }
  }
  const Scratch folder;
  const Outcome astropy =
      Process({"/usr/bin/env", "PATH=/usr/bin", "python3",
               source_folder() / "tests/cosmology/astropy_distances.py", folder.write("request", request)},
              folder.path())
          .wait();
  if (astropy.status == 127 || astropy.err.find("ModuleNotFoundError") != std::string::npos)
    GTEST_SKIP() << "this needs python3-astropy";
  std::istringstream theirs(astropy.out);
  for (std::size_t i = 0; i < ours.size(); ++i) {
    double worst = 0, expected = 0;
    for (const double value : ours[i]) {
      ASSERT_TRUE(theirs >> expected && std::isfinite(value)) << astropy.err;
      worst = std::max(worst, std::abs(value / expected - 1));
    }
    EXPECT_LT(worst, 1e-6) << "grid " << i / universes.size() << ", universe " << i % universes.size();
  }
}

TEST(Background, TakesTheOtherNamesAndRadiation) {
  // With only matter and radiation, the distance has a closed form.
  Fit fit = background({"hubble", "omega_m", "omega_r", "omega_lambda", "w0", "rdh"},
                       "zmax = 1000\nspacing = 'log'");
  const Numbers x = {50, 0.9, 0.1, 0, -1, 100};
  const double expected = 299792.458 / 50 * 2 / 0.9 * (1 - std::sqrt(0.9 / 1001 + 0.1));
  EXPECT_NEAR(fit.values(x, "distances.d_m").back(), expected, 1e-8 * expected);
  EXPECT_EQ(fit.values(x, "distances.rs_zdrag")[0], 200);
  EXPECT_EQ(fit.values(x, "distances.mu")[0], -HUGE_VAL);
  EXPECT_THAT([] { background({"omega_m", "h0", "hubble"}, ""); }, IsRefusedWith("h0 or hubble, not both"));
}

TEST(Background, RejectsUniversesThatItRulesOut) {
  Fit fit = background({"omega_m", "omega_lambda", "w", "wa", "h0"}, "early_matter = true");
  EXPECT_GT(fit.loglike({0.3, 0.7, -1, 0.9, 0.7}), -HUGE_VAL);
  EXPECT_EQ(fit.loglike({0.3, 0.7, -1, 1.0, 0.7}), -HUGE_VAL);
  EXPECT_EQ(fit.loglike({0.1, 1.8, -1, 0, 0.7}), -HUGE_VAL);
  EXPECT_EQ(fit.loglike({0.3, 0.7, -1, 0, -0.7}), -HUGE_VAL);
}

TEST(Background, RefusesAnH0InTheUnitsOfHubble) {
  const Scratch folder;
  const auto run_with = [&](const std::string& setting) {
    return run_ergode(folder, {"run", (source_folder() / "pipelines/desi_bao.toml").string(), "--set",
                               "parameters.cosmological_parameters." + setting});
  };
  const Outcome refused = run_with("h0=70");
  EXPECT_EQ(refused.status, 2);
  EXPECT_THAT(refused.err, Mentions("100 km/s/Mpc", "hubble"));
  EXPECT_EQ(run_with("hubble=70").status, 0);
}

TEST(Background, HasExactGradientsThroughEveryOutput) {
  for (const std::string name : {"h", "d_c", "d_m", "d_a", "d_l", "d_v"}) {
    SCOPED_TRACE(name);
    const std::string rest = fmt::format(
        "[modules.gaussian]\nkeys = ['distances.{0}', 'distances.rs_zdrag']\nmean = [0, 0, 0, 0, 140]\n"
        "sd = [{1}, {1}, {1}, {1}, 5]\n[modules.background]\nnz = 4\n",
        name, name == "h" ? 1e-4 : 1e3);
    Fit usual(pipeline("'gaussian'", {"omega_m", "omega_k", "w", "wa", "h0", "rdh", "omega_r"}, rest), {});
    usual.expect_exact_gradient({0.3, 0, -1, 0, 0.7, 100, 0});
    usual.expect_exact_gradient({0.3, -0.2, -0.8, 0.4, 0.6, 100, 0.01});
    Fit other(pipeline("'gaussian'", {"omega_m", "omega_lambda", "w0", "hubble", "rdh", "omega_r"},
                       rest + "spacing = 'log'"),
              {});
    other.expect_exact_gradient({0.3, 0.5, -1.1, 70, 100, 0.01});
  }
}

TEST(Bao, GivesTheDesiPosteriorByQuadrature) {
  Fit fit(source_folder() / "pipelines/desi_bao.toml");
  double total = 0, best = -HUGE_VAL;
  Numbers mean(2), square(2);
  const double steps[] = {0.001, 0.08};
  for (int i = 0; i <= 120; ++i) {
    for (int j = 0; j <= 120; ++j) {
      const Numbers x = {0.24 + i * steps[0], 96.7 + j * steps[1]};
      const double loglike = fit.loglike(x), weight = std::exp(loglike);
      best = std::max(best, loglike);
      total += weight;
      for (int k : {0, 1}) mean[k] += weight * x[k], square[k] += weight * x[k] * x[k];
    }
  }
  const auto sd = [&](int k) { return std::sqrt(square[k] / total - std::pow(mean[k] / total, 2)); };
  EXPECT_NEAR(mean[0] / total, 0.2978, 0.00005);
  EXPECT_NEAR(sd(0), 0.0086, 0.00005);
  EXPECT_NEAR(mean[1] / total, 101.52, 0.005);
  EXPECT_NEAR(sd(1), 0.74, 0.005);
  EXPECT_NEAR(-2 * best, 10.28, 0.015);  // the grid misses the peak a little
  EXPECT_NEAR(std::log(total * steps[0] * steps[1] / (0.98 * 990)), -16.20, 0.005);
  fit.expect_exact_gradient({0.31, 99});
}

Fit bao(const std::string& table, const std::string& options = "", const std::string& covariance = "") {
  return {pipeline("'bao'", {"omega_m", "rdh"}, "[modules.bao]\ndata = 'd.txt'\n" + options),
          {{"d.txt", table}, {"c.txt", covariance}}};
}

TEST(Bao, PredictsEveryQuantity) {
  // Einstein-de Sitter at z = 1.25, off the grid, with c / (H0 r_d) = 1.
  const double d_m = 2 / 3.0, d_h = 1 / 3.375, d_v = std::cbrt(1.25 * d_m * d_m * d_h);
  Fit fit =
      bao("1.25 1 1 DM_over_rs\n1.25 1 1 D_H/r_d\n1.25 1 1 dv_over_rd\n1.25 1 1 DA_over_rs\n"
          "1.25 1 1 rs_over_DV\n1.25 1 1e5 bao_Hz_rs\n",
          "rs_fid = 2");
  const Numbers x = {1, 2 * 2997.92458}, theory = fit.values(x, "data_vector.bao_theory");
  const Numbers expected = {d_m, d_h, d_v, d_m / 2.25, 1 / d_v, 299792.458 / d_h};
  for (std::size_t i = 0; i < expected.size(); ++i) EXPECT_NEAR(theory.at(i) / expected[i], 1, 1e-8) << i;
  fit.expect_exact_gradient({0.9, 900});
}

TEST(Bao, TakesCorrelationsOrACovariance) {
  const double with_matrix =
      bao("# [z] [value at z] [quantity]\n0.5 13 DM_over_rs\n0.5 22 DH_over_rs\n1 20 DV_over_rs\n",
          "covariance = 'c.txt'", "0.04 -0.04 0\n-0.04 0.16 0\n0 0 0.09\n")
          .loglike({0.3, 100});
  EXPECT_NEAR(bao("Quantity;r;Z;Value;Error\nDH/rd;;0,5;22;0,4\nDV/rd;;1;20;0,3\nDM/rd;-0,5;0,5;13;0,2\n")
                  .loglike({0.3, 100}),
              with_matrix, 1e-10);
}

TEST(Bao, RefusesBadData) {
  const std::string header = "z quantity value error r\n";
  EXPECT_THAT([&] { bao(header + "1 DX/rd 20 1 0\n"); }, IsRefusedWith("d.txt:2", "'DX/rd'"));
  EXPECT_THAT([&] { bao(header + "1 DV/rd 20 0 0\n"); }, IsRefusedWith("d.txt:2", "error", "above 0"));
  EXPECT_THAT([&] { bao(header + "1 DV/rd 20 1 0.5\n"); }, IsRefusedWith("d.txt:2", "two rows"));
  EXPECT_THAT([&] { bao(header + "1 DM/rd 20 1 0.5\n1 DH/rd 20 1 0.4\n"); },
              IsRefusedWith("another correlation"));
  EXPECT_THAT([&] { bao(header + "4 DV/rd 20 1 0\n"); }, IsRefusedWith("zmax"));
  EXPECT_THAT([] { bao("1 20 DV/rd\n"); }, IsRefusedWith("option covariance"));
  EXPECT_THAT([] { bao("1 20 DV/rd\n", "covariance = 'c.txt'", "1 0\n0 1\n"); },
              IsRefusedWith("c.txt", "2 rows"));
}

Fit supernovae(const std::string& table, const std::string& options) {
  return {pipeline("'supernovae'", {"omega_m", "h0"}, "[modules.supernovae]\ndata = 'd.txt'\n" + options),
          {{"d.txt", table},
           {"systematic.txt", "2\n0.01\n0.01\n0.01\n0.01\n"},
           {"total.txt", "0.05 0.01\n0.01 0.1\n"},
           {"larger.txt", "1 0 0\n0 0.05 0.01\n0 0.01 0.1\n"}}};
}

TEST(Supernovae, ReadsEachSurveysFormat) {
  // In Einstein-de Sitter, with the offset marginalised, only the difference of the two residuals counts.
  const auto shape = [](double z) { return 5 * std::log10((1 + z) * (1 - 1 / std::sqrt(1 + z))); };
  const double difference = (43 - shape(0.77)) - (33 - shape(0.013));
  const double expected = -0.5 * difference * difference / 0.13;
  for (const auto& [table, options] :
       Files{{"#name zcmb zhel mb dmb x1 biascor\na 0.013 0.013 33 0.2 0\nb 0.77 0.77 43 0.3 0\n",
              "covariance = 'systematic.txt'"},
             {"CID,zHD,zHEL,MU,MUERR_FINAL\na,0.013,0.013,33,0.2\nb,0.77,0.77,43,0.3\n",
              "covariance = 'systematic.txt'"},
             {"CID zHD zCMB zHEL m_b_corr m_b_corr_err_DIAG mB x1\nc 0.002 1 0.002 9 1 1 1\na 0.013 1 0.013 "
              "14 9 1 1\nb 0.77 1 0.77 24 9 1 1\n",
              "covariance = 'larger.txt'\nzmin = 0.01"},
             {"z mu error\n0.013 33 9\n0.77 43 9\n", "covariance = 'total.txt'\nadd_errors = false"},
             {"0.013 33\n0.77 43\n", "covariance = 'total.txt'"},
             {"0.013 33 0.2\n0.77 43 0.3\n2 50 1\n", "zmax = 1"}}) {
    Fit fit = supernovae(table, options);
    EXPECT_NEAR(fit.loglike({1, 0.7}), expected, 1e-5) << table;
    EXPECT_NEAR(fit.loglike({1, 0.3}), expected, 1e-5) << table;
    fit.expect_exact_gradient({0.3, 0.7});
  }
}

TEST(Supernovae, SamplesTheOffsetWhenThereIsOne) {
  Fit fit = supernovae("zcmb zhel mb dmb\n1.25 1.3 25 0.1\n",
                       "[parameters.supernova_params]\nM = { min = -21, max = -18 }");
  const double pull = (5 * std::log10(2.3 * 2 / 3 * 2997.92458 / 0.7) + 25 - 19.3 - 25) / 0.1;
  EXPECT_NEAR(fit.loglike({1, 0.7, -19.3}), -0.5 * pull * pull, 1e-6);
  fit.expect_exact_gradient({0.3, 0.7, -19.3});
}

TEST(Supernovae, RefusesWhatItWouldFitWrongly) {
  const std::string plain = "z mu error\n0.1 38 0.1\n0.5 42 0.1\n";
  EXPECT_THAT([&] { supernovae(plain, "covariance = 'total.txt'"); }, IsRefusedWith("add_errors"));
  EXPECT_THAT([&] { supernovae(plain, "offset = 'sampled'"); }, IsRefusedWith("supernova_params.m"));
  EXPECT_THAT([&] { supernovae(plain, "zmin = 1"); }, IsRefusedWith("no supernova"));
  EXPECT_THAT([&] { supernovae(plain, "covariance = 'systematic.txt'\nadd_errors = false"); },
              IsRefusedWith("d.txt:3", "systematic.txt", "not positive definite"));
  EXPECT_THAT([] { supernovae("zcmb mb dmb x1\n0.1 19 0.1 1.2\n", ""); },
              IsRefusedWith("d.txt:2", "stretch"));
}

TEST(Surveys, DesiAndUnion3GiveTheKnownDarkEnergy) {
  if (!exists(survey_data_folder() / "union3"))
    GTEST_SKIP() << "there is no union3 in " << survey_data_folder();
  const Scratch folder;
  folder.write("pipeline.toml", fmt::format(R"(
    run = {{ sampler = "metropolis", seed = 1, output = "output" }}
    stop = {{ ess = 4000 }}
    pipeline = {{ modules = ["background", "bao", "supernovae"] }}
    [parameters.cosmological_parameters]
    omega_m = {{ min = 0.01, max = 0.99, start = 0.3 }}
    rdh = {{ min = 10, max = 1000, start = 100 }}
    w = {{ min = -3, max = 1, start = -1 }}
    wa = {{ min = -3, max = 2, start = 0 }}
    [modules]
    background.early_matter = true
    bao.data = "{0}/desi_dr2/desi_gaussian_bao_ALL_GCcomb_mean.txt"
    bao.covariance = "{0}/desi_dr2/desi_gaussian_bao_ALL_GCcomb_cov.txt"
    supernovae.data = "{0}/union3/lcparam_full.txt"
    supernovae.covariance = "{0}/union3/mag_covmat.txt")",
                                            survey_data_folder().string()));
  const Outcome outcome = run_ergode(folder, {"run", "pipeline.toml"});
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const Json summary = read_summary(folder / "output");
  // From a long run on an independent implementation.
  for (const auto& [name, mean, sd] : {std::tuple("omega_m", 0.32904, 0.01894),
                                       {"rdh", 97.4, 1.3336},
                                       {"w", -0.69579, 0.11187},
                                       {"wa", -1.0013, 0.56919}}) {
    const std::string parameter = fmt::format("/parameters/cosmological_parameters.{}/", name);
    EXPECT_NEAR(summary.number(parameter + "mean"), mean, 4 * sd / std::sqrt(4000)) << name;
    EXPECT_NEAR(summary.number(parameter + "sd"), sd, 4 * sd / std::sqrt(4000)) << name;
  }
}

Fit gaussian(const std::string& options, const std::string& table = "") {
  return {
      "[pipeline]\nmodules = ['gaussian']\n[parameters.p]\na = { min = -9, max = 9 }\n"
      "v = { min = -9, max = 9, size = 2 }\n[modules.gaussian]\nkeys = ['p.a', 'p.v']\n" +
          options,
      {{"d.txt", table}, {"c.txt", "1 0 0\n0 4 1\n0 1 1\n"}}};
}

TEST(Gaussian, GivesTheClosedForms) {
  const Numbers x = {2, 0, 4};  // residuals of 1, -2 and 1
  EXPECT_DOUBLE_EQ(gaussian("mean = [1, 2, 3]\nsd = 2").loglike(x), -0.75);
  EXPECT_DOUBLE_EQ(gaussian("data = 'd.txt'\nsd = [1, 2, 1]", "1 2 3\n").loglike(x), -1.5);
  EXPECT_DOUBLE_EQ(gaussian("data = 'd.txt'", "error value\n1 1\n2 2\n1 3\n").loglike(x), -1.5);
  EXPECT_DOUBLE_EQ(
      gaussian("data = 'd.txt'\ncolumn = '2'\nerror_column = 'S'", "s f\n1 1\n2 2\n1 3\n").loglike(x), -1.5);
  Fit dense = gaussian("data = 'd.txt'\ncovariance = 'c.txt'\nnormalise = true", "1\n2\n3\n");
  EXPECT_NEAR(dense.loglike(x), -2.5 - 0.5 * std::log(3 * std::pow(2 * std::numbers::pi, 3)), 1e-12);
  dense.expect_exact_gradient(x);
}

TEST(Gaussian, RefusesOptionsThatDisagree) {
  EXPECT_THAT([] { gaussian("mean = [1, 2]\nsd = 1"); }, IsRefusedWith("3 values", "2 data"));
  EXPECT_THAT([] { gaussian("mean = [1, 2, 3]\nsd = [1, 2]"); }, IsRefusedWith("one sd"));
  EXPECT_THAT([] { gaussian("mean = [1, 2, 3]"); }, IsRefusedWith("give the errors"));
  EXPECT_THAT([] { gaussian("mean = [1, 2, 3]\nsd = 1\ncovariance = 'c.txt'"); }, IsRefusedWith("only one"));
  EXPECT_THAT([] { gaussian("sd = 1"); }, IsRefusedWith("data and mean"));
  EXPECT_THAT([] { gaussian("data = 'd.txt'\nsd = 1", "1 1\n2 2\n3 3\n"); }, IsRefusedWith("option column"));
}

}  // namespace
}  // namespace ergode::test
