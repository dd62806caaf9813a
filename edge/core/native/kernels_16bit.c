#define DEPTH 16
#include "vector.h"

#include "binning.h"
#include "chroma.h"
#include "doubling.h"
#include "confine.h"
#include "filter.h"
#include "gains.h"
#include "merging.h"
#include "motion.h"
#include "precise.h"
#include "remap.h"
#include "blockstats.h"

const Kernels kernels_16bit = {filter_fast,     filter_precise,  bin_blocks,    halve,
                               double_directed, confine_doubled, remap,         halve_fixed,
                               move_blocks,     move_doubled,    match_blocks,  refine_vectors,
                               measure_blocks,  widen,           merge_means,   smooth_means,
                               merge_detail,    add_detail,      smooth_chroma, apply_gains,
                               apply_yuv_gains, subtract_light,  NULL};

END_OF_VECTOR_CODE
