/* The Jacobian of each cell, and its static condensation.
 *
 * The unknowns are the cell's (component, mode), the pressure without its mean, and the faces'
 * (face, component, face mode). The first two are the interior I, and the last are F. The velocity
 * is the first components.
 */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "cells.h"

enum { CELL_CELL, CELL_FACE, FACE_CELL, FACE_FACE, THROUGH_NORMAL }; /* the rows of `sides` */

typedef struct {
    long unknowns, interior, size, row; /* of one component; I; I + F; from row to row */
    double *matrix, *constant, *scalar, *spare;
} Work;

/* Where a component's scalar unknown is in the matrix. */
INLINE long place(const CellArrays *t, const Work *w, long component, long unknown) {
    const long face = (unknown - t->modes) / t->face_modes,
               mode = (unknown - t->modes) % t->face_modes;
    if (unknown < t->modes) return component * t->modes + unknown;
    return w->interior + (face * t->components + component) * t->face_modes + mode;
}

/* Adds a multiple of a row on one component's unknowns to a row of the matrix. */
INLINE void spread(const CellArrays *t, const Work *w, long component, double factor, const double *from,
                   double *to) {
    const long m = t->modes, f = t->face_modes;
    add_scaled(m, factor, from, to + component * m);
    to += w->interior + component * f;
    for (long face = 0; face < t->faces; face++)
        add_scaled(f, factor, from + m + face * f, to + face * t->components * f);
}

/* nu a_T(u, v) - int_T p D_T v - int_T q D_T u, with a nu for each component, and the mass. */
static void set_stokes(const CellArrays *t, const Work *w, long cell, double *matrix) {
    const long d = t->dimension, m = t->modes, u = w->unknowns, row = w->row, size = w->size;
    const long pressures = t->components * m;
    const double *diffusion = at(t->diffusion, cell);
    double *left = w->spare, *right = left + 2 * t->extra * size;
    memset(left, 0, sizeof(double) * 4 * t->extra * size);
    for (long i = 0; i < d; i++)
        for (long e = 0; e < t->extra; e++) {
            const double *divergence = at(t->gradient, cell) + ((i + 1) * m - t->extra + e) * u;
            const double *energy = at(t->energies, cell) + (e * d + i) * u;
            spread(t, w, i, 1, divergence, right + e * size);
            spread(t, w, i, 1, energy, left + (t->extra + e) * size);
        }
    product(SET, t->extra, size, t->extra, 1, by_rows(at(t->excesses, cell), t->extra), right, size,
            left, size);
    for (long e = 0; e < 2 * t->extra; e++)
        set_scaled(size, e < t->extra ? 1 : -1, left + e * size, right + e * size);
    product(SET, size, size, 2 * t->extra, diffusion[0], transposed(left, size), right, size,
            matrix, row);

    for (long i = 0; i < t->components; i++)
        for (long a = 0; a < u; a++) {
            double *to = matrix + place(t, w, i, a) * row;
            spread(t, w, i, diffusion[i], at(t->viscous, cell) + a * u, to);
            if (t->mass.data) spread(t, w, i, 1, at(t->mass, cell) + a * u, to);
        }
    for (long i = 0; i < d; i++)
        for (long a = 1; a < m; a++)
            spread(t, w, i, -*at(t->volumes, cell), at(t->gradient, cell) + (i * m + a) * u,
                   matrix + (pressures + a - 1) * row);
    for (long r = 0; r < size; r++)
        for (long p = pressures; p < w->interior; p++) matrix[r * row + p] = matrix[p * row + r];
}

/* Copies the lower triangle of each of some matrices (m, m) to the upper. */
static void mirror(long count, long m, double *matrices) {
    for (double *matrix = matrices; matrix < matrices + count * m * m; matrix += m * m)
        for (long a = 0; a < m; a++)
            for (long b = 0; b < a; b++) matrix[b * m + a] = matrix[a * m + b];
}

