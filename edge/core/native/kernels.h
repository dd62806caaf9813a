/* The row kernels. Each is the twin of the function of the same name in edge/core/definitions.
   They trust their arguments, which module.c has checked, and return false only when out of memory. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Rows of interleaved samples. The stride is in bytes and may be negative. */
typedef struct {
    char *data;
    ptrdiff_t stride;
    int width, height, channels;
} Plane;

/* Output i weighs `taps` samples from first[i] - origin on. `first` never decreases. */
typedef struct {
    const int32_t *first;
    const void *weights;
    int taps, origin;
} Table;

enum { MAX_FAST_TAPS = 16, MAX_CHANNELS = 4 };

/* `left` and `top` place `out` in the whole result. Reads beyond `source` repeat its border. */
typedef struct {
    bool (*filter_fast)(Plane source, Plane out, Table across, Table down, bool down_first);
    bool (*filter_precise)(Plane source, Plane out, Table across, Table down);
    void (*bin_blocks)(Plane source, Plane out);
    bool (*halve)(Plane source, Plane out, int left, int top, const int32_t *weights, int side);
    bool (*double_directed)(Plane source, Plane out, int left, int top, bool sharp, bool crossed);
    void (*remap)(Plane source, Plane out, const int32_t *xs, const int32_t *ys, int fraction_bits);
} Kernels;

extern const Kernels kernels_8bit, kernels_16bit;

/* A shortcut for 8-bit grey, with the bytes that filter_fast gives for bilinear at 2x on the center grid. */
void double_bilinear(Plane source, Plane out, int left, int top);
