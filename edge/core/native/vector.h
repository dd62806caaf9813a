/* What the kernels are written in. They are compiled once for each DEPTH.

   A Vec holds signed lanes twice as wide as a pixel, and takes C's operators. A loop handles STEP pixels
   at a time, as two Vecs: functions that read pixels are told which `half` to give. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#if DEPTH == 8
typedef uint8_t Pixel;
typedef int16_t Lane;
typedef uint16_t UnsignedLane;
#define BY_DEPTH(for_8, for_16) for_8
#else
typedef uint16_t Pixel;
typedef int32_t Lane;
typedef uint32_t UnsignedLane;
#define BY_DEPTH(for_8, for_16) for_16
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")
#define EACH_HALF UNROLLED for (int half = 0; half < 2; half++)

/* Each of these defines Vec, Packed (STEP pixels), and:
     splat(n)                        n in every lane
     opaque(v)                       v, hidden from a compiler that would trade one multiply for several shifts
     widen(p, half)                  pixels as lanes; widen_sum, distance and add_distance combine two runs of them
     NARROW(low, high, bits)         lanes as Packed pixels, shifted down with rounding, and clamped
     store_woven(p, even, odd)       two runs of pixels, alternately
     store_shuffled(p, a, b, order)  16 bytes picked from the first 8 of a and of b
     lesser, greater, magnitude      lane by lane
     choose(mask, yes, no)           by the result of a comparison
     times_q15(a, b)                 (a * b + 2^14) >> 15, for 16-bit lanes
     load_blocks(p, pitch), zip      the parts of a transposition; they work within 128-bit blocks */
#if defined(__x86_64__)
#include "vector_avx2.h"
#elif defined(__aarch64__) || defined(__arm__)
#include "vector_neon.h"
#else
#error "no vector kernels for this processor: edge will run on NumPy"
#endif

enum { LANES = sizeof(Vec) / sizeof(Lane), STEP = 2 * LANES, PEAK = (1 << DEPTH) - 1 };

typedef UnsignedLane UnsignedVec __attribute__((vector_size(sizeof(Vec))));
typedef Lane UnalignedVec __attribute__((vector_size(sizeof(Vec)), aligned(sizeof(Lane))));

INLINE Vec load_lanes(const Lane *lanes, int half) { return *(const UnalignedVec *)(lanes + half * LANES); }
INLINE void store_lanes(Lane *lanes, int half, Vec v) { *(UnalignedVec *)(lanes + half * LANES) = v; }

INLINE int min(int a, int b) { return a < b ? a : b; }
INLINE int max(int a, int b) { return a > b ? a : b; }
INLINE int clamp(int value, int low, int high) { return min(max(value, low), high); }

/* Row y, or the nearest that exists. */
INLINE Pixel *row_of(Plane plane, int y) { return (Pixel *)(plane.data + clamp(y, 0, plane.height - 1) * plane.stride); }

/* Copy `count` pixels of row y from x on, repeating the border where they lie outside. */
static void copy_extended(Pixel *out, Plane source, int x, int y, int count) {
    const Pixel *row = row_of(source, y);
    int c = source.channels, begin = clamp(-x, 0, count), end = clamp(source.width - x, begin, count);
    if (begin < end) memcpy(out + begin * c, row + (x + begin) * c, (end - begin) * c * sizeof(Pixel));
    for (int k = 0; k < c; k++) {
        for (int i = 0; i < begin; i++) out[i * c + k] = row[k];
        for (int i = end; i < count; i++) out[i * c + k] = row[(source.width - 1) * c + k];
    }
}
