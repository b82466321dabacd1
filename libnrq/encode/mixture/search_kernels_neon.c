#include "search_kernels.h"

#if NRQ_HAVE_NEON
#include "common/mixture/primitives_simd128.h"

#include "search_loops.h"

void use_neon_search_kernels(SearchKernels *kernels) {
    use_search_loops(kernels);
    kernels->quantise = quantise_neon;
}
#endif
