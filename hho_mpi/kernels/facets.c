/* Integrals over faces that are made of many triangles.
 *
 * Corners are (triangle, corner, axis), in coordinates that run from -1 to 1 across a box. Each
 * face has a run of the triangles, from its offset to the next. One rule serves them all: `places`
 * (point, corner) are barycentric, and the `weights` sum to one.
 */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "dense.h"

enum { BLOCK = 128 }; /* points at a time */

/* Sets results = M (x - c) for any corners x, with each face's centre c and matrix M. */
int transform(long faces, const int64_t *offsets, const double *corners, const double *centres,
              const double *matrices, double *results) {
    for (long face = 0; face < faces; face++, centres += 3, matrices += 9)
        for (long n = 9 * offsets[face]; n < 9 * offsets[face + 1]; n += 3)
            for (long i = 0; i < 3; i++) {
                results[n + i] = 0;
                for (long j = 0; j < 3; j++)
                    results[n + i] += matrices[3 * i + j] * (corners[n + j] - centres[j]);
            }
    return 0;
}

/* values (degree + 1, BLOCK): Legendre's polynomials at `count` coordinates. */
static void set_legendre(long degree, long count, const double *restrict x,
                         double *restrict values) {
    for (long q = 0; q < count; q++) values[q] = 1;
    if (degree) set_scaled(count, 1, x, values + BLOCK);
    for (long n = 1; n < degree; n++) {
        const double rise = (2. * n + 1) / (n + 1), fall = n / (n + 1.), *last = values + n * BLOCK;
        for (long q = 0; q < count; q++)
            values[(n + 1) * BLOCK + q] = rise * x[q] * last[q] - fall * last[q - BLOCK];
    }
}

/* products (pair, BLOCK) = L_a(x) L_b(y) for a + b <= degree, with b running fastest. */
static void set_pairs(long degree, long count, const double *restrict x, const double *restrict y,
                      double *restrict products) {
    for (long a = 0; a <= degree; a++)
        for (long b = 0; a + b <= degree; b++, products += BLOCK)
            for (long q = 0; q < count; q++) products[q] = x[a * BLOCK + q] * y[b * BLOCK + q];
}

INLINE long pair_count(long degree) { return (degree + 1) * (degree + 2) / 2; }

INLINE double coordinate(const double *triangle, const double *place, long axis) {
    return place[0] * triangle[axis] + place[1] * triangle[3 + axis] +
           place[2] * triangle[6 + axis];
}

/* Adds to moments (face, pair, field, degree + 1) the sum over the triangles of their factors
 * (triangle, field) times the mean of L_a(x) L_b(y) L_c(z). Returns 1 if out of memory. */
int add_moments(long faces, const int64_t *offsets, const double *corners, long fields,
                const double *factors, long degree, long points, const double *places,
                const double *weights, double *moments) {
    const long orders = degree + 1, pairs = pair_count(degree), columns = fields * orders;
    double *axes = malloc(sizeof(double) * BLOCK * (3 + 3 * orders + pairs + columns + fields));
    if (!axes) return 1;
    double *values = axes + 3 * BLOCK, *products = values + 3 * orders * BLOCK;
    double *along_z = values + 2 * orders * BLOCK, *weighted = products + pairs * BLOCK;
    double *shares = weighted + columns * BLOCK;
    for (long face = 0; face < faces; face++, moments += pairs * columns) {
        long triangle = offsets[face], point = 0;
        while (triangle < offsets[face + 1]) {
            long count = 0;
            for (; count < BLOCK && triangle < offsets[face + 1]; count++) {
                for (long axis = 0; axis < 3; axis++)
                    axes[axis * BLOCK + count] =
                        coordinate(corners + 9 * triangle, places + 3 * point, axis);
                for (long n = 0; n < fields; n++)
                    shares[count * fields + n] = weights[point] * factors[triangle * fields + n];
                if (++point == points) point = 0, triangle++;
            }
            for (long axis = 0; axis < 3; axis++)
                set_legendre(degree, count, axes + axis * BLOCK, values + axis * orders * BLOCK);
            set_pairs(degree, count, values, values + orders * BLOCK, products);
            for (long q = 0; q < count; q++)
                for (long c = 0; c < orders; c++)
                    for (long n = 0; n < fields; n++)
                        weighted[q * columns + n * orders + c] =
                            shares[q * fields + n] * along_z[c * BLOCK + q];
            product(ADD, pairs, columns, count, 1, by_rows(products, BLOCK), weighted, columns,
                    moments, columns);
        }
    }
    free(axes);
    return 0;
}

/* Makes x the unit normal of the mirror that takes it onto its first axis. Zero stays zero. */
static void make_mirror(long count, double *x) {
    const double length = sqrt(dot(count, x, x));
    if (length < 1e-150) {
        memset(x, 0, sizeof(double) * count);
        return;
    }
    const double size = sqrt(2 * length * (length + fabs(x[0])));
    x[0] += copysign(length, x[0]);
    set_scaled(count, 1 / size, x, x);
}

INLINE void reflect(long count, const double *mirror, double *x) {
    add_scaled(count, -2 * dot(count, mirror, x), mirror, x);
}

/* Sets `nulls` (count - rows, count) to orthonormal vectors that the matrix (rows, count) takes to
 * zero, by Householder's QR. The matrix is spoilt. */
