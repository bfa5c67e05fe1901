#include "dense.h"

enum { TILE_VECTORS = 3, TILE_COLUMNS = TILE_VECTORS * LANES };
enum { PANEL_DEPTH = 128 };  /* so that a panel of B stays in the first cache, */
enum { PANEL_ROWS = 256 };   /* and one of A in the second */
enum { WORTH_PACKING = 48 }; /* rows, from which a panel of B is copied to be contiguous */

/* `product` for a C that fits in the registers. Its last vector has `lanes` columns. */
INLINE void tile(const int rows, const int vectors, long lanes, int mode, long depth, double factor,
                 Strided a, const double *b, long b_row, double *c, long c_row) {
    Vector sums[TILE_ROWS][TILE_VECTORS], from_b[TILE_VECTORS];
    const int last = vectors - 1;
    for (int r = 0; r < rows; r++)
        for (int v = 0; v < vectors; v++) sums[r][v] = (Vector){0};
    for (; depth; depth--, a.data += a.column, b += b_row) {
        for (int v = 0; v < last; v++) from_b[v] = ((const Vector *)b)[v];
        from_b[last] = load_first(b + last * LANES, lanes);
#pragma GCC unroll 8
        for (int r = 0; r < rows; r++)
            for (int v = 0; v < vectors; v++) sums[r][v] += a.data[r * a.row] * from_b[v];
    }
#pragma GCC unroll 8
    for (int r = 0; r < rows; r++, c += c_row) {
        Vector *whole = (Vector *)c, none = {0};
        double *end = c + last * LANES;
        for (int v = 0; v < last; v++) whole[v] = factor * sums[r][v] + (mode ? whole[v] : none);
        store_first(end, lanes, factor * sums[r][last] + (mode ? load_first(end, lanes) : none));
    }
}

/* `product` for up to TILE_COLUMNS columns. Each shape of tile is compiled on its own. */
static void panel(int mode, long rows, long columns, long depth, double factor, Strided a,
                  const double *b, long b_row, double *c, long c_row) {
    const long vectors = (columns + LANES - 1) / LANES, lanes = columns - (vectors - 1) * LANES;
#define SHAPE(R, V)                                                                                \
    case R *TILE_VECTORS + V:                                                                      \
        if (R <= TILE_ROWS) tile(R, V, lanes, mode, depth, factor, a, b, b_row, c, c_row);         \
        break;
#define SHAPES(R) SHAPE(R, 1) SHAPE(R, 2) SHAPE(R, 3)
    for (; rows > 0; rows -= TILE_ROWS, a.data += TILE_ROWS * a.row, c += TILE_ROWS * c_row)
        switch (least(rows, TILE_ROWS) * TILE_VECTORS + vectors) {
            SHAPES(1) SHAPES(2) SHAPES(3) SHAPES(4) SHAPES(5) SHAPES(6) SHAPES(7) SHAPES(8)
        }
}

void product(int mode, long rows, long columns, long depth, double factor, Strided a,
             const double *b, long b_row, double *c, long c_row) {
    double packed[PANEL_DEPTH][TILE_COLUMNS] __attribute__((aligned(64)));
    for (long k = 0; k == 0 || k < depth; k += PANEL_DEPTH, mode = ADD)
        for (long r = 0; r < rows; r += PANEL_ROWS)
            for (long j = 0; j < columns; j += TILE_COLUMNS) {
                const long height = least(rows - r, PANEL_ROWS),
                           deep = least(depth - k, PANEL_DEPTH);
                const long width = least(columns - j, TILE_COLUMNS),
                           packs = height >= WORTH_PACKING;
                const Strided part = {a.data + r * a.row + k * a.column, a.row, a.column};
                const double *from = b + k * b_row + j;
                for (long n = 0; packs && n < deep; n++)
                    set_scaled(width, 1, from + n * b_row, packed[n]);
                panel(mode, height, width, deep, factor, part, packs ? *packed : from,
                      packs ? TILE_COLUMNS : b_row, c + r * c_row + j, c_row);
            }
}

/* `eliminate` for one tile's rows, which a product can therefore overwrite. */
static void eliminate_tile(long rows, long columns, double *matrix, long row) {
    double inverse[TILE_ROWS][TILE_ROWS] = {{0}};
    for (long r = 0; r < rows; r++) set_scaled(rows, 1, matrix + r * row, inverse[r]);
    for (long k = 0; k < rows; k++) {
        const double scale = 1 / inverse[k][k];
        double pivot[TILE_ROWS];
        for (long c = 0; c < TILE_ROWS; c++) pivot[c] = (c == k ? 1 : inverse[k][c]) * scale;
        for (long r = 0; r < rows; r++) {
            const double share = inverse[r][k];
            for (long c = 0; c < TILE_ROWS; c++)
                inverse[r][c] = (c == k ? 0 : inverse[r][c]) - share * pivot[c];
        }
        for (long c = 0; c < TILE_ROWS; c++) inverse[k][c] = pivot[c];
    }
    double *rest = matrix + rows;
    product(SET, rows, columns - rows, rows, 1, by_rows(*inverse, TILE_ROWS), rest, row, rest, row);
}

void eliminate(long rows, long columns, double *matrix, long row) {
    if (rows <= TILE_ROWS) {
        eliminate_tile(rows, columns, matrix, row);
        return;
    }
    const long upper = (rows / 2 + TILE_ROWS - 1) / TILE_ROWS * TILE_ROWS, lower = rows - upper;
    double *below = matrix + upper * row;
    eliminate(upper, columns, matrix, row);
    product(ADD, lower, columns - upper, upper, -1, by_rows(below, row), matrix + upper, row,
            below + upper, row);
    eliminate(lower, columns - upper, below + upper, row);
    product(ADD, upper, columns - rows, lower, -1, by_rows(matrix + upper, row), below + rows, row,
            matrix + rows, row);
}
