/* A random walk in one dimension, with a warm-up, a statistic and a report. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "abi.h"

enum { point_size = 3 };

typedef struct {
  double point[point_size];
  uint64_t random;
} Walk;

static double uniform(Walk* walk) {
  walk->random = walk->random * 6364136223846793005U + 1442695040888963407U; /* Knuth's MMIX constants */
  return ((double)(walk->random >> 12) + 0.5) * 0x1p-52;
}

static ergode_status create(ergode_sampler_setup* setup, void** instance) {
  Walk* walk = setup->space->point_size == point_size ? malloc(sizeof(Walk)) : NULL;
  if (!walk) return ERGODE_FAILED;
  memcpy(walk->point, setup->start, sizeof walk->point);
  walk->random = setup->seed;
  *instance = walk;
  return setup->add_statistic(setup, "log_ratio");
}

static ergode_status step(void* instance, ergode_chain* chain) {
  Walk* walk = instance;
  double trial[point_size] = {walk->point[0] + 8 * (uniform(walk) - 0.5)};
  const ergode_status status = chain->evaluate(chain, trial, 1);
  if (status != ERGODE_OK) return status;
  const double log_ratio = trial[1] + trial[2] - walk->point[1] - walk->point[2];
  if (log(uniform(walk)) < log_ratio) memcpy(walk->point, trial, sizeof trial);
  chain->record(chain, 0, walk->point, 0, &log_ratio);
  return ERGODE_OK;
}

static ergode_status plan(void* const* instances, size_t count, ergode_chain* chain, ergode_plan* next) {
  (void)instances, (void)count;
  next->warming_up = chain->steps < 100;
  return ERGODE_OK;
}

static ergode_status report(void* const* instances, size_t count, ergode_chain* chain,
                            ergode_report* results) {
  int64_t chains = (int64_t)count;
  const ergode_value value = {ERGODE_INTEGER, 0, 1, NULL, &chains};
  (void)instances, (void)chain;
  results->set(results, "chains", &value);
  return ERGODE_OK;
}

static ergode_status save(void* instance, ergode_chain* chain, ergode_writer* writer) {
  (void)chain;
  writer->write(writer, instance, sizeof(Walk));
  return ERGODE_OK;
}

static ergode_status restore(void* instance, ergode_chain* chain, uint32_t version, const void* bytes,
                             size_t count) {
  (void)chain;
  if (version != 1 || count != sizeof(Walk)) return ERGODE_FAILED;
  memcpy(instance, bytes, count);
  return ERGODE_OK;
}

const ergode_library* ergode_entry(void) {
  static const ergode_sampler sampler = {sizeof sampler,
                                         ERGODE_SAMPLER_MARKOV | ERGODE_SAMPLER_POSTERIOR,
                                         1,
                                         create,
                                         free,
                                         step,
                                         plan,
                                         report,
                                         save,
                                         restore};
  static const ergode_library library = {
      sizeof library, ERGODE_ABI_VERSION, ERGODE_KIND_SAMPLER, 0, "old_walk", "A random walk", NULL, 0, NULL,
      &sampler};
  return &library;
}
