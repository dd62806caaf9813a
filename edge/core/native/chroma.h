/* Takes noise out of a plane of chroma. */
enum { CHROMA_STRIP = 1024, CHROMA_ROW = CHROMA_STRIP + 2 * MAX_SMOOTHING_STEP };

/* Each holds the rows `step` above, at and below the output's, from `step` pixels left of it. */
typedef Pixel Neighbours[3][CHROMA_ROW];

INLINE Packed smoothed(Neighbours samples, Neighbours guides, ptrdiff_t x, ptrdiff_t step, Packed threshold) {
    Packed own = load_pixels(samples[1] + x + step), own_guide = load_pixels(guides[1] + x + step);
    Vec sums[2] = {0};
    UNROLL (i, 8) {
        int tap = i + (i >= 4); /* Of 3x3, without the middle. */
        Packed other = load_pixels(samples[tap / 3] + x + tap % 3 * step);
        Packed guide = load_pixels(guides[tap / 3] + x + tap % 3 * step);
        Packed room = dimmed(dimmed(threshold, distance(guide, own_guide)), distance(other, own));
        Packed held = darker(lighter(other, dimmed(own, room)), brightened(own, room));
        UNROLL (half, 2) sums[half] += WIDEN(held, half, 0);
    }
    return NARROW(sums, 3);
}

static void smooth_chroma(Plane source, Plane out, Plane guide, int step, int threshold) {
    _Alignas(64) Neighbours samples = {{0}}, guides = {{0}};
    _Alignas(64) Pixel results[CHROMA_STRIP];
    for (int i = 0; i < STEP; i++) results[i] = threshold;
    Packed limit = load_pixels(results);
    for (int y = 0; y < out.height; y++)
        for (int left = 0; left < out.width; left += CHROMA_STRIP) {
            int count = min(CHROMA_STRIP, out.width - left);
            for (int i = 0; i < 3; i++) {
                copy_extended(samples[i], source, left - step, y + (i - 1) * step, count + 2 * step);
                copy_extended(guides[i], guide, left - step, y + (i - 1) * step, count + 2 * step);
            }
            for (ptrdiff_t x = 0; x < count; x += STEP)
                store_pixels(results + x, smoothed(samples, guides, x, step, limit));
            memcpy(row_of(out, y) + left, results, count * sizeof(Pixel));
        }
}
