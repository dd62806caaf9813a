/* Doubles one raw grey image, in this machine's byte order: dcci WIDTH HEIGHT < in.gray > out.gray */
#include <stdio.h>
#include <stdlib.h>

#include "dcci.h"

static void write_row(const DcciPixel *row, int length, void *file) { fwrite(row, sizeof *row, (size_t)length, file); }

int main(int count, char **words) {
    static Dcci dcci;
    static DcciPixel row[DCCI_MAX_WIDTH];
    int width = count == 3 ? atoi(words[1]) : 0, height = count == 3 ? atoi(words[2]) : 0;
    if (width < 1 || width > DCCI_MAX_WIDTH || height < 1) {
        fprintf(stderr, "usage: dcci WIDTH HEIGHT < in > out, with a width of at most %d\n", DCCI_MAX_WIDTH);
        return 2;
    }
    dcci_start(&dcci, width, height, write_row, stdout);
    for (int y = 0; y < height; y++) {
        if (fread(row, sizeof *row, (size_t)width, stdin) != (size_t)width) {
            fprintf(stderr, "the input ended after %d of %d rows\n", y, height);
            return 1;
        }
        dcci_push(&dcci, row);
    }
    return fflush(stdout) || ferror(stdout);
}
