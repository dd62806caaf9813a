/* Following motion: a pyramid's levels, the sums of Lucas-Kanade, and moving each block by its vector. */
#include "cells.h"

INLINE void halve_cell(Window in, Plane out, int x, int y) {
    prefetch_band(out, x, y + BLOCK_SIDE, CELL_WIDTH, BLOCK_SIDE);
    UNROLL (j, BLOCK_SIDE)
        UNROLL (i, CELL_WIDTH / LANES) {
            Vec four[4];
            UNROLL (k, 2) load_parted(in.samples + (2 * j + k) * in.pitch + 2 * i * LANES, four + 2 * k);
            store(fixed_at(out, x + i * LANES, y + j), within(mean_of_four(four), 0, WHITE));
        }
}

static void halve_fixed(Plane source, Plane out, Box box) {
    Lane spare[4 * CELL_WIDTH * BLOCK_SIDE];
    for (int y = box.top; y < box.bottom; y += BLOCK_SIDE)
        for (int x = box.left; x < box.right; x += CELL_WIDTH) {
            prefetch_band(source, 2 * x, 2 * (y + BLOCK_SIDE), 2 * CELL_WIDTH, 2 * BLOCK_SIDE);
            halve_cell(window_of(source, 2 * x, 2 * y, 2 * CELL_WIDTH, 2 * BLOCK_SIDE, spare), out, x, y);
        }
}

enum { MOVE_TAPS = MOVE_STEPS + 1, BEFORE = MOVE_TAPS / 2 - 1, PHASE_MASK = (1 << PHASE_BITS) - 1 };

/* Weighing the steps between taps leaves a flat picture exactly as it is. */
INLINE Vec between(const Vec taps[MOVE_TAPS], const Vec weights[MOVE_STEPS]) {
    Vec sum = taps[BEFORE];
    UNROLL (k, MOVE_STEPS) sum += times_q15(taps[k + 1] - taps[k], weights[k]);
    return sum;
}

INLINE void move_block(Plane source, Plane out, int x, int y, int dx, int dy, const int16_t *weights, int side) {
    enum { MOST = 2 * BLOCK_SIDE + MOVE_STEPS };
    Lane spare[MOST * MOST], *to = fixed_at(out, x, y);
    int from_x = x + (dx >> PHASE_BITS), from_y = y + (dy >> PHASE_BITS), rows = side + MOVE_STEPS;
    prefetch_band(source, x, y + side + MOVE_STEPS, side, side);
    prefetch_band(out, x, y + side, side, side);
    if (!((dx | dy) & PHASE_MASK)) {
        Window in = window_of(source, from_x, from_y, side, side, spare);
        UNROLL (j, side) memcpy(to + j * out.width, in.samples + j * in.pitch, side * sizeof(Lane));
        return;
    }
    Window in = window_of(source, from_x - BEFORE, from_y - BEFORE, max(side, LANES) + MOVE_STEPS, rows, spare);
    Vec across[MOVE_STEPS], down[MOVE_STEPS], taps[MOVE_TAPS], column[MOST];
    UNROLL (k, MOVE_STEPS) {
        across[k] = splat(weights[(dx & PHASE_MASK) * MOVE_STEPS + k]);
        down[k] = splat(weights[(dy & PHASE_MASK) * MOVE_STEPS + k]);
    }
    for (int i = 0; i < side; i += LANES) {
        const Lane *from = in.samples + i;
        for (int j = 0; j < rows; j++, from += in.pitch) {
            UNROLL (k, MOVE_TAPS) taps[k] = load(from + k);
            column[j] = between(taps, across);
        }
        UNROLL (j, side) {
            Vec moved = within(between(column + j, down), 0, WHITE);
            memcpy(to + j * out.width + i, &moved, min(side, LANES) * sizeof(Lane));
        }
    }
}

static void move_blocks(Plane source, Plane out, Box box, Vectors vectors, const int16_t *weights) {
    for (int y = box.top; y < box.bottom; y += BLOCK_SIDE)
        for (int x = box.left, at = block_at(out, x, y); x < box.right; x += BLOCK_SIDE, at++)
            move_block(source, out, x, y, vectors.xs[at], vectors.ys[at], weights, BLOCK_SIDE);
}

