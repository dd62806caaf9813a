/* What the kernels are written in. They are compiled once for each DEPTH.

   A loop takes STEP pixels at a time, as one Packed. Widened, they fill two halves, each a Vec of signed
   lanes that takes C's operators. Which pixel goes to which lane is up to the instruction set. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#if DEPTH == 8
typedef uint8_t Pixel;
typedef int16_t Lane;
#define BY_DEPTH(for_8, for_16) for_8
#else
typedef uint16_t Pixel;
typedef int32_t Lane;
#define BY_DEPTH(for_8, for_16) for_16
#endif

#ifdef __SANITIZE_ADDRESS__
#define INLINE static inline /* Instrumenting every inlined copy takes minutes. */
#else
#define INLINE static inline __attribute__((always_inline))
#endif
#ifdef __clang__
#define ONE_COPY __attribute__((noinline))
#else
#define ONE_COPY __attribute__((noinline, noclone))
#endif
/* Count i from 0 to below n, unrolled, so that the small arrays that it indexes become registers. */
#define UNROLL(i, n) _Pragma("GCC unroll 8") for (int i = 0; i < (n); i++)

/* Call a function with the number of channels as its last argument, in a copy of the code for each number. */
#define WITH_CONSTANT_CHANNELS(c, function, ...)                                                                       \
    (c == 1   ? function(__VA_ARGS__, 1)                                                                               \
     : c == 2 ? function(__VA_ARGS__, 2)                                                                               \
     : c == 3 ? function(__VA_ARGS__, 3)                                                                               \
              : function(__VA_ARGS__, 4))

/* Each of these defines Vec and Packed, and:
     load_pixels, store_pixels
     WIDEN(pixels, half, bits)        pixels as lanes, shifted up
     scaled_sum(a, b, n, half)        n * (a + b), for |n| below 64
     doubled_difference(a, b, half)   2 * (a - b)
     darker, lighter                  of two sets of pixels
     dimmed, brightened               a - b and a + b, as far as pixels go
     distance                         |a - b|, of two sets of pixels
     pair_sums(pixels)                each even pixel plus the next, in order
     two_distances(a, b, half)        |a[0] - b[0]| + |a[1] - b[1]|
     add_distance(sum, a, b, half)    sum + |a - b|
     delayed(halves, earlier, half)   each pixel's lane from the pixel before; `earlier` is the last step's second half
     NARROW(halves, bits)             lanes as pixels again: shifted down with rounding, and clamped
     for_order, in_order              before WIDEN, and after NARROW: make lane order the same as pixel order
     STORE_HALF(p, lanes, bits)       one Vec in pixel order, narrowed likewise
     store_woven(p, even, odd)        two runs of pixels, alternately
     store_shuffled(p, a, b, order)   32 bytes, picked from 16 of a and 16 of b
     splat, lesser, greater, magnitude, choose(mask, yes, no), if_greater(a, b, yes, no)
     times_q15(a, b)                  (a * b + 2^14) >> 15
     load_parted(p, out)              two vectors of lanes: the even ones, and the odd ones
     store_joined(p, even, odd)       the reverse
     add_products(sums, a, b)         a * b, added to 32-bit Sums; no product leaves its group of eight lanes
     load_blocks(p, pitch), zip       the parts of a transposition; they work within 128-bit blocks
     gather(p, windows, order)        each block of SHUFFLED_BYTES, shuffled from the one at p + windows[block]
     byte_table(p), bytes_at(t, at)   16 bytes, and the one that each byte of `at` names; 255 gives zero
     widen_by_parity(p, out)          two steps of pixels as a filter's lanes: the even ones, then the odd ones
     add_now(a, b)                    a + b, as one step of a long sum */
#if defined(AVX512)
#include "vector_avx512.h"
#elif defined(__x86_64__)
#include "vector_avx2.h"
#elif defined(__aarch64__) || defined(__arm__)
#include "vector_neon.h"
#else
#error "no vector kernels for this processor: edge will run on NumPy"
#endif

enum { LANES = sizeof(Vec) / sizeof(Lane), STEP = 2 * LANES, PEAK = (1 << DEPTH) - 1 };

typedef Lane UnalignedVec __attribute__((vector_size(sizeof(Vec)), aligned(sizeof(Lane))));

INLINE Vec load_lanes(const Lane *lanes, int half) { return *(const UnalignedVec *)(lanes + half * LANES); }
INLINE void store_lanes(Lane *lanes, int half, Vec v) { *(UnalignedVec *)(lanes + half * LANES) = v; }

/* Two steps of pixels that will be wanted soon. */
#define PREFETCH(p, for_writing)                                                                                       \
    UNROLL (line, (int)(2 * sizeof(Packed) + 63) / 64) __builtin_prefetch((const char *)(p) + 64 * line, for_writing)

/* 64-bit NEON moves four vectors with one instruction. */
#ifdef __aarch64__
typedef BY_DEPTH(int16x8x4_t, int32x4x4_t) Four;
INLINE Four load_four(const Lane *lanes) { return BY_DEPTH(vld1q_s16_x4, vld1q_s32_x4)(lanes); }
INLINE void store_four(Lane *lanes, Four four) { BY_DEPTH(vst1q_s16_x4, vst1q_s32_x4)(lanes, four); }
#else
typedef struct {
    Vec val[4];
} Four;
INLINE Four load_four(const Lane *lanes) {
    return (Four){{load_lanes(lanes, 0), load_lanes(lanes, 1), load_lanes(lanes, 2), load_lanes(lanes, 3)}};
}
INLINE void store_four(Lane *lanes, Four four) {
    UNROLL (i, 4) store_lanes(lanes, i, four.val[i]);
}
#endif

INLINE int min(int a, int b) { return a < b ? a : b; }
INLINE int max(int a, int b) { return a > b ? a : b; }
INLINE int clamp(int value, int low, int high) { return min(max(value, low), high); }
/* The length of the fewest equal parts that are no longer than `most`. */
INLINE int even_share(int length, int most) { return (length - 1) / ((length - 1) / most + 1) + 1; }
INLINE Pixel least(Pixel a, Pixel b) { return a < b ? a : b; }
INLINE Pixel most(Pixel a, Pixel b) { return a > b ? a : b; }

/* Row y, or the nearest that exists. */
INLINE Pixel *row_of(Plane plane, int y) {
    return (Pixel *)(plane.data + clamp(y, 0, plane.height - 1) * plane.stride);
}

INLINE Plane part_of(Plane plane, int left, int top, int width, int height) {
    char *data = plane.data + top * plane.stride + (ptrdiff_t)left * plane.channels * (ptrdiff_t)sizeof(Pixel);
    return (Plane){data, plane.stride, width, height, plane.channels};
}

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
