/* network.h for 8 bits on 64-bit ARM with the dot product. One instruction takes a block's four channels to four
   outputs, and one load of a row serves all three taps. */
#include "network_arm.h"

enum { GROUP = 4, RUN = 16 };

typedef struct {
    int32_t starts[4][AT_ONCE];
    int16_t gains[2 * AT_ONCE];
    int8_t taps[TAP_ROWS * MOST_INPUTS / GROUP][3][AT_ONCE][GROUP];
} Weights;

INLINE void put_weight(Weights *weights, int output, int input, int x, int weight) {
    weights->taps[input / GROUP][x][output][input % GROUP] = weight;
}

INLINE void put_scaling(Weights *weights, int output, int start, int bias, int gain) {
    UNROLL (i, 4) weights->starts[i][output] = start + bias;
    weights->gains[output] = weights->gains[AT_ONCE + output] = gain * (1 << (15 - GAIN_BITS));
}

/* The sums are by block. v0 to v4 hold the blocks of a row, and v5 to v7 its taps. */
#define DOT(sum, tap, blocks, lane) "sdot %" #sum ".4s, v" #tap ".16b, v" #blocks ".4b[" #lane "]\n"
#define LEFT(a, b, c, d, at, next) DOT(a, 5, at, 0) DOT(b, 5, at, 1) DOT(c, 5, at, 2) DOT(d, 5, at, 3)
#define CENTRE(a, b, c, d, at, next) DOT(a, 6, at, 1) DOT(b, 6, at, 2) DOT(c, 6, at, 3) DOT(d, 6, next, 0)
#define RIGHT(a, b, c, d, at, next) DOT(a, 7, at, 2) DOT(b, 7, at, 3) DOT(c, 7, next, 0) DOT(d, 7, next, 1)
#define WHOLE_RUN(tap) tap(0, 1, 2, 3, 0, 1) tap(4, 5, 6, 7, 1, 2) tap(8, 9, 10, 11, 2, 3) tap(12, 13, 14, 15, 3, 4)

INLINE void convolve_run(const Pixel *inputs, int count, const Weights *weights, int first, Pixel *out,
                         const Pixel *base) {
    int32x4_t sums[RUN];
    /* clang-format off */
    SUM_GROUPS(sums, inputs, count, weights, first,
             "ldr d4, [x9, #64]\n"
             "ld1 {v0.16b-v3.16b}, [x9], %[pitch]\n"
             "ld1 {v5.16b-v7.16b}, [x10], #48\n"
             WHOLE_RUN(LEFT) WHOLE_RUN(CENTRE) WHOLE_RUN(RIGHT));
    /* clang-format on */
    Vec gains = vld1q_s16(weights->gains);
    UNROLL (part, RUN / 4) {
        /* A sum that saturates here would have been clamped anyway, even at the least gain. */
        const int32x4_t *four = sums + 4 * part;
        Vec halves[2];
        UNROLL (half, 2)
            halves[half] = times_q15(vqmovn_high_s32(vqmovn_s32(four[2 * half]), four[2 * half + 1]), gains);
        store_pixels(out + part * STEP, finished(halves, base, part * STEP));
    }
}
