// Any bytes as a chain file or a summary: they are refused with an InputError, or give a summary and a
// report.
#include <cstdint>
#include <cstdlib>
#include <sstream>

#include "cosmosis/chain_reader.hpp"
#include "report/report.hpp"
#include "report/summary_text.hpp"
#include "store/run_statistics.hpp"
#include "store/summary_json.hpp"
#include "support/errors.hpp"

using namespace ergode::core;

namespace {

SavedRun read_bytes_as_run(const std::string& bytes) {
  if (bytes.starts_with('{'))
    return {.state = SavedRun::State::ended, .summary = parse_summary(bytes, "fuzz")};
  std::istringstream in(bytes);
  return run_from_tables({read_chain_table(in, "fuzz", cosmosis_dialect)}, cosmosis_dialect);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  report::PlottedRuns runs;
  try {
    runs.push_back(std::make_unique<report::PlottedRun>(read_bytes_as_run({data, data + size}), "fuzz"));
  } catch (const InputError&) {
    return 0;
  }
  const Summary& summary = runs[0]->summary;
  summary_text(summary);
  parse_summary(summary_json(summary), "written");
  // A corner plot is slow under the sanitizers, so only small ones are drawn.
  if (runs[0]->saved.columns.value_count() > 2) return 0;
  if (report::make_report(runs, {}).html.find("<script") != std::string::npos) std::abort();
  return 0;
}
