/* A normal likelihood of unit width on x.a, with an option and a pullback. */
#include <stdlib.h>

#include "abi.h"

enum { value_slot, likelihood_slot };

static ergode_status create(ergode_module_setup* setup, void** instance) {
  ergode_value mean;
  if (setup->common->option(setup->common, "mean", ERGODE_REAL, 0, &mean) != ERGODE_OK ||
      setup->input(setup, "x.a", ERGODE_REAL, 0, NULL) != value_slot ||
      setup->output(setup, "likelihoods.old_like", ERGODE_REAL, 0, NULL) != likelihood_slot ||
      !(*instance = malloc(sizeof(double))))
    return ERGODE_FAILED;
  *(double*)*instance = *(const double*)mean.data;
  return ERGODE_OK;
}

static double pull(const void* instance, const ergode_block* block) {
  return *(const double*)block->slots[value_slot].data - *(const double*)instance;
}

static ergode_status run(void* instance, ergode_block* block) {
  *(double*)block->slots[likelihood_slot].data = -0.5 * pull(instance, block) * pull(instance, block);
  return ERGODE_OK;
}

static ergode_status pullback(void* instance, ergode_block* block) {
  if (block->adjoints[value_slot] && block->adjoints[likelihood_slot])
    *block->adjoints[value_slot] -= *block->adjoints[likelihood_slot] * pull(instance, block);
  return ERGODE_OK;
}

const ergode_library* ergode_entry(void) {
  static const ergode_option mean = {sizeof mean, "mean", ERGODE_REAL, 0, "The centre", "2.0"};
  static const ergode_option* const options[] = {&mean};
  static const ergode_module module = {sizeof module, ERGODE_MODULE_THREAD_SAFE, create, free, run, pullback};
  static const ergode_library library = {
      sizeof library, ERGODE_ABI_VERSION, ERGODE_KIND_MODULE, 0, "old", "A normal", options, 1, &module};
  return &library;
}
