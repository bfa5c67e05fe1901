/* The widest vectors of the processor, with loads and stores of their first lanes. */

#pragma once

#define INLINE static inline __attribute__((always_inline))

#if defined(__AVX512F__)
#include <immintrin.h>
enum { LANES = 8, TILE_ROWS = 8 };
#elif defined(__AVX2__)
#include <immintrin.h>
enum { LANES = 4, TILE_ROWS = 4 };
#else
enum { LANES = 2, TILE_ROWS = 4 };
#endif

typedef double Vector __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#if defined(__AVX512F__)
INLINE Vector load_first(const double *from, long lanes) {
    return _mm512_maskz_loadu_pd((1 << lanes) - 1, from);
}
INLINE void store_first(double *to, long lanes, Vector value) {
    _mm512_mask_storeu_pd(to, (1 << lanes) - 1, value);
}
INLINE Vector load_singles(const float *from) { return _mm512_cvtps_pd(_mm256_loadu_ps(from)); }
#elif defined(__AVX2__)
INLINE __m256i first_lanes(long lanes) { return (__m256i){0, 1, 2, 3} < lanes; }
INLINE Vector load_first(const double *from, long lanes) {
    return _mm256_maskload_pd(from, first_lanes(lanes));
}
INLINE void store_first(double *to, long lanes, Vector value) {
    _mm256_maskstore_pd(to, first_lanes(lanes), value);
}
INLINE Vector load_singles(const float *from) { return _mm256_cvtps_pd(_mm_loadu_ps(from)); }
#else
INLINE Vector load_first(const double *from, long lanes) {
    return (Vector){from[0], lanes > 1 ? from[1] : 0};
}
INLINE void store_first(double *to, long lanes, Vector value) {
    to[0] = value[0];
    if (lanes > 1) to[1] = value[1];
}
INLINE Vector load_singles(const float *from) { return (Vector){from[0], from[1]}; }
#endif

INLINE Vector load_doubles(const double *from) { return *(const Vector *)from; }

INLINE double total(Vector value) {
    for (int half = LANES / 2; half; half /= 2)
        for (int lane = 0; lane < half; lane++) value[lane] += value[lane + half];
    return value[0];
}

INLINE long least(long a, long b) { return a < b ? a : b; }

INLINE double dot(long count, const double *x, const double *y) {
    Vector sum = {0};
    for (; count >= LANES; count -= LANES, x += LANES, y += LANES)
        sum += load_doubles(x) * load_doubles(y);
    if (count) sum += load_first(x, count) * load_first(y, count);
    return total(sum);
}

/* y = a x */
INLINE void set_scaled(long count, double a, const double *x, double *y) {
    for (; count >= LANES; count -= LANES, x += LANES, y += LANES)
        *(Vector *)y = a * *(const Vector *)x;
    if (count) store_first(y, count, a * load_first(x, count));
}

/* z = y + a x */
INLINE void set_sum(long count, const double *y, double a, const double *x, double *z) {
    for (; count >= LANES; count -= LANES, x += LANES, y += LANES, z += LANES)
        *(Vector *)z = load_doubles(y) + a * load_doubles(x);
    if (count) store_first(z, count, load_first(y, count) + a * load_first(x, count));
}

/* y += a x */
INLINE void add_scaled(long count, double a, const double *x, double *y) {
    set_sum(count, y, a, x, y);
}
