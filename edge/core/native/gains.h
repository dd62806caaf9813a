/* Takes a dark frame's light off a picture, and gives each sample a gain of its own. */
enum { GAIN_FRACTION = 3 };

typedef struct {
    Vec starts, rises;
} BendLanes;

/* A GainCurve in lanes, with fraction bits. */
typedef struct {
    Vec black, span, offset, peak;
    BendLanes bends[2];
    int segment_bits; /* 0 without bends. */
} CurveLanes;

INLINE CurveLanes curve_lanes(GainCurve curve, bool is_bent) {
    Vec black = splat(curve.black << GAIN_FRACTION);
    CurveLanes lanes = {.black = black,
                        .span = splat(curve.white << GAIN_FRACTION) - black,
                        .offset = splat(curve.offset << GAIN_FRACTION),
                        .peak = splat(curve.peak << GAIN_FRACTION)};
    if (!is_bent) return lanes;
    lanes.segment_bits = __builtin_ctz(((BY_DEPTH(PEAK, curve.peak) + 1) << GAIN_FRACTION) / BEND_SEGMENTS);
    UNROLL (i, 2) lanes.bends[i] = (BendLanes){byte_table(curve.bends[i].starts), byte_table(curve.bends[i].rises)};
    return lanes;
}

/* It works in the top byte of each lane, where a table's entries keep their signs. */
INLINE Vec bent(Vec level, BendLanes bend, int segment_bits) {
    enum { BELOW_TOP = 8 * sizeof(Lane) - 8 };
    Vec segment = level << (BELOW_TOP - segment_bits) | splat((1 << BELOW_TOP) - 1);
    Vec within = (level & splat((1 << segment_bits) - 1)) << (15 - segment_bits);
    Vec moved = bytes_at(bend.starts, segment) + times_q15(bytes_at(bend.rises, segment), within);
    return level + (moved >> (BELOW_TOP - segment_bits + __builtin_ctz(BEND_STEPS / BEND_SEGMENTS)));
}

INLINE Vec change_of_power(Vec above, Vec excess, const CurveLanes *lanes) {
    Vec lifted = above + lesser(above + above, lanes->offset);
    return lesser(times_q15(lifted << 3, excess), lanes->span - above);
}

INLINE Vec change(Vec level, Vec excess, const CurveLanes *lanes) {
    Vec above = lesser(greater(level - lanes->black, splat(0)), lanes->span);
    if (!lanes->segment_bits) return change_of_power(above, excess, lanes);
    Vec before = lesser(greater(bent(above, lanes->bends[0], lanes->segment_bits), splat(0)), lanes->span);
    Vec after = greater(before + change_of_power(before, excess, lanes), splat(0));
    return (lesser(bent(after, lanes->bends[1], lanes->segment_bits), lanes->span) - above) & (Vec)(after != before);
}

/* Count x over a row that has at least one step. The last step may overlap the one before. */
#define EACH_STEP(x, count) for (ptrdiff_t next = 0, x; x = min(next, (count)-STEP), next < (count); next += STEP)

INLINE const Lane *gains_row(Gains gains, int y) { return (const Lane *)gains.excess + y * gains.pitch; }

INLINE void apply_gains_as(Plane source, Plane out, Gains gains, GainCurve curve, bool is_bent) {
    CurveLanes lanes = curve_lanes(curve, is_bent);
    for (int y = 0; y < out.height; y++) {
        const Pixel *from = row_of(source, y);
        const Lane *excess = gains_row(gains, y);
        Pixel *to = row_of(out, y);
        EACH_STEP(x, out.width * out.channels) {
            Packed pixels = for_order(load_pixels(from + x));
            Vec levels[2];
            UNROLL (half, 2) {
                levels[half] = WIDEN(pixels, half, GAIN_FRACTION);
                levels[half] += change(levels[half], load_lanes(excess + x, half), &lanes);
            }
            store_pixels(to + x, in_order(NARROW(levels, GAIN_FRACTION)));
        }
    }
}

SCHEDULED static void apply_gains(Plane source, Plane out, Gains gains, GainCurve curve) {
    curve.bends ? apply_gains_as(source, out, gains, curve, true) : apply_gains_as(source, out, gains, curve, false);
}

/* Of red, green and blue. */
INLINE Vec luma_of(const Vec colors[3], const YuvWeights *weights) {
    return colors[1] + times_q15(colors[0] - colors[1], splat(weights->red)) +
           times_q15(colors[2] - colors[1], splat(weights->blue));
}

