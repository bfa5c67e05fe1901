/* The residual of each cell in a time step. A velocity or a momentum is (component, unknown). */

#include <stdlib.h>

#include "cells.h"

#define CACHE_LINE 8 /* doubles */

INLINE long unknowns(const CellArrays *t) { return t->modes + t->faces * t->face_modes; }

/* Starts to load a cell's row. The forms read it once and in strides, which the processor does not
 * foresee. */
INLINE void fetch(Field field, long cell) {
    for (long n = 0; n < field.step; n += CACHE_LINE) __builtin_prefetch(at(field, cell) + n, 0, 2);
}

/* nu a_T(u, v) - int_T p D_T v - int_T q D_T u */
static void add_stokes(const CellArrays *t, long cell, double *mass, double *momentum) {
    const long d = t->dimension, m = t->modes, u = unknowns(t), all = d * u;
    const double *velocity = at(t->velocity, cell), *pressure = at(t->pressure, cell);
    const double *gradient = at(t->gradient, cell), volume = *at(t->volumes, cell);
    const double nu = *at(t->diffusion, cell);
    const long extra = t->extra, low = m - extra;
    product(ADD, d, u, u, nu, by_rows(velocity, u), at(t->viscous, cell), u, momentum, u);
    double divergence[m], stress[m]; /* the second is what D_T v multiplies */
    for (long a = 0; a < m; a++) {
        divergence[a] = 0, stress[a] = -volume * pressure[a];
        for (long i = 0; i < d; i++)
            divergence[a] += dot(u, gradient + (i * m + a) * u, velocity + i * u);
    }
    add_scaled(m, -volume, divergence, mass);
    for (long e = 0; e < extra; e++) {
        const double *excess = at(t->excesses, cell) + e * extra;
        const double *energy = at(t->energies, cell) + e * all;
        add_scaled(extra, nu * dot(extra, excess, divergence + low), excess, stress + low);
        add_scaled(all, -nu * dot(all, energy, velocity), energy, momentum);
    }
    for (long i = 0; i < d; i++)
        product(ADD, 1, u, m, 1, by_rows(stress, m), gradient + i * m * u, u, momentum + i * u, u);
}

/* m_T(du/dt, v) */
static void add_inertia(const CellArrays *t, long cell, double *momentum, double *jumps) {
    const long d = t->dimension, m = t->modes, u = unknowns(t);
    const double *trace = at(t->trace, cell), *masses = at(t->jump_masses, cell);
    for (long i = 0; i < d; i++) {
        const double *rates = at(t->acceleration, cell) + i * u;
        double *jump = jumps + i * u;
        for (long n = 0; n < u - m; n++)
            jump[n] = masses[n] * (rates[m + n] - dot(m, trace + n * t->higher, rates));
        add_scaled(m, *at(t->volumes, cell), rates, momentum + i * u);
        add_scaled(u - m, 1, jump, momentum + i * u + m);
    }
    product(ADD, d, m, u - m, -1, by_rows(jumps, u), trace, t->higher, momentum, u);
}

/* 1/2 int_T [(u . grad) u . v - u . (u . grad) v]. The fields are first u_i and d_j u_i, and then
 * u_j d_j u_i and u_j u_i, with (j, i) in the row d + j d + i. */
static void add_advection(const CellArrays *t, long cell, double *momentum, double *spare) {
    const long d = t->dimension, m = t->modes, u = unknowns(t), points = t->cell_points;
    const long fields = d + d * d, lower = least(t->lower, m);
    const double *velocity = at(t->velocity, cell), *slopes = at(t->derivative, cell);
    const double *basis = at(t->products, cell), *weights = at(t->weights, cell);
    const double half = *at(t->volumes, cell) / 2;
    double *modes = spare, *samples = modes + fields * m, *integrands = samples + fields * points;
    for (long i = 0; i < d; i++) set_scaled(m, 1, velocity + i * u, modes + i * m);
    for (long n = 0; n < d * d; n++)
        for (long a = 0; a < m; a++)
            modes[(d + n) * m + a] = a < lower ? dot(m, slopes + (n / d * t->lower + a) * t->higher,
                                                     velocity + n % d * u)
                                               : 0;
    product(SET, fields, points, m, 1, by_rows(modes, m), basis, points, samples, points);
    for (long q = 0; q < points; q++)
        for (long i = 0; i < d; i++) {
            double *integrand = integrands + q * fields, advected = 0;
            for (long j = 0; j < d; j++) {
                const double carrier = weights[q] * samples[j * points + q];
                advected += carrier * samples[(d + j * d + i) * points + q];
                integrand[d + j * d + i] = carrier * samples[i * points + q];
            }
            integrand[i] = advected;
        }
    product(SET, m, fields, points, half, by_rows(basis, points), integrands, fields, modes, fields);
    for (long i = 0; i < d; i++)
        for (long a = 0; a < m; a++) momentum[i * u + a] += modes[a * fields + i];
    for (long j = 0; j < d; j++)
        product(ADD, d, m, lower, -1, transposed(modes + d + j * d, fields),
                slopes + j * t->lower * t->higher, t->higher, momentum, u);
}

