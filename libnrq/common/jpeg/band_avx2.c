#include "band.h"

#if NRQ_HAVE_AVX2
#include "primitives_avx2.h"

#include "band_loops.h"

nrq_error code_band_avx2(BandCoder *coder, const Band *band) { return code_band(coder, band); }
#endif
