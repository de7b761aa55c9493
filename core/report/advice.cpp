#include "report/advice.hpp"

#include <algorithm>
#include <array>

#include "support/names.hpp"

namespace ergode::core::report {
namespace {

struct Remedy {
  std::string_view sign;  // in a warning or the reason for stopping
  std::string_view text;
};

constexpr std::array<Remedy, 9> remedies{{
    {"stuck",
     "A stuck chain has usually met a spike or a cliff in the likelihood. Find it in the traces, and look at "
     "the modules near that point with `ergode check`."},
    {"disagree",
     "Chains that disagree have often found different modes, and their shares of the draws are not the "
     "modes' weights. Use `--sampler nested` or `--sampler tempering`, which weigh modes."},
    {"stopped improving",
     "Running longer will not help. Look for separate modes or a curved ridge in the corner plot; then try "
     "`--sampler nested`, or parameters that straighten the ridge."},
    {"heavy tail",
     "A heavy tail means that the data hardly limit a parameter on one side, so its mean and sd follow the "
     "prior. Quote its median, or give it a tighter prior."},
    {"diverg",
     "Divergent trajectories mean that a narrow part of the posterior is being missed. Raise the sampler's "
     "target acceptance, or change the parameters where the red dots gather."},
    {"tree depth",
     "Trajectories were cut short. That costs time, not accuracy; a dense metric often cures it."},
    {"insertion",
     "New live points were not drawn evenly, so ln Z may be biased. Run again with more live points or with "
     "slice sampling, and see whether ln Z moves."},
    {"round trip",
     "The weights of separate modes are uncertain. Run longer, or with more temperature levels."},
    {"cut short", "If the file was copied while it was being written, copy it again."},
}};

std::string about_stopping(const SavedRun& run, const Summary& summary) {
  if (run.state == SavedRun::State::unfinished)
    return "These figures are provisional. Make the report again later; if the run was killed, repeat its "
           "command with `--resume`.";
  if (summary.converged) return "";
  if (run.state == SavedRun::State::chains_only)
    return summary.weighted
               ? "Do not quote these figures. Run the sampler to its end, or with more points."
               : "Do not quote these figures yet. If the traces begin with a drift, drop it with "
                 "`--burn 0.3`; if not, run the chains longer.";
  const std::string carry_on =
      "repeat the run's command with `--resume`, after raising `stop.max_evaluations`, `stop.max_seconds` or "
      "`stop.draws` if one of them ended it.";
  return summary.warnings.empty() ? "Do not quote these figures yet. To carry on, " + carry_on
                                  : "Do not quote these figures until the warnings are dealt with. If the "
                                    "run was only too short, " +
                                        carry_on;
}

}  // namespace

std::vector<std::string> advise(const SavedRun& run, const Summary& summary) {
  std::vector<std::string> advice;
  if (const std::string text = about_stopping(run, summary); !text.empty()) advice.push_back(text);
  if (summary.failures > 0)
    advice.emplace_back(
        "Points at which a module failed were rejected, which cuts them out of the posterior. Replay them "
        "with `ergode check PIPELINE --replay DIR`, then mend the module, or narrow the prior so that the "
        "cut is a stated one.");
  const std::string said =
      lower_case((summary.converged ? "" : summary.stop_reason) + " " + join(summary.warnings));
  for (const Remedy& remedy : remedies)
    if (said.find(remedy.sign) != std::string::npos) advice.emplace_back(remedy.text);
  if (summary.converged && !summary.warnings.empty())
    advice.emplace_back(
        "Read each warning before you quote these figures. A second run with another `--seed` or "
        "`--sampler` shows whether it matters.");
  return advice;
}

}  // namespace ergode::core::report
