/* Merging a frame into the past, once that has been moved to fit it. */
#include "cells.h"

/* Weights with 15 fraction bits. edge/core/definitions/merging.py says what each is for. */
enum { WHOLE = 32767, THIRD = 10923, FIFTH = 6554 };
enum { SLOPE = 3072, POINT = 8847, DISTANCE = 31130, SPREAD = 19661, GROWTH = 30474, GROWTH_BEND = 14090, BOOST = 16 };

enum {
    PATCH = 256,                          /* columns worked on together */
    PATCH_PITCH = PATCH + 2 * CELL_WIDTH, /* with room for their neighbours */
};

/* part / whole, held between 0 and 1, in 16 steps. By long division, since NEON has no other. */
INLINE Vec ratio(Vec part, Vec whole) {
    Vec steps = splat(0), rest = lesser(greater(part, steps), whole);
    UNROLL (bit, 4) {
        rest += rest;
        Vec fits = rest > whole;
        rest -= whole & fits;
        steps += steps - fits;
    }
    return steps * (WHOLE / 15);
}

INLINE Vec mean_along(const Lane *first, ptrdiff_t step, int count) {
    Vec sum = load(first);
    UNROLL (i, count - 1) sum += load(first + (i + 1) * step);
    return scaled(sum, count == 3 ? THIRD : FIFTH);
}

INLINE Vec most_along(const Lane *first, ptrdiff_t step) {
    return greater(greater(load(first), load(first + step)), load(first + 2 * step));
}

/* What a patch is judged by. Each begins as far before the patch as later steps reach. */
typedef struct {
    Lane change[BLOCK_SIDE + 4][PATCH_PITCH], blotch[BLOCK_SIDE + 2][PATCH_PITCH];
    /* These are pooled down the columns, and not yet along the rows. The last two serve two rows each. */
    Lane columns[BLOCK_SIDE + 2][PATCH_PITCH], spots[BLOCK_SIDE][PATCH_PITCH];
    Lane distance[BLOCK_SIDE / 2][PATCH_PITCH], roughness[BLOCK_SIDE / 2][PATCH_PITCH];
} Measures;

/* Goes down each vector's column, so that the rows being added stay in registers. */
static __attribute__((noinline)) void measure_patch(const Merge *merge, int x, int y, int span,
                                                    Measures *restrict out) {
    Lane spare[2][(BLOCK_SIDE + 5) * (PATCH_PITCH + 2)];
    Window current = window_of(merge->current, x - 3, y - 3, span + 2, BLOCK_SIDE + 5, spare[0]);
    Window past = window_of(merge->past, x - 2, y - 2, span, BLOCK_SIDE + 4, spare[1]);
    const Vec most = splat(WHITE / 4 * 3);
    for (int i = 0; i < span; i += LANES) {
        const Lane *here = current.samples + i + 1, *then = past.samples + i;
        Vec above = load(here), change[BLOCK_SIDE + 4], distance[BLOCK_SIDE / 2 + 2], roughness[BLOCK_SIDE / 2 + 2];
        UNROLL (j, BLOCK_SIDE / 2 + 2) {
            here += current.pitch;
            Vec upper = load(here), left = load(here - 1), right = load(here + 1);
            here += current.pitch;
            Vec lower = load(here), slope = magnitude(left - right) + magnitude(above - lower);
            roughness[j] =
                lesser(magnitude(upper - ((above + left + right + lower) >> 2)) - scaled(slope, SLOPE), most);
            above = lower;
            UNROLL (k, 2) {
                int row = 2 * j + k;
                store(&out->change[row][i], change[row] = (k ? lower : upper) - load(then));
                then += past.pitch;
                if (row > 1)
                    store(&out->columns[row - 2][i], scaled(change[row - 2] + change[row - 1] + change[row], THIRD));
            }
            distance[j] = lesser((magnitude(change[2 * j]) + magnitude(change[2 * j + 1])) >> 1, most);
            if (j < 2) continue;
            store(&out->distance[j - 2][i], scaled(distance[j - 2] + distance[j - 1] + distance[j], THIRD));
            store(&out->roughness[j - 2][i], scaled(roughness[j - 2] + roughness[j - 1] + roughness[j], THIRD));
        }
    }
    UNROLL (j, BLOCK_SIDE + 2) /* The last vector reads these, to no effect. */
        UNROLL (i, 2) out->columns[j][span + i] = out->change[j + 1][span + i] = 0;
    for (int i = 0; i < span; i += LANES) {
        Vec spot[BLOCK_SIDE + 2];
        _Pragma("GCC unroll 10") for (int j = 0; j < BLOCK_SIDE + 2; j++) {
            Vec blotch = mean_along(&out->columns[j][i], 1, 3);
            store(&out->blotch[j][i], blotch);
            spot[j] = greater(magnitude(blotch), scaled(magnitude(load(&out->change[j + 1][i + 1])), POINT));
            if (j > 1) store(&out->spots[j - 2][i], greater(greater(spot[j - 2], spot[j - 1]), spot[j]));
        }
    }
}

