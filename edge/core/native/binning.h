/* The mean of each 2x2 block. Given a constant number of channels, the compiler vectorises it. */

INLINE void bin_row(const Pixel *upper, const Pixel *lower, Pixel *restrict out, ptrdiff_t width, int c) {
    for (ptrdiff_t x = 0; x < width; x++)
        for (int k = 0; k < c; k++) {
            ptrdiff_t at = 2 * x * c + k;
            out[x * c + k] = (Lane)(upper[at] + upper[at + c] + lower[at] + lower[at + c] + 2) >> 2;
        }
}

static void bin_blocks(Plane source, Plane out) {
    for (int y = 0; y < out.height; y++)
        WITH_CONSTANT_CHANNELS(out.channels, bin_row, row_of(source, 2 * y), row_of(source, 2 * y + 1), row_of(out, y),
                               out.width);
}
