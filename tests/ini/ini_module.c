/* A CosmoSIS module: a normal likelihood on the parameter x.NAME, which it also doubles into out.NAME. */
#include <stdio.h>
#include <stdlib.h>

#include <datablock/c_datablock.h>

typedef struct {
  char* name;
  double mean, sd, fail_above;
} Config;

void* setup(c_datablock* options) {
  Config* config = malloc(sizeof *config);
  c_datablock_get_string_default(options, OPTION_SECTION, "name", "a", &config->name);
  c_datablock_get_double_default(options, OPTION_SECTION, "mean", 0, &config->mean);
  c_datablock_get_double_default(options, OPTION_SECTION, "sd", 1, &config->sd);
  c_datablock_get_double_default(options, OPTION_SECTION, "fail_above", 1e300, &config->fail_above);
  return config;
}

int execute(c_datablock* block, void* opaque) {
  const Config* config = opaque;
  double x = 0;
  if (c_datablock_get_double(block, "x", config->name, &x) || x > config->fail_above) return 1;
  const double pull = (x - config->mean) / config->sd, powers[2] = {x, x * x};
  char key[64];
  c_datablock_replace_double(block, "x", config->name, x);
  c_datablock_put_double(block, "out", config->name, 2 * x);
  c_datablock_put_double_array_1d(block, "powers", config->name, powers, 2);
  c_datablock_put_metadata(block, "powers", config->name, "unit", "Mpc");
  snprintf(key, sizeof key, "%s_like", config->name);
  return c_datablock_put_double(block, "likelihoods", key, -0.5 * pull * pull);
}

int cleanup(void* opaque) {
  Config* config = opaque;
  free(config->name);
  free(config);
  return 0;
}
