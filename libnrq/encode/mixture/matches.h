/* Finds where else in the tile each part of a root appears, through hash chains over the source. */
#ifndef NRQ_MIXTURE_MATCHES_H
#define NRQ_MIXTURE_MATCHES_H

#include "common/mixture/tile.h"

enum { PROBE = 8, PROBE_MATCHES = 4, CELL_MATCHES = 2 };

/* Three kinds of key: a cell's exact pixels, a probe's exact pixels, and a probe's pattern of light and dark. */
enum { EXACT_CELL, EXACT_PROBE, ROUGH_PROBE, KEY_KINDS, KEYS = 1 << 16 };

typedef struct {
    /* For the current root, best first; a zero vector is no match. */
    Vector by_probe[ROOT / PROBE][ROOT / PROBE][PROBE_MATCHES];
    Vector by_cell[ROOT / CELL][ROOT / CELL][CELL_MATCHES];
    int32_t latest[KEY_KINDS][KEYS]; /* positions are offsets in the plane, plus 1 */
    int32_t earlier[];               /* [position][KEY_KINDS] */
} Matches;

static inline size_t matches_size(const Header *header) {
    return sizeof(Matches) + plane_size(header) * KEY_KINDS * sizeof(int32_t);
}

/* Call it for each root in turn. `reach` is how many links of a chain are followed. */
void find_matches(Matches *matches, const int16_t *source, int stride, Block root, int reach);

#endif
