/* Zeroed memory that starts on a cache line. aligned_alloc is missing on Windows. */
#ifndef NRQ_ALIGNED_H
#define NRQ_ALIGNED_H

#include <stdint.h>
#include <stdlib.h>

enum { CACHE_LINE = 64 };

/* The byte before the result holds its distance from what calloc gave. */
static inline void *allocate_aligned(size_t size) {
    uint8_t *memory = calloc(size + CACHE_LINE, 1);
    if (!memory) return NULL;
    uint8_t distance = (uint8_t)(CACHE_LINE - (uintptr_t)memory % CACHE_LINE);
    memory[distance - 1] = distance;
    return memory + distance;
}

static inline void free_aligned(void *aligned) {
    uint8_t *start = aligned;
    if (start) free(start - start[-1]);
}

#endif
