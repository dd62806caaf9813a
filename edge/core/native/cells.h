/* Fixed-point planes, as merging keeps them: pixels with FRACTION more bits. */
#pragma once

enum { FRACTION = 5, WHITE = PEAK << FRACTION };

INLINE Lane *fixed_at(Plane plane, int x, int y) { return (Lane *)(plane.data + y * plane.stride) + x; }
INLINE int block_at(Plane plane, int x, int y) { return y / BLOCK_SIDE * (plane.width / BLOCK_SIDE) + x / BLOCK_SIDE; }
INLINE Vec load(const Lane *samples) { return load_lanes(samples, 0); }
INLINE void store(Lane *samples, Vec v) { store_lanes(samples, 0, v); }
INLINE Vec within(Vec v, Lane low, Lane high) { return lesser(greater(v, splat(low)), splat(high)); }
INLINE Vec scaled(Vec v, Lane q15) { return times_q15(v, splat(q15)); }

/* The mean of four, in two steps whose roundings cancel, and whose sums fit a lane. */
INLINE Vec mean_of_four(const Vec v[4]) { return (((v[0] + v[1]) >> 1) + ((v[2] + v[3]) >> 1) + 1) >> 1; }

/* The place may lie beyond any plane. */
INLINE void prefetch(const void *base, ptrdiff_t bytes) { __builtin_prefetch((void *)((uintptr_t)base + bytes), 0, 2); }

/* Working block by block reads more rows at once than a processor foresees. So each block asks for its share of a
   later band of rows, in the order of memory. */
INLINE void prefetch_band(Plane plane, int x, int y, int width, int height) {
    UNROLL (i, (int)(width * height * sizeof(Lane) / 64))
        prefetch(plane.data, y * plane.stride + x * height * sizeof(Lane) + 64 * i);
}

typedef struct {
    const Lane *samples;
    ptrdiff_t pitch;
} Window;

static __attribute__((noinline)) void copy_window(Plane plane, int x, int y, int width, int height, Lane *out) {
    int begin = clamp(-x, 0, width), end = clamp(plane.width - x, begin, width);
    for (int j = 0; j < height; j++, out += width) {
        const Lane *row = fixed_at(plane, 0, clamp(y + j, 0, plane.height - 1));
        for (int i = 0; i < begin; i++) out[i] = row[0];
        if (begin < end) memcpy(out + begin, row + x + begin, (end - begin) * sizeof(Lane));
        for (int i = end; i < width; i++) out[i] = row[plane.width - 1];
    }
}

/* Part of a plane: in place if it lies inside, and otherwise in `spare`, with the border repeated. */
INLINE Window window_of(Plane plane, int x, int y, int width, int height, Lane *spare) {
    if (x >= 0 && y >= 0 && x + width <= plane.width && y + height <= plane.height)
        return (Window){fixed_at(plane, x, y), plane.width};
    copy_window(plane, x, y, width, height, spare);
    return (Window){spare, width};
}
