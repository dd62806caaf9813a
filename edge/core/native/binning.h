/* The mean of each 2x2 block. The two vector loops return how many pixels they did; the rest are done singly. */

INLINE ptrdiff_t bin_grey(const Pixel *upper, const Pixel *lower, Pixel *out, ptrdiff_t width) {
    ptrdiff_t x = 0;
    for (; x + STEP <= width; x += STEP, upper += 2 * STEP, lower += 2 * STEP) {
        Vec sums[2];
        UNROLL (half, 2)
            sums[half] = pair_sums(load_pixels(upper + half * STEP)) + pair_sums(load_pixels(lower + half * STEP));
        store_pixels(out + x, in_order(NARROW(sums, 2)));
    }
    return x;
}

/* Averages at every pixel of 32 bytes, then keeps every second one. */
INLINE ptrdiff_t bin_channels(const Pixel *upper, const Pixel *lower, Pixel *out, ptrdiff_t width, int c) {
    enum { SAMPLES = 32 / sizeof(Pixel) };
    int bytes = c * sizeof(Pixel), together = 16 / bytes;
    uint8_t order[32] = {0};
    for (int i = 0; i < together * bytes; i++) order[i] = i + i / bytes * bytes;
    ptrdiff_t x = 0;
    for (; x * c + SAMPLES <= width * c; x += together) {
        Pixel means[SAMPLES];
        UNROLL (i, SAMPLES / STEP) {
            const Pixel *above = upper + 2 * x * c + i * STEP, *below = lower + 2 * x * c + i * STEP;
            Vec sums[2];
            UNROLL (half, 2)
                sums[half] = scaled_sum(load_pixels(above), load_pixels(above + c), 1, half) +
                             scaled_sum(load_pixels(below), load_pixels(below + c), 1, half);
            store_pixels(means + i * STEP, NARROW(sums, 2));
        }
        store_shuffled(out + x * c, means, means + SAMPLES / 2, order);
    }
    return x;
}

INLINE void bin_row(const Pixel *upper, const Pixel *lower, Pixel *out, ptrdiff_t width, int c) {
    for (ptrdiff_t x = c == 1 ? bin_grey(upper, lower, out, width) : bin_channels(upper, lower, out, width, c);
         x < width; x++)
        for (int k = 0; k < c; k++) {
            ptrdiff_t at = 2 * x * c + k;
            out[x * c + k] = (upper[at] + upper[at + c] + lower[at] + lower[at + c] + 2) >> 2;
        }
}

static void bin_blocks(Plane source, Plane out) {
    for (int y = 0; y < out.height; y++)
        WITH_CONSTANT_CHANNELS(out.channels, bin_row, row_of(source, 2 * y), row_of(source, 2 * y + 1), row_of(out, y),
                               out.width);
}
