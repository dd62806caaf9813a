#define DEPTH 8
#include "vector.h"

#include "bilinear.h"
#include "binning.h"
#include "doubling.h"
#include "filter.h"
#include "precise.h"
#include "remap.h"

const Kernels kernels_8bit = {filter_fast, filter_precise, bin_blocks, halve, double_directed, remap};

END_OF_VECTOR_CODE
