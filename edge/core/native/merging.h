/* Merging a frame into the past, once that has been moved to fit it. */
#include "cells.h"

/* Weights with 15 fraction bits. edge/core/definitions/merging.py says what each is for. */
enum { WHOLE = 32767, THIRD = 10923, LOWERED = 14746, EXCUSED = 24576 };
enum { GROWTH = 30474, GROWTH_BEND = 14090, BOOST = 32, SETTLED = 30474, NEIGHBOUR = 6554 };

/* The compiler vectorises these loops. */
static void widen(Plane pixels, Plane out) {
    for (int y = 0; y < out.height; y++) {
        const Pixel *restrict row = row_of(pixels, y);
        Lane *restrict wide = fixed_at(out, 0, y);
        for (int x = 0; x < pixels.width; x++) wide[x] = row[x] << FRACTION;
        for (int x = pixels.width; x < out.width; x++) wide[x] = row[pixels.width - 1] << FRACTION;
    }
}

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

INLINE Vec mean_of_three(Vec a, Vec b, Vec c) { return scaled(a + b + c, THIRD); }
INLINE Vec mean_around(const Lane *p) { return mean_of_three(load(p - 1), load(p), load(p + 1)); }
INLINE Vec most_of_three(Vec a, Vec b, Vec c) { return greater(greater(a, b), c); }
INLINE Vec held_to(Vec v, Vec most) { return lesser(greater(v, -most), most); }

enum {
    STRIP_QUADS = 512,  /* across, that are worked on together */
    MARGIN = 2 * LANES, /* a vector of neighbours on each side, and one that is read to no effect */
    QUAD_PITCH = STRIP_QUADS + 2 * MARGIN,
    RING = 4, /* a row of quads is merged once the two below it have been measured */
};

typedef Lane Quads[QUAD_PITCH], Samples[2 * QUAD_PITCH];

/* A strip's measures of its last few rows of quads. Beyond the plane they stay zero. */
typedef struct {
    Quads mean[RING], narrow[RING], distance[RING], roughness[RING], wide[RING];
    Samples change[2 * RING];
    /* These are pooled down the columns, and not yet along the rows. */
    Quads means, distances, roughnesses, wides;
    Samples blotches[2];
    Quads inside, noise, moving;
    Samples fine_trust, most_pull;
} Strip;

/* Where a strip lies, and which of its entries are measured. Entry MARGIN is quad `left`. */
typedef struct {
    int left, width, first, end;
} Span;

INLINE void measure_row(const Merge *merge, Strip *restrict strip, Span span, int y, bool gathers) {
    int at = y & (RING - 1);
    if (y < 0 || y >= merge->trust.height) {
        Lane *rows[] = {strip->mean[at], strip->distance[at], strip->roughness[at]};
        UNROLL (k, 3) memset(rows[k], 0, sizeof strip->mean[at]);
        memset(strip->change[2 * at], 0, 2 * sizeof strip->change[0]);
        return;
    }
    const ptrdiff_t pitch = merge->current.width, up = y ? -pitch : 0;
    const ptrdiff_t down = y + 1 < merge->trust.height ? 2 * pitch : pitch;
    const Lane *here = fixed_at(merge->current, 2 * (span.left + span.first - MARGIN), 2 * y);
    const Lane *then = fixed_at(merge->past, 2 * (span.left + span.first - MARGIN), 2 * y);
    const Vec in_picture = splat(-(y < merge->allowed.rows));
    for (int i = span.first; i < span.end; i += LANES, here += 2 * LANES, then += 2 * LANES) {
        Vec now[4], change[4], sizes[4], above[2], below[2], before[2], after[2];
        UNROLL (k, 2) load_parted(here + k * pitch, now + 2 * k), load_parted(then + k * pitch, change + 2 * k);
        UNROLL (k, 4) change[k] = now[k] - change[k], sizes[k] = magnitude(change[k]);
        if (gathers)
            UNROLL (k, 2) store_joined(&strip->change[2 * at + k][2 * i], change[2 * k], change[2 * k + 1]);
        Vec inside = load(strip->inside + i) & in_picture, mean = mean_of_four(change) & inside;
        Vec greatest = greater(greater(sizes[0], sizes[1]), greater(sizes[2], sizes[3])) & inside;
        store(strip->mean[at] + i, mean);
        store(strip->narrow[at] + i,
              greater(scaled(greatest, merge->allowed.point), scaled(magnitude(mean), merge->allowed.quad)));
        store(strip->distance[at] + i, mean_of_four(sizes) & inside);

        /* At the plane's sides, two of these reach into the quad's other row. Those results are dropped below. */
        load_parted(here + up, above), load_parted(here + down, below);
        load_parted(here + 1, after), load_parted(here + pitch - 1, before);
        Vec shared = now[0] + now[3];
        Vec bends = magnitude(now[1] - ((shared + above[1] + after[1]) >> 2)) +
                    magnitude(now[2] - ((shared + below[0] + before[0]) >> 2));
        store(strip->roughness[at] + i, (bends >> 1) & inside);
    }
    UNROLL (k, 2) {
        int side = (k ? merge->allowed.columns - 1 : 0) - span.left + MARGIN;
        if (side >= 0 && side < QUAD_PITCH) strip->roughness[at][side] = 0;
    }
}

