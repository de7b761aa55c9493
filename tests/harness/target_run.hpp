// Runs of the fixture with known moments, for the tests of the driver and of every sampler.
#pragma once

#include "harness/program.hpp"
#include "harness/run_results.hpp"

/// Shows what the program said if its exit status is another.
#define ASSERT_STATUS(outcome, wanted)            \
  do {                                            \
    const ergode::test::Outcome ended = outcome;  \
    ASSERT_EQ(ended.status, wanted) << ended.err; \
  } while (false)

namespace ergode::test {

using Words = std::vector<std::string>;

Words operator+(Words first, const Words& second);

/// Each KEY=VALUE behind a --set.
Words set(const Words& assignments);

/// A scratch folder with target.toml. Its x.a has a normal prior, x.b a bound at its mode, and x.c a period
/// that cuts through its peak.
class TargetRun {
 public:
  /// `flags` go to every run.
  explicit TargetRun(Words flags = {});

  Words command(const std::string& output, const Words& flags = {}) const;
  Outcome run(const std::string& output, const Words& flags = {}, const Words& environment = {}) const;
  /// Under mpirun, on shared memory alone.
  Words mpi_command(int ranks, const std::string& output, const Words& flags = {}) const;

  Json summary(const std::string& output) const { return read_summary(folder / output); }
  /// Everything that a seed decides: the draws, the counts and the estimates.
  std::string results(const std::string& output) const;
  /// The content of every file in the output folder.
  std::map<std::string, std::string> files(const std::string& output) const;

  Scratch folder;

 private:
  Words flags_;
};

bool has_mpi();

}  // namespace ergode::test
