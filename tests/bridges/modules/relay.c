/* The relay modules do the same in each language. One writes the grid p[i][j] = scale * a * k[i] + z[j] to
 * the section `to`, with a likelihood. Given `from`, it also reads that section's grid in both orders of the
 * axes, and writes the elements for the last k and the first z. */
#include <stdlib.h>

#include "datablock/c_datablock.h"

typedef struct {
  char *from, *to;
  double scale;
} Relay;

void* setup(c_datablock* options) {
  Relay* relay = malloc(sizeof *relay);
  c_datablock_get_string_default(options, OPTION_SECTION, "from", "", &relay->from);
  c_datablock_get_string(options, OPTION_SECTION, "to", &relay->to);
  c_datablock_get_double_default(options, OPTION_SECTION, "scale", 1, &relay->scale);
  return relay;
}

static int copy_corner(c_datablock* block, const Relay* relay, bool swapped) {
  int nx, ny;
  double *x, *y, **p;
  int status = c_datablock_get_double_grid(block, relay->from, swapped ? "z" : "k", &nx, &x,
                                           swapped ? "k" : "z", &ny, &y, "p", &p);
  if (status) return status;
  status = c_datablock_put_double(block, relay->to, swapped ? "swapped" : "corner",
                                  swapped ? p[0][ny - 1] : p[nx - 1][0]);
  free(x), free(y), deallocate_2d_double(&p, nx);
  return status;
}

int execute(c_datablock* block, const Relay* relay) {
  double a, k[] = {1, 2, 3}, z[] = {10, 20};
  int status = c_datablock_get_double(block, TEST_PARAMETERS_SECTION, "A", &a);
  if (status) return status;
  if (*relay->from) return copy_corner(block, relay, false) || copy_corner(block, relay, true);
  double** p = allocate_2d_double(3, 2);
  for (int i = 0; i < 3; ++i)
    for (int j = 0; j < 2; ++j) p[i][j] = relay->scale * a * k[i] + z[j];
  status = c_datablock_put_double_grid(block, relay->to, "K", 3, k, "Z", 2, z, "P", p);
  deallocate_2d_double(&p, 3);
  return status | c_datablock_put_double(block, LIKELIHOODS_SECTION, "C_LIKE", -a * a);
}

int cleanup(Relay* relay) {
  free(relay->from), free(relay->to), free(relay);
  return 0;
}
