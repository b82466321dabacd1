#include "common/platform.h"

#if NRQ_HAVE_SIMD128
#include "common/simd128.h"

#include "scan_loops.h"

void scan_simd128(Plane *plane, Coder *coder, ResidualModels *residuals) { scan(plane, coder, residuals); }
#endif
