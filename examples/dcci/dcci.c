/* x and y count pixels of the doubled image, with a margin that repeats the border. Source pixels lie where both are
   even, and the diagonal pass fills in where both are odd. Those two kinds are "known", and only they are kept. */
#include "dcci.h"

#define KNOWN(x, y) dcci->known[(y) % DCCI_HELD_ROWS][(x) / 2]

enum { MARGIN = 2 * DCCI_REACH };

/* One of the two lines through a new pixel. */
typedef struct {
    int32_t roughness;
    int32_t estimate; /* 16 times a pixel */
} Line;

static int32_t larger(int32_t a, int32_t b) { return a > b ? a : b; }
static int32_t distance(int32_t a, int32_t b) { return a > b ? a - b : b - a; }
static int32_t clamp(int32_t value, int32_t most) { return value < 0 ? 0 : value > most ? most : value; }

/* Rounds half up. C99 leaves the shift of a negative number to the compiler. */
static int32_t shift_rounded(int32_t value, int bits) {
    value += (int32_t)1 << (bits - 1);
    return value < 0 ? ~(~value >> bits) : value >> bits;
}

static Line line_through(const Dcci *dcci, int x, int y, int dx, int dy) {
    Line line = {0, 0};
    for (int i = -1; i <= 1; i++)
        for (int j = -1; j <= 1; j++) {
            /* Nine places: a square around a pixel of the diagonal pass, and a diamond around the others. */
            int u = x + (dx && dy ? 2 * i : i - j), v = y + (dx && dy ? 2 * j : i + j);
            line.roughness += distance(KNOWN(u + dx, v + dy), KNOWN(u - dx, v - dy));
        }
    line.estimate = 9 * ((int32_t)KNOWN(x - dx, y - dy) + KNOWN(x + dx, y + dy)) -
                    ((int32_t)KNOWN(x - 3 * dx, y - 3 * dy) + KNOWN(x + 3 * dx, y + 3 * dy));
    return line;
}

/* About 79000 / total, without a division. */
static int32_t reciprocal(int32_t total) { return larger(larger(600 - total, 150 - (total >> 4)), 20); }

static DcciPixel choose(Line first, Line second) {
    Line smooth = first.roughness > second.roughness ? second : first;
    Line rough = first.roughness > second.roughness ? first : second;
    int32_t gap = rough.roughness - smooth.roughness, total = rough.roughness + smooth.roughness;
    int32_t value = smooth.estimate;
    if (20 * gap <= 3 * smooth.roughness + 3) { /* No edge stands out, so blend. */
#ifdef DCCI_16_BITS
        int shift = total > 32767 ? 8 : total > 2047 ? 4 : 0;
        int32_t weight = 512 - (gap * reciprocal(total >> shift) >> (shift + 5));
        value += shift_rounded((rough.estimate - smooth.estimate) * weight, 10);
#else
        int32_t weight = 16384 - gap * reciprocal(total);
        value += shift_rounded((rough.estimate - smooth.estimate) * weight, 15);
#endif
    }
    return (DcciPixel)clamp(shift_rounded(value, 4), (DcciPixel)-1);
}

static void fill_diagonal(Dcci *dcci, int y) {
    for (int x = MARGIN - 3; x <= MARGIN + 2 * dcci->width + 1; x += 2)
        KNOWN(x, y) = choose(line_through(dcci, x, y, 1, -1), line_through(dcci, x, y, 1, 1));
}

static void write_row(Dcci *dcci, int y) {
    int length = 2 * dcci->width - 1;
    for (int i = 0, x = MARGIN; i < length; i++, x++)
        dcci->out[i] =
            x % 2 == y % 2 ? KNOWN(x, y) : choose(line_through(dcci, x, y, 1, 0), line_through(dcci, x, y, 0, 1));
    dcci->write(dcci->out, length, dcci->context);
}

/* Each row of the source, or of its margin, completes one diagonal row and two output rows. */
static void take(Dcci *dcci, const DcciPixel *row) {
    int y = 2 * dcci->taken++, last = MARGIN + 2 * (dcci->height - 1);
    for (int i = 0; i < dcci->width + 2 * DCCI_REACH; i++)
        KNOWN(2 * i, y) = row[clamp(i - DCCI_REACH, dcci->width - 1)];
    if (y >= 6) fill_diagonal(dcci, y - 3);
    for (int done = y - 6; done <= y - 5; done++)
        if (done >= MARGIN && done <= last) write_row(dcci, done);
}

void dcci_start(Dcci *dcci, int width, int height, DcciWrite *write, void *context) {
    dcci->width = width;
    dcci->height = height;
    dcci->taken = 0;
    dcci->write = write;
    dcci->context = context;
}

void dcci_push(Dcci *dcci, const DcciPixel *row) {
    while (dcci->taken < DCCI_REACH) take(dcci, row);
    take(dcci, row);
    if (dcci->taken == DCCI_REACH + dcci->height)
        for (int i = 0; i < DCCI_REACH; i++) take(dcci, row);
}
