/* The pictures that patches come from (formats/lossless.md, "Sources"), all seen through one structure. */
#ifndef NRQ_LOSSLESS_SOURCES_H
#define NRQ_LOSSLESS_SOURCES_H

#include "history.h"

enum { OWN_TILE, FIRST_EARLIER, FIRST_SHEET = FIRST_EARLIER + EARLIER_PICTURES, SOURCES = FIRST_SHEET + MAX_SHEETS };

/* A rectangle of the tile that is like the one `dx`, `dy` further on in a source. */
typedef struct {
    int32_t x, y, width, height;
    int32_t source, dx, dy;
} Patch;

typedef struct {
    int32_t width, height; /* 0 if there is no such source */
    int32_t x, y;          /* where the tile's corner lies in it */
    Pixels pixels;         /* none for OWN_TILE */
    int channels[MAX_CHANNELS];
    uint16_t peak;
} Source;

/* `history` and `sheets` may be NULL. */
void lossless_list_sources(Source sources[SOURCES], const Layout *layout, const History *history, const Sheets *sheets);

/* Reads `count` pixels from (x, y) of the source, as samples side by side. */
void lossless_read_source(const Source *source, int channels, int32_t x, int32_t y, int32_t count, uint16_t *samples);

#endif
