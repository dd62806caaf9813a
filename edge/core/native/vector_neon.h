/* vector.h for 64- and 32-bit ARM. */
#ifndef __ARM_NEON
/* 32-bit Raspberry Pi OS compiles for ARMv6. module.c asks the kernel whether NEON is there. */
#pragma GCC target("arch=armv7-a+simd")
#endif
#include <arm_neon.h>
#define SCHEDULED
#define END_OF_VECTOR_CODE

typedef BY_DEPTH(int16x8_t, int32x4_t) Vec;
typedef BY_DEPTH(uint8x16_t, uint16x8_t) Packed;

enum { SHUFFLED_BYTES = 16 };

#define ON_LANES(name) BY_DEPTH(name##_s16, name##_s32)
#define ON_PIXELS(name) BY_DEPTH(name##_u8, name##_u16)
#define AS_UNSIGNED(v) ((BY_DEPTH(uint16x8_t, uint32x4_t))(v))
#define LOW(pixels) ON_PIXELS(vget_low)(pixels)

/* The 64-bit set has instructions for upper halves; the 32-bit set names them as registers. */
#ifdef __aarch64__
#define HIGH(pixels) (pixels)
#define ON_HIGH(name, suffix) ON_PIXELS(name##_high##suffix)
#define NARROW_ONTO(low, high, bits) ON_LANES(vqrshrun_high_n)(low, high, bits)
#else
#define HIGH(pixels) ON_PIXELS(vget_high)(pixels)
#define ON_HIGH(name, suffix) ON_PIXELS(name##suffix)
#define NARROW_ONTO(low, high, bits) ON_PIXELS(vcombine)(low, ON_LANES(vqrshrun_n)(high, bits))
#endif

/* A shift must be a constant, and one of 0 is another instruction. It must compile even where it is not used. */
#define NONZERO(bits) ((bits) ? (bits) : 1)

#define WIDEN(pixels, half, bits)                                                                                      \
    ((Vec)(!(bits)  ? (half) ? ON_HIGH(vmovl, )(HIGH(pixels)) : ON_PIXELS(vmovl)(LOW(pixels))                          \
            : (half) ? ON_HIGH(vshll, _n)(HIGH(pixels), NONZERO(bits))                                                 \
                    : ON_PIXELS(vshll_n)(LOW(pixels), NONZERO(bits))))

#define NARROW(halves, bits)                                                                                           \
    (!(bits) ? ON_PIXELS(vcombine)(ON_LANES(vqmovun)((halves)[0]), ON_LANES(vqmovun)((halves)[1]))                     \
             : NARROW_ONTO(ON_LANES(vqrshrun_n)((halves)[0], NONZERO(bits)), (halves)[1], NONZERO(bits)))

#define STORE_HALF(p, lanes, bits)                                                                                     \
    ON_PIXELS(vst1)(p, !(bits) ? ON_LANES(vqmovun)(lanes) : ON_LANES(vqrshrun_n)(lanes, NONZERO(bits)))

INLINE Vec splat(Lane n) { return ON_LANES(vdupq_n)(n); }
INLINE Vec lesser(Vec a, Vec b) { return ON_LANES(vminq)(a, b); }
INLINE Vec greater(Vec a, Vec b) { return ON_LANES(vmaxq)(a, b); }
INLINE Vec magnitude(Vec a) { return ON_LANES(vabsq)(a); }
INLINE Vec choose(Vec mask, Vec yes, Vec no) { return ON_LANES(vbslq)(AS_UNSIGNED(mask), yes, no); }
INLINE Vec if_greater(Vec a, Vec b, Vec yes, Vec no) { return choose((Vec)(a > b), yes, no); }
INLINE Vec add_now(Vec a, Vec b) { return a + b; }
INLINE Vec times_q15(Vec a, Vec b) { return ON_LANES(vqrdmulhq)(a, BY_DEPTH(b, b << 16)); }

typedef int32x4_t Sums;
INLINE Sums add_products(Sums sums, Vec a, Vec b) {
    return BY_DEPTH(vmlal_s16(vmlal_s16(sums, vget_low_s16(a), vget_low_s16(b)), vget_high_s16(a), vget_high_s16(b)),
                    vmlaq_s32(sums, a, b));
}

INLINE Packed load_pixels(const Pixel *p) { return ON_PIXELS(vld1q)(p); }
INLINE void store_pixels(Pixel *p, Packed pixels) { ON_PIXELS(vst1q)(p, pixels); }
INLINE Packed in_order(Packed pixels) { return pixels; }
INLINE Packed for_order(Packed pixels) { return pixels; }

INLINE Vec scaled_sum(Packed a, Packed b, int n, int half) {
    Vec sum = (Vec)(half ? ON_HIGH(vaddl, )(HIGH(a), HIGH(b)) : ON_PIXELS(vaddl)(LOW(a), LOW(b))), factor = splat(n);
    if (n > 1) __asm__("" : "+w"(factor)); /* Or the compiler trades one multiplication for a shift and an addition. */
    return sum * factor;
}

