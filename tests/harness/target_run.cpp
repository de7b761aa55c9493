#include "harness/target_run.hpp"

#include "support/files.hpp"
#include "support/hash.hpp"

namespace ergode::test {

Words operator+(Words first, const Words& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Words set(const Words& assignments) {
  Words flags;
  for (const std::string& assignment : assignments) flags = flags + Words{"--set", assignment};
  return flags;
}

TargetRun::TargetRun(Words flags) : flags_(std::move(flags)) {
  folder.write("target.toml", R"([run]
seed = 1
workers = 1
sampler = "plain_walk"

[pipeline]
modules = ["target"]
derived = ["x.cosine"]

[parameters.x]
a = { prior = "normal", mean = 0, sd = 1, start = 0.5 }
b = { min = 0, max = 5, start = 1 }
c = { min = 0, max = 6.283185307179586, start = 0.5, periodic = true }

[modules.target]
library = "target_fixture"
)");
}

Words TargetRun::command(const std::string& output, const Words& flags) const {
  return ergode_command(Words{"run", "target.toml", "--output", output} + flags_ + flags);
}

Outcome TargetRun::run(const std::string& output, const Words& flags, const Words& environment) const {
  return Process(command(output, flags), folder.path(), environment).wait();
}

Words TargetRun::mpi_command(int ranks, const std::string& output, const Words& flags) const {
  return Words{"mpirun",
               "--allow-run-as-root",
               "--oversubscribe",
               "--bind-to",
               "none",
               "--mca",
               "pml",
               "ob1",
               "--mca",
               "btl",
               "self,vader",
               "--mca",
               "oob_tcp_if_include",
               "lo",
               "-n",
               std::to_string(ranks)} +
         command(output, flags + Words{"--workers", std::to_string(ranks)});
}

std::string TargetRun::results(const std::string& output) const {
  std::string text;
  for (const char* stem : {"chain", "warmup", "samples"})
    for (const auto& [name, bytes] : chain_bytes(folder / output, stem))
      text += name + ": " + std::to_string(bytes.size()) + " bytes, " +
              std::to_string(core::hash_bytes(bytes)) + "\n";
  const Json found = summary(output);
  for (const char* pointer :
       {"/evaluations", "/gradients", "/failures", "/parameters", "/best", "/log_evidence"})
    if (found.has(pointer)) text += pointer + (": " + found.text(pointer)) + "\n";
  return text;
}

std::map<std::string, std::string> TargetRun::files(const std::string& output) const {
  std::map<std::string, std::string> content;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder / output))
    if (entry.is_regular_file())
      content[entry.path().lexically_relative(folder / output)] = core::read_bytes(entry);
  return content;
}

bool has_mpi() { return std::filesystem::exists(build_folder() / "lib/ergode/mpi.so"); }

}  // namespace ergode::test
