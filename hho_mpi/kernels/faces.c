/* Filling the sparse matrix, multiplying by it, and reading parts of it. */

#include "faces.h"

/* Adds cell matrices (cell, face * block, face * block) on the rows (cell, face), but for those of
 * -1. */
int add_cells(const Blocks *s, long cells, long faces, const int64_t *rows,
              const double *matrices) {
    const long b = s->block;
    for (long cell = 0; cell < cells; cell++, rows += faces)
        for (long i = 0; i < faces; i++, matrices += b * faces * b) {
            if (rows[i] < 0) continue;
            const long first = s->offsets[rows[i]], width = (s->offsets[rows[i] + 1] - first) * b;
            for (long j = 0; j < faces; j++) {
                if (rows[j] < 0) continue;
                double *to = s->values + first * b * b;
                for (long entry = first; s->columns[entry] != rows[j]; entry++) to += b;
                for (long r = 0; r < b; r++)
                    add_scaled(b, 1, matrices + (r * faces + j) * b, to + r * width);
            }
        }
    return 0;
}

/* y += S x, in the first `modes[row]` of each component if those are given. */
int multiply(const Blocks *s, const int64_t *modes, const double *x, double *y) {
    const long b = s->block, longest = s->longest * b;
    double *near = malloc(sizeof(double) * (2 * longest + 1));
    if (!near) return 1;
    for (long row = -1; row < s->rows; row++) { /* gathers a row early, so as not to wait for it */
        if (row + 1 < s->rows)
            gather(s, s->offsets[row + 1], s->offsets[row + 2], x, near + (~row & 1) * longest);
        if (row < 0) continue;
        const long first = s->offsets[row], width = (s->offsets[row + 1] - first) * b;
        for (long mode = 0; mode < (modes ? modes[row] : s->modes); mode++)
            add_mode(s, mode, width, 1, s->values + first * b * b, near + (row & 1) * longest,
                     y + row * b);
    }
    free(near);
    return 0;
}

/* Fills `low`, which has the pattern of S, with what joins the first modes of S. */
int take_every(const Blocks *s, const Blocks *low) {
    const long every = s->modes;
    double *to = low->values;
    for (long row = 0; row < s->rows; row++) {
        const long b = s->block, first = s->offsets[row], width = (s->offsets[row + 1] - first) * b;
        for (long r = 0; r < b; r += every)
            for (long c = 0; c < width; c += every)
                *to++ = s->values[first * b * b + r * width + c];
    }
    return 0;
}

/* Parts of the blocks of K, each (mode, component, mode, component). A part is (face, entry, first
 * mode of the rows, first mode of the columns). */
int take_parts(const Blocks *s, const Coupling *coupling, const double *weights, long count,
               const int64_t *parts, long modes, double *to) {
    const Augmented k = {s, coupling, weights};
    const long b = s->block;
    for (; count; count--, parts += 4) {
        const long face = parts[0], entry = parts[1], other = s->columns[entry];
        const long first = s->offsets[face], width = (s->offsets[face + 1] - first) * b;
        const double *block = s->values + first * b * b + (entry - first) * b,
                     weight = shared_weight(&k, face, other);
        for (long m = parts[2]; m < parts[2] + modes; m++)
            for (long i = 0; i < s->components; i++) {
                const double *row = block + (i * s->modes + m) * width,
                             ours = weight * flux(coupling, face, i, m);
                for (long n = parts[3]; n < parts[3] + modes; n++)
                    for (long j = 0; j < s->components; j++)
                        *to++ = row[j * s->modes + n] + ours * flux(coupling, other, j, n);
            }
    }
    return 0;
}

void set_augmented(const Augmented *k, long face, const long *slots, double *to, long row) {
    const Blocks *s = k->s;
    const long b = s->block, first = s->offsets[face], count = s->offsets[face + 1] - first;
    const long carrying = least(k->b->modes, s->modes);
    for (long n = 0; n < count; n++) {
        const long other = s->columns[first + n];
        const double weight = shared_weight(k, face, other),
                     *from = s->values + first * b * b + n * b;
        double *block = to + (slots ? slots[n] : n) * b, theirs[b];
        for (long j = 0; j < s->components; j++)
            for (long m = 0; m < s->modes; m++) theirs[j * s->modes + m] = flux(k->b, other, j, m);
        for (long i = 0, r = 0; i < s->components; i++)
            for (long m = 0; m < s->modes; m++, r++)
                if (m < carrying)
                    set_sum(b, from + r * count * b, weight * flux(k->b, face, i, m), theirs,
                            block + r * row);
                else set_scaled(b, 1, from + r * count * b, block + r * row);
    }
}

/* mass += B u, for a u with so many modes. */
int add_divergence(const Coupling *b, long modes, const double *velocity, double *mass) {
    for (long face = 0; face < b->rows; face++) {
        double sum = 0;
        for (long m = 0; m < least(modes, b->modes); m++)
            for (long i = 0; i < b->components; i++)
                sum += flux(b, face, i, m) * velocity[(face * b->components + i) * modes + m];
        if (b->cells[2 * face] >= 0) mass[b->cells[2 * face]] += sum;
        if (b->cells[2 * face + 1] >= 0) mass[b->cells[2 * face + 1]] -= sum;
    }
    return 0;
}

/* momentum += B^T p, likewise. */
int add_gradient(const Coupling *b, long modes, const double *pressure, double *momentum) {
    for (long face = 0; face < b->rows; face++) {
        const long first = b->cells[2 * face], second = b->cells[2 * face + 1];
        const double jump = (first < 0 ? 0 : pressure[first]) - (second < 0 ? 0 : pressure[second]);
        for (long m = 0; m < least(modes, b->modes); m++)
            for (long i = 0; i < b->components; i++)
                momentum[(face * b->components + i) * modes + m] += flux(b, face, i, m) * jump;
    }
    return 0;
}
