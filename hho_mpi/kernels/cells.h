/* What the kernels know of a batch of like cells. */

#pragma once

#include "dense.h"

/* An array for each cell, `step` apart: 0 if all share one. No data means no such term. */
typedef struct {
    const double *data;
    long step;
} Field;

/* As `CellArrays` in cells.py, which names the axes. */
typedef struct {
    long cells, dimension, components, modes, lower, higher, extra, faces, face_modes;
    long cell_points, side_points, normal_points, transposed;
    Field volumes, viscous, gradient, excesses, energies, diffusion, mass, diagonal;
    Field velocity, derivative, products, weights;
    Field sides, on_sides, face_values, side_weights, normals;
    Field matrix;
    Field pressure, acceleration, trace, jump_masses, outflows;
} CellArrays;

INLINE const double *at(Field field, long cell) { return field.data + cell * field.step; }
