/* Statistics of a few blocks, which tell a source's noise and how well the past fits a frame. */
#include "cells.h"

/* In 8 bits, a column's squares add up in 32. */
typedef BY_DEPTH(int32_t, int64_t) Square;

INLINE void measure_block(const Lane *current, const Lane *past, ptrdiff_t pitch, int64_t trust, int64_t *out,
                          ptrdiff_t count) {
    enum { QUADS = BLOCK_SIDE / 2 };
    /* Down the columns first, which the compiler vectorises. */
    Square energies[BLOCK_SIDE] = {0}, misfits[BLOCK_SIDE] = {0};
    Lane sums[QUADS][BLOCK_SIDE], differences[QUADS][BLOCK_SIDE];
    UNROLL (j, QUADS) _Pragma("GCC unroll 1") for (int i = 0; i < BLOCK_SIDE; i++) {
            Lane upper = current[2 * j * pitch + i], lower = current[(2 * j + 1) * pitch + i];
            Lane first = upper - past[2 * j * pitch + i], second = lower - past[(2 * j + 1) * pitch + i];
            sums[j][i] = upper + lower, differences[j][i] = first + second;
            energies[i] += (Square)upper * upper + (Square)lower * lower;
            misfits[i] += (Square)first * first + (Square)second * second;
        }
    int64_t energy = 0, misfit = 0, total = 0, shift = 0, light = 0, texture = 0, quad_misfit = 0, steepening = 0;
    int64_t steepness[2] = {0}, rise[2] = {0}, sliding[2] = {0}, corners[4] = {0}, corner_misfit = 0;
    int64_t merged[QUADS][QUADS], changes[QUADS][QUADS];
    UNROLL (i, BLOCK_SIDE) energy += energies[i], misfit += misfits[i];
    UNROLL (j, QUADS)
        UNROLL (i, QUADS) {
            int64_t sum = sums[j][2 * i] + sums[j][2 * i + 1];
            int64_t change = changes[j][i] = differences[j][2 * i] + differences[j][2 * i + 1];
            int64_t mean = merged[j][i] = sum - (change * trust >> 15);
            total += sum, corners[j / 2 * 2 + i / 2] += change, quad_misfit += change * change;
            light += mean, texture += mean * mean;
            UNROLL (k, 2) {
                if (!(k ? j : i)) continue;
                int64_t step = mean - merged[j - k][i - !k], other = changes[j - k][i - !k];
                steepness[k] += step * step, rise[k] += step, sliding[k] += step * (change + other);
                steepening += step * (change - other);
            }
        }
    UNROLL (i, 4) shift += corners[i], corner_misfit += corners[i] * corners[i];
    int64_t squares[] = {misfit, quad_misfit >> 2, corner_misfit >> 4};
    UNROLL (k, 3) out[k * count] = ((squares[k] - (shift * shift >> 6)) >> 6) * trust >> 15;
    UNROLL (k, 2)
        out[(3 + k) * count] = steepness[k], out[(5 + k) * count] = rise[k], out[(7 + k) * count] = sliding[k];
    int64_t others[] = {steepening,
                        shift,
                        misfit,
                        light >> 6,
                        (texture - (light * light >> 4)) >> 8,
                        trust ? energy - (total * total >> 6) : 0};
    UNROLL (k, BLOCK_STATISTICS - 9) out[(9 + k) * count] = others[k];
}

static void measure_blocks(Plane current, Plane past, const int32_t *blocks, const int32_t *trust, int count,
                           int64_t *out) {
    int columns = current.width / BLOCK_SIDE;
    for (int n = 0; n < count; n++) {
        int next = blocks[min(n + 2, count - 1)];
        if (columns > 1)
            UNROLL (j, BLOCK_SIDE) {
                prefetch(fixed_at(current, next % columns * BLOCK_SIDE, next / columns * BLOCK_SIDE + j), 0);
                prefetch(fixed_at(past, next % columns * BLOCK_SIDE, next / columns * BLOCK_SIDE + j), 0);
            }
        int x = blocks[n] % columns * BLOCK_SIDE, y = blocks[n] / columns * BLOCK_SIDE;
        measure_block(fixed_at(current, x, y), fixed_at(past, x, y), current.width, trust[n], out + n, count);
    }
}
