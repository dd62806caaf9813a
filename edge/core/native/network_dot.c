/* A second copy of the 8-bit network, for processors with NEON's dot product, such as the Pi 5's. */
#include "kernels.h"

#ifdef HAS_DOT_PRODUCT
#ifndef __ARM_FEATURE_DOTPROD
#pragma GCC target("arch=armv8.2-a+dotprod")
#endif
#define DEPTH 8
#define DOT_PRODUCT
#define REFINE refine_dot
#include "vector.h"

#include "network.h"
#endif
