/* Separable filtering with 14-bit weights.

   Filtering down a column is easy to vectorise and filtering along a row is not. So a band of rows is
   transposed, filtered down, and transposed back: one loop serves both axes, any ratio and any channels. */

enum {
    BAND = 32,          /* rows transposed together */
    STRIP = 640,        /* samples across a band, so that it stays in cache */
    PITCH = STRIP + 32, /* room for the last vector to overrun */
    BLOCK = 16 / sizeof(Lane),
    /* 8-bit lanes start with 7 fraction bits, and each pass drops one. */
    BITS_IN = BY_DEPTH(7, 0),
    BITS_OUT = BY_DEPTH(5, 0),
};

typedef enum { PIXELS_TO_LANES, LANES_TO_LANES, LANES_TO_PIXELS } Passage;

/* A table without taps copies its rows. */
static const Table COPY = {0};

INLINE Vec read_row(const char *row, int x, int half, Passage passage) {
    if (passage != PIXELS_TO_LANES) return load_lanes((const Lane *)row + x, half);
    return widen((const Pixel *)row + x, half) << BITS_IN;
}

INLINE void weigh_step(const char *rows, ptrdiff_t stride, const Vec *weights, int taps, char *out, int x,
                       Passage passage) {
    Vec sum[2] = {0};
    UNROLLED for (int tap = 0; tap < max(taps, 1); tap++) EACH_HALF {
        Vec samples = read_row(rows + tap * stride, x, half, passage);
        sum[half] += taps ? BY_DEPTH(times_q15(samples, weights[tap]), samples * weights[tap]) : samples;
    }
    if (DEPTH == 16 && taps) EACH_HALF sum[half] = (sum[half] + (1 << 13)) >> BY_DEPTH(0, 14);
    if (passage == LANES_TO_PIXELS)
        store_pixels((Pixel *)out + x, NARROW(sum[0], sum[1], BITS_OUT));
    else
        EACH_HALF store_lanes((Lane *)out + x, half, sum[half]);
}

/* Rows of at least STEP samples. A last, partial step overlaps the one before. */
INLINE void weigh_long_rows(const char *in, ptrdiff_t in_stride, char *out, ptrdiff_t out_stride, int samples, int rows,
                            Table table, int taps, Passage passage) {
    for (int y = 0; y < rows; y++, out += out_stride) {
        const char *first = in + (taps ? table.first[y] - table.origin : y) * in_stride;
        Vec weights[MAX_FAST_TAPS];
        UNROLLED for (int tap = 0; tap < taps; tap++) weights[tap] = splat(((const int16_t *)table.weights)[y * taps + tap]);
        int x = 0;
        for (; x + 2 * STEP <= samples; x += 2 * STEP) {
            weigh_step(first, in_stride, weights, taps, out, x, passage);
            weigh_step(first, in_stride, weights, taps, out, x + STEP, passage);
        }
        for (; x < samples; x += STEP) weigh_step(first, in_stride, weights, taps, out, min(x, samples - STEP), passage);
    }
}

/* A caller's rows may be too short for one vector. They pass through a buffer. */
static void weigh_short_rows(const char *in, ptrdiff_t in_stride, char *out, ptrdiff_t out_stride, int samples, int rows,
                             Table table, Passage passage) {
    Pixel padded[MAX_FAST_TAPS][STEP] = {{0}};
    for (int y = 0; y < rows; y++, out += out_stride) {
        const char *first = in + (table.taps ? table.first[y] - table.origin : y) * in_stride;
        Vec weights[MAX_FAST_TAPS];
        for (int tap = 0; tap < table.taps; tap++) weights[tap] = splat(((const int16_t *)table.weights)[y * table.taps + tap]);
        if (passage == PIXELS_TO_LANES) {
            for (int tap = 0; tap < max(table.taps, 1); tap++) memcpy(padded[tap], first + tap * in_stride, samples * sizeof(Pixel));
            weigh_step((const char *)padded, sizeof *padded, weights, table.taps, out, 0, PIXELS_TO_LANES);
        } else {
            weigh_step(first, in_stride, weights, table.taps, (char *)padded, 0, LANES_TO_PIXELS);
            memcpy(out, padded, samples * sizeof(Pixel));
        }
    }
}

