/* Two extensions for a sampler whose draws follow a model of the posterior. */
#ifndef ERGODE_APPROXIMATION_H
#define ERGODE_APPROXIMATION_H

#include <ergode/abi.h>

/* Of the sampler's ergode_setup. */
#define ERGODE_EMULATED_DRAWS "ergode.emulated_draws/1"

typedef struct ergode_emulated_draws {
  uint32_t size;
  /* The draws will carry a model's log-likelihood. The host's checks that compare true evaluations with them,
   * for thin tails and missed modes, are then the sampler's to make. */
  void (*declare)(ergode_setup*);
} ergode_emulated_draws;

/* Of ergode_chain. */
#define ERGODE_APPROXIMATION "ergode.approximation/1"

typedef struct ergode_approximation {
  uint32_t size;
  /* A few words on the model's present error, for the progress line. They stay until they are replaced. */
  void (*progress)(ergode_chain*, const char* text);
  /* From `report`: the draws are emulated, and the verdict says so in the words of `text`. The two arrays
   * hold, for each parameter and then each derived value, how far that may move its mean and its standard
   * deviation, in standard deviations. The summary adds them in quadrature to its Monte Carlo errors. */
  void (*emulated)(ergode_chain*, const char* text, const double* mean_errors, const double* sd_errors);
} ergode_approximation;

#endif