/* Changes u and v, and returns what their blocks' luma gains beyond its own change. */
INLINE Vec recolor(Vec luma, Vec *u, Vec *v, const Vec excess[3], const CurveLanes *lanes, const YuvWeights *weights) {
    Vec neutral = (lanes->peak + (1 << GAIN_FRACTION)) >> 1, blue = (*u - neutral) << 1, red = (*v - neutral) << 1;
    Vec colors[3] = {luma + times_q15(red, splat(weights->red_of_v)),
                     luma - times_q15(blue, splat(weights->green_of_u)) - times_q15(red, splat(weights->green_of_v)),
                     luma + times_q15(blue, splat(weights->blue_of_u))};
    UNROLL (i, 3) colors[i] = change(colors[i], excess[i], lanes);
    Vec brighter = luma_of(colors, weights);
    *u = lesser(*u + times_q15(colors[2] - brighter, splat(weights->u_of_blue)), lanes->peak);
    *v = lesser(*v + times_q15(colors[0] - brighter, splat(weights->v_of_red)), lanes->peak);
    return brighter - change(luma, luma_of(excess, weights), lanes);
}

INLINE void apply_yuv_gains_as(const Plane source[3], const Plane out[3], const Gains gains[4], GainCurve curve,
                               YuvWeights weights, bool is_bent) {
    CurveLanes lanes = curve_lanes(curve, is_bent);
    for (int y = 0; y < out[1].height; y++) {
        const Pixel *from[4];
        Pixel *to[4];
        const Lane *own[2], *of_color[3];
        UNROLL (i, 2) {
            from[i] = row_of(source[0], 2 * y + i), from[2 + i] = row_of(source[1 + i], y);
            to[i] = row_of(out[0], 2 * y + i), to[2 + i] = row_of(out[1 + i], y);
            own[i] = gains_row(gains[0], 2 * y + i);
        }
        UNROLL (i, 3) of_color[i] = gains_row(gains[1 + i], y);
        EACH_STEP(x, out[1].width) {
            Vec luma[2][4], chroma[2][2]; /* A row of luma is both halves of its even pixels, then of its odd. */
            UNROLL (i, 2) {
                widen_by_parity(from[i] + 2 * x, luma[i]);
                UNROLL (k, 4) luma[i][k] = luma[i][k] BY_DEPTH(>> (7 - GAIN_FRACTION), << GAIN_FRACTION);
                Packed pixels = for_order(load_pixels(from[2 + i] + x));
                UNROLL (half, 2) chroma[i][half] = WIDEN(pixels, half, GAIN_FRACTION);
            }
            UNROLL (half, 2) {
                Vec mean = (luma[0][half] + luma[0][2 + half] + luma[1][half] + luma[1][2 + half]) >> 2, excess[3];
                UNROLL (i, 3) excess[i] = load_lanes(of_color[i] + x, half);
                Vec shared = recolor(mean, &chroma[0][half], &chroma[1][half], excess, &lanes, &weights);
                UNROLL (i, 2) {
                    load_parted(own[i] + 2 * x + half * STEP, excess);
                    UNROLL (odd, 2) {
                        Vec *level = &luma[i][2 * odd + half];
                        *level = lesser(*level + shared + change(*level, excess[odd], &lanes), lanes.peak);
                    }
                }
            }
            UNROLL (i, 2) {
                store_woven(to[i] + 2 * x, in_order(NARROW(luma[i], GAIN_FRACTION)),
                            in_order(NARROW(luma[i] + 2, GAIN_FRACTION)));
                store_pixels(to[2 + i] + x, in_order(NARROW(chroma[i], GAIN_FRACTION)));
            }
        }
    }
}

SCHEDULED static void apply_yuv_gains(const Plane source[3], const Plane out[3], const Gains gains[4], GainCurve curve,
                                      YuvWeights weights) {
    if (curve.bends) apply_yuv_gains_as(source, out, gains, curve, weights, true);
    else apply_yuv_gains_as(source, out, gains, curve, weights, false);
}

static void subtract_light(Plane source, Plane out, const uint16_t *dark, const uint16_t *light, const void *levels) {
    for (int y = 0, count = out.width * out.channels; y < out.height; y++, dark += count) {
        const Pixel *from = row_of(source, y);
        Pixel *to = row_of(out, y);
        UNROLL (x, count) {
            int rest = light[from[x]] - dark[x];
            to[x] = ((const Pixel *)levels)[rest & ~(rest >> 31)]; /* A branch would be a toss-up in the shadows. */
        }
    }
}