/* On each face, with w = u_F . n: int_F w/2 (u_F . v_T - u_T . v_F) + upwinding |w| (u_F - u_T) .
 * (v_F - v_T), and on an outflow int_F w/2 u_F . v_F. Samples are (component, face, point). */
static void add_sides(const CellArrays *t, long cell, double upwinding, double *momentum, double *spare) {
    const long d = t->dimension, m = t->modes, f = t->face_modes, u = unknowns(t);
    const long points = t->side_points, all = t->faces * points;
    const double *velocity = at(t->velocity, cell), *on_sides = at(t->on_sides, cell);
    double *of_cell = spare, *of_face = of_cell + d * all;
    product(SET, d, all, m, 1, by_rows(velocity, u), on_sides, all, of_cell, all);
    for (long face = 0; face < t->faces; face++) {
        const double *psi = at(t->face_values, cell) + face * f * points;
        const double *normals = at(t->normals, cell) + face * d * t->normal_points;
        const double *weights = at(t->side_weights, cell) + face * points;
        const double *outflow = at(t->outflows, cell) + 2 * face;
        double *inner = of_cell + face * points, *outer = of_face + face * points;
        product(SET, d, points, f, 1, by_rows(velocity + m + face * f, u), psi, points, outer, all);
        for (long q = 0; q < points; q++) {
            double w = 0;
            for (long i = 0; i < d; i++)
                w += outer[i * all + q] * normals[t->normal_points > 1 ? i * points + q : i];
            const double carried = weights[q] * w / 2, leaving = outflow[w < 0];
            for (long n = q; n < d * all; n += all) {
                const double u_T = inner[n], u_F = outer[n];
                const double damping = 2 * upwinding * __builtin_fabs(carried) * (u_F - u_T);
                inner[n] = carried * u_F - damping;
                outer[n] = damping + carried * (leaving * u_F - u_T);
            }
        }
        for (long i = 0; i < d; i++)
            for (long a = 0; a < f; a++)
                momentum[i * u + m + face * f + a] += dot(points, psi + a * points, outer + i * all);
    }
    for (long i = 0; i < d; i++)
        for (long a = 0; a < m; a++)
            momentum[i * u + a] += dot(all, on_sides + a * all, of_cell + i * all);
}

/* Adds to masses (cell, mode) and momenta (cell, component, unknown). Returns 1 if out of memory. */
int add_residuals(const CellArrays *t, const double *upwinding, double *masses, double *momenta) {
    const long d = t->dimension, size = d * unknowns(t);
    double *spare = malloc(sizeof(double) * (size + 2 * d * t->faces * t->side_points +
                                             (d + d * d) * (t->modes + 2 * t->cell_points)));
    if (!spare) return 1;
    for (long cell = 0; cell < t->cells; cell++, masses += t->modes, momenta += size) {
        const long next = least(cell + 1, t->cells - 1);
        fetch(t->products, cell), fetch(t->derivative, cell), fetch(t->trace, cell);
        add_stokes(t, cell, masses, momenta);
        fetch(t->on_sides, cell), fetch(t->face_values, cell), fetch(t->viscous, next);
        add_inertia(t, cell, momenta, spare);
        add_advection(t, cell, momenta, spare);
        fetch(t->gradient, next), fetch(t->excesses, next), fetch(t->energies, next);
        add_sides(t, cell, *upwinding, momenta, spare);
    }
    free(spare);
    return 0;
}
