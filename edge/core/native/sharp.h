/* The two filters that the sharp method puts around DCCI. */

/* 12 times each pixel, less its four neighbours, over 8. */
INLINE void sharpen(const Pixel *above, const Pixel *row, const Pixel *below, Pixel *out, ptrdiff_t begin,
                    ptrdiff_t end, int c) {
    for (ptrdiff_t x = begin; x < end; x += STEP) {
        Packed middle = load_pixels(row + x);
        Vec result[2];
        UNROLL (half, 2)
            result[half] = scaled_sum(middle, middle, 6, half) -
                           scaled_sum(load_pixels(row + x - c), load_pixels(row + x + c), 1, half) -
                           scaled_sum(load_pixels(above + x), load_pixels(below + x), 1, half);
        store_pixels(out + x, NARROW(result, 3));
    }
}

/* The doubled pixels that surround a row of source pixels. */
typedef struct {
    const Pixel *beside, *vertical[2], *diagonal[2];
} Surround;

/* Each pixel of a 2x2 block is the mean of the four doubled pixels around it, lifted until the block's mean
   is the source pixel. The doubled pixel in the middle belongs to all four, so the lift cancels it. */
INLINE void finish_blocks(Surround around, const Pixel *source, Pixel out[2][2][ROW], ptrdiff_t begin, ptrdiff_t end,
                          int c) {
    for (ptrdiff_t x = begin; x < end; x += STEP) {
        Vec corners[4][2];
        UNROLL (half, 2) {
            Vec lift = WIDEN(load_pixels(source + x), half, 4);
            UNROLL (i, 4) {
                ptrdiff_t side = i % 2 ? x : x - c;
                corners[i][half] =
                    scaled_sum(load_pixels(around.beside + side), load_pixels(around.vertical[i / 2] + x), 1, half) +
                    WIDEN(load_pixels(around.diagonal[i / 2] + side), half, 0);
                lift -= corners[i][half];
            }
            UNROLL (i, 4) corners[i][half] += lift >> 2;
        }
        UNROLL (i, 4) store_pixels(out[i / 2][i % 2] + x, NARROW(corners[i], 2));
    }
}
