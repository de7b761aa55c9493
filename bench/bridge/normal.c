/* CosmoSIS modules on the ten parameters x.p0 ... x.p9. */
#include <time.h>

#include "datablock/c_datablock.h"

enum { DIMENSION = 10 };
static const char* const names[DIMENSION] = {"p0", "p1", "p2", "p3", "p4", "p5", "p6", "p7", "p8", "p9"};

/* Reads every parameter, in steps of `stride`. */
static int read_all(c_datablock* block, int stride, double* sum_of_squares) {
  int status = 0;
  for (int i = 0; i < DIMENSION; ++i) {
    double x = 0;
    status |= c_datablock_get_double(block, "x", names[i * stride % DIMENSION], &x);
    *sum_of_squares += x * x;
  }
  return status;
}

/* A unit normal: so cheap that a run's time is the framework's. */
int execute(c_datablock* block) {
  double sum = 0;
  return read_all(block, 1, &sum) ||
         c_datablock_put_double(block, LIKELIHOODS_SECTION, "normal_like", -sum / 2);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return time.tv_sec * 1e9 + time.tv_nsec;
}

static int time_strides(c_datablock* block, int even_stride, int odd_stride) {
  enum { ROUNDS = 100 };
  int status = 0;
  double sum = 0;
  const double start = now();
  for (int round = 0; round < ROUNDS; ++round)
    status |= read_all(block, round % 2 ? odd_stride : even_stride, &sum);
  const double each = (now() - start) / (ROUNDS * DIMENSION);
  return status | c_datablock_put_double(block, "time", "read_ns", each) | execute(block);
}

/* These write the time of one read to time.read_ns. Most modules always read in the same order. */
int time_reads(c_datablock* block) { return time_strides(block, 1, 1); }

int time_reordered_reads(c_datablock* block) { return time_strides(block, 1, 3); }
