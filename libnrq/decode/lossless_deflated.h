#ifndef NRQ_LOSSLESS_DEFLATED_H
#define NRQ_LOSSLESS_DEFLATED_H

#include "common/payload.h"

enum { DEFLATED_MARK = 0xFF }; /* a first byte that no range-coded payload has */

/* Fills `samples`, which are packed, from what follows the mark. */
nrq_error lossless_inflate(nrq_bytes stream, const Layout *layout, uint16_t *samples);

#endif
