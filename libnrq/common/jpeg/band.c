#include "primitives_portable.h"

#include "band_loops.h"

BandKernel *jpeg_band_kernel(bool simd) {
#if NRQ_HAVE_AVX2
    if (simd && has_avx2()) return code_band_avx2;
#elif NRQ_HAVE_SIMD128
    if (TAKES_SIMD128(simd)) return code_band_simd128;
#endif
    (void)simd;
    return code_band;
}