/* Once row y + 2 has been measured. */
INLINE void pool_rows(Strip *restrict strip, Span span, int y) {
    int above = (y - 1) & (RING - 1), at = y & (RING - 1), below = (y + 1) & (RING - 1), last = (y + 2) & (RING - 1);
#define COLUMN(rows, a, b, c) load(strip->rows[a] + i), load(strip->rows[b] + i), load(strip->rows[c] + i)
    for (int i = span.first; i < span.end; i += LANES) {
        store(strip->means + i, mean_of_three(COLUMN(mean, at, below, last)));
        store(strip->distances + i, mean_of_three(COLUMN(distance, above, at, below)));
        store(strip->roughnesses + i, mean_of_three(COLUMN(roughness, above, at, below)));
    }
    for (int i = MARGIN - 1; i <= MARGIN + span.width; i += LANES) {
        store(strip->wide[below] + i, magnitude(mean_around(strip->means + i)));
        store(strip->wides + i, most_of_three(COLUMN(wide, above, at, below)));
    }
#undef COLUMN
}

INLINE void judge_row(const Merge *merge, Strip *restrict strip, Span span, int y, bool gathers) {
    const Tolerances allowed = merge->allowed;
    const Vec zero = splat(0);
    Lane *trusts = fixed_at(merge->trust, span.left, y), *kept = fixed_at(merge->kept, 2 * span.left, y);
    Lane *reach = fixed_at(merge->reach, 2 * span.left, y);
    for (int x = 0, i = MARGIN; x < span.width; x += LANES, i += LANES) {
        Vec noise = load(strip->noise + x), moving = load(strip->moving + x), old = load(trusts + x);
        Vec roughness = greater(mean_around(strip->roughnesses + i) - noise - (noise >> 3), zero);
        Vec aliasing = gathers ? scaled(roughness, allowed.aliasing) & moving : zero;
        Vec texture = scaled(lesser(roughness, noise + (noise >> 1)), allowed.texture) & ~moving;
        Vec youth = 2 * within(splat(allowed.usual_trust) - old, 0, WHOLE / 2);
        Vec usual = noise + times_q15(texture, WHOLE - youth), lowered = scaled(times_q15(usual, youth), LOWERED);
        Vec excused = (gathers ? scaled(aliasing, EXCUSED) : zero) + splat(allowed.flicker);
        Vec narrow = greater(load(strip->narrow[y & (RING - 1)] + i),
                             scaled(mean_around(strip->distances + i), allowed.spread) - 2 * lowered);
        Vec wide = most_of_three(load(strip->wides + i - 1), load(strip->wides + i), load(strip->wides + i + 1));
        Vec limit = usual - lowered + excused, wide_limit = scaled(4 * (usual - lowered), allowed.wide) + excused;
        Vec misfit = greater(ratio(narrow - limit, scaled(limit, allowed.ramp)),
                             ratio(wide - wide_limit, scaled(wide_limit, allowed.ramp)));
        Vec trust = times_q15(lesser(old, splat(allowed.ceiling)), WHOLE - misfit), gain = WHOLE - trust;
        Vec near = times_q15(scaled(8 * noise, allowed.smoothing), WHOLE - scaled(times_q15(trust, trust), SETTLED));
        store_joined(kept + 2 * x, trust, trust);
        store_joined(reach + 2 * x, near, near);
        store(trusts + x, trust + times_q15(times_q15(gain, gain), GROWTH - scaled(gain, GROWTH_BEND)));
        if (!gathers) continue;
        Vec bonus = times_q15(gain, ratio(aliasing, aliasing + 2 * usual)), most = scaled(2 * usual, allowed.pull);
        Vec fine_trust = greater(trust - lesser(bonus, splat(WHOLE / BOOST)) * BOOST, zero);
        store_joined(strip->fine_trust + 2 * x, fine_trust, fine_trust);
        store_joined(strip->most_pull + 2 * x, most, most);
    }
}

