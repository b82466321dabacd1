/* DEFLATE (RFC 1951), so that the library depends on nothing. It accepts the same streams as zlib. */
#ifndef NRQ_INFLATE_H
#define NRQ_INFLATE_H

#include "common/platform.h"

/* The stream must end with its last byte. `*content` is for `free`; after an error it is NULL. */
nrq_error inflate_raw(nrq_bytes stream, nrq_bytes dictionary, size_t limit, uint8_t **content, size_t *size);

#endif
