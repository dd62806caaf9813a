/* The filters that the sharp method puts around DCCI. */

/* (-1, 18, -1) / 16 on both axes, arranged so that no sum outgrows a lane. */
INLINE void sharpen(const Pixel *above, const Pixel *row, const Pixel *below, Pixel *out, int begin, int end, int c) {
    for (int x = begin; x < end; x += STEP) {
        Vec result[2];
        EACH_HALF {
            Vec middle = widen(row + x, half);
            Vec sides = widen_sum(row + x - c, row + x + c, half) + widen_sum(above + x, below + x, half);
            Vec corners = widen_sum(above + x - c, above + x + c, half) + widen_sum(below + x - c, below + x + c, half);
            Vec peak = (middle << 2) - sides;
            result[half] = (middle << 4) + peak + ((peak - sides + corners) >> 4);
        }
        store_pixels(out + x, NARROW(result[0], result[1], 4));
    }
}

/* 16 times the two rows that lie either side of the middle one of five. */
INLINE void shift_vertically(const Pixel *const rows[5], Lane *upper, Lane *lower, int begin, int end) {
    for (int x = begin; x < end; x += STEP) {
        Vec above[2], below[2];
        EACH_HALF above[half] = midpoint(rows, x, half), below[half] = midpoint(rows + 1, x, half);
        EACH_HALF store_lanes(upper + x, half, above[half]);
        EACH_HALF store_lanes(lower + x, half, below[half]);
    }
}

/* Twice the cubic midpoint. */
INLINE Vec lane_midpoint(Vec a, Vec b, Vec c, Vec d) { return b + c + ((b + c - a - d) >> 3); }

/* Shift horizontally, then lift each 2x2 block until its mean is the source pixel.
   Both arrays are indexed by row within the block, then by even or odd column. */
INLINE void finish_blocks(Lane shifted[2][2][ROW], const Pixel *source, Pixel out[2][2][ROW], int begin, int end, int c) {
    for (int x = begin; x < end; x += STEP) {
        Vec block[2][2][2];
        EACH_HALF {
            Vec twice_mean = {0};
            UNROLLED for (int row = 0; row < 2; row++) {
                const Lane *even = shifted[row][0] + x, *odd = shifted[row][1] + x;
                Vec before = load_lanes(odd - c, half), own = load_lanes(even, half), after = load_lanes(odd, half);
                block[row][0][half] = lane_midpoint(load_lanes(even - c, half), before, own, after);
                block[row][1][half] = lane_midpoint(before, own, after, load_lanes(even + c, half));
                twice_mean += (block[row][0][half] + block[row][1][half]) >> 1;
            }
            Vec lift = (widen(source + x, half) << 5) - (twice_mean >> 1);
            UNROLLED for (int i = 0; i < 4; i++) block[i / 2][i % 2][half] += lift;
        }
        UNROLLED for (int i = 0; i < 4; i++)
            store_pixels(out[i / 2][i % 2] + x, NARROW(block[i / 2][i % 2][0], block[i / 2][i % 2][1], 5));
    }
}
