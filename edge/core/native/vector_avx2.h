/* vector.h for x86-64. */
#include "vector_x86.h"

enum { SHUFFLED_BYTES = 16 };

INLINE Vec choose(Vec mask, Vec yes, Vec no) {
    /* GCC would turn the intrinsic's mask into a comparison first. */
    __asm__("vpblendvb %3, %2, %1, %0" : "=x"(yes) : "x"(no), "x"(yes), "x"(mask));
    return yes;
}
INLINE Vec if_greater(Vec a, Vec b, Vec yes, Vec no) { return choose((Vec)(a > b), yes, no); }

/* Unpacking and packing stay within 128-bit blocks, so each half holds every other quarter of the pixels. */
INLINE Packed in_order(Packed pixels) { return _mm256_permute4x64_epi64(pixels, 0xD8); }
INLINE Packed for_order(Packed pixels) { return in_order(pixels); }

INLINE void store_woven(Pixel *p, Packed even, Packed odd) {
    __m256i low = pairs(even, odd, 0), high = pairs(even, odd, 1);
    store_pixels(p, _mm256_permute2x128_si256(low, high, 0x20));
    store_pixels(p + sizeof(Packed) / sizeof(Pixel), _mm256_permute2x128_si256(low, high, 0x31));
}

/* The second block comes from as many rows down as a block has lanes. */
INLINE Vec load_blocks(const Lane *p, int pitch) {
    return (Vec)_mm256_loadu2_m128i((const __m128i_u *)(p + 16 / sizeof(Lane) * pitch), (const __m128i_u *)p);
}

INLINE void zip(Vec out[2], Vec a, Vec b) {
    out[0] = (Vec)ON_LANES(unpacklo)((__m256i)a, (__m256i)b);
    out[1] = (Vec)ON_LANES(unpackhi)((__m256i)a, (__m256i)b);
}

INLINE void load_parted(const Lane *p, Vec out[2]) {
    const __m256i order = _mm256_broadcastsi128_si256(_mm_set_epi64x(0x0F0E0B0A07060302, 0x0D0C090805040100));
    __m256i parted[2];
    UNROLL (i, 2) {
        __m256i lanes = _mm256_loadu_si256((const __m256i_u *)p + i);
        parted[i] = BY_DEPTH(_mm256_shuffle_epi8(lanes, order), ((void)order, _mm256_shuffle_epi32(lanes, 0xD8)));
    }
    out[0] = (Vec)in_order(_mm256_unpacklo_epi64(parted[0], parted[1]));
    out[1] = (Vec)in_order(_mm256_unpackhi_epi64(parted[0], parted[1]));
}

INLINE void store_joined(Lane *p, Vec even, Vec odd) {
    Vec zipped[2];
    zip(zipped, (Vec)in_order((__m256i)even), (Vec)in_order((__m256i)odd));
    UNROLL (i, 2) _mm256_storeu_si256((__m256i_u *)p + i, (__m256i)zipped[i]);
}

INLINE Vec gather(const Lane *p, const int windows[2], Vec order) {
    __m256i both = _mm256_loadu2_m128i((const __m128i_u *)(p + windows[1]), (const __m128i_u *)(p + windows[0]));
    return (Vec)_mm256_shuffle_epi8(both, (__m256i)order);
}

INLINE Vec byte_table(const int8_t p[16]) { return (Vec)_mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)p)); }
INLINE Vec bytes_at(Vec table, Vec at) { return (Vec)_mm256_shuffle_epi8((__m256i)table, (__m256i)at); }