INLINE void mix_row(const Merge *merge, Strip *restrict strip, Span span, int y, bool gathers) {
    const Lane *changes[4], *kept = fixed_at(merge->kept, 2 * span.left, y);
    const Lane *current = fixed_at(merge->current, 2 * span.left, 2 * y);
    const Lane *past = fixed_at(merge->past, 2 * span.left, 2 * y);
    Lane *means = fixed_at(merge->means, 2 * span.left, 2 * y);
    const ptrdiff_t pitch = merge->current.width;
    UNROLL (k, 4) changes[k] = strip->change[(2 * y - 1 + k) & (2 * RING - 1)];
    for (int i = 2 * span.first; gathers && i < 2 * span.end; i += LANES) {
        Vec both = load(changes[1] + i) + load(changes[2] + i);
        UNROLL (k, 2) store(strip->blotches[k] + i, scaled(both + load(changes[3 * k] + i), THIRD));
    }
    for (int x = 0, i = 2 * MARGIN; x < 2 * span.width; x += LANES, i += LANES) {
        Vec trust = load(kept + x), fine_trust = load(strip->fine_trust + x), most = load(strip->most_pull + x);
        UNROLL (k, 2) {
            Vec now = load(current + k * pitch + x), then = load(past + k * pitch + x), mean;
            if (gathers) {
                Vec blotch = mean_around(strip->blotches[k] + i);
                mean = now - held_to(times_q15(blotch, trust), most) - times_q15(now - then - blotch, fine_trust);
                mean = lesser(greater(mean, lesser(now, then)), greater(now, then));
            } else {
                mean = now - times_q15(now - then, trust);
            }
            store(means + k * pitch + x, mean);
        }
    }
}

INLINE void merge_strip(const Merge *given, Strip *restrict strip, Box box, bool gathers) {
    const Merge merge = *given; /* A copy, which no store can alias. */
    int width = box.right - box.left;
    Span span = {box.left, width, MARGIN - LANES * (box.left > 0),
                 MARGIN + width + LANES * (box.right < merge.trust.width)};
    memset(strip, 0, sizeof *strip);
    for (int i = span.first; i < span.end; i++) strip->inside[i] = -(box.left + i - MARGIN < merge.allowed.columns);
    for (int y = box.top - 4; y < box.bottom; y++) {
        measure_row(&merge, strip, span, y + 2, gathers);
        if (y >= box.top - 2) pool_rows(strip, span, y);
        if (y < box.top) continue;
        if (y % (BLOCK_SIDE / 2) == 0) {
            int at = block_at(merge.current, 2 * box.left, 2 * y);
            const int32_t *noise = merge.noise + at, *xs = merge.vectors.xs + at, *ys = merge.vectors.ys + at;
            for (int i = 0; i < width / (BLOCK_SIDE / 2); i++)
                UNROLL (k, BLOCK_SIDE / 2) {
                    strip->noise[i * (BLOCK_SIDE / 2) + k] = noise[i];
                    strip->moving[i * (BLOCK_SIDE / 2) + k] = -((xs[i] | ys[i]) != 0);
                }
        }
        judge_row(&merge, strip, span, y, gathers);
        mix_row(&merge, strip, span, y, gathers);
    }
}

static bool merge_means(const Merge *merge, Box box) {
    Strip *strip = aligned_alloc(64, (sizeof *strip + 63) / 64 * 64);
    if (!strip) return false;
    for (int x = box.left; x < box.right; x += STRIP_QUADS) {
        Box part = {x, box.top, min(x + STRIP_QUADS, box.right), box.bottom};
        if (merge->allowed.aliasing) merge_strip(merge, strip, part, true);
        else merge_strip(merge, strip, part, false);
    }
    free(strip);
    return true;
}

