/* Statistics of a few blocks, from which a frame's noise is measured. */
#include "cells.h"

INLINE void measure_block(const Lane *current, const Lane *past, const Lane *trusts, ptrdiff_t pitch, int64_t *out,
                          ptrdiff_t count) {
    enum { QUADS = BLOCK_SIDE / 2 };
    int64_t total = 0, shift = 0, energy = 0, misfit = 0, quad_misfit = 0, grain = 0, steepness = 0, steepening = 0;
    int32_t merged[QUADS][QUADS], changes[QUADS][QUADS];
    int64_t trust = (trusts[pitch + 1] + trusts[pitch + 5] + trusts[5 * pitch + 1] + trusts[5 * pitch + 5]) >> 2;
    for (int j = 0; j < QUADS; j++)
        for (int i = 0; i < QUADS; i++) {
            int32_t sum = 0, change = 0, diagonal = 0;
            UNROLL (k, 4) {
                ptrdiff_t at = (2 * j + k / 2) * pitch + 2 * i + k % 2;
                int64_t now = current[at], difference = now - past[at];
                sum += now, change += difference, diagonal += k % 3 ? -now : now;
                energy += now * now, misfit += difference * difference;
            }
            total += sum, shift += change;
            quad_misfit += (int64_t)change * change, grain += (int64_t)diagonal * diagonal;
            merged[j][i] = sum - (change * trust >> 15), changes[j][i] = change;
            UNROLL (k, 2) {
                if (!(k ? j : i)) continue;
                int64_t slope = merged[j][i] - merged[j - k][i - !k];
                steepness += slope * slope, steepening += slope * (change - changes[j - k][i - !k]);
            }
        }
    int64_t offset = shift * shift >> 6;
    int64_t statistics[BLOCK_STATISTICS] = {((misfit - offset) >> 6) * trust >> 15,
                                            grain >> 6,
                                            (((quad_misfit >> 2) - offset) >> 4) * trust >> 15,
                                            shift,
                                            total >> 6,
                                            trust ? energy - (total * total >> 6) : 0,
                                            misfit,
                                            steepness,
                                            steepening};
    for (int k = 0; k < BLOCK_STATISTICS; k++) out[k * count] = statistics[k];
}

static void measure_blocks(Plane current, Plane past, Plane trust, const int32_t *blocks, int count, int64_t *out) {
    int columns = current.width / BLOCK_SIDE;
    for (int n = 0; n < count; n++) {
        int next = blocks[min(n + 2, count - 1)];
        UNROLL (j, 2 * BLOCK_SIDE)
            prefetch(fixed_at(j % 2 ? past : current, next % columns * BLOCK_SIDE, next / columns * BLOCK_SIDE + j / 2),
                     0);
        int x = blocks[n] % columns * BLOCK_SIDE, y = blocks[n] / columns * BLOCK_SIDE;
        measure_block(fixed_at(current, x, y), fixed_at(past, x, y), fixed_at(trust, x, y), current.width, out + n,
                      count);
    }
}
