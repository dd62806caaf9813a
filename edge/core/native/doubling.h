/* DCCI and sharp doubling. A strip streams downwards through rings of rows that stay in cache.
   The four kinds of doubled pixel are kept in separate rows until the very end. */
#include "dcci.h"
#include "sharp.h"

enum {
    REACH = 5,    /* the farthest source pixel that affects a result */
    MARGIN = 64,  /* samples of a working row before the strip */
    WIDEST = 1024 /* samples in a strip */
};

typedef struct {
    Differences diagonal_sums[3], axial_sums[3];
    Lane shifted[2][2][ROW];
    Pixel raw[8][ROW], source[8][ROW], diagonal[4][ROW], axial[8][ROW], blocks[2][2][ROW], woven[2 * ROW];
} Rings;

#define RING(rows, index) rows[(index) & (sizeof(rows) / sizeof *(rows) - 1)]

/* The pixels of doubled row j that are known before the axial pass. */
INLINE const Pixel *known(const Rings *rings, int j) {
    return j & 1 ? RING(rings->diagonal, j >> 1) : RING(rings->source, j >> 1);
}

INLINE const Pixel *even_columns(const Rings *rings, int j) { return j & 1 ? RING(rings->axial, j) : known(rings, j); }
INLINE const Pixel *odd_columns(const Rings *rings, int j) { return j & 1 ? known(rings, j) : RING(rings->axial, j); }

/* Alternate `count` pixels of each. May write up to 2 * STEP samples too many. */
INLINE void weave(Pixel *out, const Pixel *even, const Pixel *odd, int count, int c) {
    if (c == 1) {
        for (int x = 0; x < count; x += STEP) store_woven(out + 2 * x, load_pixels(even + x), load_pixels(odd + x));
        return;
    }
    int bytes = c * sizeof(Pixel), together = 8 / bytes;
    uint8_t order[16] = {0};
    for (int pixel = 0; pixel < 2 * together; pixel++)
        for (int i = 0; i < bytes; i++) order[pixel * bytes + i] = pixel % 2 * 8 + pixel / 2 * bytes + i;
    for (int x = 0; x < count * c; x += together * c) store_shuffled(out + 2 * x, even + x, odd + x, order);
}

/* Write row y of a strip, if the strip has one. `skip` is 1 if it begins on an odd column. */
INLINE void emit(Rings *rings, Plane out, int y, const Pixel *even, const Pixel *odd, int skip, int c) {
    if (y < 0 || y >= out.height) return;
    const Pixel *first = (skip ? odd : even) + MARGIN, *second = (skip ? even + c : odd) + MARGIN;
    Pixel *row = row_of(out, y);
    /* As much as cannot overrun is woven in place. */
    int direct = c == 1 ? out.width / 2 / STEP * STEP : max(out.width / 2 - 8, 0), rest = out.width - 2 * direct;
    weave(row, first, second, direct, c);
    if (!rest) return;
    weave(rings->woven, first + direct * c, second + direct * c, (rest + 1) / 2, c);
    memcpy(row + 2 * direct * c, rings->woven, rest * c * sizeof(Pixel));
}

INLINE void double_strip(Rings *rings, Plane source, Plane out, int left, int top, bool sharp, bool crossed, int c) {
    int skip = left & 1, width = (skip + out.width + 1) / 2, loaded_x = (left >> 1) - REACH;
    int begin = MARGIN - (REACH - 1) * c, end = MARGIN + (width + REACH - 1) * c;
    int first_row = (top >> 1) - sharp, last_row = ((top + out.height - 1) >> 1) + sharp;

    /* Source row y completes diagonal row y - 2, the axial rows of y - 3, and the sharp blocks of y - 4. */
    for (int y = first_row - 3 - 2 * sharp, turn = 0; y <= last_row + 3; y++, turn++) {
        Pixel *loaded = sharp ? RING(rings->raw, y + 1) : RING(rings->source, y);
        copy_extended(loaded + begin - c, source, loaded_x, y + sharp, width + 2 * REACH);
        if (y < first_row - 3) continue;
        if (sharp) sharpen(RING(rings->raw, y - 1), RING(rings->raw, y), loaded, RING(rings->source, y), begin, end, c);
        if (y < first_row - 2) continue;

        const Pixel *rows[7];
        UNROLLED for (int i = 0; i < 4; i++) rows[i] = RING(rings->source, y - 3 + i);
        Stencil stencil = diagonal_stencil(rows, rings->diagonal_sums, turn, c);
        interpolate(&stencil, RING(rings->diagonal, y - 2), begin, end, crossed);
        if (y < first_row + 2) continue;

        for (int odd = 0, j = 2 * (y - 3); odd < 2; odd++, j++) {
            UNROLLED for (int i = 0; i < 7; i++) rows[i] = known(rings, j - 3 + i);
            stencil = axial_stencil(rows, rings->axial_sums, 2 * turn + odd, c, !odd);
            interpolate(&stencil, RING(rings->axial, j), begin, end, crossed);
            if (!sharp) emit(rings, out, j - top, even_columns(rings, j), odd_columns(rings, j), skip, c);
        }
        if (!sharp || y < first_row + 5) continue;

        int j = 2 * (y - 4);
        for (int odd = 0; odd < 2; odd++) {
            UNROLLED for (int i = 0; i < 5; i++) rows[i] = (odd ? odd_columns : even_columns)(rings, j - 2 + i);
            shift_vertically(rows, rings->shifted[0][odd], rings->shifted[1][odd], begin, end);
        }
        finish_blocks(rings->shifted, RING(rings->raw, y - 4), rings->blocks, MARGIN, MARGIN + width * c, c);
        for (int row = 0; row < 2; row++) emit(rings, out, j + row - top, rings->blocks[row][0], rings->blocks[row][1], skip, c);
    }
}

static bool double_directed(Plane source, Plane out, int left, int top, bool sharp, bool crossed) {
    Rings *rings = aligned_alloc(64, sizeof *rings);
    if (!rings) return false;
    int c = source.channels, widest = WIDEST / c * 2, strips = (out.width + widest - 1) / widest;
    int width = (out.width + strips - 1) / strips;
    for (int x = 0; x < out.width; x += width) {
        Plane strip = out;
        strip.data += x * c * sizeof(Pixel);
        strip.width = min(width, out.width - x);
        /* Constant offsets free enough registers to be worth a copy of the code for the usual cases. */
        if (c == 1 && !crossed) double_strip(rings, source, strip, left + x, top, sharp, false, 1);
        else if (c == 3 && !crossed) double_strip(rings, source, strip, left + x, top, sharp, false, 3);
        else double_strip(rings, source, strip, left + x, top, sharp, crossed, c);
    }
    free(rings);
    return true;
}
