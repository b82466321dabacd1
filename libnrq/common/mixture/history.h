/* What a payload leaves for the next frame's (formats/mixture-references.md, 1). */
#ifndef NRQ_MIXTURE_HISTORY_H
#define NRQ_MIXTURE_HISTORY_H

#include "flags.h"

/* A finished tile. Several slots may hold the same one. */
typedef struct {
    int slots, number;
    int width, height;
    Plane planes[3];
    void *memory;
} EarlierFrame;

typedef struct {
    Flags flags;
    ReferenceFlags reference_flags;
} LearntFlags;

typedef struct {
    Header header;
    int frames; /* since the last that did not continue, and with it */
    EarlierFrame *slots[SLOTS];
    LearntFlags learnt[2]; /* by the luma and by the chroma */
} History;

/* NULL unless `memory` holds one. */
History *history_in(const Memory *memory);

/* Replaces what `memory` holds with a history of no frames. NULL if there is no memory for it. */
History *start_history(Memory *memory);

/* The flags for the first plane of a bank. `history` is NULL unless the tile continues. */
void start_flags(Coder *coder, const Plane *plane, const History *history);
void keep_flags(History *history, const Plane *plane, const Coder *coder);

/* Takes over the finished tile's planes. False if there is no memory. */
bool keep_frame(History *history, Tile *tile);

#endif
