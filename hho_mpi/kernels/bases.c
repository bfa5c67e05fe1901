/* Gram-Schmidt on the values of polynomials at the points of a rule. */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

#include "dense.h"

/* Makes a row of `values` orthonormal to the earlier ones, in two passes for the sake of round-off.
 * Its row of `recurrence` gets it in terms of the functions below `first` and the starts from
 * there. */
static void add_function(long mode, long first, long modes, long points, const double *weights,
                         double *values, double *recurrence, double *work) {
    double *function = values + mode * points, *row = recurrence + mode * modes,
           *overlaps = work + points;
    row[mode] = 1;
    for (int pass = 0;; pass++) {
        for (long q = 0; q < points; q++) work[q] = weights[q] * function[q];
        if (pass == 2) break;
        for (long n = 0; n < mode; n++) overlaps[n] = dot(points, work, values + n * points);
        product(ADD, 1, points, mode, -1, by_rows(overlaps, 0), values, points, function, 0);
        add_scaled(first, -1, overlaps, row);
        product(ADD, 1, mode, mode - first, -1, by_rows(overlaps + first, 0),
                recurrence + first * modes, modes, row, 0);
    }
    const double scale = 1 / sqrt(dot(points, work, function));
    set_scaled(points, scale, function, function);
    set_scaled(mode + 1, scale, row, row);
}

/* As `orthonormalise` in bases.py, with a `recurrence` of zeros. Returns 1 if out of memory. */
int orthonormalise(long count, long dimension, long modes, long points, const int64_t *starts,
                   const double *places, const double *weights, double *values,
                   double *recurrence) {
    double *work = malloc(sizeof(double) * (points + modes));
    if (!work) return 1;
    for (; count; count--) {
        for (long q = 0; q < points; q++) values[q] = 1;
        for (long mode = 1; mode < modes; mode++) {
            const int64_t *start = starts + 3 * mode;
            const double *linear =
                mode > dimension ? values + start[0] * points : places + (mode - 1) * points;
            for (long q = 0; q < points; q++)
                values[mode * points + q] = linear[q] * values[start[1] * points + q];
            add_function(mode, start[2], modes, points, weights, values, recurrence, work);
        }
        places += dimension * points, weights += points;
        values += modes * points, recurrence += modes * modes;
    }
    free(work);
    return 0;
}

/* As `pair_moments` in bases.py, a few points at a time so as to stay in the cache. Returns 1 if
 * out of memory. */
int pair_moments(long count, long modes, long points, long pairs, const int64_t *factors,
                 const double *values, const double *weights, double *moments) {
    enum { BLOCK = 64 };
    double *products = malloc(sizeof(double) * BLOCK * (pairs + modes));
    if (!products) return 1;
    double *weighted = products + BLOCK * pairs;
    for (; count; count--, values += modes * points, weights += points, moments += pairs * modes)
        for (long first = 0; first < points; first += BLOCK) {
            const long size = least(points - first, BLOCK);
            for (long pair = 0; pair < pairs; pair++) {
                const double *a = values + factors[2 * pair] * points + first;
                const double *b = values + factors[2 * pair + 1] * points + first;
                for (long q = 0; q < size; q++) products[pair * BLOCK + q] = a[q] * b[q];
            }
            for (long q = 0; q < size; q++)
                for (long mode = 0; mode < modes; mode++)
                    weighted[q * modes + mode] =
                        weights[first + q] * values[mode * points + first + q];
            product(first ? ADD : SET, pairs, modes, size, 1, by_rows(products, BLOCK), weighted,
                    modes, moments, modes);
        }
    free(products);
    return 0;
}
