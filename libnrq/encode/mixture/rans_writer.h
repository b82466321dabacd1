/* Writes the stream that common/mixture/rans.h reads. The last symbol must go in first, so all wait until the end. */
#ifndef NRQ_MIXTURE_RANS_WRITER_H
#define NRQ_MIXTURE_RANS_WRITER_H

#include "common/mixture/rans.h"

/* `share` slots from `start`, out of 2^`precision`. */
typedef struct {
    uint16_t start, share, precision;
} RansSymbol;

/* Starts as zeros. */
typedef struct {
    RansSymbol *symbols; /* for the owner to free */
    size_t count, room;
    bool failed; /* for want of memory */
} RansWriter;

void rans_put(RansWriter *writer, int start, int share, int precision);

static inline void rans_put_bits(RansWriter *writer, int count, uint32_t bits) {
    rans_put(writer, (int)(bits & ((1u << count) - 1)), 1, count);
}

/* Returns the stream's length, or -1 if it does not fit. */
int64_t rans_finish(const RansWriter *writer, uint8_t *stream, int64_t capacity);

#endif
