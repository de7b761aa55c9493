// All that a run needs, beside its chain files, to carry on as if it had never stopped.
//
// Released formats must load for ever. To change anything that is archived here, raise `checkpoint_format`
// and branch on Archive::version().
#pragma once

#include "checkpoint/checkpoint.hpp"
#include "driver/starts.hpp"
#include "driver/stop_rule.hpp"
#include "driver/survey.hpp"

namespace ergode::core {

struct ChainState {
  Tally tally;
  std::uint64_t steps = 0;
  bool finished = false;
  std::uint64_t quota = 0, limit = 0;  ///< evaluations at which this leg pauses it, and interrupts it
  std::vector<Remark> remarks;
  std::string sampler;  ///< the plugin's own bytes

  void state(Archive& archive) { archive(tally, steps, finished, quota, limit, remarks, sampler); }
};

/// Where the chains are heading. A *leg* ends at the next plan, check or share of the budget. Pauses for
/// checkpoints fall inside legs and change nothing.
struct Course {
  bool warming_up = false;
  bool in_leg = false;
  std::uint64_t round_end = 0, leg_end = 0;  ///< in steps
  StopRule rule;
  StopSettings stop;            ///< that the leg and the next check were made for
  std::uint64_t discarded = 0;  ///< draws of each chain, as a transient
  std::uint32_t restarts = 0;   ///< of all chains, because some were stranded

  void state(Archive& archive) {
    archive(warming_up, in_leg, round_end, leg_end, rule, stop.ess, stop.rhat, stop.draws,
            stop.max_evaluations);
    if (archive.version() >= 2) archive(stop.sd_error, discarded, restarts);
  }
};

struct StageState {
  std::vector<double> starts;
  std::uint32_t state_version = 0;
  std::vector<ChainState> chains;
  Course course;
  DrawSnapshot draws;

  void state(Archive& archive) { archive(starts, state_version, chains, course, draws); }
};

struct ModuleUsage {
  std::uint64_t calls = 0, rejections = 0;
  double seconds = 0;
  std::vector<std::string> reads, writes;

  void state(Archive& archive) { archive(calls, rejections, seconds, reads, writes); }
};

/// What was settled once, by chance or by timing.
struct Choices {
  std::uint64_t seed = 0;
  std::vector<std::string> samplers;       ///< of the stages that have begun, with `auto` resolved
  std::map<std::string, Setting> options;  ///< by sampler: those that it decided
  std::optional<Survey> survey;
  std::string reason;  ///< for the last choice that `auto` made

  void state(Archive& archive) { archive(seed, samplers, options, survey, reason); }
};

struct RunState {
  Setting pipeline;  ///< as resolved
  Fingerprints fingerprints;
  Choices choices;

  std::uint64_t stage_index = 0;
  Handoff handoff;
  Tally tally;  ///< of all but the current stage's chains
  std::vector<Remark> remarks;
  std::vector<ModuleUsage> usage;
  double seconds = 0;
  std::optional<StageState> stage;  ///< absent between stages

  void state(Archive& archive) {
    archive(pipeline, fingerprints, choices, stage_index, handoff, tally, remarks, usage, seconds, stage);
  }
};

std::string encode_checkpoint(const RunState& state);
/// Nothing if the bytes are damaged. Throws InputError, naming `file`, if a newer release wrote them.
std::optional<RunState> decode_checkpoint(std::string_view bytes, const std::string& file);

}  // namespace ergode::core
