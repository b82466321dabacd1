/* Finds where a few pixels have been seen before. Pixels are known by 32-bit keys, and only surprising ones are listed.
 */
#ifndef NRQ_LOSSLESS_INDEX_H
#define NRQ_LOSSLESS_INDEX_H

#include "common/lossless/canvas.h"

typedef uint32_t Key; /* the pixel itself where that fits; else its hash */

typedef struct {
    Key *keys; /* NULL if the source is not searched */
    int32_t width, height;
} KeyPlane;

/* What is looked up at a pixel: a square from it, as suits glyphs, or now and then a run, as suits noise. */
typedef enum { SQUARE, RUN, WINDOWS } Window;
enum { SQUARE_SIDE = 4, RUN_LENGTH = 12, RUN_RARITY_BITS = 4 };

typedef struct {
    uint32_t hash;
    int32_t earlier; /* the next entry of its bucket; 0 ends it */
    uint16_t x, y;
    uint8_t source;
} Entry;

typedef struct {
    KeyPlane planes[SOURCES];
    int bucket_bits;
    int32_t *buckets;
    Entry *entries; /* from 1 */
    int32_t count, room;
} Index;

/* Each is false without memory. An index starts as zeros, and is to be closed either way. */
bool lossless_open_index(Index *index, int32_t room);
bool lossless_key_source(Index *index, const Source *sources, int number, const Layout *layout);
bool lossless_key_tile(Index *index, const uint16_t *samples, const Layout *layout);
void lossless_close_index(Index *index);

/* Whether the pixel, which has neighbours to its left and above, fails to go on as they do. */
ALWAYS_INLINE bool is_surprise(const Key *key, ptrdiff_t width) {
    return *key != (key[-width] == key[-width - 1] ? key[-1] : key[-width]);
}

/* 0 where there is no such window. */
ALWAYS_INLINE uint32_t window_hash(const KeyPlane *plane, Window window, int32_t x, int32_t y) {
    const Key *key = plane->keys + (ptrdiff_t)y * plane->width + x;
    int width = window == RUN ? RUN_LENGTH : SQUARE_SIDE, height = window == RUN ? 1 : SQUARE_SIDE;
    if (x + width > plane->width || y + height > plane->height) return 0;
    if (window == RUN && ((uint64_t)key[0] << 32 | key[1]) * MULTIPLIER >> (64 - RUN_RARITY_BITS)) return 0;
    uint64_t hash = window;
    for (int row = 0; row < height; row++, key += plane->width)
        for (int i = 0; i < width; i += 2)
            hash = ((hash ^ hash >> 29) + ((uint64_t)key[i + 1] << 32 | key[i])) * MULTIPLIER;
    return (uint32_t)(hash >> 32) | 1;
}

ALWAYS_INLINE int32_t *bucket_of(const Index *index, uint32_t hash) {
    return &index->buckets[hash >> (32 - index->bucket_bits)];
}

ALWAYS_INLINE void add_entry(Index *index, uint32_t hash, int source, int32_t x, int32_t y) {
    if (!hash || index->count == index->room) return;
    int32_t *bucket = bucket_of(index, hash);
    index->entries[++index->count] = (Entry){hash, *bucket, (uint16_t)x, (uint16_t)y, (uint8_t)source};
    *bucket = index->count;
}

#endif
