/* The order of minimum discarded fill, after D'Azevedo, Forsyth and Tang, and Persson and Peraire.
 *
 * Eliminating a face couples the faces of its one cell with those of its other, and ILU(0) drops
 * that. Taking always the face that drops least follows the flow, and the columns of thin cells.
 */

#include <math.h>
#include <string.h>

#include "faces.h"

/* Of an entry (i, j): the squared norms of the blocks K_ij and K_ji, once K has a unit diagonal. */
typedef struct {
    float outward, inward;
    int32_t side; /* which cell of i has j */
} Link;

typedef struct {
    double fill;
    int32_t face;
} Candidate;

/* A binary heap with the least fill first. A face that has left it has the place -1. */
typedef struct {
    long size;
    Candidate *candidates;
    int32_t *places;
} Heap;

/* Puts the candidate where it belongs, starting from a place that is free. */
static void settle(Heap *h, long place, Candidate moving) {
    for (;;) {
        long next = 2 * place + 1;
        next += next + 1 < h->size && h->candidates[next + 1].fill < h->candidates[next].fill;
        if (place && moving.fill < h->candidates[(place - 1) / 2].fill) next = (place - 1) / 2;
        else if (next >= h->size || h->candidates[next].fill >= moving.fill) break;
        h->candidates[place] = h->candidates[next];
        h->places[h->candidates[place].face] = place;
        place = next;
    }
    h->candidates[place] = moving;
    h->places[moving.face] = place;
}

static void set_links(const Augmented *k, double *scales, double *work, Link *links) {
    const Blocks *s = k->s;
    const long b = s->block;
    for (long face = 0; face < s->rows; face++) {
        const long first = s->offsets[face], width = (s->offsets[face + 1] - first) * b;
        const double *diagonal = s->values + first * b * b + (s->diagonals[face] - first) * b;
        const double weight = shared_weight(k, face, face);
        for (long i = 0, r = 0; i < s->components; i++)
            for (long m = 0; m < s->modes; m++, r++) {
                const double carried = flux(k->b, face, i, m);
                scales[face * b + r] =
                    1 / fabs(diagonal[r * width + r] + weight * carried * carried);
            }
    }
    for (long face = 0; face < s->rows; face++) {
        const long first = s->offsets[face], width = (s->offsets[face + 1] - first) * b;
        double *sums = work + b * width;
        set_augmented(k, face, NULL, work, width);
        memset(sums, 0, sizeof(double) * width);
        for (long r = 0; r < b; r++)
            for (long c = 0; c < width; c++)
                sums[c] += scales[face * b + r] * work[r * width + c] * work[r * width + c];
        for (long entry = first; entry < s->offsets[face + 1]; entry++, sums += b) {
            const long other = s->columns[entry], cell = k->b->cells[2 * face + 1];
            double norm = 0;
            for (long c = 0; c < b; c++) norm += sums[c] * scales[other * b + c];
            long back = s->offsets[other];
            while (s->columns[back] != face) back++;
            links[entry].outward = links[back].inward = other == face ? 0
                                                        : norm < 1e30 ? norm
                                                                      : 1e30;
            links[entry].side =
                cell >= 0 && (cell == k->b->cells[2 * other] || cell == k->b->cells[2 * other + 1]);
        }
    }
}

static Candidate judged(const Blocks *s, const Link *links, const Heap *h, long face) {
    double outward[2] = {0}, inward[2] = {0};
    for (long entry = s->offsets[face]; entry < s->offsets[face + 1]; entry++)
        if (h->places[s->columns[entry]] >= 0) {
            outward[links[entry].side] += links[entry].outward;
            inward[links[entry].side] += links[entry].inward;
        }
    return (Candidate){inward[0] * outward[1] + inward[1] * outward[0], face};
}

/* The factors depend only on which of two neighbours comes first. Within that, stay near the order
 * of the rows, for the sake of the cache: a face follows as soon as its earlier neighbours have. */
static void set_order(const Blocks *s, int32_t *ranks, int32_t *stack, int32_t *order) {
    for (long start = 0, depth = 0; start < s->rows; start++)
        for (stack[0] = start, depth = ranks[start] >= 0; depth;) {
            const long face = stack[depth - 1], end = s->offsets[face + 1];
            long entry = s->offsets[face];
            while (entry < end &&
                   (ranks[s->columns[entry]] < 0 || ranks[s->columns[entry]] >= ranks[face]))
                entry++;
            if (entry < end) stack[depth++] = s->columns[entry];
            else ranks[ *order++ = face] = -1, depth--;
        }
}

int order_by_fill(const Augmented *k, int32_t *order) {
    const Blocks *s = k->s;
    const long n = s->rows, b = s->block;
    double *scales = malloc(sizeof(double) * ((n + (b + 1) * s->longest) * b + 1));
    Link *links = malloc(sizeof(Link) * (s->offsets[n] + 1));
    Heap h = {0, malloc(sizeof(Candidate) * (n + 1)), calloc(2 * n + 1, sizeof(int32_t))};
    const int fails = !(scales && links && h.candidates && h.places);
    if (!fails) {
        int32_t *ranks = h.places + n;
        set_links(k, scales, scales + n * b, links);
        for (long face = 0; face < n; face++) settle(&h, h.size++, judged(s, links, &h, face));
        for (long rank = 0; rank < n; rank++) {
            const long face = h.candidates[0].face;
            if (--h.size) settle(&h, 0, h.candidates[h.size]);
            h.places[face] = -1;
            ranks[face] = rank;
            for (long entry = s->offsets[face]; entry < s->offsets[face + 1]; entry++) {
                const long other = s->columns[entry];
                if (h.places[other] >= 0) settle(&h, h.places[other], judged(s, links, &h, other));
            }
        }
        set_order(s, ranks, h.places, order);
    }
    free(scales), free(links), free(h.candidates), free(h.places);
    return fails;
}