/* masses (field, a, b) = mean(f phi_a phi_b), for polynomials f given as (field, mode). */
static void set_masses(const CellArrays *t, long cell, long fields, const double *polynomials,
                       double *masses, double *spare) {
    const long m = t->modes, points = t->cell_points;
    const double *values = at(t->products, cell);
    if (!points) {
        const long pairs = m * (m + 1) / 2;
        product(SET, fields, pairs, m, 1, by_rows(polynomials, m), values, pairs, masses, m * m);
        for (double *mass = masses; mass < masses + fields * m * m; mass += m * m)
            for (long a = m - 1; a > 0; a--)
                memmove(mass + a * m, mass + a * (a + 1) / 2, sizeof(double) * (a + 1));
        mirror(fields, m, masses);
        return;
    }
    double *samples = spare, *tests = samples + fields * points, *trials = tests + fields * points;
    product(SET, fields, points, m, 1, by_rows(polynomials, m), values, points, samples, points);
    transpose(m, points, values, trials);
    const double *weights = at(t->weights, cell);
    for (long n = 0; n < fields; n++)
        for (long q = 0; q < points; q++) samples[n * points + q] *= weights[q];
    for (long a = 0; a < m; a++) {
        for (long n = 0; n < fields; n++)
            for (long q = 0; q < points; q++)
                tests[n * points + q] = samples[n * points + q] * values[a * points + q];
        product(SET, fields, a + 1, points, 1, by_rows(tests, points), trials, m, masses + a * m,
                m * m);
    }
    mirror(fields, m, masses);
}

/* The derivative of 1/2 int_T [(u . grad) u . v - u . (u . grad) v]. With
 * E_ij = mean(u_i d_j phi_a phi_b), its block (i, j) is |T| / 2 times
 * mean(d_j u_i phi_a phi_b) - E_ij + delta_ij sum_n (E_nn^T - E_nn).
 * The last part is left in `scalar`. */
static void add_convection(const CellArrays *t, const Work *w, long cell) {
    const long d = t->dimension, m = t->modes, fields = d + d * d, lower = least(t->lower, m);
    const double half = *at(t->volumes, cell) / 2, *velocity = at(t->velocity, cell);
    double *polynomials = w->spare, *masses = polynomials + fields * m,
           *part = masses + fields * m * m;
    memset(polynomials, 0, sizeof(double) * fields * m);
    for (long i = 0; i < d; i++) set_scaled(m, 1, velocity + i * w->unknowns, polynomials + i * m);
    for (long i = 0; i < d; i++)
        for (long j = 0; j < d; j++)
            for (long a = 0; a < lower; a++) {
                const double *slopes = at(t->derivative, cell) + (j * t->lower + a) * t->higher;
                double sum = 0;
                for (long b = 0; b < m; b++) sum += slopes[b] * polynomials[i * m + b];
                polynomials[(d + i * d + j) * m + a] = sum;
            }
    set_masses(t, cell, fields, polynomials, masses, part);
    for (long i = 0; i < d; i++)
        for (long j = 0; j < d; j++) {
            const double *slopes = at(t->derivative, cell) + j * t->lower * t->higher;
            const double *mass = masses + (d + i * d + j) * m * m;
            product(SET, m, m, lower, half, transposed(slopes, t->higher), masses + i * m * m, m,
                    part, m);
            for (long a = 0; i == j && a < m; a++)
                for (long b = 0; b < m; b++)
                    w->scalar[a * m + b] += part[b * m + a] - part[a * m + b];
            add_scaled(m * m, -half, mass, part);
            for (long a = 0; a < m; a++)
                add_scaled(m, -1, part + a * m, w->matrix + (i * m + a) * w->row + j * m);
        }
}

/* On each face, int_F (c_TT u_T + c_TF u_F + g_T u_F . n) . v_T + (c_FT u_T + c_FF u_F + g_F u_F .
 * n) . v_F. The part in c_TT is added to `scalar`. */
