/* The stream of levels (formats/mixture.md, 4.1): asymmetric numeral systems, after Duda. Finding a symbol takes no
 * multiplication and no division, so all of a table's entries can be compared at once. */
#ifndef NRQ_MIXTURE_RANS_H
#define NRQ_MIXTURE_RANS_H

#include "common/arithmetic.h"

enum { RANS_PRECISION = 15, RANS_SLOTS = 1 << RANS_PRECISION, RANS_FLOOR_BITS = 31, RANS_WORD = 4 };

typedef struct {
    uint64_t state;
    const uint8_t *next, *end; /* whole words apart */
} RansReader;

ALWAYS_INLINE void rans_refill(RansReader *reader) {
    if (__builtin_expect(reader->state >> RANS_FLOOR_BITS || reader->next == reader->end, 1)) return;
    uint32_t word;
    memcpy(&word, reader->next, sizeof word);
    reader->state = reader->state << 32 | word, reader->next += RANS_WORD;
}

static inline RansReader rans_reader(const uint8_t *stream, size_t size) {
    RansReader reader = {.next = stream + size % RANS_WORD, .end = stream + size};
    for (size_t i = 0; i < size % RANS_WORD; i++) reader.state |= (uint64_t)stream[i] << 8 * i;
    rans_refill(&reader), rans_refill(&reader);
    return reader;
}

ALWAYS_INLINE uint32_t rans_slot(const RansReader *reader) { return reader->state % RANS_SLOTS; }

/* Takes the symbol that owns the slots from `start` to before `end`. */
ALWAYS_INLINE void rans_advance(RansReader *reader, uint32_t start, uint32_t end) {
    reader->state = (end - start) * (reader->state >> RANS_PRECISION) + (rans_slot(reader) - start);
    rans_refill(reader);
}

/* Up to 16 equally likely bits. */
ALWAYS_INLINE uint32_t rans_bits(RansReader *reader, int count) {
    uint32_t bits = (uint32_t)reader->state & ((1u << count) - 1);
    reader->state >>= count;
    rans_refill(reader);
    return bits;
}

#endif
