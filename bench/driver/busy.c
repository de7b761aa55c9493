/* A module that does as little as can be, or a set amount of work. It reads the real `from`, and writes it to
 * `to`; without `to` it writes a unit normal's log-likelihood. `work` is a count of dependent additions. */
#include <ergode/abi.h>
#include <stdlib.h>

typedef struct {
  int64_t work;
  int is_likelihood;
} Busy;

static const char* text_option(ergode_setup* setup, const char* name) {
  ergode_value value;
  setup->option(setup, name, ERGODE_STRING, 0, &value);
  return value.type == ERGODE_STRING ? *(const char**)value.data : NULL;
}

static ergode_status create(ergode_module_setup* setup, void** instance) {
  const char* to = text_option(setup->common, "to");
  ergode_value work;
  setup->common->option(setup->common, "work", ERGODE_INTEGER, 0, &work);
  if (setup->input(setup, text_option(setup->common, "from"), ERGODE_REAL, 0, NULL) < 0 ||
      setup->output(setup, to ? to : "likelihoods.busy_like", ERGODE_REAL, 0, NULL) < 0)
    return ERGODE_FAILED;
  Busy* busy = malloc(sizeof(Busy));
  if (!busy) return ERGODE_FAILED;
  *busy = (Busy){work.type == ERGODE_INTEGER ? *(int64_t*)work.data : 0, !to};
  *instance = busy;
  return ERGODE_OK;
}

static ergode_status run(void* instance, ergode_block* block) {
  const Busy* busy = instance;
  const double x = *(const double*)block->slots[0].data;
  double sum = x;
  for (int64_t i = 0; i < busy->work; ++i) sum += x;
  *(double*)block->slots[1].data = (busy->is_likelihood ? -0.5 * x * x : x) + 0 * sum;
  return ERGODE_OK;
}

const ergode_library* ergode_entry(void) {
  static const ergode_module module = {sizeof module, ERGODE_MODULE_THREAD_SAFE, create, free, run};
  static const ergode_library library = {sizeof library,
                                         ERGODE_ABI_VERSION,
                                         ERGODE_KIND_MODULE,
                                         ERGODE_LIBRARY_OPEN_OPTIONS,
                                         "busy",
                                         "",
                                         NULL,
                                         0,
                                         &module};
  return &library;
}
