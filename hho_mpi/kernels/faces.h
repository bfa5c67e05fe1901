/* A sparse matrix S of dense blocks, one for each pair of faces in a cell.
 *
 * The blocks of a face's row lie side by side, as one matrix (block, blocks * block). Products with
 * it are thus long dot products, whatever the size of a block. Each function that Python calls
 * returns 1 if it runs out of memory.
 */

#pragma once

#include <stdint.h>
#include <stdlib.h>

#include "dense.h"

/* As in faces.py, which names the axes. */
typedef struct {
    long rows, components, modes, block, longest;
    int64_t *offsets, *diagonals;
    int32_t *columns;
    double *values;
} Blocks;

/* B. Likewise. */
typedef struct {
    long rows, components, modes;
    const int64_t *cells;
    const double *fluxes;
} Coupling;

/* K = S + B^T W B */
typedef struct {
    const Blocks *s;
    const Coupling *b;
    const double *weights;
} Augmented;

INLINE double flux(const Coupling *b, long face, long component, long mode) {
    return mode < b->modes ? b->fluxes[(face * b->components + component) * b->modes + mode] : 0;
}

/* Copies a row of K to `to`, whose rows are `row` apart. Its blocks go to the given `slots`, or if
 * there are none stay in order. */
void set_augmented(const Augmented *k, long face, const long *slots, double *to, long row);

/* Fills `order` with the rows, as an incomplete factorisation of K should take them. */
int order_by_fill(const Augmented *k, int32_t *order);

/* The block of B^T W B between two faces is this times the product of their fluxes. */
INLINE double shared_weight(const Augmented *k, long face, long other) {
    const int64_t *ours = k->b->cells + 2 * face, *theirs = k->b->cells + 2 * other;
    double weight = 0;
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++)
            if (ours[i] >= 0 && ours[i] == theirs[j])
                weight += (i == j ? 1 : -1) * k->weights[ours[i]];
    return weight;
}

/* The blocks of x that entries `first` to `end` meet, side by side. */
INLINE void gather(const Blocks *s, long first, long end, const double *x, double *to) {
    for (long entry = first; entry < end; entry++, to += s->block)
        set_scaled(s->block, 1, x + s->columns[entry] * s->block, to);
}

/* How far to prefetch in a row of so many numbers: to the same place some rows on, if it is short.
 */
INLINE long reach(long numbers) {
    return numbers > 16384 ? 256 : numbers * (1 + 5000 / (numbers + 1));
}

/* Defines y += factor A x on the rows of one mode, of which there is one for each component. A has
 * `width` columns, and up to a vector beyond its end is read. */
#define ADD_MODE(name, Number, load)                                                               \
    INLINE void name(const Blocks *s, long mode, long width, double factor, const Number *a,       \
                     const double *x, double *y) {                                                 \
        const long apart = s->modes * width, last = (s->components - 1) * apart;                   \
        const long ahead = reach(s->block * width);                                                \
        Vector sums[3] = {{0}};                                                                    \
        a += mode * width;                                                                         \
        for (long c = 0; c < width; c += LANES) {                                                  \
            const Vector known = load_first(x + c, least(width - c, LANES));                       \
            for (int i = 0; i < 3; i++) {                                                          \
                const Number *from = a + c + (i < 2 ? i * apart : last);                           \
                __builtin_prefetch(from + ahead, 0, 1);                                            \
                sums[i] += load(from) * known;                                                     \
            }                                                                                      \
        }                                                                                          \
        for (int i = 0; i < 3; i++)                                                                \
            if (i < s->components) y[i * s->modes + mode] += factor * total(sums[i]);              \
    }
ADD_MODE(add_mode, double, load_doubles)
ADD_MODE(add_single_mode, float, load_singles)
