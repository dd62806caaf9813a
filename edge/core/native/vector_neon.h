/* vector.h for 64- and 32-bit ARM. */
#ifndef __ARM_NEON
/* 32-bit Raspberry Pi OS compiles for ARMv6. module.c asks the kernel whether NEON is there. */
#pragma GCC target("arch=armv7-a+simd")
#endif
#include <arm_neon.h>
#define END_OF_VECTOR_CODE

typedef BY_DEPTH(int16x8_t, int32x4_t) Vec;
typedef BY_DEPTH(uint8x16_t, uint16x8_t) Packed;

#define ON_LANES(name) BY_DEPTH(name##_s16, name##_s32)
#define ON_PIXELS(name) BY_DEPTH(name##_u8, name##_u16)
#define AS_UNSIGNED(v) ((BY_DEPTH(uint16x8_t, uint32x4_t))(v))
#define LOW(p) ON_PIXELS(vget_low)(load_pixels(p))
#define HIGH(p) ON_PIXELS(vget_high)(load_pixels(p))

/* Only the 64-bit set has instructions for upper halves; the 32-bit set names them as registers. */
#ifdef __aarch64__
#define ON_HIGH(name) ON_PIXELS(name##_high)
#define UPPER(p) load_pixels(p)
#define NARROW_BY(name, low, high, ...) ON_LANES(name##_high_n)(ON_LANES(name##_n)(low, __VA_ARGS__), high, __VA_ARGS__)
#else
#define ON_HIGH(name) ON_PIXELS(name)
#define UPPER(p) HIGH(p)
#define NARROW_BY(name, low, high, ...) \
    ON_PIXELS(vcombine)(ON_LANES(name##_n)(low, __VA_ARGS__), ON_LANES(name##_n)(high, __VA_ARGS__))
#endif

#define NARROW(low, high, bits)                                              \
    ((bits) ? NARROW_BY(vqrshrun, low, high, (bits) ? (bits) : 1)            \
            : ON_PIXELS(vcombine)(ON_LANES(vqmovun)(low), ON_LANES(vqmovun)(high)))

INLINE Vec splat(Lane n) { return ON_LANES(vdupq_n)(n); }
INLINE Vec lesser(Vec a, Vec b) { return ON_LANES(vminq)(a, b); }
INLINE Vec greater(Vec a, Vec b) { return ON_LANES(vmaxq)(a, b); }
INLINE Vec magnitude(Vec a) { return ON_LANES(vabsq)(a); }
INLINE Vec choose(Vec mask, Vec yes, Vec no) { return ON_LANES(vbslq)(AS_UNSIGNED(mask), yes, no); }
INLINE Vec times_q15(Vec a, Vec b) { return ON_LANES(vqrdmulhq)(a, b); }

INLINE Vec opaque(Vec v) {
    __asm__("" : "+w"(v));
    return v;
}

INLINE Packed load_pixels(const Pixel *p) { return ON_PIXELS(vld1q)(p); }
INLINE void store_pixels(Pixel *p, Packed pixels) { ON_PIXELS(vst1q)(p, pixels); }

INLINE Vec widen(const Pixel *p, int half) { return (Vec)(half ? ON_HIGH(vmovl)(UPPER(p)) : ON_PIXELS(vmovl)(LOW(p))); }

INLINE Vec widen_sum(const Pixel *a, const Pixel *b, int half) {
    return (Vec)(half ? ON_HIGH(vaddl)(UPPER(a), UPPER(b)) : ON_PIXELS(vaddl)(LOW(a), LOW(b)));
}

INLINE Vec distance(const Pixel *a, const Pixel *b, int half) {
    return (Vec)(half ? ON_HIGH(vabdl)(UPPER(a), UPPER(b)) : ON_PIXELS(vabdl)(LOW(a), LOW(b)));
}

INLINE Vec add_distance(Vec sum, const Pixel *a, const Pixel *b, int half) {
    return (Vec)(half ? ON_HIGH(vabal)(AS_UNSIGNED(sum), UPPER(a), UPPER(b))
                      : ON_PIXELS(vabal)(AS_UNSIGNED(sum), LOW(a), LOW(b)));
}

INLINE void store_woven(Pixel *p, Packed even, Packed odd) {
    BY_DEPTH(uint8x16x2_t, uint16x8x2_t) both = {{even, odd}};
    ON_PIXELS(vst2q)(p, both);
}

INLINE void store_shuffled(void *p, const void *a, const void *b, const uint8_t order[16]) {
    uint8x8x2_t both = {{vld1_u8(a), vld1_u8(b)}};
    vst1q_u8(p, vcombine_u8(vtbl2_u8(both, vld1_u8(order)), vtbl2_u8(both, vld1_u8(order + 8))));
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
