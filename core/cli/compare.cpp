// ergode compare: evidences, Bayes factors and best fits of several runs.
#include <iostream>
#include <limits>

#include "cli/command.hpp"
#include "cosmosis/chain_reader.hpp"
#include "report/comparison.hpp"
#include "store/run_statistics.hpp"

namespace ergode::core {
namespace {

int compare(const Arguments& arguments) {
  std::vector<ComparedRun> runs;
  for (const std::string& path : arguments.operands) {
    const SavedRun run = read_run(path, {.draws = false, .dialect = cosmosis_dialect});
    runs.push_back({path, recomputed_summary(run), run.state != SavedRun::State::unfinished});
  }
  const Comparison comparison = compare_runs(runs);
  std::cout << aligned(comparison.rows) << '\n';
  for (const auto* notes : {&comparison.conclusion, &comparison.cautions})
    for (const std::string& note : *notes) std::cout << printable(note) << '\n';
  return exit_done;
}

const Command compare_command{{.name = "compare",
                               .operands = "DIR DIR...",
                               .fewest_operands = 2,
                               .most_operands = std::numeric_limits<std::size_t>::max(),
                               .purpose = "compare models by their evidence and best fit",
                               .run = compare}};

}  // namespace
}  // namespace ergode::core
