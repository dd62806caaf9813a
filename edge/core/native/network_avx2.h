/* network.h for x86-64. One instruction multiplies two channels and adds the products. */
enum { GROUP = 2, FLIP = BY_DEPTH(0, MIDDLE), RUN = 2 * LANES };

typedef struct {
    Vec starts[AT_ONCE], biases[AT_ONCE], gains[AT_ONCE];
    /* Four bytes, because a load can broadcast no fewer without help. */
    BY_DEPTH(int8_t, int16_t) pairs[TAP_ROWS * MOST_INPUTS / GROUP][3][AT_ONCE][4 / sizeof(Pixel)];
} Weights;

INLINE void put_weight(Weights *weights, int output, int input, int x, int weight) {
    for (int i = input % GROUP; i < BY_DEPTH(4, 2); i += GROUP) weights->pairs[input / GROUP][x][output][i] = weight;
}

INLINE void put_scaling(Weights *weights, int output, int start, int bias, int gain) {
    weights->starts[output] = splat(start);
    weights->biases[output] = splat(bias);
    weights->gains[output] = splat(gain * BY_DEPTH(1 << (15 - GAIN_BITS), 1));
}

/* A sum that saturates with its bias would have been clamped anyway, even at the least gain. */
INLINE __m256i scaled(Vec sum, Vec bias, Vec gain) {
    if (DEPTH == 8) return (__m256i)times_q15((Vec)_mm256_adds_epi16((__m256i)sum, (__m256i)bias), gain);
    return shift_rounded((sum + bias) * gain, GAIN_BITS);
}

INLINE Packed flipped(Packed pixels, Pixel bits) { return _mm256_xor_si256(pixels, ON_PIXELS(set1)(bits)); }

INLINE void convolve_run(const Pixel *inputs, int count, const Weights *weights, int first, Pixel *out,
                         const Pixel *base) {
    Vec sums[AT_ONCE][2];
    UNROLL (i, 2 * AT_ONCE) sums[i / 2][i % 2] = FLIP ? weights->starts[i / 2] : splat(0);
    _Pragma("GCC unroll 1") for (int g = 0; g < count; g++) UNROLL (x, 3) {
        const Pixel *tap = inputs + (g * PITCH + x) * GROUP;
        Packed samples[2] = {load_pixels(tap), load_pixels(tap + STEP)};
        UNROLL (i, AT_ONCE) {
            __m256i pair = _mm256_broadcastd_epi32(_mm_loadu_si32(weights->pairs[first + g][x][i]));
            UNROLL (half, 2) {
                sums[i][half] += (Vec)BY_DEPTH(_mm256_maddubs_epi16, _mm256_madd_epi16)(samples[half], pair);
                __asm__("" : "+x"(sums[i][half])); /* Or the compiler multiplies ahead, and runs out of registers. */
            }
        }
    }
    __m256i weave =
        _mm256_broadcastsi128_si256(BY_DEPTH(_mm_setr_epi8(0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15),
                                             _mm_setr_epi8(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15)));
    UNROLL (group, AT_ONCE / GROUP)
        UNROLL (half, 2) {
            int i = group * GROUP;
            __m256i a = scaled(sums[i][half], weights->biases[i], weights->gains[i]),
                    b = scaled(sums[i + 1][half], weights->biases[i + 1], weights->gains[i + 1]);
            ptrdiff_t at = i * PITCH + half * STEP;
            Packed result = _mm256_shuffle_epi8(base ? ON_LANES(packs)(a, b) : ON_LANES(packus)(a, b), weave);
            if (base) result = flipped(ON_PIXELS(adds)(result, flipped(load_pixels(base + at), MIDDLE ^ FLIP)), MIDDLE);
            store_pixels(out + at, flipped(result, FLIP));
        }
}
