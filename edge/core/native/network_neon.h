/* network.h for 64- and 32-bit ARM. The 64-bit set has registers for twice as long a run. */
#include "network_arm.h"

#ifdef __aarch64__
enum { PARTS = 2 };
#else
enum { PARTS = 1 };
#endif
enum { GROUP = 1, RUN = PARTS * STEP };

typedef struct {
    Vec starts[AT_ONCE], biases[AT_ONCE], gains[AT_ONCE];
    Signed taps[TAP_ROWS * MOST_INPUTS][3][AT_ONCE];
} Weights;

INLINE void put_weight(Weights *weights, int output, int input, int x, int weight) {
    weights->taps[input][x][output] = weight;
}

INLINE void put_scaling(Weights *weights, int output, int start, int bias, int gain) {
    weights->starts[output] = splat(start);
    weights->biases[output] = splat(bias);
    weights->gains[output] = splat(gain * (1 << (15 - GAIN_BITS)));
}

#ifdef __aarch64__
#if DEPTH == 8
#define WIDE ".8h"
#define FULL ".16b"
#define HALF ".8b"
#else
#define WIDE ".4s"
#define FULL ".8h"
#define HALF ".4h"
#endif
/* v0 to v3 hold one tap's weight for each output, and v4 and v5 its samples. */
#define MULTIPLY(low, high, weight, samples)                                                                           \
    "smlal %" #low WIDE ", v" #weight HALF ", v" #samples HALF "\n"                                                    \
    "smlal2 %" #high WIDE ", v" #weight FULL ", v" #samples FULL "\n"
#endif

/* The sums are by part of the run, by half, and then by output. */
INLINE void sum_run(Vec sums[2 * PARTS * AT_ONCE], const Pixel *inputs, int count, const Weights *weights, int first) {
#ifdef __aarch64__
    /* clang-format off */
    SUM_GROUPS(sums, inputs, count, weights, first,
             ".rept 3\n"
             "ld4r {v0" FULL "-v3" FULL "}, [x10], #4 * " BY_DEPTH("1", "2") "\n"
             "ld1 {v4.16b-v5.16b}, [x9], %[pixel]\n"
             MULTIPLY(0, 4, 0, 4) MULTIPLY(1, 5, 1, 4) MULTIPLY(2, 6, 2, 4) MULTIPLY(3, 7, 3, 4)
             MULTIPLY(8, 12, 0, 5) MULTIPLY(9, 13, 1, 5) MULTIPLY(10, 14, 2, 5) MULTIPLY(11, 15, 3, 5)
             ".endr\n"
             "sub x9, x9, #3 * " BY_DEPTH("1", "2") "\n add x9, x9, %[pitch]\n");
    /* clang-format on */
#else
    UNROLL (i, 2 * AT_ONCE) sums[i] = weights->starts[i % AT_ONCE];
    _Pragma("GCC unroll 1") for (int g = 0; g < count; g++) UNROLL (x, 3) {
        BY_DEPTH(int8x8x4_t, int16x4x4_t) taps = ON_SIGNED(vld4_dup)(weights->taps[first + g][x]);
        SignedPacked samples = (SignedPacked)load_pixels(inputs + g * PITCH + x);
        UNROLL (i, AT_ONCE) {
            sums[i] = ON_SIGNED(vmlal)(sums[i], ON_SIGNED(vget_low)(samples), taps.val[i]);
            sums[AT_ONCE + i] = ON_SIGNED(vmlal)(sums[AT_ONCE + i], ON_SIGNED(vget_high)(samples), taps.val[i]);
        }
    }
#endif
}

INLINE void convolve_run(const Pixel *inputs, int count, const Weights *weights, int first, Pixel *out,
                         const Pixel *base) {
    Vec sums[2 * PARTS * AT_ONCE];
    sum_run(sums, inputs, count, weights, first);
    UNROLL (i, AT_ONCE) {
        Vec bias = weights->biases[i], gain = weights->gains[i], halves[2];
        UNROLL (part, PARTS) {
            /* A sum that saturates with its bias would have been clamped anyway, even at the least gain. */
            UNROLL (half, 2)
                halves[half] = times_q15(ON_LANES(vqaddq)(sums[(2 * part + half) * AT_ONCE + i], bias), gain);
            ptrdiff_t at = i * PITCH + part * STEP;
            store_pixels(out + at, finished(halves, base, at));
        }
    }
}
