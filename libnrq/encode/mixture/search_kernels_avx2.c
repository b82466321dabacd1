#include "search_kernels.h"

#if NRQ_HAVE_AVX2
#include "common/mixture/primitives_avx2.h"

#include "search_loops.h"

void use_avx2_search_kernels(SearchKernels *kernels) {
    use_search_loops(kernels);
    kernels->quantise = quantise_avx2;
}
#endif
