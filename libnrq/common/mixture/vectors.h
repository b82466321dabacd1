/* The vectors of copied blocks, which repeat pixels decoded earlier in the tile (formats/mixture.md, 11). */
#ifndef NRQ_MIXTURE_VECTORS_H
#define NRQ_MIXTURE_VECTORS_H

#include "flags.h"

typedef struct {
    int count;
    Vector vectors[VECTOR_CANDIDATES];
} Candidates;

static inline bool same_vector(Vector a, Vector b) { return a.x == b.x && a.y == b.y; }

/* Appends `vector` unless it is zero or already there. Returns the new count. */
static inline int add_vector(Vector *vectors, int count, Vector vector) {
    bool known = same_vector(vector, (Vector){0, 0});
    for (int i = 0; i < count; i++) known |= same_vector(vectors[i], vector);
    if (!known) vectors[count++] = vector;
    return count;
}

/* The vectors that are cheap here: the luma's, the neighbours' and recent ones. */
Candidates vector_candidates(const Plane *plane, Block block);

Vector code_vector(Coder *coder, const Candidates *candidates, Vector vector);

/* Whether all the pixels that the block would copy are decoded. */
bool may_copy(const Tile *tile, const Plane *plane, Block block, Vector vector);

void remember_vector(Plane *plane, Vector vector);

#endif
