/* A tile as the modes of `lossless` see it: each channel's samples replaced by their index among its levels. */
#ifndef NRQ_LOSSLESS_TILE_H
#define NRQ_LOSSLESS_TILE_H

#include "coder.h"
#include "cpu.h"

enum { MAX_CHANNELS = 5, MAX_DEPTH = 16, MAX_PIXELS = 1 << 28, PIXEL_BITS = 64 };

typedef enum { STORED, FILTERED, MATCHED, SHADED } Mode;
typedef enum { HEADER, FILTERS, CLASSES, SAMPLES, PARTS } Part;
typedef enum { DONE = 0, DAMAGED = -1, NO_MEMORY = -2, UNSUITED = -3 } Outcome;

typedef struct {
    int64_t bits[PARTS];
    int32_t mode;
} Account;

typedef struct {
    int offset;        /* of its sample within a pixel */
    int32_t top;       /* the highest index, above 0 */
    int32_t tolerance; /* how far an index may be off; only FILTERED uses it */
} Channel;

typedef struct {
    int32_t height, width;
    int stride;        /* samples in a pixel */
    uint16_t *indices; /* height x width x stride: the encoder reads them, the decoder writes them */
    int count;
    Channel channels[MAX_CHANNELS]; /* those that vary, in coding order */
    int effort;
    Account account;
    int64_t accounted;
    uint8_t *first_classes; /* NULL, or room for the class of each block of the first channel */
} Tile;

/* Puts the bits coded since the last call down to `part`. */
static inline void account_for(Tile *tile, const Coder *coder, Part part) {
    int64_t now = lossless_tell(coder);
    tile->account.bits[part] += now - tile->accounted;
    tile->accounted = now;
}

/* Each codes all of a tile's indices, and stops early once the coder is damaged or full. */
Outcome lossless_code_filtered(Coder *coder, Tile *tile);
Outcome lossless_code_matched(Coder *coder, Tile *tile); /* MATCHED and SHADED */

/* `samples` is height x width x channels, each below 2^depth. `levels` has a row of 2^depth per channel, nonzero at the
 * values that samples may take, and `tolerances` an entry per channel. Returns the payload's size, which is above
 * `capacity` if it did not fit, or an Outcome below zero. */
NRQ_EXPORT int64_t nrq_lossless_encode(const uint16_t *samples, int32_t height, int32_t width, int32_t channels,
                                       int32_t depth, const uint8_t *levels, const int32_t *tolerances, int32_t mode,
                                       int32_t effort, uint8_t *payload, size_t capacity);

/* Fills `samples` and returns an Outcome. `account` and `classes` (a byte per 8x8 block) may be NULL. */
NRQ_EXPORT int32_t nrq_lossless_decode(const uint8_t *payload, size_t size, int32_t height, int32_t width,
                                       int32_t channels, int32_t depth, uint16_t *samples, Account *account,
                                       uint8_t *classes);

#endif
