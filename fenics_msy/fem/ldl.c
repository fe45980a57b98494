/* A = L D L^T for a sparse symmetric matrix, in a given order and with no pivoting.

   Neighbouring columns of L that have the same rows form a panel. It is dense and stored by
   columns, with D on its diagonal. Its rows begin with its own columns. What lies above its
   diagonal, or is read past the end of a column, means nothing and is never used.

   ldl.py owns all the memory. */

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif
/* The columns or rows whose sums stay in registers together, and the most columns of a panel. */
#define GROUP 4
#define WIDEST 36
/* A panel takes in the next node if that adds at most this many blocks of zeros. */
#define PADDING 6
/* The solves wait for memory, so they ask for the values this far ahead. */
#define AHEAD 1024

typedef double lanes __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

/* Rows of a matrix or of a graph. `order` lists them as they are eliminated, and `place` is its
   inverse. */
typedef struct {
  int64_t size;
  const int32_t *starts, *columns, *order, *place;
} Pattern;

/* By panel: its first column, and where its rows and its values begin. `owner` is by column. */
typedef struct {
  int64_t count;
  const int32_t *firsts, *owner, *rows;
  const int64_t *row_starts, *value_starts;
} Panels;

typedef struct {
  int first, width, height;
  const int32_t *rows;
  double *values;
} Panel;

static inline int least(int a, int b) { return a < b ? a : b; }

static inline Panel panel(const Panels *all, double *values, int64_t p) {
  return (Panel){all->firsts[p], all->firsts[p + 1] - all->firsts[p],
                 all->row_starts[p + 1] - all->row_starts[p], all->rows + all->row_starts[p],
                 values + all->value_starts[p]};
}

/* Each node's parent in the elimination tree, and the nodes below the diagonal in its column. A
   root's parent is the graph's size. */
void find_tree(const Pattern *graph, int32_t *parents, int32_t *counts, int32_t *seen) {
  for (int row = 0; row < graph->size; row++) {
    parents[row] = graph->size, counts[row] = 0, seen[row] = row;
    int node = graph->order[row];
    for (int entry = graph->starts[node]; entry < graph->starts[node + 1]; entry++)
      for (int up = graph->place[graph->columns[entry]]; up < row && seen[up] != row;
           up = parents[up]) {
        parents[up] = least(parents[up], row);
        counts[up]++, seen[up] = row;
      }
  }
}

/* Each node's panel, for nodes of at most `block` unknowns in a tree whose subtrees are runs. */
void find_owners(int64_t size, int64_t block, const int32_t *parents, const int32_t *counts,
                 int32_t *owner) {
  for (int node = 0, width = 0, current = 0; node < size; node++, width++) {
    if (node && (parents[node - 1] != node || (width + 1) * block > WIDEST ||
                 width * (counts[node] + 1 - counts[node - 1]) > PADDING))
      current++, width = 0;
    owner[node] = current;
  }
}

/* The rows of each panel of nodes, in rising order. `ends` begins as the panels' `row_starts`. */
void find_rows(const Pattern *graph, const int32_t *parents, const int32_t *firsts,
               const int32_t *owner, int64_t *ends, int32_t *rows) {
  for (int row = 0; row < graph->size; row++) {
    rows[ends[owner[row]]++] = row;
    int node = graph->order[row];
    for (int entry = graph->starts[node]; entry < graph->starts[node + 1]; entry++)
      for (int up = graph->place[graph->columns[entry]];
           up < row && rows[ends[owner[up]] - 1] != row; up = parents[firsts[owner[up] + 1] - 1])
        rows[ends[owner[up]]++] = row;
  }
}

/* Takes the source's first `width` columns out of the target's columns that are its rows from
   `begin` to `end`. `places` has the target's row for each row of the source. */
