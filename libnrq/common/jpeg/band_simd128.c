#include "band.h"

#if NRQ_HAVE_SIMD128
#include "primitives_simd128.h"

#include "band_loops.h"

nrq_error code_band_simd128(BandCoder *coder, const Band *band) { return code_band(coder, band); }
#endif
