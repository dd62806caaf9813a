/* A second copy of the kernels that enlarge, even out and tone 8-bit pictures, for desktop processors with AVX-512. */
#ifdef __x86_64__
#define DEPTH 8
#define AVX512
#include "vector.h"

#include "doubling.h"
#include "confine.h"
#include "filter.h"
#include "gains.h"
#include "lookup.h"

const Kernels kernels_avx512 = {.filter_fast = filter_fast,
                                .double_directed = double_directed,
                                .confine_doubled = confine_doubled,
                                .apply_gains = apply_gains,
                                .apply_yuv_gains = apply_yuv_gains,
                                .subtract_light = subtract_light,
                                .look_up_bytes = look_up_bytes};

END_OF_VECTOR_CODE
#endif
