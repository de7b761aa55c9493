/* An extension of ergode_chain: where a sampler stands among the stages of run.sampler. */
#ifndef ERGODE_STAGES_H
#define ERGODE_STAGES_H

#include <stdint.h>

#define ERGODE_STAGES "ergode.stages/1"

typedef struct ergode_stages {
  uint32_t size;
  uint32_t is_last; /* 0: its draws serve only to start the next stage */
} ergode_stages;

#endif
