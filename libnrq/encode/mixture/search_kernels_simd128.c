#include "search_kernels.h"

#if NRQ_HAVE_SIMD128
#include "common/mixture/primitives_simd128.h"

#include "search_loops.h"

void use_simd128_search_kernels(SearchKernels *kernels) { use_search_loops(kernels); }
#endif
