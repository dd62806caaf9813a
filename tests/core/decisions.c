/* The vector direction test against the formula, for every pair of sums that 8-bit pixels can give. */
#define DEPTH 8
#include "vector.h"

#include "dcci.h"

#include <stdio.h>

int main(void) {
    int wrong = 0;
    for (int d1 = 0; d1 <= 9 * PEAK; d1++)
        for (int d2 = 0; d2 <= 9 * PEAK; d2++) {
            bool expected = 100 * (1 + d1) > 115 * (1 + d2) || 100 * (1 + d2) > 115 * (1 + d1);
            Lane blended = blend(splat(d1), splat(d2), splat(0), splat(1000), false)[0];
            wrong += expected ? blended != (d1 > d2 ? 1000 : 0) : blended < 300 || blended > 700;
        }
    printf("direction decisions: %d wrong\n", wrong);
    return wrong != 0;
}

END_OF_VECTOR_CODE