INLINE Vec doubled_difference(Packed a, Packed b, int half) {
    return (Vec)(half ? ON_HIGH(vsubl, )(HIGH(a), HIGH(b)) : ON_PIXELS(vsubl)(LOW(a), LOW(b))) << 1;
}

INLINE Vec pair_sums(Packed pixels) { return (Vec)ON_PIXELS(vpaddlq)(pixels); }

INLINE Vec add_distance(Vec sum, Packed a, Packed b, int half) {
    return (Vec)(half ? ON_HIGH(vabal, )(AS_UNSIGNED(sum), HIGH(a), HIGH(b))
                      : ON_PIXELS(vabal)(AS_UNSIGNED(sum), LOW(a), LOW(b)));
}

INLINE Vec two_distances(const Packed a[2], const Packed b[2], int half) {
    Vec first = (Vec)(half ? ON_HIGH(vabdl, )(HIGH(a[0]), HIGH(b[0])) : ON_PIXELS(vabdl)(LOW(a[0]), LOW(b[0])));
    return add_distance(first, a[1], b[1], half);
}

INLINE Vec delayed(const Vec halves[2], Vec earlier, int half) {
    return ON_LANES(vextq)(half ? halves[0] : earlier, halves[half], 16 / sizeof(Lane) - 1);
}

INLINE void store_woven(Pixel *p, Packed even, Packed odd) {
    BY_DEPTH(uint8x16x2_t, uint16x8x2_t) both = {{even, odd}};
    ON_PIXELS(vst2q)(p, both);
}

INLINE void store_shuffled(void *p, const void *a, const void *b, const uint8_t order[32]) {
    uint8x16_t first = vld1q_u8(a), second = vld1q_u8(b);
#ifdef __aarch64__
    uint8x16x2_t both = {{first, second}};
    for (int i = 0; i < 32; i += 16) vst1q_u8((uint8_t *)p + i, vqtbl2q_u8(both, vld1q_u8(order + i)));
#else
    uint8x8x4_t both = {{vget_low_u8(first), vget_high_u8(first), vget_low_u8(second), vget_high_u8(second)}};
    for (int i = 0; i < 32; i += 8) vst1_u8((uint8_t *)p + i, vtbl4_u8(both, vld1_u8(order + i)));
#endif
}

INLINE Vec load_blocks(const Lane *p, int pitch) {
    (void)pitch;
    return ON_LANES(vld1q)(p);
}

INLINE void zip(Vec out[2], Vec a, Vec b) {
    BY_DEPTH(int16x8x2_t, int32x4x2_t) zipped = ON_LANES(vzipq)(a, b);
    out[0] = zipped.val[0];
    out[1] = zipped.val[1];
}

INLINE void load_parted(const Lane *p, Vec out[2]) {
    BY_DEPTH(int16x8x2_t, int32x4x2_t) both = ON_LANES(vld2q)(p);
    UNROLL (i, 2) out[i] = both.val[i];
}

INLINE void store_joined(Lane *p, Vec even, Vec odd) {
    BY_DEPTH(int16x8x2_t, int32x4x2_t) both = {{even, odd}};
    ON_LANES(vst2q)(p, both);
}

INLINE Vec byte_table(const int8_t p[16]) { return (Vec)vld1q_s8(p); }

INLINE Vec bytes_at(Vec table, Vec at) {
    uint8x16_t window = (uint8x16_t)table, indices = (uint8x16_t)at;
#ifdef __aarch64__
    return (Vec)vqtbl1q_u8(window, indices);
#else
    uint8x8x2_t both = {{vget_low_u8(window), vget_high_u8(window)}};
    return (Vec)vcombine_u8(vtbl2_u8(both, vget_low_u8(indices)), vtbl2_u8(both, vget_high_u8(indices)));
#endif
}

INLINE Vec gather(const Lane *p, const int windows[1], Vec order) {
    return bytes_at(ON_LANES(vld1q)(p + windows[0]), order);
}

INLINE Packed darker(Packed a, Packed b) { return ON_PIXELS(vminq)(a, b); }
INLINE Packed lighter(Packed a, Packed b) { return ON_PIXELS(vmaxq)(a, b); }
INLINE Packed distance(Packed a, Packed b) { return ON_PIXELS(vabdq)(a, b); }
INLINE Packed dimmed(Packed a, Packed b) { return ON_PIXELS(vqsubq)(a, b); }
INLINE Packed brightened(Packed a, Packed b) { return ON_PIXELS(vqaddq)(a, b); }

INLINE void widen_by_parity(const Pixel *p, Vec out[4]) {
    BY_DEPTH(uint8x16x2_t, uint16x8x2_t) both = ON_PIXELS(vld2q)(p);
    UNROLL (i, 4) out[i] = WIDEN(both.val[i / 2], i % 2, BY_DEPTH(7, 0));
}
