/* The syntax of a referred block (formats/mixture-references.md, 5 and 7). */
#ifndef NRQ_MIXTURE_MOTION_H
#define NRQ_MIXTURE_MOTION_H

#include "references.h"
#include "vectors.h"

/* What is done to a referred block, once it is fetched. */
typedef enum {
    AS_IT_IS,
    RELIT,         /* its border's mean is made ours */
    WEAK_LEVELS,   /* in the plain DCT, as for a copy */
    STRONG_LEVELS, /* the same, from a higher seed */
    CLASSED,       /* it is the guide of a predicted block, with a slope of 1 */
    TRACED,        /* it guides the indices of a palette */
} Mending;

typedef struct {
    int count;
    Motion motions[MOTION_CANDIDATES];
} MotionCandidates;

static inline bool same_source(Source a, Source b) {
    return a.reference == b.reference && same_vector(a.vector, b.vector);
}
static inline bool same_motion(Motion a, Motion b) { return !memcmp(&a, &b, sizeof a); }

/* Its rank, or the count if it is none of them. */
int find_motion(const MotionCandidates *candidates, Motion motion);

static inline bool is_changed(const MotionCandidates *candidates, Motion motion) {
    return find_motion(candidates, motion) == candidates->count;
}

/* The motions that are cheap here: the neighbours', the frame before's, recent ones and none. */
MotionCandidates motion_candidates(const Tile *tile, Block block);

/* Where a source in `reference` is expected, given a candidate. */
Vector expected_vector(const References *references, Motion candidate, int reference);

Motion code_motion(Coder *coder, const References *references, const MotionCandidates *candidates, Block block,
                   Motion motion);

/* `changed` is whether the luma's motion was none of the candidates. */
Mending code_mending(Coder *coder, const Tile *tile, const Plane *plane, Block block, bool changed, Mending mending);

/* What the running mean of the levels starts from. */
static inline int referred_seed(Mending mending) { return mending == STRONG_LEVELS ? 448 : 112; }

void remember_motion(Plane *plane, Block block, Motion motion);

#endif
