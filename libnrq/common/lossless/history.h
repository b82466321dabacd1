/* What a `lossless` payload leaves for the next frame (formats/lossless.md, "The memory"). */
#ifndef NRQ_LOSSLESS_HISTORY_H
#define NRQ_LOSSLESS_HISTORY_H

#include "common/references.h"

enum { EARLIER_PICTURES = 4 };

/* The values that a channel's samples may take, in rising order. */
typedef struct {
    int32_t top;
    uint16_t *values; /* room for 2^depth */
} Levels;

/* One mode's adaptive models. They hold no pointers, so that an encoder can work on a copy. */
typedef struct {
    void *models;
    size_t size;
} Learnt;

typedef enum { LEARNT_MATCHED, LEARNT_SHADED, LEARNT_INDEXED, LEARNT_LZW, LEARNERS } Learner;

typedef struct {
    int32_t width, height;
    Pixels pixels; /* packed */
} Picture;

typedef struct {
    int32_t channels, depth;
    int32_t count;
    Picture pictures[EARLIER_PICTURES]; /* the latest first */
    Levels levels[MAX_CHANNELS];
    Learnt learnt[LEARNERS];
    uint16_t values[]; /* of the levels */
} History;

/* Whether there is a picture of that age, and of the tile's size. `history` may be NULL. */
static inline bool holds_like(const History *history, int age, const Layout *layout) {
    return history && age < history->count && history->pictures[age].width == layout->width &&
           history->pictures[age].height == layout->height;
}

/* NULL without memory. */
History *lossless_new_history(const Layout *layout);
void lossless_free_history(void *history);

/* A copy with levels and models of its own, and the same pictures. NULL without memory. */
History *lossless_borrow_history(const History *history, const Layout *layout);
void lossless_return_history(History *copy);

/* NULL unless a payload of this layout may continue from `memory`. */
History *lossless_history(const Memory *memory, const Layout *layout);

/* Makes a copy of `pixels` the latest picture. False without memory. */
bool lossless_remember(History *history, const Layout *layout, Pixels pixels);
void lossless_copy_pixels(Pixels to, Pixels from, const Layout *layout);

/* The models so far, or all zeros if there were none of this size. NULL without memory. */
void *lossless_models(Learnt *learnt, size_t size);
bool lossless_copy_models(Learnt *copy, Learnt original); /* false without memory */
void lossless_forget(Learnt learnt[LEARNERS]);

#endif