/* Asks for the same place in the patch below, which reads three rows beyond its own of the first two planes. */
INLINE void foresee_patch(const Merge *merge, int x, int y) {
    const Plane *planes[] = {&merge->current, &merge->past, &merge->trust, &merge->means, &merge->kept};
    UNROLL (k, 5) prefetch(fixed_at(*planes[k], x, y), (BLOCK_SIDE + 3 * (k < 2)) * merge->current.stride);
}

static void merge_patch(const Merge *given, int x, int y, int width) {
    const Merge merge = *given; /* A copy, which no store can alias. */
    Measures measures;
    Lane noises[PATCH], aliasings[PATCH];
    for (int i = 0, at = block_at(merge.current, x, y); i < width; i += BLOCK_SIDE, at++)
        UNROLL (k, BLOCK_SIDE) noises[i + k] = merge.noise[at], aliasings[i + k] = merge.aliasing[at];
    measure_patch(given, x, y, width + LANES, &measures);

    for (int j = 0; j < BLOCK_SIDE; j += 2) {
        const Lane *current = fixed_at(merge.current, x, y + j);
        Lane *trusts = fixed_at(merge.trust, x, y + j), *means = fixed_at(merge.means, x, y + j),
             *kept = fixed_at(merge.kept, x, y + j);
        for (int i = 0; i < width; i += LANES) {
            foresee_patch(&merge, x + i, y + j + i / LANES % 2);
            Vec noise = load(noises + i);
            Vec texture = greater(mean_along(&measures.roughness[j / 2][i], 1, 5) - noise, splat(0));
            Vec aliasing = times_q15(texture, load(aliasings + i)), usual = noise + aliasing;
            Vec share = ratio(aliasing, aliasing + noise + noise);
            Vec spread = scaled(scaled(mean_along(&measures.distance[j / 2][i], 1, 5), DISTANCE) - usual, SPREAD);
            UNROLL (k, 2) {
                ptrdiff_t at = k * merge.current.width + i;
                Vec trust = load(trusts + at), youth = times_q15(noise >> 1, WHOLE - trust);
                Vec spot = scaled(most_along(&measures.spots[j + k][i], 1), merge.blotch_weight) - usual + youth;
                Vec fit = WHOLE - ratio(greater(spread - youth, spot), (usual >> 1) + aliasing);
                trust = times_q15(lesser(trust, splat(merge.ceiling)), fit);

                Vec gain = WHOLE - trust, bonus = times_q15(gain, share);
                Vec fine_trust = greater(trust - lesser(bonus, splat(WHOLE / BOOST)) * BOOST, splat(0));
                Vec blotch = load(&measures.blotch[j + k + 1][i + 1]),
                    change = load(&measures.change[j + k + 2][i + 2]);
                Vec pull = lesser(greater(times_q15(blotch, trust), -noise), noise);
                Vec mean = load(current + at) - pull - times_q15(change - blotch, fine_trust);
                store(means + at, within(mean, 0, WHITE));
                Vec extra = times_q15(bonus, trust);
                store(kept + at, greater(trust + extra - 4 * times_q15(extra, gain), splat(0)));
                store(trusts + at, trust + times_q15(times_q15(gain, gain), GROWTH - scaled(gain, GROWTH_BEND)));
            }
        }
    }
    for (int j = 0; j < BLOCK_SIDE; j++) {
        const Lane *restrict means = fixed_at(merge.means, x, y + j);
        Pixel *restrict pixels = row_of(merge.pixels, y + j) + x;
        for (int i = 0; i < width; i++) pixels[i] = (Lane)(means[i] + (1 << FRACTION >> 1)) >> FRACTION;
    }
}

