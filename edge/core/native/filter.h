/* Separable filtering with 14-bit weights.

   Filtering down a column is easy to vectorise and filtering along a row is not. So a band of rows is
   transposed, filtered down, and transposed back: one loop serves both axes, any ratio and any channels. */

enum {
    RUN = 2 * STEP,     /* samples weighed at a time */
    BAND = RUN < 32 ? 32 : RUN, /* rows transposed together */
    STRIP = 640,        /* samples across a band, so that it stays in cache */
    PITCH = STRIP + 32, /* not a multiple of the cache's period */
    BLOCK = 16 / sizeof(Lane),
    /* 8-bit lanes start with 7 fraction bits, and each pass drops one. */
    BITS_IN = BY_DEPTH(7, 0),
    BITS_OUT = BY_DEPTH(5, 0),
};

typedef enum { PIXELS_TO_LANES, LANES_TO_LANES, LANES_TO_PIXELS } Passage;

/* A table without taps copies its rows. */
static const Table COPY = {0};

INLINE Four read_run(const char *row, Passage passage) {
    if (passage != PIXELS_TO_LANES) return load_four((const Lane *)row);
    Packed first = in_order(load_pixels((const Pixel *)row)), second = in_order(load_pixels((const Pixel *)row + STEP));
    return (Four){{WIDEN(first, 0, BITS_IN), WIDEN(first, 1, BITS_IN), WIDEN(second, 0, BITS_IN), WIDEN(second, 1, BITS_IN)}};
}

INLINE void write_run(char *row, Four run, Passage passage) {
    if (passage != LANES_TO_PIXELS) return store_four((Lane *)row, run);
    EACH_HALF store_pixels((Pixel *)row + half * STEP, in_order(NARROW(run.val + 2 * half, BITS_OUT)));
}

INLINE Four weigh_run(const char *row, ptrdiff_t stride, const int16_t *weights, int taps, Passage passage) {
    if (!taps) return read_run(row, passage);
    Four sum = {0};
    UNROLLED for (int tap = 0; tap < taps; tap++) {
        Four run = read_run(row + tap * stride, passage);
        Vec weight = splat(weights[tap]);
        UNROLLED for (int i = 0; i < 4; i++) sum.val[i] += BY_DEPTH(times_q15(run.val[i], weight), run.val[i] * weight);
    }
#if DEPTH == 16
    UNROLLED for (int i = 0; i < 4; i++) sum.val[i] = (sum.val[i] + (1 << 13)) >> 14;
#endif
    return sum;
}

/* Each of `count` output rows is a weighted sum of input rows. Strides are in bytes. */
typedef struct {
    const char *in;
    ptrdiff_t in_stride;
    char *out;
    ptrdiff_t out_stride, samples, count;
} Rows;

INLINE void weigh_long_rows(Rows rows, Table table, int taps, Passage passage) {
    const ptrdiff_t in_size = passage == PIXELS_TO_LANES ? sizeof(Pixel) : sizeof(Lane);
    const ptrdiff_t out_size = passage == LANES_TO_PIXELS ? sizeof(Pixel) : sizeof(Lane);
    const char *origin = rows.in - table.origin * rows.in_stride;
    for (ptrdiff_t y = 0; y < rows.count; y++) {
        const char *in = origin + (taps ? table.first[y] : y) * rows.in_stride;
        char *out = rows.out + y * rows.out_stride;
        int16_t weights[MAX_FAST_TAPS]; /* A copy, which no store can alias, so it stays in registers. */
        UNROLLED for (int tap = 0; tap < taps; tap++) weights[tap] = ((const int16_t *)table.weights)[y * taps + tap];
        ptrdiff_t left = rows.samples;
        for (; left >= RUN; left -= RUN, in += RUN * in_size, out += RUN * out_size)
            write_run(out, weigh_run(in, rows.in_stride, weights, taps, passage), passage);
        /* A last, partial run overlaps the one before. */
        if (left) write_run(out + (left - RUN) * out_size, weigh_run(in + (left - RUN) * in_size, rows.in_stride, weights, taps, passage), passage);
    }
}

/* A caller's rows of pixels may be too short for one run. They pass through a buffer. */
static void weigh_short_rows(Rows rows, Table table, Passage passage) {
    Pixel padded[MAX_FAST_TAPS][RUN] = {{0}};
    size_t bytes = rows.samples * sizeof(Pixel);
    for (int y = 0; y < rows.count; y++) {
        const char *in = rows.in + (table.taps ? table.first[y] - table.origin : y) * rows.in_stride;
        const int16_t *weights = table.taps ? (const int16_t *)table.weights + y * table.taps : NULL;
        char *out = rows.out + y * rows.out_stride;
        if (passage == PIXELS_TO_LANES) {
            for (int tap = 0; tap < max(table.taps, 1); tap++) memcpy(padded[tap], in + tap * rows.in_stride, bytes);
            write_run(out, weigh_run((const char *)padded, sizeof *padded, weights, table.taps, PIXELS_TO_LANES), PIXELS_TO_LANES);
        } else {
            write_run((char *)padded, weigh_run(in, rows.in_stride, weights, table.taps, LANES_TO_PIXELS), LANES_TO_PIXELS);
            memcpy(out, padded, bytes);
        }
    }
}

/* The usual numbers of taps each get a loop of their own. */
INLINE void weigh_rows(Rows rows, Table table, Passage passage) {
    if (rows.samples < RUN) weigh_short_rows(rows, table, passage);
    else if (table.taps == 0) weigh_long_rows(rows, table, 0, passage);
    else if (table.taps == 1) weigh_long_rows(rows, table, 1, passage);
    else if (table.taps == 2) weigh_long_rows(rows, table, 2, passage);
    else if (table.taps == 3) weigh_long_rows(rows, table, 3, passage);
    else if (table.taps == 4) weigh_long_rows(rows, table, 4, passage);
    else if (table.taps == 5) weigh_long_rows(rows, table, 5, passage);
    else if (table.taps == 6) weigh_long_rows(rows, table, 6, passage);
    else weigh_long_rows(rows, table, table.taps, passage);
}

INLINE void transpose(const Lane *restrict in, ptrdiff_t in_pitch, Lane *restrict out, ptrdiff_t out_pitch, ptrdiff_t rows, ptrdiff_t columns) {
    for (ptrdiff_t y = 0; y < rows; y += LANES)
        for (ptrdiff_t x = 0; x < columns; x += BLOCK) {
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
static __attribute__((noinline)) void filter_across(Lane *band, Lane *spare, int in_width, int out_width, int channels, Table table) {
    transpose(band, PITCH, spare, BAND, BAND, in_width * channels);
    const ptrdiff_t stride = BAND * sizeof(Lane);
    if (channels == 1)
        weigh_rows((Rows){(char *)spare, stride, (char *)band, stride, BAND, out_width}, table, LANES_TO_LANES);
    else
        weigh_rows((Rows){(char *)spare, stride * channels, (char *)band, stride * channels, BAND * channels, out_width}, table, LANES_TO_LANES);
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
            Rows reading = {(const char *)in, source.stride, (char *)band, stride, span * c, down_first ? height : span_of(rows, height)};
            Rows writing = {(char *)spare, stride, (char *)(row_of(out, y) + x * c), out.stride, width * c, height};
            weigh_rows(reading, down_first ? rows : COPY, PIXELS_TO_LANES);
            filter_across(band, spare, span, width, c, columns);
            weigh_rows(writing, down_first ? COPY : rows, LANES_TO_PIXELS);
        }
    }
    free(band);
    return true;
}
