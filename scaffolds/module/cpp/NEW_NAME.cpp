// Fits a straight line to a table of x, y and error.
#include <ergode/module.hpp>

struct Line {
  ergode::Input slope, intercept;
  ergode::Output loglike;
  std::vector<double> x, y, error;

  static void describe(ergode::Description& about) {
    about.title("NEW_NAME", "A straight line through a table");
    about.thread_safe();
    about.path("data", "A table with the columns x, y and error").required();
  }

  explicit Line(ergode::Setup& setup)
      : slope(setup.input("line.slope")),
        intercept(setup.input("line.intercept")),
        loglike(setup.likelihood()) {
    const ergode::Table table = setup.read_table(setup.path("data"));
    x = table.reals("x");
    y = table.reals("y");
    error = table.reals("error");
  }

  // Generic in its number type, so gradients come free. Write ergode::exp and so on, not std::exp.
  void run(auto& block) const {
    ergode::NumberOf<decltype(block)> chi2 = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const auto model = block[slope] * x[i] + block[intercept];
      chi2 += ergode::square((y[i] - model) / error[i]);
    }
    block[loglike] = -0.5 * chi2;
  }
};

ERGODE_MODULE(Line)