INLINE void smooth_means_as(Plane means, Plane reach, Plane pixels, Box box, bool unrounded) {
    Lane spare[(LANES + 2) * (BLOCK_SIDE + 2)];
    for (int y = box.top; y < box.bottom; y += BLOCK_SIDE)
        for (int x = box.left; x < box.right; x += LANES) {
            prefetch_band(means, x, y + BLOCK_SIDE + 1, LANES, BLOCK_SIDE);
            Window in = window_of(means, x - 1, y - 1, LANES + 2, BLOCK_SIDE + 2, spare);
            const Lane *here = in.samples + in.pitch + 1, *nears = fixed_at(reach, x, y / 2);
            char *out = (char *)fixed_at(pixels, 0, y) + x * sizeof(Pixel);
            Vec above = load(here - in.pitch), upper = load(here);
            UNROLL (j, BLOCK_SIDE / 2) {
                Vec near = load(nears + j * reach.width), lower = load(here + in.pitch),
                    below = load(here + 2 * in.pitch);
#define DRAW(step) (2 * held_to(step, near) - held_to(step, 2 * near))
                Vec shared = DRAW(lower - upper);
                Vec first = DRAW(above - upper) + DRAW(load(here - 1) - upper) + DRAW(load(here + 1) - upper) + shared;
                here += in.pitch;
                Vec second = DRAW(below - lower) + DRAW(load(here - 1) - lower) + DRAW(load(here + 1) - lower) - shared;
                here += in.pitch;
#undef DRAW
                first = upper + scaled(first, NEIGHBOUR), second = lower + scaled(second, NEIGHBOUR);
                if (unrounded) {
                    store(fixed_at(pixels, x, y + 2 * j), within(first, 0, WHITE));
                    store(fixed_at(pixels, x, y + 2 * j + 1), within(second, 0, WHITE));
                } else {
                    STORE_HALF((Pixel *)(out + 2 * j * pixels.stride), first, FRACTION);
                    STORE_HALF((Pixel *)(out + (2 * j + 1) * pixels.stride), second, FRACTION);
                }
                above = lower, upper = below;
            }
        }
}

static void smooth_means(Plane means, Plane reach, Plane pixels, Box box, bool unrounded) {
    if (unrounded) smooth_means_as(means, reach, pixels, box, true);
    else smooth_means_as(means, reach, pixels, box, false);
}

/* The curve's slope at each of these means, and its inverse. */
INLINE void load_slopes(const int16_t *slopes, const Lane *means, Vec out[2]) {
    Lane entries[LANES], found[2][LANES];
    store(entries, within(load(means) >> (DEPTH - 8 + FRACTION), 0, SLOPES - 1));
    for (int i = 0; i < LANES; i++)
        UNROLL (k, 2) found[k][i] = slopes[k * SLOPES + entries[i]];
    UNROLL (k, 2) out[k] = load(found[k]);
}

INLINE void merge_detail_as(Plane means, Plane kept, Plane doubled, Plane pixels, Box box, bool alone, bool again,
                            const int16_t *slopes) {
    for (int y = box.top; y < box.bottom; y++)
        for (int x = box.left; x < box.right; x += LANES) {
            Vec single[4], detail[4], fine[4], slope[2] = {splat(1 << (15 - FRACTION))};
            if (slopes) load_slopes(slopes, fixed_at(means, x, y), slope);
            UNROLL (row, 2) prefetch(fixed_at(doubled, 2 * x, 2 * y + row), 2 * doubled.stride);
            UNROLL (row, 2) {
                /* Taken as a lane, each pair of pixels has the even one in its lower half. */
                Vec pairs = (Vec)load_pixels((Pixel *)fixed_at(pixels, x, 2 * y + row));
                single[2 * row] = pairs & PEAK;
                single[2 * row + 1] = (pairs >> DEPTH) & PEAK;
                load_parted(fixed_at(doubled, 2 * x, 2 * y + row), detail + 2 * row);
            }
            UNROLL (i, 4) fine[i] = single[i] * (1 << FRACTION);
            if (slopes)
                UNROLL (i, 4) fine[i] = times_q15(fine[i], slope[1]);
            Vec level = mean_of_four(fine), offset = mean_of_four(detail) - level;
            Vec lift = load(fixed_at(means, x, y)) - level, keep = load(fixed_at(kept, x, y / 2));
            UNROLL (i, 4) {
                detail[i] = again ? detail[i] - fine[i] - lift : times_q15(detail[i] - fine[i] - offset, keep);
                fine[i] += detail[i] + lift;
                Vec base = alone ? splat(PEAK / 2 + 1) : single[i];
                single[i] = within(base + times_q15(detail[i], slope[0]), 0, PEAK);
            }
            UNROLL (row, 2) {
                store_joined(fixed_at(doubled, 2 * x, 2 * y + row), fine[2 * row], fine[2 * row + 1]);
                store_pixels((Pixel *)fixed_at(pixels, x, 2 * y + row),
                             (Packed)(single[2 * row] | single[2 * row + 1] * (1 << DEPTH)));
            }
        }
}

static void merge_detail(Plane means, Plane kept, Plane doubled, Plane pixels, Box box, bool alone, bool again,
                         const int16_t *slopes) {
    if (alone || again || slopes) merge_detail_as(means, kept, doubled, pixels, box, alone, again, slopes);
    else merge_detail_as(means, kept, doubled, pixels, box, false, false, NULL);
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
