/* Block ILU(0) of K, in an order of its own: K ~ D (I + L) (I + U). */

#include <string.h>

#include "faces.h"

/* D^-1 has the units, and the rest is in single precision. A row's blocks of L lie side by side
 * from its offset, and likewise those of U, whose rows are stored from last to first. */
typedef struct {
    Blocks pattern; /* that of S, renumbered */
    int32_t *order; /* the row of S that each row here is */
    int64_t *lower_offsets, *upper_offsets;
    float *lower, *upper;
    double *inverses;
} Factors;

/* Adds a row to the pattern, and gives the slot in it of each block of S. */
static void add_row(const Blocks *s, const int32_t *places, long row, const Factors *f,
                    long *slots) {
    const Blocks *p = &f->pattern;
    const long face = f->order[row], count = s->offsets[face + 1] - s->offsets[face],
               first = p->offsets[row];
    const int32_t *columns = s->columns + s->offsets[face];
    for (long n = 0; n < count; n++) {
        slots[n] = 0;
        for (long other = 0; other < count; other++)
            slots[n] += places[columns[other]] < places[columns[n]];
        p->columns[first + slots[n]] = places[columns[n]];
    }
    const long below = slots[s->diagonals[face] - s->offsets[face]];
    p->offsets[row + 1] = first + count;
    p->diagonals[row] = first + below;
    f->lower_offsets[row] =
        row ? f->lower_offsets[row - 1] + p->diagonals[row - 1] - p->offsets[row - 1] : 0;
    f->upper_offsets[row] =
        (row ? f->upper_offsets[row - 1] : (s->offsets[s->rows] - s->rows) / 2) -
        (count - below - 1);
}

/* Takes from a row of K what the earlier row of its `entry` eliminates. */
static void reduce(const Factors *f, long row, long entry, double *work, long apart,
                   double *spare) {
    const Blocks *p = &f->pattern;
    const long b = p->block, first = p->offsets[row], end = p->offsets[row + 1],
               earlier = p->columns[entry];
    const long width = (p->offsets[earlier + 1] - p->diagonals[earlier] - 1) * b;
    const Strided multiplier = by_rows(work + (entry - first) * b, apart);
    const float *upper = f->upper + f->upper_offsets[earlier] * b * b;
    for (long theirs = p->diagonals[earlier] + 1; theirs < p->offsets[earlier + 1];
         theirs++, upper += b) {
        while (entry < end && p->columns[entry] < p->columns[theirs]) entry++;
        if (entry == end || p->columns[entry] != p->columns[theirs]) continue;
        for (long r = 0; r < b; r++) /* what a vector has too much, the next row replaces */
            for (long c = 0; c < b; c += LANES)
                *(Vector *)(spare + r * b + c) = load_singles(upper + r * width + c);
        product(ADD, b, b, b, -1, multiplier, spare, b, work + (entry - first) * b, apart);
    }
}

static void round_to_singles(long rows, long columns, const double *from, long apart, float *to) {
    for (long r = 0; r < rows; r++)
        for (long c = 0; c < columns; c++) to[r * columns + c] = from[r * apart + c];
}

/* Stores a row, which is [_, D L, D, D U] in `work`. */
static void store_row(const Factors *f, long row, double *work, long apart) {
    const Blocks *p = &f->pattern;
    const long b = p->block, left = (p->diagonals[row] - p->offsets[row]) * b;
    const long right = (p->offsets[row + 1] - p->diagonals[row] - 1) * b;
    for (long r = 0; r < b; r++) { /* to [D, D L, I, D U] */
        double *diagonal = work + r * apart + b + left;
        set_scaled(b, 1, diagonal, work + r * apart);
        for (long c = 0; c < b; c++) diagonal[c] = r == c;
    }
    eliminate(b, 2 * b + left + right, work, apart);
    round_to_singles(b, left, work + b, apart, f->lower + f->lower_offsets[row] * b * b);
    round_to_singles(b, right, work + 2 * b + left, apart,
                     f->upper + f->upper_offsets[row] * b * b);
    for (long r = 0; r < b; r++)
        set_scaled(b, 1, work + r * apart + b + left, f->inverses + (row * b + r) * b);
}

/* Of K, with `addends[which[face]]` on the diagonal where that index is not -1. */
int factorise(const Blocks *s, const Coupling *coupling, const double *weights,
              const int64_t *which, const double *addends, const Factors *f) {
    const Augmented k = {s, coupling, weights};
    const Blocks *p = &f->pattern;
    const long b = s->block, apart = (s->longest + 1) * b;
    double *work = malloc(sizeof(double) * (b * (apart + b) + LANES));
    long *slots = malloc(sizeof(long) * (s->longest + 1));
    int32_t *places = malloc(sizeof(int32_t) * (s->rows + 1));
    const int fails = !(work && slots && places) || order_by_fill(&k, f->order);
    for (long row = 0; !fails && row < s->rows; row++) places[f->order[row]] = row;
    for (long row = 0; !fails && row < s->rows; row++) {
        const long face = f->order[row];
        add_row(s, places, row, f, slots);
        set_augmented(&k, face, slots, work + b, apart);
        double *diagonal = work + (1 + p->diagonals[row] - p->offsets[row]) * b;
        for (long r = 0; which[face] >= 0 && r < b; r++)
            add_scaled(b, 1, addends + (which[face] * b + r) * b, diagonal + r * apart);
        for (long entry = p->offsets[row]; entry < p->diagonals[row]; entry++)
            reduce(f, row, entry, work + b, apart, work + b * apart);
        store_row(f, row, work, apart);
    }
    free(work), free(slots), free(places);
    return fails;
}

/* result = (I + U)^-1 (I + L)^-1 D^-1 y. The vector x is for the work, and must be zero. */
int substitute_incomplete(const Factors *f, const double *y, double *x, double *result) {
    const Blocks *p = &f->pattern;
    const long b = p->block;
    double *near = malloc(sizeof(double) * (p->longest * b + 1));
    if (!near) return 1;
    for (long row = 0; row < p->rows; row++) {
        const long width = (p->diagonals[row] - p->offsets[row]) * b;
        gather(p, p->offsets[row], p->diagonals[row], x, near);
        for (long mode = 0; mode < p->modes; mode++)
            add_mode(p, mode, b, 1, f->inverses + row * b * b, y + f->order[row] * b, x + row * b);
        for (long mode = 0; mode < p->modes; mode++)
            add_single_mode(p, mode, width, -1, f->lower + f->lower_offsets[row] * b * b, near,
                            x + row * b);
    }
    for (long row = p->rows - 1; row >= 0; row--) {
        const long width = (p->offsets[row + 1] - p->diagonals[row] - 1) * b;
        gather(p, p->diagonals[row] + 1, p->offsets[row + 1], x, near);
        for (long mode = 0; mode < p->modes; mode++)
            add_single_mode(p, mode, width, -1, f->upper + f->upper_offsets[row] * b * b, near,
                            x + row * b);
        set_scaled(b, 1, x + row * b, result + f->order[row] * b);
    }
    free(near);
    return 0;
}