static void move_doubled(Plane source, Plane out, Plane halved, Box box, Vectors vectors, const int16_t *weights) {
    for (int y = box.top; y < box.bottom; y += BLOCK_SIDE)
        for (int x = box.left, at = block_at(halved, x, y); x < box.right; x += CELL_WIDTH) {
            for (int i = 0; i < CELL_WIDTH; i += BLOCK_SIDE, at++)
                move_block(source, out, 2 * (x + i), 2 * y, 2 * vectors.xs[at], 2 * vectors.ys[at], weights,
                           2 * BLOCK_SIDE);
            halve_cell((Window){fixed_at(out, 2 * x, 2 * y), out.width}, halved, x, y);
        }
}

INLINE Vec towards(Vec a, Vec b, Vec weight) { return a + times_q15(b - a, weight); }

/* Moves a block bilinearly. It may write a whole vector to each row. */
INLINE void fetch_block(Plane past, int x, int y, int dx, int dy, Lane *out, int pitch) {
    enum { WIDTH = (int)LANES > BLOCK_SIDE ? LANES : (int)BLOCK_SIDE };
    Lane spare[(WIDTH + 1) * (BLOCK_SIDE + 1)];
    Window in = window_of(past, x + (dx >> PHASE_BITS), y + (dy >> PHASE_BITS), WIDTH + 1, BLOCK_SIDE + 1, spare);
    Vec across = splat((dx & PHASE_MASK) << (15 - PHASE_BITS)), down = splat((dy & PHASE_MASK) << (15 - PHASE_BITS));
    for (int i = 0; i < BLOCK_SIDE; i += LANES) {
        const Lane *from = in.samples + i;
        Vec above = towards(load(from), load(from + 1), across);
        UNROLL (j, BLOCK_SIDE) {
            from += in.pitch;
            Vec below = towards(load(from), load(from + 1), across);
            store(out + j * pitch + i, towards(above, below, down));
            above = below;
        }
    }
}

/* Small enough that a block's products add up in 32 bits. In 8 bits, the scale sees to that. */
INLINE Vec small_difference(const Lane *a, const Lane *b, int scale) {
    Vec difference = scaled(load(a) - load(b), scale);
    return DEPTH == 8 ? difference : within(difference, -4095, 4095);
}

static void match_blocks(Plane past, Plane current, Box box, Vectors vectors, int scale, int32_t *sums) {
    enum { VECTORS = CELL_WIDTH / LANES, PER_BLOCK = VECTORS * sizeof(Sums) / sizeof(int32_t) / 2, RUN_WIDTH = 256 };
    Lane spare[(CELL_WIDTH + 2) * (BLOCK_SIDE + 2)], moved[BLOCK_SIDE][RUN_WIDTH + CELL_WIDTH];
    ptrdiff_t layer = block_at(current, 0, current.height);
    for (int y = box.top; y < box.bottom; y += BLOCK_SIDE)
        for (int x = box.left; x < box.right; x += CELL_WIDTH) {
            ptrdiff_t at = block_at(current, x, y), along = (x - box.left) % RUN_WIDTH;
            /* A run at a time, since reading across two fresh stores stalls the processor. */
            for (int i = 0; !along && i * BLOCK_SIDE < min(RUN_WIDTH, box.right - x); i++)
                fetch_block(past, x + i * BLOCK_SIDE, y, vectors.xs[at + i], vectors.ys[at + i],
                            moved[0] + i * BLOCK_SIDE, RUN_WIDTH + CELL_WIDTH);
            prefetch_band(past, x, y + BLOCK_SIDE + 2, CELL_WIDTH, BLOCK_SIDE);
            prefetch_band(current, x, y + BLOCK_SIDE + 1, CELL_WIDTH, BLOCK_SIDE);
            Window in = window_of(current, x - 1, y - 1, CELL_WIDTH + 2, BLOCK_SIDE + 2, spare);
            int32_t parts[MATCH_SUMS][2 * PER_BLOCK];
            UNROLL (i, VECTORS) {
                Sums total[MATCH_SUMS] = {0};
                UNROLL (j, BLOCK_SIDE) {
                    const Lane *here = in.samples + (j + 1) * in.pitch + i * LANES + 1;
                    Vec across = small_difference(here + 1, here - 1, scale),
                        down = small_difference(here + in.pitch, here - in.pitch, scale),
                        change = small_difference(here, moved[j] + along + i * LANES, scale);
                    Vec a[] = {across, across, down, across, down, change};
                    Vec b[] = {across, down, down, change, change, change};
                    UNROLL (k, MATCH_SUMS) total[k] = add_products(total[k], a[k], b[k]);
                }
                UNROLL (k, MATCH_SUMS) memcpy((char *)parts[k] + i * sizeof(Sums), &total[k], sizeof(Sums));
            }
            UNROLL (k, MATCH_SUMS)
                UNROLL (block, 2) {
                    int32_t sum = 0;
                    for (int i = 0; i < PER_BLOCK; i++) sum += parts[k][block * PER_BLOCK + i];
                    sums[k * layer + at + block] = sum;
                }
        }
}

