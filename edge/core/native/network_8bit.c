#define DEPTH 8
#define REFINE refine_8bit
#include "vector.h"

#include "network.h"

END_OF_VECTOR_CODE
