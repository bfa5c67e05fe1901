/* Products and elimination, for matrices too small for BLAS and LAPACK to be quick on. */

#pragma once

#include "vectors.h"

/* Entry (r, c) is at data[r * row + c * column]. */
typedef struct {
    const double *data;
    long row, column;
} Strided;

INLINE Strided by_rows(const double *data, long row) { return (Strided){data, row, 1}; }
INLINE Strided transposed(const double *data, long row) { return (Strided){data, 1, row}; }

enum { SET, ADD };

/* C = factor A B, or with ADD C += factor A B, where A has `depth` columns. The rows of B and C
 * are contiguous, and start `b_row` and `c_row` apart. */
void product(int mode, long rows, long columns, long depth, double factor, Strided a,
             const double *b, long b_row, double *c, long c_row);

/* Turns [A, B] into [scrap, A^-1 B], where A is square. There is no pivoting: the callers' matrices
 * are Jacobians and preconditioners, whose round-off cannot change a solution. */
void eliminate(long rows, long columns, double *matrix, long row);

/* From (rows, columns) to (columns, rows), both contiguous. */
INLINE void transpose(long rows, long columns, const double *from, double *to) {
    for (long c = 0; c < columns; c++)
        for (long r = 0; r < rows; r++) to[c * rows + r] = from[r * columns + c];
}
