/* Two extensions for a sampler that cuts the pipeline in two: the first `slow_modules` are slow, and the rest
 * fast. It can see what crosses the cut, and run the fast modules on values of its own. */
#ifndef ERGODE_PIPELINE_CUT_H
#define ERGODE_PIPELINE_CUT_H

#include <ergode/abi.h>

/* Of a sampler's ergode_setup. Valid until `create` returns. */
#define ERGODE_MODULE_LIST "ergode.module_list/1"

typedef struct ergode_module_list {
  uint32_t size;
  uint32_t count;
  const char* const* names;
  /* Where the host would cut. Unless pipeline.first_fast_module `declared` it, it follows from timings: pass
   * it to `decide`. */
  uint32_t slow_modules, declared;
  /* Per parameter: the first module that has been seen to read it, or `count`. */
  const uint32_t* first_reader;
} ergode_module_list;

/* Of ergode_chain. */
#define ERGODE_PIPELINE_CUT "ergode.pipeline_cut/1"

/* Why a value crosses the cut. With neither flag, a fast module only asked whether its key is present, or of
 * what type; an array is then empty, and a real is NaN. */
enum {
  ERGODE_CROSSES_AS_INPUT = 1 << 0, /* a fast module read it */
  ERGODE_CROSSES_AS_TERM = 1 << 1   /* it is a term of the log-likelihood */
};

/* What a slow module wrote. It is of type ERGODE_ABSENT if the module erased the key. */
typedef struct ergode_crossing_value {
  const char* key; /* section.name */
  uint32_t writer; /* the module's position */
  uint32_t flags;
  ergode_value value;
} ergode_crossing_value;

enum { ERGODE_READ_BY_SLOW = 1 << 0, ERGODE_READ_BY_FAST = 1 << 1 };

/* What crossed the cut in one call. A module that works by name may read other keys in the next. */
typedef struct ergode_crossing {
  uint32_t size;
  /* The likelihood is zero here, and no fast module is the cause. The rest is then empty. */
  uint32_t refused;
  const ergode_crossing_value* values; /* sorted by key */
  size_t value_count;
  const uint8_t* readers; /* per parameter: ERGODE_READ_BY_* */
  const uint8_t*
      slow_derived; /* per derived value of a point: neither a parameter nor a fast module gave it */
} ergode_crossing;

/* Both share their points among idle workers, and return ERGODE_OK or ERGODE_INTERRUPTED. */
typedef struct ergode_pipeline_cut {
  uint32_t size;
  /* As ergode_chain's `evaluate`, and counted and journalled like it. It also sets one of `crossings` for
   * each point; they are valid until it is next called. */
  ergode_status (*evaluate)(ergode_chain*, uint32_t slow_modules, double* points, size_t count,
                            const ergode_crossing** crossings);
  /* Completes the points with the fast modules alone. That counts as no evaluation, and the points cannot
   * become the run's best. The modules find the `values`; but those that are real or complex and have a flag
   * take their elements from `numbers`, which holds them in order, point after point. The derived values of
   * slow modules are left unspecified. Where a module fails, the log-likelihood is -infinity, the run goes on
   * whatever pipeline.on_failure says, and `failures` rises by one. */
  ergode_status (*run_fast)(ergode_chain*, uint32_t slow_modules, const ergode_crossing_value* values,
                            size_t value_count, const double* numbers, double* points, size_t count,
                            uint64_t* failures);
} ergode_pipeline_cut;

#endif