enum { STEP_GAIN = 112, DAMPING = 180, LONGEST_STEP = 96, LEAST_DOUBT = 256, TERMS = MATCH_SUMS - 1 };

INLINE int step_of(int64_t part, int64_t whole) {
    int64_t step = (2 * part + (part < 0 ? -whole : whole)) / (2 * whole);
    return step < -LONGEST_STEP ? -LONGEST_STEP : step > LONGEST_STEP ? LONGEST_STEP : step;
}

static bool refine_vectors(const int32_t *sums, int32_t *xs, int32_t *ys, int columns, int rows, int least) {
    ptrdiff_t count = (ptrdiff_t)rows * columns, pitch = (columns + 2) * TERMS;
    int64_t *terms = calloc((rows + 3) * pitch, sizeof *terms), *pooled = terms + (rows + 2) * pitch;
    if (!terms) return false;
    for (ptrdiff_t j = 0, at = 0; j < rows; j++)
        for (int i = 0; i < columns; i++, at++) {
            int64_t *t = terms + (j + 1) * pitch + (i + 1) * TERMS;
            uint32_t doubt = (uint32_t)sums[5 * count + at] + (((uint32_t)sums[at] + sums[2 * count + at]) >> 9);
            int64_t weight = ((int64_t)1 << 40) / ((int64_t)doubt + LEAST_DOUBT);
            UNROLL (k, TERMS) t[k] = sums[k * count + at] * weight >> 32;
            UNROLL (k, 2) t[3 + k] = STEP_GAIN * t[3 + k] + t[k] * xs[at] + t[k + 1] * ys[at];
        }
    for (ptrdiff_t j = 0, at = 0; j < rows; j++) {
        const int64_t *above = terms + j * pitch;
        for (ptrdiff_t i = 0; i < pitch; i++) pooled[i] = above[i] + 3 * above[pitch + i] + above[2 * pitch + i];
        for (int i = 0; i < columns; i++, at++) {
            int64_t t[TERMS], x = xs[at], y = ys[at], *left = pooled + i * TERMS;
            UNROLL (k, TERMS) t[k] = left[k] + 3 * left[TERMS + k] + left[2 * TERMS + k];
            int64_t across = t[3] - t[0] * x - t[1] * y, down = t[4] - t[1] * x - t[2] * y;
            int64_t xx = t[0] + DAMPING, xy = t[1], yy = t[2] + DAMPING, determinant = xx * yy - xy * xy;
            if (determinant > 0 && determinant < (int64_t)1 << 61) { /* Always so, for sums from match_blocks. */
                x += step_of(yy * across - xy * down, determinant);
                y += step_of(xx * down - xy * across, determinant);
            }
            bool is_real = x * (xx * x + 2 * xy * y) + yy * y * y >= least;
            xs[at] = is_real ? x : 0;
            ys[at] = is_real ? y : 0;
        }
    }
    free(terms);
    return true;
}