static void add_sides(const CellArrays *t, const Work *w, long cell) {
    const long d = t->dimension, m = t->modes, f = t->face_modes, points = t->side_points;
    const long block = d * f, all = t->faces * points, row = w->row;
    double *phi = w->spare, *psi = phi + all * m, *normal_modes = psi + points * f;
    double *trials = normal_modes + points * block, *part = trials + points * (block + m);
    transpose(m, all, at(t->on_sides, cell), phi);
    for (long face = 0; face < t->faces; face++, phi += points * m) {
        const double *weights = at(t->side_weights, cell) + face * points;
        const double *normals = at(t->normals, cell) + face * d * t->normal_points;
        const double *sides = at(t->sides, cell) + face * (THROUGH_NORMAL + 2 * d) * points;
        const double *face_values = at(t->face_values, cell) + face * f * points;
        const Strided cell_tests = by_rows(at(t->on_sides, cell) + face * points, all);
        const Strided face_tests = by_rows(face_values, points);
        const long first = w->interior + face * t->components * f;

        for (long q = 0; q < points; q++)
            set_scaled(m, weights[q] * sides[CELL_CELL * points + q], phi + q * m, trials + q * m);
        product(ADD, m, m, points, 1, cell_tests, trials, m, w->scalar, m);
        for (long q = 0; q < points; q++)
            set_scaled(m, weights[q] * sides[FACE_CELL * points + q], phi + q * m, trials + q * m);
        product(SET, f, m, points, 1, face_tests, trials, m, part, m);
        for (long i = 0; i < d; i++)
            for (long a = 0; a < f; a++)
                add_scaled(m, 1, part + a * m, w->matrix + (first + i * f + a) * row + i * m);

        transpose(f, points, face_values, psi);
        for (long on_face = 0; on_face < 2; on_face++)
            for (long i = 0; i < d; i++) {
                const double *direct = sides + (on_face ? FACE_FACE : CELL_FACE) * points;
                const double *through = sides + (THROUGH_NORMAL + on_face * d + i) * points;
                for (long q = 0; q < points; q++)
                    for (long j = 0; j < d; j++) {
                        const double normal = normals[t->normal_points > 1 ? j * points + q : j];
                        const double factor = through[q] * normal + (i == j ? direct[q] : 0);
                        set_scaled(f, weights[q] * factor, psi + q * f, trials + q * block + j * f);
                    }
                double *rows = w->matrix + (on_face ? first + i * f : i * m) * row;
                product(ADD, on_face ? f : m, block, points, 1, on_face ? face_tests : cell_tests,
                        trials, block, rows + first, row);
            }
    }
}

static void add_diagonal(const CellArrays *t, const Work *w, long cell) {
    const long m = t->modes, f = t->face_modes, apart = w->row + 1;
    for (long i = 0; i < t->components; i++) {
        const double *from = at(t->diagonal, cell) + i * w->unknowns;
        for (long a = 0; a < m; a++) w->matrix[(i * m + a) * apart] += *from++;
        for (long face = 0; face < t->faces; face++) {
            const long first = w->interior + (face * t->components + i) * f;
            for (long a = 0; a < f; a++) w->matrix[(first + a) * apart] += *from++;
        }
    }
}

static void transpose_in_place(const Work *w) {
    for (long r = 0; r < w->size; r++)
        for (long c = 0; c < r; c++) {
            const double lower = w->matrix[r * w->row + c];
            w->matrix[r * w->row + c] = w->matrix[c * w->row + r];
            w->matrix[c * w->row + r] = lower;
        }
}

/* The matrix, and in the next column any residual, which is given as (1 + component, mode). */
static void set_system(const CellArrays *t, const Work *w, long cell, const double *residual) {
    const long m = t->modes, hybrid = t->components * m;
    if (w->constant) memcpy(w->matrix, w->constant, sizeof(double) * w->size * w->row);
    else set_stokes(t, w, cell, w->matrix);
    memset(w->scalar, 0, sizeof(double) * m * m);
    if (t->velocity.data) add_convection(t, w, cell);
    if (t->sides.data) add_sides(t, w, cell);
    for (long r = 0; r < t->dimension * m; r++)
        add_scaled(m, 1, w->scalar + r % m * m, w->matrix + r * w->row + r / m * m);
    if (t->diagonal.data) add_diagonal(t, w, cell);
    for (long r = 0; t->matrix.data && r < w->size; r++)
        add_scaled(w->size, 1, at(t->matrix, cell) + r * w->size, w->matrix + r * w->row);
    if (t->transposed) transpose_in_place(w);
    for (long r = 0; residual && r < w->size; r++)
        w->matrix[r * w->row + w->size] = r < hybrid        ? residual[m + r]
                                          : r < w->interior ? residual[r - hybrid + 1]
                                                            : 0;
}

/* Its `matrix` is the one allocation, and is null if that failed. It has room for a column of
 * loads, or with `inverts` for as many as the interior has rows. */
