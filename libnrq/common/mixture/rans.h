/* The stream of levels (formats/mixture.md, 4.2): asymmetric numeral systems, after Duda. Finding a symbol takes no
 * multiplication and no division, so all of a table's entries can be compared at once. */
#ifndef NRQ_MIXTURE_RANS_H
#define NRQ_MIXTURE_RANS_H

#include "common/arithmetic.h"

enum { RANS_PRECISION = 15, RANS_SLOTS = 1 << RANS_PRECISION, RANS_FLOOR_BITS = 31, RANS_WORD = 4 };

typedef struct {
    uint64_t state;
    const uint8_t *next, *end; /* whole words apart */
} RansReader;

/* These two take and return the state, so that a loop can keep it in a register. */
ALWAYS_INLINE uint64_t rans_refill(RansReader *reader, uint64_t state) {
    if (__builtin_expect(state >> RANS_FLOOR_BITS != 0, 1) || reader->next == reader->end) return state;
    uint32_t word;
    memcpy(&word, reader->next, sizeof word);
    reader->next += RANS_WORD;
    return state << 32 | word;
}

/* Takes the symbol that owns the slots from `start` to before `end`. */
ALWAYS_INLINE uint64_t rans_advance(RansReader *reader, uint64_t state, uint64_t start, uint64_t end) {
    return rans_refill(reader, (end - start) * (state >> RANS_PRECISION) + SETTLED(state % RANS_SLOTS - start));
}

static inline RansReader rans_reader(const uint8_t *stream, size_t size) {
    RansReader reader = {.next = stream + size % RANS_WORD, .end = stream + size};
    for (size_t i = 0; i < size % RANS_WORD; i++) reader.state |= (uint64_t)stream[i] << 8 * i;
    for (int i = 0; i < 2; i++) reader.state = rans_refill(&reader, reader.state);
    return reader;
}

/* Up to 16 equally likely bits. */
ALWAYS_INLINE uint32_t rans_bits(RansReader *reader, int count) {
    uint32_t bits = (uint32_t)reader->state & ((1u << count) - 1);
    reader->state = rans_refill(reader, reader->state >> count);
    return bits;
}

#endif
