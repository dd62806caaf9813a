/* One row of new DCCI pixels.

   The axial pass is the diagonal pass turned by 45 degrees, so both share one loop. A pixel's roughness
   in each direction sums 3x3 differences. A row works out only the newest three, between two `rails` of
   four pixels; the two rows before it left the other six behind. */

enum { ROW = 1024 + 256 }; /* samples in a working row, margins included */

typedef struct {
    Lane first[ROW], second[ROW];
} Differences;

typedef struct {
    const Pixel *rails[2][4], *lines[2][4];
    const Differences *older[2];
    int older_shift[2];
    Differences *newest;
} Stencil;

/* 16 times the cubic through four pixels, halfway between the inner two. */
INLINE Vec midpoint(const Pixel *const line[4], int x, int half) {
    return opaque(splat(9)) * widen_sum(line[1] + x, line[2] + x, half) - widen_sum(line[0] + x, line[3] + x, half);
}

INLINE Vec differences(const Pixel *const ahead[4], const Pixel *const behind[4], int x, int half) {
    Vec sum = distance(ahead[1] + x, behind[0] + x, half);
    sum = add_distance(sum, ahead[2] + x, behind[1] + x, half);
    return add_distance(sum, ahead[3] + x, behind[2] + x, half);
}

/* About 79000 / total: the highest of three lines that follow the curve. */
INLINE Vec reciprocal(Vec total) {
    return greater(greater(1180 - opaque(splat(4)) * total, 296 - (total >> 2)), 74 - (total >> 6));
}

INLINE Vec is_decided(Vec d1, Vec d2) {
    Vec gap = opaque(splat(20)) * magnitude(d1 - d2), allowed = opaque(splat(3)) * lesser(d1, d2) + 3;
    return (Vec)((UnsignedVec)gap > (UnsignedVec)allowed);
}

INLINE Vec blend(Vec d1, Vec d2, Vec p1, Vec p2, bool crossed) {
    Vec first_is_rough = (Vec)(d1 > d2), gap = magnitude(d1 - d2), total = d1 + d2;
    Vec smooth = choose(first_is_rough, p2, p1), rough = choose(first_is_rough, p1, p2);
#if DEPTH == 8
    Vec tilt = gap * reciprocal(total);
    Vec weight = (crossed ? 16384 + tilt : 16384 - tilt) & ~is_decided(d1, d2);
    return smooth + times_q15(rough - smooth, weight);
#else
    Vec shift = ((Vec)(total > 2047) + (Vec)(total > 32767)) * -4;
    Vec tilt = (gap * reciprocal(total >> shift)) >> (shift + 5);
    Vec weight = (crossed ? 512 + tilt : 512 - tilt) & ~is_decided(d1, d2);
    return smooth + (((rough - smooth) * weight + 512) >> 10);
#endif
}

INLINE void interpolate(const Stencil *s, Pixel *out, int begin, int end, bool crossed) {
    for (int x = begin; x < end; x += STEP) {
        Vec first[2], second[2], result[2];
        EACH_HALF {
            Vec d1 = first[half] = differences(s->rails[0], s->rails[1], x, half);
            Vec d2 = second[half] = differences(s->rails[1], s->rails[0], x, half);
            UNROLLED for (int age = 0; age < 2; age++) {
                d1 += load_lanes(s->older[age]->first + s->older_shift[age] + x, half);
                d2 += load_lanes(s->older[age]->second + s->older_shift[age] + x, half);
            }
            result[half] = blend(d1, d2, midpoint(s->lines[0], x, half), midpoint(s->lines[1], x, half), crossed);
        }
        EACH_HALF store_lanes(s->newest->first + x, half, first[half]);
        EACH_HALF store_lanes(s->newest->second + x, half, second[half]);
        store_pixels(out + x, NARROW(result[0], result[1], 4));
    }
}

/* The pixels amid four source rows. `c` is the distance to the next pixel of the same channel. */
INLINE Stencil diagonal_stencil(const Pixel *const r[4], Differences ring[3], int turn, int c) {
    return (Stencil){
        .rails = {{r[2] - c, r[2], r[2] + c, r[2] + 2 * c}, {r[3] - c, r[3], r[3] + c, r[3] + 2 * c}},
        .lines = {{r[3] - c, r[2], r[1] + c, r[0] + 2 * c}, {r[0] - c, r[1], r[2] + c, r[3] + 2 * c}},
        .older = {ring + (turn + 2) % 3, ring + (turn + 1) % 3},
        .newest = ring + turn % 3,
    };
}

/* The gaps in the middle one of seven rows, which hold source and diagonal pixels by turns.
   The first gap lies after the first source pixel, but before the first diagonal one. */
INLINE Stencil axial_stencil(const Pixel *const r[7], Differences ring[3], int turn, int c, bool among_source) {
    int shift = among_source ? c : 0;
    const Pixel *own = r[3] + shift, *next = r[5] + shift;
    return (Stencil){
        .rails = {{r[2] - c, own - c, r[4], next}, {own - 2 * c, r[4] - c, next - c, r[6]}},
        .lines = {{own - 2 * c, own - c, own, own + c}, {r[0], r[2], r[4], r[6]}},
        .older = {ring + (turn + 2) % 3, ring + (turn + 1) % 3},
        .older_shift = {shift, c},
        .newest = ring + turn % 3,
    };
}
