/* Tone curves, as tables. These take sources of either depth, so they are compiled once.
   Each looks a strip up first, which leaves its arithmetic in a loop that the compiler vectorises. */
enum { TONE_STRIP = 512 };

INLINE int sample_of(const void *row, ptrdiff_t x, bool deep) {
    return deep ? ((const uint16_t *)row)[x] : ((const uint8_t *)row)[x];
}

/* A table for 8 bits has every level. */
INLINE int entry_for(int level, Curve curve, bool deep) { return deep ? min(level, curve.last) : level; }

INLINE void look_up_as(Plane source, Plane out, Curve curve, bool deep_out) {
    for (int y = 0; y < out.height; y++) {
        const uint16_t *row = (const void *)row_of(source, y);
        void *result = row_of(out, y);
        UNROLL (x, out.width) {
            int level = sample_of(curve.entries, min(row[x], curve.last), deep_out);
            if (deep_out) ((uint16_t *)result)[x] = level;
            else ((uint8_t *)result)[x] = level;
        }
    }
}

void look_up(Plane source, Plane out, Curve curve, bool deep_out) {
    deep_out ? look_up_as(source, out, curve, true) : look_up_as(source, out, curve, false);
}

INLINE void tone_chroma_as(const Plane source[2], const Plane out[2], Plane luma, Curve curve, int across, int down,
                           bool deep) {
    const int32_t *table = curve.entries, middle = 128 << deep * FRACTION, shift = TONE_BITS + deep * FRACTION;
    uint16_t levels[TONE_STRIP];
    int32_t gains[TONE_STRIP];
    for (int y = 0; y < out[0].height; y++)
        for (ptrdiff_t left = 0; left < out[0].width; left += TONE_STRIP) {
            const void *upper = row_of(luma, y * down), *lower = row_of(luma, y * down + down - 1);
            int count = min(TONE_STRIP, out[0].width - left), whole = clamp(luma.width / across - left, 0, count);
#define MEAN(first, last)                                                                                              \
    ((sample_of(upper, first, deep) + sample_of(upper, last, deep) + sample_of(lower, first, deep) +                   \
      sample_of(lower, last, deep) + 2) >>                                                                             \
     2)
            if (across == 2)
                for (ptrdiff_t x = 0; x < whole; x++) levels[x] = MEAN(2 * (left + x), 2 * (left + x) + 1);
            else
                for (ptrdiff_t x = 0; x < whole; x++) levels[x] = MEAN(left + x, left + x);
            for (int x = whole; x < count; x++) levels[x] = MEAN(luma.width - 1, luma.width - 1);
#undef MEAN
            UNROLL (x, count) gains[x] = table[entry_for(levels[x], curve, deep)];
            for (int i = 0; i < 2; i++) {
                const void *row = row_of(source[i], y);
                Pixel *result = row_of(out[i], y) + left;
                for (ptrdiff_t x = 0; x < count; x++)
                    result[x] =
                        clamp(((sample_of(row, left + x, deep) - middle) * gains[x] + (257 << (shift - 1))) >> shift, 0,
                              PEAK);
            }
        }
}

void tone_chroma(const Plane source[2], const Plane out[2], Plane luma, Curve curve, int across, int down) {
    if (curve.deep) tone_chroma_as(source, out, luma, curve, across, down, true);
    else tone_chroma_as(source, out, luma, curve, across, down, false);
}

INLINE void tone_rgb_as(Plane source, Plane out, Curve curve, bool deep, int channels) {
    const int32_t(*table)[2] = curve.entries;
    uint16_t levels[TONE_STRIP];
    int32_t lines[TONE_STRIP][2];
    for (int y = 0; y < out.height; y++)
        for (ptrdiff_t left = 0; left < out.width; left += TONE_STRIP) {
            const void *restrict row = row_of(source, y) + (left * channels << deep);
            Pixel *restrict result = row_of(out, y) + left * channels;
            int count = min(TONE_STRIP, out.width - left);
#define AT(x, c) sample_of(row, (x)*channels + (c), deep)
            for (ptrdiff_t x = 0; x < count; x++)
                levels[x] = (77 * AT(x, 0) + 150 * AT(x, 1) + 29 * AT(x, 2) + 128) >> 8;
            UNROLL (x, count) memcpy(lines[x], table[entry_for(levels[x], curve, deep)], sizeof *lines);
            for (ptrdiff_t x = 0; x < count; x++) {
                UNROLL (c, 3)
                    result[x * channels + c] =
                        clamp((lines[x][0] + lines[x][1] * AT(x, c)) >> (TONE_BITS + deep * FRACTION), 0, PEAK);
                if (channels == 4) result[x * channels + 3] = AT(x, 3) >> deep * FRACTION;
            }
#undef AT
        }
}

void tone_rgb(Plane source, Plane out, Curve curve) {
    if (out.channels == 4)
        curve.deep ? tone_rgb_as(source, out, curve, true, 4) : tone_rgb_as(source, out, curve, false, 4);
    else curve.deep ? tone_rgb_as(source, out, curve, true, 3) : tone_rgb_as(source, out, curve, false, 3);
}
