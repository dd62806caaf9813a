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

/* Output i weighs `taps` samples from first[i] - origin on. `first` never decreases.
   With `near`, the output is held to the range of its taps from near[i][0] to near[i][1]. */
typedef struct {
    const int32_t *first;
    const void *weights;
    int taps, origin;
    const int32_t (*near)[2];
} Table;

enum { MAX_FAST_TAPS = 16, MAX_CHANNELS = 4, MAX_SMOOTHING_STEP = 4 };

typedef struct {
    bool sharp, crossed, confined;
} Doubling;

/* Merging works on fixed-point planes that are made of whole cells. A block is half a cell. */
enum { BLOCK_SIDE = 8, CELL_WIDTH = 16, PHASE_BITS = 6, MOVE_STEPS = 5, MATCH_SUMS = 6, BLOCK_STATISTICS = 15 };

/* Whole cells. `right` and `bottom` lie just outside. */
typedef struct {
    int left, top, right, bottom;
} Box;

/* Where each block lies in the past, in steps of PHASE_BITS. */
typedef struct {
    const int32_t *xs, *ys;
} Vectors;

typedef struct {
    int32_t columns, rows, flicker;
    int32_t ceiling, usual_trust, point, quad, spread, wide, ramp, texture, aliasing, pull, smoothing;
} Tolerances;

/* What merge_means reads and writes. `noise` has an entry for each block. */
typedef struct {
    Plane current, past, trust, means, kept, reach;
    Vectors vectors;
    const int32_t *noise;
    Tolerances allowed;
} Merge;

/* As definitions/gains.py describes them. A table with one row for all has a pitch of 0. */
enum { LEAST_GAINS_WIDTH = 32, LIGHT_LEVELS = 1 << 16, BEND_SEGMENTS = 16, BEND_STEPS = 512 };
typedef struct {
    const void *excess;
    ptrdiff_t pitch;
} Gains;
typedef struct {
    int8_t starts[BEND_SEGMENTS], rises[BEND_SEGMENTS];
} Bend;
typedef struct {
    int black, white, offset, peak;
    const Bend *bends; /* Two, or NULL. */
} GainCurve;
typedef struct {
    int red, blue, red_of_v, green_of_u, green_of_v, blue_of_u, u_of_blue, v_of_red;
} YuvWeights;

/* `left` and `top` place `out` in the whole result. Reads beyond `source` repeat its border. */
typedef struct {
    /* With `doubling`, this is double_and_filter. */
    bool (*filter_fast)(Plane source, Plane out, Table across, Table down, bool down_first, const Doubling *doubling);
    bool (*filter_precise)(Plane source, Plane out, Table across, Table down);
    void (*bin_blocks)(Plane source, Plane out);
    bool (*halve)(Plane source, Plane out, int left, int top, const int32_t *weights, int side);
    bool (*double_directed)(Plane source, Plane out, int left, int top, bool sharp, bool crossed);
    void (*confine_doubled)(Plane source, Plane out, int left, int top, bool centred);
    void (*remap)(Plane source, Plane out, const int32_t *xs, const int32_t *ys, int fraction_bits);
    void (*halve_fixed)(Plane source, Plane out, Box box);
    void (*move_blocks)(Plane source, Plane out, Box box, Vectors vectors, const int16_t *weights);
    void (*move_doubled)(Plane source, Plane out, Plane halved, Box box, Vectors vectors, const int16_t *weights);
    void (*match_blocks)(Plane past, Plane current, Box box, Vectors vectors, int scale, int32_t *sums);
    bool (*refine_vectors)(const int32_t *sums, int32_t *xs, int32_t *ys, int columns, int rows, int least);
    void (*measure_blocks)(Plane current, Plane past, const int32_t *blocks, const int32_t *trust, int count,
                           int64_t *out);
    void (*widen)(Plane pixels, Plane out);
    bool (*merge_means)(const Merge *merge, Box box);
    void (*smooth_means)(Plane means, Plane reach, Plane pixels, Box box, bool unrounded);
    void (*merge_detail)(Plane means, Plane kept, Plane doubled, Plane pixels, Box box, bool alone, bool again,
                         const int16_t *slopes);
    void (*add_detail)(Plane detail, Plane out);
    void (*smooth_chroma)(Plane source, Plane out, Plane guide, int step, int threshold);
    void (*apply_gains)(Plane source, Plane out, Gains gains, GainCurve curve);
    void (*apply_yuv_gains)(const Plane source[3], const Plane out[3], const Gains gains[4], GainCurve curve,
                            YuvWeights weights);
    void (*subtract_light)(Plane source, Plane out, const uint16_t *dark, const uint16_t *light, const void *levels);
    void (*look_up_bytes)(Plane source, Plane out, const uint8_t *entries); /* For 8 bits only. */
} Kernels;

extern const Kernels kernels_8bit, kernels_16bit, kernels_avx512;

/* A shortcut for 8-bit grey, with the bytes that filter_fast gives for bilinear at 2x on the center grid. */
void double_bilinear(Plane source, Plane out, int left, int top);

/* A tone curve's table, for a source that is `deep` or has 8 bits. Gains have TONE_BITS fraction bits. */
typedef struct {
    const void *entries;
    int last;
    bool deep;
} Curve;

enum { TONE_BITS = 10, SLOPES = 256 };

/* For a deep source. */
void look_up(Plane source, Plane out, Curve curve, bool deep_out);
void tone_chroma(const Plane source[2], const Plane out[2], Plane luma, Curve curve, int across, int down);
void tone_rgb(Plane source, Plane out, Curve curve);

enum { NETWORK_OUTPUTS = 28, NETWORK_COLUMNS = 110 };

/* The last two are for 8 bits. refine_dot is there where HAS_DOT_PRODUCT is defined and true. */
typedef bool Refine(Plane source, Plane out, int left, int top, const int32_t *network);
Refine refine_8bit, refine_16bit, refine_dot, refine_avx512;

#if defined(__aarch64__) && defined(__ARM_FEATURE_DOTPROD)
#define HAS_DOT_PRODUCT true
#elif defined(__aarch64__) && defined(__linux__) && !defined(__clang__)
#include <sys/auxv.h>
#define HAS_DOT_PRODUCT (getauxval(AT_HWCAP) & HWCAP_ASIMDDP)
#endif