static Work begin(const CellArrays *t, int inverts) {
    const long d = t->dimension, m = t->modes, f = t->face_modes, fields = d + d * d;
    Work w = {.unknowns = m + t->faces * f, .interior = (t->components + 1) * m - 1};
    w.size = w.interior + t->faces * t->components * f;
    /* An odd number of cache lines, so that rows do not collide. */
    w.row = ((w.size + inverts * w.interior) / 8 + 1) * 8 | 8;
    /* Translates with the same coefficients have the same linear part. */
    const long is_shared = !(t->viscous.step || t->diffusion.step || t->mass.step) && t->cells > 1;
    const long entries = w.size * w.row;
    const long spare = 4 * t->extra * w.size + (fields + 1) * m * (m + 1) + f * m +
                       t->cell_points * (2 * fields + m) +
                       t->side_points * ((t->faces + 1) * m + (2 * d + 1) * f);
    const size_t bytes = sizeof(double) * ((1 + is_shared) * entries + m * m + spare);
    if (!(w.matrix = aligned_alloc(64, bytes + 64 - bytes % 64))) return w;
    w.scalar = w.matrix + (1 + is_shared) * entries;
    w.spare = w.scalar + m * m;
    if (is_shared) set_stokes(t, &w, 0, w.constant = w.matrix + entries);
    return w;
}

/* The row of the interior that holds this entry of (1 + component, mode), counted from the second.
 */
INLINE long interior_row(const CellArrays *t, long entry) {
    return entry < t->modes - 1 ? t->components * t->modes + entry : entry - (t->modes - 1);
}

/* matrices (cell, F, F) = J_FF - J_FI J_II^-1 J_IF and loads (cell, F) = -J_FI J_II^-1 r_I; and if
 * there are any, recoveries (cell, I, F + 1) = J_II^-1 [J_IF, r_I]. Returns 1 if out of memory. */
int condense(const CellArrays *t, const double *residuals, double *matrices, double *loads,
             double *recoveries) {
    const Work w = begin(t, 0);
    if (!w.matrix) return 1;
    const long inner = w.interior, outer = w.size - inner;
    double *solved = w.matrix + inner, *below = w.matrix + inner * w.row;
    for (long cell = 0; cell < t->cells; cell++) {
        set_system(t, &w, cell, residuals + cell * (inner + 1));
        eliminate(inner, w.size + 1, w.matrix, w.row);
        product(ADD, outer, outer + 1, inner, -1, by_rows(below, w.row), solved, w.row,
                below + inner, w.row);
        for (long r = 0; r < outer; r++, matrices += outer) {
            set_scaled(outer, 1, below + r * w.row + inner, matrices);
            *loads++ = below[r * w.row + w.size];
        }
        for (long r = 0; recoveries && r < inner; r++, recoveries += outer + 1)
            set_scaled(outer + 1, 1, solved + interior_row(t, r) * w.row, recoveries);
    }
    free(w.matrix);
    return 0;
}

/* interiors (cell, I) = J_II^-1 (r_I - J_IF x_F), from x_F as (cell, F). Returns as `condense`. */
int recover(const CellArrays *t, const double *residuals, const double *face_values, double *interiors) {
    const Work w = begin(t, 0);
    if (!w.matrix) return 1;
    const long inner = w.interior, outer = w.size - inner;
    for (long cell = 0; cell < t->cells; cell++, face_values += outer) {
        set_system(t, &w, cell, residuals + cell * (inner + 1));
        for (double *rest = w.matrix + inner; rest < w.matrix + inner * w.row; rest += w.row) {
            double sum = rest[outer];
            for (long c = 0; c < outer; c++) sum -= rest[c] * face_values[c];
            *rest = sum;
        }
        eliminate(inner, inner + 1, w.matrix, w.row);
        for (long r = 0; r < inner; r++)
            *interiors++ = w.matrix[interior_row(t, r) * w.row + inner];
    }
    free(w.matrix);
    return 0;
}

/* Stores `count` numbers `apart`, from the entry `first` of an array of doubles or of floats. */
INLINE void store(long count, const double *from, long precise, void *to, long first, long apart) {
    if (precise)
        for (long n = 0; n < count; n++) ((double *)to)[first + n * apart] = from[n];
    else
        for (long n = 0; n < count; n++) ((float *)to)[first + n * apart] = from[n];
}

