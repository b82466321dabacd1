/* A tile as the modes of `lossless` see it: each channel's samples replaced by their index among its levels. */
#ifndef NRQ_LOSSLESS_TILE_H
#define NRQ_LOSSLESS_TILE_H

#include "coder.h"
#include "common/payload.h"

enum { PIXEL_BITS = 64 };

typedef enum { STORED, FILTERED, MATCHED, SHADED } Mode;
typedef enum { HEADER, FILTERS, CLASSES, SAMPLES, PARTS } Part;

/* The values that a channel's samples may take, in rising order. */
typedef struct {
    int32_t top;
    uint16_t *values; /* room for 2^depth */
} Levels;

struct Plane;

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
    Mode mode;
    bool simd;
    int effort;
    bool (*fit)(struct Plane *plane, int effort, bool simd); /* the encoder's choice of filters; false without memory */
    int64_t bits[PARTS], accounted;
    uint8_t *first_classes; /* NULL, or room for the class of each block of the first channel */
} Tile;

/* Puts the bits coded since the last call down to `part`. */
static inline void account_for(Tile *tile, const Coder *coder, Part part) {
    int64_t now = lossless_tell(coder);
    tile->bits[part] += now - tile->accounted;
    tile->accounted = now;
}

/* Each codes all of a tile's indices, and stops early once the coder is damaged or full. */
nrq_error lossless_code_filtered(Coder *coder, Tile *tile);
nrq_error lossless_code_matched(Coder *coder, Tile *tile); /* MATCHED and SHADED */

/* The whole payload. `levels` has an entry per channel; so has `tolerances`, which is NULL when decoding. */
nrq_error lossless_code_tile(Coder *coder, Tile *tile, int depth, Levels *levels, const int32_t *tolerances);

#endif