static void set_nulls(long rows, long count, double *matrix, double *nulls) {
    for (long r = 0; r < rows; r++) {
        double *mirror = matrix + r * count + r;
        make_mirror(count - r, mirror);
        for (long below = 1; r + below < rows; below++)
            reflect(count - r, mirror, mirror + below * count);
    }
    memset(nulls, 0, sizeof(double) * (count - rows) * count);
    for (long n = rows; n < count; n++) nulls[(n - rows) * count + n] = 1;
    for (long r = rows - 1; r >= 0; r--)
        for (long n = 0; n < count - rows; n++)
            reflect(count - r, matrix + r * count + r, nulls + n * count + r);
}

/* Moves the `masses` along each of the `nulls` in turn until one of them is gone, as in the proof
 * of Caratheodory's theorem. The vectors that are left are turned so as not to bring it back. */
static void empty_masses(long left, long count, double *nulls, double *masses, double *work) {
    double *mirror = work, *sum = work + left;
    for (; left; left--, nulls += count) {
        long gone = 0;
        double pace = 0;
        for (long n = 0; n < count; n++)
            if (fabs(nulls[n]) > pace * masses[n] && masses[n] > 0)
                gone = n, pace = fabs(nulls[n]) / masses[n];
        if (!pace) continue;
        add_scaled(count, -masses[gone] / nulls[gone], nulls, masses);
        masses[gone] = 0;

        for (long r = 0; r < left; r++) mirror[r] = nulls[r * count + gone];
        make_mirror(left, mirror);
        product(SET, 1, count, left, -2, by_rows(mirror, left), nulls, count, sum, count);
        for (long r = 1; r < left; r++) {
            add_scaled(count, mirror[r], sum, nulls + r * count);
            nulls[r * count + gone] = 0;
        }
    }
}

typedef struct {
    double x, y, weight;
    long number;
} Point;

/* Sets the means (pair, group) of L_a(x) L_b(y) over equal runs of the points, and their masses. */
static void set_means(long degree, long count, const Point *all, long groups, double *means,
                      double *masses, double *work) {
    const long orders = degree + 1, pairs = pair_count(degree);
    double *weights = work + 2 * BLOCK, *values = weights + BLOCK,
           *products = values + 2 * orders * BLOCK;
    memset(means, 0, sizeof(double) * pairs * groups);
    for (long first = 0, group = 0; first < count; first += BLOCK) {
        const long size = least(count - first, BLOCK);
        for (long q = 0; q < size; q++) {
            const Point *point = all + first + q;
            work[q] = point->x, work[BLOCK + q] = point->y, weights[q] = point->weight;
        }
        set_legendre(degree, size, work, values);
        set_legendre(degree, size, work + BLOCK, values + orders * BLOCK);
        set_pairs(degree, size, values, values + orders * BLOCK, products);
        for (long q = 0; q < size;) {
            const long end = (group + 1) * count / groups - first, run = least(end, size) - q;
            for (long pair = 0; pair < pairs; pair++)
                means[pair * groups + group] += dot(run, weights + q, products + pair * BLOCK + q);
            q += run, group += q == end;
        }
    }
    memcpy(masses, means, sizeof(double) * groups);
    for (long pair = 0; pair < pairs; pair++)
        for (long group = 0; group < groups; group++) means[pair * groups + group] /= masses[group];
}

/* Of all the points of each face, keeps no more than there are polynomials of this degree in x and
 * y, with new positive weights that integrate those as before. Each round gathers the points in
 * twice that many groups, and empties half of the groups. It sets numbers (face, pair), counted
 * through all the triangles, and their weights `kept`; the rest stay as they were. Returns 1 if out
 * of memory. */
int recombine(long faces, const int64_t *offsets, const double *corners, const double *areas,
              long degree, long points, const double *places, const double *weights,
              int64_t *numbers, double *kept) {
    const long pairs = pair_count(degree), most = 2 * pairs;
    long largest = 1;
    for (long face = 0; face < faces; face++)
        if (offsets[face + 1] - offsets[face] > largest)
            largest = offsets[face + 1] - offsets[face];
    Point *all = malloc(sizeof(Point) * largest * points);
    double *means = malloc(sizeof(double) * (most * (most + 4) + BLOCK * (5 + 2 * degree + pairs)));
    if (!all || !means) {
        free(all), free(means);
        return 1;
    }
    double *nulls = means + pairs * most, *before = nulls + pairs * most, *after = before + most;
    double *work = after + most;
    for (long face = 0; face < faces; face++, numbers += pairs, kept += pairs) {
        long count = 0;
        for (long triangle = offsets[face]; triangle < offsets[face + 1]; triangle++)
            for (long q = 0; areas[triangle] > 0 && q < points; q++)
                all[count++] = (Point){coordinate(corners + 9 * triangle, places + 3 * q, 0),
                                       coordinate(corners + 9 * triangle, places + 3 * q, 1),
                                       areas[triangle] * weights[q], triangle * points + q};
        while (count > pairs) {
            const long groups = least(count, most), total = count;
            set_means(degree, count, all, groups, means, before, work);
            set_nulls(pairs, groups, means, nulls);
            memcpy(after, before, sizeof(double) * groups);
            empty_masses(groups - pairs, groups, nulls, after, work);
            count = 0;
            for (long group = 0, n = 0; group < groups; group++)
                for (; n < (group + 1) * total / groups; n++)
                    if (after[group] > 0) {
                        all[n].weight *= after[group] / before[group];
                        all[count++] = all[n];
                    }
            if (count == total) break; /* only if some coordinate is not a number */
        }
        for (long n = 0; n < least(count, pairs); n++)
            numbers[n] = all[n].number, kept[n] = all[n].weight;
    }
    free(all), free(means);
    return 0;
}