static inline void subtract(Panel target, Panel source, int width, int begin, int end,
                            const int32_t *places) {
  const int64_t height = source.height;
  for (int column = begin; column < end; column += GROUP) {
    double scaled[WIDEST][GROUP];
    for (int k = 0; k < width; k++)
      for (int g = 0; g < GROUP; g++)
        scaled[k][g] = source.values[k * height + column + g] * source.values[k * height + k];
    for (int row = column; row < height; row += 2 * LANES) {
      lanes sums[GROUP][2] = {{{0}}};
      for (int k = 0; k < width; k++) {
        const lanes *pair = (const lanes *)(source.values + k * height + row);
        for (int g = 0; g < GROUP; g++)
          sums[g][0] += pair[0] * scaled[k][g], sums[g][1] += pair[1] * scaled[k][g];
      }
      double found[GROUP][2 * LANES];
      for (int g = 0; g < GROUP; g++)
        *(lanes *)found[g] = sums[g][0], *(lanes *)(found[g] + LANES) = sums[g][1];
      int count = least(2 * LANES, height - row);
      int in_one_piece = count == 2 * LANES && places[row + count - 1] - places[row] == count - 1;
      for (int g = 0; g < least(GROUP, end - column); g++) {
        double *into = target.values + (int64_t)places[column + g] * target.height;
        if (in_one_piece)
          for (int r = 0; r < 2 * LANES; r += LANES)
            *(lanes *)(into + places[row] + r) -= *(lanes *)(found[g] + r);
        else
          for (int r = 0; r < count; r++) into[places[row + r]] -= found[g][r];
      }
    }
  }
}

/* Of a panel that has had all the others' terms. Returns its negative pivots, or -1. */
static inline int eliminate(Panel own, int32_t *places) {
  const int64_t height = own.height;
  int negative = 0;
  for (int row = 0; row < height; row++) places[row] = row;
  for (int j = 0; j < own.width; j++) {
    double *column = own.values + j * height;
    if (j && j % GROUP == 0) subtract(own, own, j, j, least(j + GROUP, own.width), places);
    for (int k = j - j % GROUP; k < j; k++) {
      const double *earlier = own.values + k * height, weight = earlier[j] * earlier[k];
      for (int row = j; row < height; row++) column[row] -= weight * earlier[row];
    }
    const double inverse = 1 / column[j];
    if (!isfinite(inverse) || inverse == 0) return -1;
    negative += inverse < 0;
    for (int row = j + 1; row < height; row++) column[row] *= inverse;
  }
  return negative;
}

/* Returns the number of negative pivots, or -1 at one that is zero or not finite. `scratch` has
   room for five numbers a row. */
int64_t factor(const Pattern *matrix, const double *entries, const Panels *all, double *values,
               int32_t *scratch) {
  /* Each finished panel waits in the list of the next one that it acts on. */
  int32_t *local = scratch, *places = local + matrix->size, *heads = places + matrix->size;
  int32_t *next = heads + all->count, *used = next + all->count;
  int64_t negative = 0;
  memset(heads, -1, all->count * sizeof *heads);
  for (int p = 0; p < all->count; p++) {
    const Panel own = panel(all, values, p);
    for (int row = 0; row < own.height; row++) local[own.rows[row]] = row;
    memset(own.values, 0, sizeof *values * own.width * own.height);
    for (int64_t j = 0; j < own.width; j++) {
      int given = matrix->order[own.first + j];
      for (int entry = matrix->starts[given]; entry < matrix->starts[given + 1]; entry++) {
        int row = matrix->place[matrix->columns[entry]];
        if (row >= own.first) own.values[j * own.height + local[row]] = entries[entry];
      }
    }
    for (int q = heads[p], after; q >= 0; q = after) {
      const Panel source = panel(all, values, q);
      int end = used[q];
      while (end < source.height && source.rows[end] < own.first + own.width) end++;
      for (int row = used[q]; row < source.height; row++) places[row] = local[source.rows[row]];
      subtract(own, source, source.width, used[q], end, places);
      after = next[q], used[q] = end;
      if (end < source.height) {
        int32_t *head = heads + all->owner[source.rows[end]];
        next[q] = *head, *head = q;
      }
    }
    int found = eliminate(own, places);
    if (found < 0) return -1;
    negative += found, used[p] = own.width;
    if (own.width < own.height) {
      int32_t *head = heads + all->owner[own.rows[own.width]];
      next[p] = *head, *head = p;
    }
  }
  return negative;
}

