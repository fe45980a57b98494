/* A matrix of 2 x 2 blocks, stored by rows, times `width` columns that are stored by rows too.
   SciPy's product takes three times as long. */

#include <stdint.h>

/* The first `split` nodes of the columns are in `own`, and the others in `far`. */
void multiply(int64_t nodes, const int64_t *starts, const int32_t *others, const double *blocks,
              int64_t split, const double *own, const double *far, int64_t width,
              double *restrict products) {
  for (int64_t node = 0; node < nodes; node++, products += 2 * width) {
    for (int64_t c = 0; c < 2 * width; c++) products[c] = 0;
    for (int64_t entry = starts[node]; entry < starts[node + 1]; entry++) {
      const int64_t other = others[entry];
      const double *block = blocks + 4 * entry;
      const double *x = other < split ? own + 2 * width * other : far + 2 * width * (other - split);
      for (int64_t c = 0; c < width; c++) {
        products[c] += block[0] * x[c] + block[1] * x[width + c];
        products[width + c] += block[2] * x[c] + block[3] * x[width + c];
      }
    }
  }
}
