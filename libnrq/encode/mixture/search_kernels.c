#include "common/mixture/primitives_portable.h"

#include "search_loops.h"

SearchKernels search_kernels(bool simd) {
    SearchKernels kernels = {.quantise = quantise_portable};
    use_search_loops(&kernels);
#if NRQ_HAVE_AVX2
    if (simd && has_avx2()) use_avx2_search_kernels(&kernels);
#elif NRQ_HAVE_NEON
    if (simd) use_neon_search_kernels(&kernels);
#endif
    (void)simd;
    return kernels;
}