static inline void forward(Panel own, lanes *x) {
  const int64_t height = own.height;
  lanes *known = x + own.first;
  for (int row = 0; row < height; row += GROUP) {
    lanes sums[GROUP] = {{0}};
    const int ready = least(row, own.width);
    for (int k = 0; k < ready; k++)
      for (int g = 0; g < GROUP; g++) sums[g] += own.values[k * height + row + g] * known[k];
    for (int g = 0; g < GROUP; g++) {
      if (row + g == height) break;
      for (int k = ready; k < least(row + g, own.width); k++)
        sums[g] += own.values[k * height + row + g] * known[k];
      x[own.rows[row + g]] -= sums[g];
    }
  }
}

static inline void backward(Panel own, lanes *x) {
  const int64_t height = own.height;
  lanes *known = x + own.first;
  for (int end = own.width; end > 0; end -= GROUP) {
    lanes sums[GROUP] = {{0}};
    const double *columns[GROUP];
    for (int g = 0; g < GROUP; g++)
      columns[g] = own.values + (end - 1 - least(g, end - 1)) * height;
    for (int row = height - 1; row >= end; row--)
      for (int g = 0; g < GROUP; g++) sums[g] += columns[g][row] * x[own.rows[row]];
    for (int g = 0; g < GROUP; g++) {
      const int j = end - 1 - g;
      if (j < 0) break;
      for (int row = end - 1; row > j; row--) sums[g] += columns[g][row] * known[row];
      known[j] = known[j] * (1 / columns[g][j]) - sums[g];
    }
  }
}

static inline int is_zero(const lanes *x, int count) {
  int any = 0;
  for (int k = 0; k < count * LANES && !any; k += LANES)
    for (int c = 0; c < LANES; c++) any |= ((const double *)x)[k + c] != 0;
  return !any;
}

static inline void fetch(const double *values, int64_t count) {
  for (int64_t k = 0; k < count; k += 8) __builtin_prefetch(values + k);
}

/* One sweep over the factors serves as many columns as a register holds. `given` and
   `found` have these strides, and `x` has room for eight numbers a row. */
void solve(const Pattern *matrix, const Panels *all, double *values, int64_t width,
           const double *given, int64_t row_stride, int64_t column_stride, double *found,
           lanes *x) {
  const int64_t size = matrix->size;
  for (int64_t first = 0; first < width; first += LANES) {
    const int count = least(LANES, width - first);
    for (int64_t row = 0; row < size; row++) {
      double *into = (double *)(x + matrix->place[row]);
      *(lanes *)into = (lanes){0};
      for (int c = 0; c < count; c++)
        into[c] = given[row * row_stride + (first + c) * column_stride];
    }
    const int64_t *starts = all->value_starts;
    for (int64_t p = 0; p < all->count; p++) {
      /* Loads at a few nodes reach only the panels between those and the last one. */
      if (is_zero(x + all->firsts[p], all->firsts[p + 1] - all->firsts[p])) continue;
      fetch(values + starts[p] + AHEAD, starts[p + 1] - starts[p]);
      forward(panel(all, values, p), x);
    }
    for (int64_t p = all->count - 1; p >= 0; p--) {
      fetch(values + starts[p] - AHEAD, starts[p + 1] - starts[p]);
      backward(panel(all, values, p), x);
    }
    for (int64_t row = 0; row < size; row++)
      for (int c = 0; c < count; c++)
        found[row * row_stride + (first + c) * column_stride] = x[matrix->place[row]][c];
  }
}
