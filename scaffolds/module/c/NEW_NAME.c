/* Fits a straight line to a table of x, y and error. */
#include <ergode/abi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

enum { SLOPE, INTERCEPT, LOGLIKE }; /* slots are numbered in the order of their declaration */
enum { X, Y, ERROR, COLUMNS };

typedef struct {
  size_t count;
  double rows[][COLUMNS];
} Line;

static const ergode_option data_option = {.size = sizeof(ergode_option),
                                          .name = "data",
                                          .type = ERGODE_STRING,
                                          .flags = ERGODE_OPTION_PATH | ERGODE_OPTION_REQUIRED,
                                          .help = "A table with the columns x, y and error"};

static int copy_column(const ergode_table* table, const char* name, Line* line, int place) {
  for (size_t column = 0; table->names && column < table->columns; ++column) {
    if (strcasecmp(table->names[column], name) != 0) continue;
    for (size_t row = 0; row < table->rows; ++row)
      if (!isfinite(line->rows[row][place] = table->numbers[row * table->columns + column])) return 0;
    return 1;
  }
  return 0;
}

static ergode_status create(ergode_module_setup* setup, void** instance) {
  ergode_setup* common = setup->common;
  char key[256];
  snprintf(key, sizeof key, "likelihoods.%s_like", common->name);
  ergode_value path;
  if (setup->input(setup, "line.slope", ERGODE_REAL, 0, NULL) != SLOPE ||
      setup->input(setup, "line.intercept", ERGODE_REAL, 0, NULL) != INTERCEPT ||
      setup->output(setup, key, ERGODE_REAL, 0, NULL) != LOGLIKE ||
      common->option(common, "data", ERGODE_STRING, ERGODE_OPTION_PATH, &path) != ERGODE_OK)
    return ERGODE_FAILED;

  const ergode_table* table = common->read_table(common, *(const char**)path.data);
  Line* line = table ? malloc(sizeof(Line) + table->rows * sizeof line->rows[0]) : NULL;
  if (!line) return ERGODE_FAILED;
  line->count = table->rows;
  if (!copy_column(table, "x", line, X) || !copy_column(table, "y", line, Y) ||
      !copy_column(table, "error", line, ERROR)) {
    common->error(common, "data", "the table needs the columns x, y and error, all of finite numbers");
    free(line);
    return ERGODE_FAILED;
  }
  *instance = line;
  return ERGODE_OK;
}

static double* real(ergode_block* block, int slot) { return block->slots[slot].data; }

static double pull(ergode_block* block, const double* row) {
  return (row[Y] - *real(block, SLOPE) * row[X] - *real(block, INTERCEPT)) / row[ERROR];
}

static ergode_status run(void* instance, ergode_block* block) {
  const Line* line = instance;
  double chi2 = 0;
  for (size_t i = 0; i < line->count; ++i) chi2 += pow(pull(block, line->rows[i]), 2);
  *real(block, LOGLIKE) = -0.5 * chi2;
  return ERGODE_OK;
}

/* Optional: without it, gradients come from finite differences. */
static ergode_status pullback(void* instance, ergode_block* block) {
  const Line* line = instance;
  double* const* adjoints = block->adjoints;
  for (size_t i = 0; adjoints[LOGLIKE] && i < line->count; ++i) {
    const double by_model = *adjoints[LOGLIKE] * pull(block, line->rows[i]) / line->rows[i][ERROR];
    if (adjoints[SLOPE]) *adjoints[SLOPE] += by_model * line->rows[i][X];
    if (adjoints[INTERCEPT]) *adjoints[INTERCEPT] += by_model;
  }
  return ERGODE_OK;
}

const ergode_library* ergode_entry(void) {
  static const ergode_option* const options[] = {&data_option};
  static const ergode_module module = {sizeof module, ERGODE_MODULE_THREAD_SAFE, create, free, run, pullback};
  static const ergode_library library = {.size = sizeof library,
                                         .abi_version = ERGODE_ABI_VERSION,
                                         .kind = ERGODE_KIND_MODULE,
                                         .name = "NEW_NAME",
                                         .summary = "A straight line through a table",
                                         .options = options,
                                         .option_count = 1,
                                         .module = &module};
  return &library;
}
