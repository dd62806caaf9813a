/* Bilinear look-up through a map. Only the fetching is scalar: the compiler vectorises the loops around it. */

enum { BATCH = 256, MIX_BITS = BY_DEPTH(11, 16) };

typedef BY_DEPTH(int32_t, int64_t) Mix;

INLINE Mix mix(Mix a, Mix b, int32_t weight) { return a * (1 << MIX_BITS) + (b - a) * weight; }

/* Split positions into a pixel that has a next one, and that next one's weight. */
INLINE void split(const int32_t *positions, int count, int bits, int length, int32_t *pixels, int32_t *weights) {
    for (int i = 0; i < count; i++) {
        pixels[i] = clamp(positions[i] >> bits, 0, length - 2);
        uint32_t fraction = positions[i] - (pixels[i] << bits);
        weights[i] = fraction << (30 - bits) >> (30 - MIX_BITS);
    }
}

INLINE void remap_batch(Plane source, Pixel *restrict out, const int32_t *xs, const int32_t *ys, int count, int bits,
                        int c) {
    int32_t x[BATCH], y[BATCH], across[BATCH], down[BATCH];
    Pixel upper[BATCH * 2 * MAX_CHANNELS], lower[BATCH * 2 * MAX_CHANNELS];
    split(xs, count, bits, source.width, x, across);
    split(ys, count, bits, source.height, y, down);
    for (int i = 0; i < count; i++) {
        const char *corner = source.data + y[i] * source.stride + x[i] * c * sizeof(Pixel);
        memcpy(upper + 2 * i * c, corner, 2 * c * sizeof(Pixel));
        memcpy(lower + 2 * i * c, corner + source.stride, 2 * c * sizeof(Pixel));
    }
    for (int i = 0; i < count; i++)
        for (int k = 0; k < c; k++) {
            int at = 2 * i * c + k;
            Mix sum = mix(mix(upper[at], upper[at + c], across[i]), mix(lower[at], lower[at + c], across[i]), down[i]);
            out[i * c + k] = (sum + ((Mix)1 << (2 * MIX_BITS - 1))) >> (2 * MIX_BITS);
        }
}

static void remap(Plane source, Plane out, const int32_t *xs, const int32_t *ys, int fraction_bits) {
    for (int y = 0; y < out.height; y++, xs += out.width, ys += out.width)
        for (int x = 0; x < out.width; x += BATCH) {
            Pixel *pixels = row_of(out, y) + x * out.channels;
            int count = min(BATCH, out.width - x);
            WITH_CONSTANT_CHANNELS(out.channels, remap_batch, source, pixels, xs + x, ys + x, count, fraction_bits);
        }
}
