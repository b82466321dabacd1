/* Decodes one tile's payloads, after those of the earlier frames that they refer to. */
#ifndef NRQ_TILES_H
#define NRQ_TILES_H

#include "container.h"

typedef struct {
    int x, y, width, height;
} Box;

/* What the frames decoded so far have left for one tile. All zeros is empty. */
typedef struct {
    uint32_t next; /* the frame that the memories are for */
    Memory memories[MAX_GROUPS];
} TileHistory;

Box tile_box(const Frame *frame, uint32_t tile);

/* Fills `pixels` with all of the tile's channels, as stored. `history` may be NULL. */
nrq_error decode_stored(const nrq_decoder *decoder, uint32_t frame, uint32_t tile, Pixels pixels, TileHistory *history);

void forget_tile(TileHistory *history);

#endif
