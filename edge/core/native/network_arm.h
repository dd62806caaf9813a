/* What the network's two ARM versions share. They multiply signed samples, so they store them less MIDDLE. */
enum { FLIP = MIDDLE };

#define ON_SIGNED(name) BY_DEPTH(name##_s8, name##_s16)
typedef BY_DEPTH(int8_t, int16_t) Signed;
typedef BY_DEPTH(int8x16_t, int16x8_t) SignedPacked;

/* Scaled sums as they are stored: clamped, or added to the samples of `base` from `at` on. */
INLINE Packed finished(const Vec halves[2], const Pixel *base, ptrdiff_t at) {
    if (!base) return NARROW(halves, 0) ^ (Pixel)FLIP;
    SignedPacked corrections = ON_SIGNED(vcombine)(ON_LANES(vqmovn)(halves[0]), ON_LANES(vqmovn)(halves[1]));
    return (Packed)ON_SIGNED(vqaddq)(corrections, (SignedPacked)load_pixels(base + at));
}

/* The 64-bit inner loop, in assembly because GCC spends up to a fifth more on moving the sums between registers.
   Sums %0 to %15 begin as the weights' four starts, in turn. `for_a_group` adds the samples at x9 to them, with the
   taps at x10, and steps both on. It may use v0 to v7. */
#define FOUR_SUMS(sums, i) "=w"(sums[i]), "=w"(sums[i + 1]), "=w"(sums[i + 2]), "=w"(sums[i + 3])
#define SUM_GROUPS(sums, inputs, count, weights, first, for_a_group)                                                   \
    __asm__(                                                                                                           \
        "ldp %q0, %q1, [%[starts]]\n ldp %q2, %q3, [%[starts], #32]\n"                                                 \
        "ldp %q4, %q5, [%[starts]]\n ldp %q6, %q7, [%[starts], #32]\n"                                                 \
        "ldp %q8, %q9, [%[starts]]\n ldp %q10, %q11, [%[starts], #32]\n"                                               \
        "ldp %q12, %q13, [%[starts]]\n ldp %q14, %q15, [%[starts], #32]\n"                                             \
        "mov x9, %[samples]\n mov x10, %[taps]\n"                                                                      \
        "1:\n .rept 3\n" for_a_group ".endr\n cmp x10, %[end]\n b.ne 1b"                                               \
        : FOUR_SUMS(sums, 0), FOUR_SUMS(sums, 4), FOUR_SUMS(sums, 8), FOUR_SUMS(sums, 12)                              \
        : [starts] "r"(weights->starts), [taps] "r"(weights->taps + first), [end] "r"(weights->taps + first + count),  \
          [samples] "r"(inputs), [pixel] "r"(sizeof(Pixel)), [pitch] "r"(GROUP * PITCH * sizeof(Pixel))                \
        : "x9", "x10", "v0", "v1", "v2", "v3", "v4", "v5", "v6", "v7", "cc", "memory")
