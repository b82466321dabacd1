/* The pictures that a payload may copy from (formats/references.md): a codebook's sheets, and earlier frames. */
#ifndef NRQ_REFERENCES_H
#define NRQ_REFERENCES_H

#include "common/payload.h"

enum { MAX_SHEETS = 16, MAX_SHEET_SIDE = 8192 };

/* Its samples are packed: row by row, with channels interleaved. */
typedef struct {
    int32_t width, height, depth;
    int32_t colours, channels; /* any channel past the colours is alpha */
    Pixels pixels;
} Sheet;

typedef struct {
    int32_t count;
    Sheet list[MAX_SHEETS];
} Sheets;

/* Whether a payload may copy from the sheet. */
static inline bool sheet_serves(const Sheet *sheet, const Layout *layout) {
    return sheet->depth == layout->depth &&
           (sheet->colours == layout->colours || (sheet->colours == 1 && layout->colours == 3));
}

enum { COPIED_FROM_REFERENCE = -1 }; /* a block's label in a trace */

enum { OPAQUE_CHANNEL = -1 }; /* every sample is the peak */

/* The channel of a sheet that serves, for one of the payload's. */
static inline int sheet_channel(const Sheet *sheet, const Layout *layout, int channel) {
    int in_frame = layout->first_channel + channel;
    if (in_frame < layout->colours) return sheet->colours == 1 ? 0 : in_frame;
    return sheet->channels > sheet->colours ? sheet->colours : OPAQUE_CHANNEL;
}

/* What a payload leaves for the same part of the same tile in the next frame. All zeros is empty. What a payload
 * leaves if it does not continue from the memory depends on that payload alone. */
typedef struct {
    void *state;
    void (*release)(void *state); /* which also tells whose state it is */
} Memory;

NRQ_PRIVATE void nrq_memory_clear(Memory *memory);

/* NULL if there is no memory, or it is empty, or another method left it. */
static inline void *remembered(const Memory *memory, void (*release)(void *)) {
    return memory && memory->release == release ? memory->state : NULL;
}

#endif
