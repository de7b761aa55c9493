// Copies a value, slowly, and leaves the number of its calls in a file.
#include <atomic>
#include <chrono>
#include <ergode/module.hpp>
#include <fstream>
#include <thread>

struct SlowCopy {
  ergode::Input from;
  ergode::Output to;
  std::string count_file;
  mutable std::atomic<long> calls = 0;

  static void describe(ergode::Description& about) {
    about.thread_safe();
    about.text("key", "The value to copy to NAME.copy").required();
    about.text("count_file", "Written when the run ends").required();
  }

  explicit SlowCopy(ergode::Setup& setup)
      : from(setup.input(setup.text("key"))),
        to(setup.output(setup.name() + ".copy")),
        count_file(setup.text("count_file")) {}
  ~SlowCopy() { std::ofstream(count_file) << calls; }

  void run(ergode::Block& block) const {
    ++calls;
    std::this_thread::sleep_for(std::chrono::microseconds(300));
    block[to] = block[from];
  }
};

ERGODE_MODULE(SlowCopy)
