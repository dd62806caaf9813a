/* As much of vector.h as the AVX-512 copies need. Here one shuffle reaches every byte. */
#include "vector_x86.h"

enum { SHUFFLED_BYTES = 64 };

INLINE Vec choose(Vec mask, Vec yes, Vec no) { return (mask & yes) | (~mask & no); }
INLINE Vec if_greater(Vec a, Vec b, Vec yes, Vec no) {
    return (Vec)_mm512_mask_mov_epi16((Packed)yes, _mm512_cmple_epi16_mask((Packed)a, (Packed)b), (Packed)no);
}

INLINE Packed in_order(Packed pixels) {
    return _mm512_permutexvar_epi64(_mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7), pixels);
}
INLINE Packed for_order(Packed pixels) {
    return _mm512_permutexvar_epi64(_mm512_setr_epi64(0, 4, 1, 5, 2, 6, 3, 7), pixels);
}

INLINE Vec counting(void) {
    return (Vec){0,  1,  2,  3,  4,  5,  6,  7,  8,  9,  10, 11, 12, 13, 14, 15,
                 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31};
}

INLINE void store_woven(Pixel *p, Packed even, Packed odd) {
    Vec order = counting() * 0x0101 + 0x4000;
    store_pixels(p, _mm512_permutex2var_epi8(even, (Packed)order, odd));
    store_pixels(p + sizeof(Packed), _mm512_permutex2var_epi8(even, (Packed)(order + 0x2020), odd));
}

INLINE void load_parted(const Lane *p, Vec out[2]) {
    UNROLL (odd, 2)
        out[odd] = (Vec)_mm512_permutex2var_epi16(_mm512_loadu_si512(p), (Packed)(2 * counting() + (Lane)odd),
                                                  _mm512_loadu_si512(p + sizeof(Vec) / sizeof(Lane)));
}

INLINE Vec byte_table(const int8_t p[16]) { return (Vec)_mm512_broadcast_i32x4(_mm_loadu_si128((const void *)p)); }
INLINE Vec bytes_at(Vec table, Vec at) { return (Vec)_mm512_shuffle_epi8((Packed)table, (Packed)at); }

INLINE Vec gather(const Lane *p, const int windows[1], Vec order) {
    return (Vec)_mm512_permutexvar_epi8((Packed)order, _mm512_loadu_si512(p + windows[0]));
}