INLINE void weigh_rows(const void *in, ptrdiff_t in_stride, void *out, ptrdiff_t out_stride, int samples, int rows,
                       Table table, Passage passage) {
#define WITH_TAPS(taps) weigh_long_rows(in, in_stride, out, out_stride, samples, rows, table, taps, passage)
    if (samples < STEP) weigh_short_rows(in, in_stride, out, out_stride, samples, rows, table, passage);
    else if (table.taps == 0) WITH_TAPS(0);
    else if (table.taps == 1) WITH_TAPS(1);
    else if (table.taps == 2) WITH_TAPS(2);
    else if (table.taps == 3) WITH_TAPS(3);
    else if (table.taps == 4) WITH_TAPS(4);
    else if (table.taps == 6) WITH_TAPS(6);
    else WITH_TAPS(table.taps);
#undef WITH_TAPS
}

INLINE void transpose(const Lane *restrict in, int in_pitch, Lane *restrict out, int out_pitch, int rows, int columns) {
    for (int y = 0; y < rows; y += LANES)
        for (int x = 0; x < columns; x += BLOCK) {
            Vec block[BLOCK], zipped[BLOCK];
            UNROLLED for (int i = 0; i < BLOCK; i++) block[i] = load_blocks(in + (y + i) * in_pitch + x, in_pitch);
            UNROLLED for (int round = 1; round < BLOCK; round *= 2) {
                UNROLLED for (int i = 0; i < BLOCK / 2; i++) zip(zipped + 2 * i, block[i], block[i + BLOCK / 2]);
                UNROLLED for (int i = 0; i < BLOCK; i++) block[i] = zipped[i];
            }
            UNROLLED for (int i = 0; i < BLOCK; i++) store_lanes(out + (x + i) * out_pitch + y, 0, block[i]);
        }
}

/* Filter the rows of `band` along their length, into `spare`. Both hold BAND rows of PITCH lanes. */
static void filter_across(Lane *band, Lane *spare, int in_width, int out_width, int channels, Table table) {
    transpose(band, PITCH, spare, BAND, BAND, in_width * channels);
    int column = BAND * channels;
    if (channels == 1)
        weigh_rows(spare, BAND * sizeof(Lane), band, BAND * sizeof(Lane), BAND, out_width, table, LANES_TO_LANES);
    else
        weigh_rows(spare, column * sizeof(Lane), band, column * sizeof(Lane), column, out_width, table, LANES_TO_LANES);
    transpose(band, BAND, spare, PITCH, out_width * channels, BAND);
}

/* The entries from `start` on, counting samples from the first that they read. */
INLINE Table table_from(Table table, int start) {
    return (Table){table.first + start, (const int16_t *)table.weights + (size_t)start * table.taps, table.taps, table.first[start]};
}

INLINE int span_of(Table table, int count) { return table.first[count - 1] + table.taps - table.origin; }

/* How many of at most `count` entries read no more than `span` samples. */
static int entries_within(Table table, int count, int span) {
    int fitting = 1;
    while (fitting < count) {
        int middle = (fitting + count + 1) / 2;
        if (span_of(table, middle) <= span) fitting = middle;
        else count = middle - 1;
    }
    return fitting;
}

static bool filter_fast(Plane source, Plane out, Table across, Table down, bool down_first) {
    const ptrdiff_t stride = PITCH * sizeof(Lane);
    Lane *band = aligned_alloc(64, 2 * BAND * stride);
    if (!band) return false;
    Lane *spare = band + BAND * PITCH;
    int c = source.channels;
    for (int y = 0, height; y < out.height; y += height) {
        Table rows = table_from(down, y);
        height = down_first ? min(BAND, out.height - y) : entries_within(rows, out.height - y, BAND);
        for (int x = 0, width; x < out.width; x += width) {
            Table columns = table_from(across, x);
            width = entries_within(columns, min(out.width - x, STRIP / c), STRIP / c);
            int span = span_of(columns, width);
            const Pixel *in = row_of(source, rows.origin - down.origin) + (columns.origin - across.origin) * c;
            weigh_rows(in, source.stride, band, stride, span * c, down_first ? height : span_of(rows, height),
                       down_first ? rows : COPY, PIXELS_TO_LANES);
            filter_across(band, spare, span, width, c, columns);
            weigh_rows(spare, stride, row_of(out, y) + x * c, out.stride, width * c, height, down_first ? COPY : rows,
                       LANES_TO_PIXELS);
        }
    }
    free(band);
    return true;
}
