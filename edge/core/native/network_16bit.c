#define DEPTH 16
#define REFINE refine_16bit
#include "vector.h"

#include "network.h"

END_OF_VECTOR_CODE
