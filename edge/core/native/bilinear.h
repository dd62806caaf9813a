/* Bilinear at 2x. Each square of source pixels a b / c d surrounds four output pixels, with weights 9, 3, 3, 1. */

INLINE void blend_squares(const Pixel *upper, const Pixel *lower, Pixel *out_upper, Pixel *out_lower) {
    Packed a = load_pixels(upper), b = load_pixels(upper + 1), c = load_pixels(lower), d = load_pixels(lower + 1);
    Vec near_a[2], near_b[2], near_c[2], near_d[2];
    UNROLL (half, 2) {
        Vec falling = scaled_sum(a, d, 1, half) + scaled_sum(b, c, 3, half);
        Vec rising = scaled_sum(b, c, 1, half) + scaled_sum(a, d, 3, half);
        near_a[half] = falling + WIDEN(a, half, 3);
        near_b[half] = rising + WIDEN(b, half, 3);
        near_c[half] = rising + WIDEN(c, half, 3);
        near_d[half] = falling + WIDEN(d, half, 3);
    }
    store_woven(out_upper, NARROW(near_a, 4), NARROW(near_b, 4));
    store_woven(out_lower, NARROW(near_c, 4), NARROW(near_d, 4));
}

INLINE Pixel blend_one(const Pixel *near, const Pixel *far, int x, int width) {
    int own = clamp(x >> 1, 0, width - 1), other = clamp((x >> 1) + (x & 1 ? 1 : -1), 0, width - 1);
    return (9 * near[own] + 3 * near[other] + 3 * far[own] + far[other] + 8) >> 4;
}

void double_bilinear(Plane source, Plane out, int left, int top) {
    /* Square i gives output columns 2i + 1 and 2i + 2. These squares lie wholly inside both planes. */
    int begin = max(left >> 1, 0), end = min((left + out.width - 1) >> 1, source.width - 1);
    int squares = end - begin >= STEP ? end - begin : 0, margin = squares ? 2 * begin + 1 - left : 0;
    for (int y = (top & 1) - 1; y < out.height; y += 2) {
        const Pixel *upper = row_of(source, (top + y) >> 1), *lower = row_of(source, ((top + y) >> 1) + 1);
        Pixel *out_upper = row_of(out, y), *out_lower = row_of(out, y + 1);
        if (y + 1 == out.height) {
            /* Where one row of the pair is missing both land on the other, and the lower is written last. */
            const Pixel *swapped = upper;
            upper = lower, lower = swapped;
        }
        for (ptrdiff_t i = 0; i < squares; i += STEP) {
            ptrdiff_t at = i + STEP <= squares ? i : squares - STEP;
            blend_squares(upper + begin + at, lower + begin + at, out_upper + margin + 2 * at,
                          out_lower + margin + 2 * at);
        }
        for (int x = 0; x < out.width; x++) {
            if (x == margin && (x += 2 * squares) == out.width) break;
            out_upper[x] = blend_one(upper, lower, left + x, source.width);
            out_lower[x] = blend_one(lower, upper, left + x, source.width);
        }
    }
}
