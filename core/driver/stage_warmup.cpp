// What the driver does when the draws show that a sampler's warm-up ended too soon.
#include <algorithm>

#include "driver/stage.hpp"
#include "support/wording.hpp"

namespace ergode::core {
namespace {

/// A new warm-up may strand a chain again.
constexpr std::uint32_t most_restarts = 3;

}  // namespace

/// True before each check, and before the end that stop.draws sets.
bool Stage::may_revise_warmup() const {
  const auto has_arrived = [&](const auto& chain) {
    return !chain->finished() &&
           (chain->resting(wanted_draws()) || chain->steps >= course_.rule.next_check());
  };
  if (!is_markov() || course_.warming_up || !std::ranges::all_of(chains_, has_arrived)) return false;
  // Whoever sets the lengths of both warm-up and the run gets just those draws, and a warning.
  const bool set_warmup = !plugin_.library.sampler().plan || plugin_.settings.table.find("warmup");
  return !stop_.draws || (!set_warmup && course_.discarded < *stop_.draws);
}

/// The sampler begins again as a whole, since what it has learnt from those chains is misleading.
bool Stage::restart_stranded_chains() {
  const bool one_start_each = chains_.size() == streams_ && !plugin_.has(ERGODE_SAMPLER_NO_START);
  if (!one_start_each || course_.restarts == most_restarts) return false;
  std::optional<Regrouping> regrouping = store_->stranded_chains();
  if (!regrouping) return false;
  run_.monitor.tell({ERGODE_NOTE, regrouping->description + ". Warm-up begins again from the higher chains"});
  starts_ = std::move(regrouping->starts);
  discard_draws();
  for (std::uint32_t index = 0; index < chains_.size(); ++index)
    run_.pool.run_on(index % run_.pool.size(), [&](Seat&) { create_sampler(index); });
  course_ = {.stop = stop_, .restarts = course_.restarts + 1};
  set_phase(plugin_.library.sampler().plan != nullptr, 0);
  return true;
}

void Stage::discard_draws(std::uint64_t draws) {
  store_->discard(draws);
  if (const auto& sink = run_.environment.sinks.discard) sink(draws);
}

void Stage::discard_transient() {
  const Transient transient = store_->transient();
  if (transient.draws == 0) return;
  discard_draws(transient.draws);
  course_.discarded += transient.draws;
  run_.monitor.tell({ERGODE_NOTE, "the first " + count_of(transient.draws, "draw") +
                                      " of each chain are discarded as warm-up: " + transient.description});
}

}  // namespace ergode::core
