/* The batch loop for agents alike. Ahead of this text stand LANES, STATES, INPUTS and
   the traced functions law() and rates(). Each array is a matrix with one column per lane. */

enum { SIZE = STATES * LANES };

static void slope(const double *restrict x, const double *restrict u, const int *restrict starts,
                  const int *restrict columns, const double *restrict gains, double *restrict k) {
  rates(x, u, k);
  for (int row = 0; row < SIZE; row++) {
    double pull = 0;
    for (int at = starts[row]; at < starts[row + 1]; at++) pull += gains[at] * x[columns[at]];
    k[row] += pull;
  }
}

/* Run up to `count` ticks: control, record, integrate. Return how many were run, which is fewer
   if the law has no room at one. `memory` and `spare` change places after each tick, and
   `scratch` has room for three times the states. */
long advance(long tick, long count, double rate, long substeps, long stages, double *restrict x,
             const double *restrict fixed, double *memory, double *spare, const int *starts,
             const int *columns, const double *gains, double *restrict scratch,
             double *restrict rows) {
  const double h = 1 / rate / substeps;
  const double ahead[] = {h / 2, h / 2, h, 0};
  const double classical[] = {h / 6, h / 3, h / 3, h / 6}, midpoint[] = {0, h};
  const double *weights = stages == 4 ? classical : midpoint;
  double *restrict k = scratch, *restrict probe = k + SIZE, *restrict next = probe + SIZE;
  for (long done = 0; done < count; done++) {
    double *row = rows + done * (STATES + INPUTS) * LANES, *u = row + SIZE, *old = memory;
    if (law((tick + done) / rate, x, fixed, memory, u, spare)) return done;
    memory = spare, spare = old;
    memcpy(row, x, sizeof(double[SIZE]));
    for (long substep = 0; substep < substeps; substep++) {
      memcpy(next, x, sizeof(double[SIZE]));
      for (long stage = 0; stage < stages; stage++) {
        slope(stage ? probe : x, u, starts, columns, gains, k);
        for (int i = 0; i < SIZE; i++) {
          next[i] += weights[stage] * k[i];
          probe[i] = x[i] + ahead[stage] * k[i];
        }
      }
      memcpy(x, next, sizeof(double[SIZE]));
    }
  }
  return count;
}
