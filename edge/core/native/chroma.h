/* Takes noise out of a plane of chroma. */
enum { CHROMA_STRIP = 1024, CHROMA_ROW = CHROMA_STRIP + 2 * MAX_SMOOTHING_STEP };

/* Each holds the rows `step` above, at and below the output's, from `step` pixels left of it. */
typedef Pixel Neighbours[3][CHROMA_ROW];

INLINE Packed smoothed(Neighbours samples, Neighbours guides, ptrdiff_t x, ptrdiff_t step, Packed threshold) {
    Packed own = load_pixels(samples[1] + x + step), own_guide = load_pixels(guides[1] + x + step);
    Vec sums[2] = {WIDEN(own, 0, 3), WIDEN(own, 1, 3)};
    UNROLL (pair, 4) {
        Packed ups[2], downs[2];
        UNROLL (i, 2) {
            int tap = i ? 8 - pair : pair;
            Packed other = load_pixels(samples[tap / 3] + x + tap % 3 * step);
            Packed guide = load_pixels(guides[tap / 3] + x + tap % 3 * step);
            Packed up = dimmed(other, own), down = dimmed(own, other);
            Packed unlike = lighter(dimmed(guide, own_guide), dimmed(own_guide, guide));
            Packed room = dimmed(threshold, unlike);
            ups[i] = darker(up, dimmed(room, up)), downs[i] = darker(down, dimmed(room, down));
        }
        UNROLL (half, 2) sums[half] += scaled_sum(ups[0], ups[1], 1, half) - scaled_sum(downs[0], downs[1], 1, half);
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
