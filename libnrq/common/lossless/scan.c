#include "scan_loops.h"

void lossless_start_residuals(ResidualModels *residuals) {
    for (int context = 0; context < SCALE_CONTEXTS; context++) {
        int level = context < FINE_LEVELS ? context : FINE_LEVELS - 4 + context % 4;
        TokenModel *phases = residuals->models[context];
        lossless_start_model(&phases[0], (4 + level % 4) << level / 4, 14);
        for (int phase = 1; phase < PHASES; phase++) phases[phase] = phases[0];
    }
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static void scan_avx2(Plane *plane, Coder *coder, ResidualModels *residuals) { scan(plane, coder, residuals); }
#endif

static void scan_portable(Plane *plane, Coder *coder, ResidualModels *residuals) { scan(plane, coder, residuals); }

ScanKernel *lossless_scan_kernel(bool simd) {
#if NRQ_HAVE_AVX2
    if (simd && has_avx2()) return scan_avx2;
#elif NRQ_HAVE_SIMD128
    if (TAKES_SIMD128(simd)) return scan_simd128;
#endif
    (void)simd;
    return scan_portable;
}
