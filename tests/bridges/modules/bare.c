/* Uses no header and links to nothing. Its result passes through a global, so two threads must not share one.
 */
#include <sched.h>
#include <stdio.h>

int c_datablock_get_double(void*, const char*, const char*, double*);
int c_datablock_put_double(void*, const char*, const char*, double);

static volatile double shared;

int execute(void* block) {
  double a;
  if (c_datablock_get_double(block, "test_parameters", "a", &a)) return 1;
  shared = a;
  sched_yield();
  return c_datablock_put_double(block, "likelihoods", "bare_like", -shared * shared);
}

int misspelt(void* block) {
  double a;
  return c_datablock_get_double(block, "test_parameters", "aa", &a);
}

int farewell(void) { return puts("cleaned up"); }
