#include "harness/program.hpp"

#include <fcntl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <stdexcept>

namespace ergode::test {

Process::Process(const std::vector<std::string>& command, const std::filesystem::path& folder,
                 const std::vector<std::string>& environment) {
  std::vector<std::string> words = {"env", "ERGODE_PATH=" + (build_folder() / "tests/fixtures").string()};
  words.insert(words.end(), environment.begin(), environment.end());
  words.insert(words.end(), command.begin(), command.end());
  std::vector<char*> argv;
  for (std::string& word : words) argv.push_back(word.data());
  argv.push_back(nullptr);
  const std::string out = streams_.write("out", ""), err = streams_.write("err", "");
  id_ = fork();
  if (id_ < 0) throw std::runtime_error("cannot fork");
  if (id_ > 0) return;
  dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
  dup2(open(out.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC), STDOUT_FILENO);
  dup2(open(err.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC), STDERR_FILENO);
  std::signal(SIGINT, SIG_DFL);  // a shell ignores it in background jobs, and that is inherited
  if (chdir(folder.c_str()) == 0) execvp(argv[0], argv.data());
  _exit(127);
}

Process::~Process() {
  if (id_ <= 0) return;
  signal(SIGKILL);
  waitpid(id_, nullptr, 0);
}

bool Process::running() const {
  siginfo_t info{};
  return id_ > 0 && waitid(P_PID, id_, &info, WEXITED | WNOHANG | WNOWAIT) == 0 && info.si_pid == 0;
}

void Process::signal(int number) const {
  if (id_ > 0) kill(id_, number);
}

Outcome Process::wait() {
  int status = 0;
  while (id_ > 0 && waitpid(id_, &status, 0) < 0 && errno == EINTR) continue;
  id_ = -1;
  return {WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status), streams_.read("out"),
          streams_.read("err")};
}

std::vector<std::string> ergode_command(const std::vector<std::string>& arguments) {
  std::vector<std::string> command = {build_folder() / "bin/ergode"};
  command.insert(command.end(), arguments.begin(), arguments.end());
  return command;
}

Outcome run_ergode(const Scratch& folder, const std::vector<std::string>& arguments,
                   const std::vector<std::string>& environment) {
  return Process(ergode_command(arguments), folder.path(), environment).wait();
}

}  // namespace ergode::test