static void merge_means(const Merge *merge, Box box) {
    for (int y = box.top; y < box.bottom; y += BLOCK_SIDE)
        for (int x = box.left; x < box.right; x += PATCH) merge_patch(merge, x, y, min(PATCH, box.right - x));
}

INLINE void merge_detail_as(Plane means, Plane kept, Plane doubled, Plane pixels, Box box, bool alone, bool again) {
    for (int y = box.top; y < box.bottom; y++)
        for (int x = box.left; x < box.right; x += LANES) {
            Vec single[4], detail[4], fine[4];
            UNROLL (row, 2) prefetch(fixed_at(doubled, 2 * x, 2 * y + row), 2 * doubled.stride);
            UNROLL (row, 2) {
                /* Taken as a lane, each pair of pixels has the even one in its lower half. */
                Vec pairs = (Vec)load_pixels((Pixel *)fixed_at(pixels, x, 2 * y + row));
                single[2 * row] = pairs & PEAK;
                single[2 * row + 1] = (pairs >> DEPTH) & PEAK;
                load_parted(fixed_at(doubled, 2 * x, 2 * y + row), detail + 2 * row);
            }
            UNROLL (i, 4) fine[i] = single[i] * (1 << FRACTION);
            Vec level = mean_of_four(fine), offset = mean_of_four(detail) - level;
            Vec lift = load(fixed_at(means, x, y)) - level, keep = load(fixed_at(kept, x, y));
            UNROLL (i, 4) {
                detail[i] = again ? detail[i] - fine[i] - lift : times_q15(detail[i] - fine[i] - offset, keep);
                fine[i] += detail[i] + lift;
                Vec base = alone ? splat(PEAK / 2 + 1) : single[i];
                single[i] = within(base + scaled(detail[i], 1 << (15 - FRACTION)), 0, PEAK);
            }
            UNROLL (row, 2) {
                store_joined(fixed_at(doubled, 2 * x, 2 * y + row), fine[2 * row], fine[2 * row + 1]);
                store_pixels((Pixel *)fixed_at(pixels, x, 2 * y + row),
                             (Packed)(single[2 * row] | single[2 * row + 1] * (1 << DEPTH)));
            }
        }
}

static void merge_detail(Plane means, Plane kept, Plane doubled, Plane pixels, Box box, bool alone, bool again) {
    if (alone || again) merge_detail_as(means, kept, doubled, pixels, box, alone, again);
    else merge_detail_as(means, kept, doubled, pixels, box, false, false);
}

/* The compiler vectorises this loop. */
static void add_detail(Plane detail, Plane out) {
    for (int y = 0; y < out.height; y++) {
        const Pixel *added = row_of(detail, y);
        Pixel *row = row_of(out, y);
        for (int x = 0, samples = out.width * out.channels; x < samples; x++) {
            Lane sum = row[x] + added[x] - (PEAK / 2 + 1);
            row[x] = sum < 0 ? 0 : sum > PEAK ? PEAK : sum;
        }
    }
}
