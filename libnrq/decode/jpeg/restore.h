/* Beyond nrq.h: with these two, Python reads a JPEG's metadata without decoding its picture. */
#ifndef NRQ_JPEG_RESTORE_H
#define NRQ_JPEG_RESTORE_H

#include "common/platform.h"

/* The JPEG, with zeros for the bands that are not decoded. */
NRQ_PRIVATE void nrq_jpeg_so_far(const nrq_jpeg *jpeg, nrq_bytes *file);

NRQ_PRIVATE size_t nrq_jpeg_band_start(const nrq_jpeg *jpeg, uint32_t band);

#endif
