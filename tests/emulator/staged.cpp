// One stage of a problem of problems.hpp, whose parameters are x.p0, x.p1 and so on.
#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <ergode/module.hpp>
#include <thread>

#include "problems.hpp"

struct Staged {
  const ergode::test::StagedProblem& problem;
  bool is_theory;
  double seconds;
  std::string log;
  std::vector<ergode::Input> parameters;
  ergode::OutputArray made;
  ergode::InputArray given;
  ergode::Output loglike, last;

  static void describe(ergode::Description& about) {
    about.title("staged_fixture", "The theory or the likelihood of a problem");
    about.thread_safe();
    about.text("problem", "Its name").required();
    about.real("seconds", "To sleep in each call").fallback(0);
    about.text("log", "A file that gets a line for each call that ends");
  }

  explicit Staged(ergode::Setup& setup)
      : problem(ergode::test::staged_problem(setup.text("problem"))),
        is_theory(setup.name() == "theory"),
        seconds(setup.real("seconds")),
        log(setup.text("log", "")) {
    for (std::size_t i = 0; i < problem.parameters.size(); ++i)
      if ((i < problem.slow) == is_theory) parameters.push_back(setup.input("x.p" + std::to_string(i)));
    if (is_theory) {
      made = setup.resizable_output("theory.outputs");
      last = setup.output("theory.last");
    } else {
      given = setup.input_array("theory.outputs");
      loglike = setup.likelihood();
    }
  }

  void run(ergode::Block& block) const {
    std::vector<double> x;
    for (const ergode::Input parameter : parameters) x.push_back(block[parameter]);
    if (seconds > 0) std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
    if (!is_theory) {
      block[loglike] = problem.likelihood(block[given], x);
      return;
    }
    note_call(x);
    const std::vector<double> outputs = problem.theory(x);
    if (outputs.empty()) return block.reject();
    block.resize(made, {outputs.size()});
    std::ranges::copy(outputs, block[made].begin());
    block[last] = outputs.back();
  }

  /// The environment asks for a kill in a given call, so that the pipeline is the same with and without.
  void note_call(const std::vector<double>& x) const {
    static const char* const at = std::getenv("FIXTURE_SIGNAL_AT");
    static std::atomic<long> calls = 0;
    if (at && ++calls == std::atol(at)) ::kill(::getpid(), SIGKILL);
    if (log.empty()) return;
    const int file = ::open(log.c_str(), O_WRONLY | O_CREAT | O_APPEND, 0666);
    ::dprintf(file, "%a %a\n", x.front(), x.back());
    ::close(file);
  }
};

ERGODE_MODULE(Staged)
