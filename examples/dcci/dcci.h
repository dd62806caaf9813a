/* Doubles a grey image by DCCI, row by row, with the bytes of edge.dcci. Plain C99: no heap, no floats, no vectors. */
#ifndef DCCI_H
#define DCCI_H

#include <stdint.h>

#ifndef DCCI_MAX_WIDTH
#define DCCI_MAX_WIDTH 640
#endif

#ifdef DCCI_16_BITS
typedef uint16_t DcciPixel;
#else
typedef uint8_t DcciPixel;
#endif

enum { DCCI_REACH = 3, DCCI_HELD_ROWS = 10 };

/* Gets each of the 2 * height - 1 output rows in turn. The next row overwrites it. */
typedef void DcciWrite(const DcciPixel *row, int length, void *context);

typedef struct {
    DcciPixel known[DCCI_HELD_ROWS][DCCI_MAX_WIDTH + 2 * DCCI_REACH];
    DcciPixel out[2 * DCCI_MAX_WIDTH - 1];
    int width, height, taken;
    DcciWrite *write;
    void *context;
} Dcci;

/* Begins an image. The width is from 1 to DCCI_MAX_WIDTH. */
void dcci_start(Dcci *dcci, int width, int height, DcciWrite *write, void *context);

/* Takes the next source row, and writes the output rows that it completes. The last row completes all the rest. */
void dcci_push(Dcci *dcci, const DcciPixel *row);

#endif