/* The matrices of `condense`, and what serves any later load: forwards (cell, I, I + F), the
 * transpose of [J_II^-1; -J_FI J_II^-1], and backwards (cell, F, I), that of J_II^-1 J_IF. Those
 * are doubles if `precise`, and else floats. Returns as `condense`. */
int freeze(const CellArrays *t, double *matrices, long precise, void *forwards, void *backwards) {
    const Work w = begin(t, 1);
    if (!w.matrix) return 1;
    const long inner = w.interior, size = w.size, outer = size - inner;
    double *below = w.matrix + inner * w.row;
    for (long cell = 0; cell < t->cells; cell++) {
        set_system(t, &w, cell, NULL);
        for (long r = 0; r < size; r++)
            memset(w.matrix + r * w.row + size, 0, sizeof(double) * inner);
        for (long c = 0; c < inner; c++) w.matrix[interior_row(t, c) * w.row + size + c] = 1;
        eliminate(inner, size + inner, w.matrix, w.row);
        product(ADD, outer, size, inner, -1, by_rows(below, w.row), w.matrix + inner, w.row,
                below + inner, w.row);
        for (long r = 0; r < outer; r++, matrices += outer)
            set_scaled(outer, 1, below + r * w.row + inner, matrices);
        for (long r = 0; r < size; r++) {
            const double *from = w.matrix + (r < inner ? interior_row(t, r) : r) * w.row;
            store(inner, from + size, precise, forwards, cell * inner * size + r, size);
            if (r < inner)
                store(outer, from + inner, precise, backwards, cell * outer * inner + r, inner);
        }
    }
    free(w.matrix);
    return 0;
}

/* y += factor A^T x, for A as (rows, columns), which is read once and in order. */
static void add_singles(long rows, long columns, double factor, const double *x,
                        const float *restrict a, double *restrict y) {
    for (; rows >= 4; rows -= 4, x += 4, a += 4 * columns) {
        const double shares[] = {factor * x[0], factor * x[1], factor * x[2], factor * x[3]};
        for (long c = 0; c < columns; c++)
            y[c] += shares[0] * a[c] + shares[1] * a[columns + c] + shares[2] * a[2 * columns + c] +
                    shares[3] * a[3 * columns + c];
    }
    for (; rows; rows--, x++, a += columns)
        for (long c = 0; c < columns; c++) y[c] += factor * *x * a[c];
}

/* Likewise, where A starts at the entry `first` of an array of doubles or of floats. */
static void add_combination(long rows, long columns, double factor, const double *x, long precise,
                            const void *a, long first, double *y) {
    if (precise)
        product(ADD, 1, columns, rows, factor, by_rows(x, rows), (const double *)a + first, columns,
                y, columns);
    else add_singles(rows, columns, factor, x, (const float *)a + first, y);
}

/* With `freeze`'s forwards, sets the interiors of `updates` to J_II^-1 r_I, and adds -J_FI of that
 * to `loads` (face, block). These and the `residuals` are of the whole mesh. */
int substitute_forwards(long count, long inner, long sides, long block, const int64_t *cells,
                        const int64_t *faces, long precise, const void *forwards,
                        const double *residuals, double *updates, double *loads) {
    const long size = inner + sides * block;
    double *sums = malloc(sizeof(double) * size);
    if (!sums) return 1;
    for (long cell = 0; cell < count; cell++) {
        const long first = cells[cell] * (inner + 1) + 1;
        memset(sums, 0, sizeof(double) * size);
        add_combination(inner, size, 1, residuals + first, precise, forwards, cell * inner * size,
                        sums);
        set_scaled(inner, 1, sums, updates + first);
        for (long side = 0; side < sides; side++)
            add_scaled(block, 1, sums + inner + side * block, loads + *faces++ * block);
    }
    free(sums);
    return 0;
}

/* Then takes J_II^-1 J_IF x_F from those interiors, with x_F as (face, block). */
int substitute_backwards(long count, long inner, long sides, long block, const int64_t *cells,
                         const int64_t *faces, long precise, const void *backwards,
                         const double *face_values, double *updates) {
    for (long side = 0; side < count * sides; side++)
        add_combination(block, inner, -1, face_values + faces[side] * block, precise, backwards,
                        side * block * inner, updates + cells[side / sides] * (inner + 1) + 1);
    return 0;
}
