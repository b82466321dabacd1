/* A block's quantised coefficients (formats/mixture.md, 8.4): the trellis, and the contexts of the levels. */
#ifndef NRQ_MIXTURE_LEVELS_H
#define NRQ_MIXTURE_LEVELS_H

#include "blocks.h"

enum {
    STATES = 8,
    END = 0,           /* the symbol after the last level that is not zero; a level k is the symbol k + 1 */
    ESCAPE_LEVEL = 14, /* and above share one symbol */
    MAX_LEVEL = 16383,
    MEAN_CAP = 63,             /* on what one level adds to the running mean, which is held in 1/256 */
    MAX_MEAN = 256 * MEAN_CAP, /* no seed is above this either */
    MEAN_BUCKETS = 20,
    ZONE_CONTEXTS = MEAN_BUCKETS * 4,
    LEVEL_CONTEXTS = 70 * ZONE_CONTEXTS,
    LEVEL_SYMBOLS = 16,
    LEVEL_PRECISION = 15,
    SIGNS_AT_ONCE = 16,
    MAX_ESCAPE_BITS = 15,
};

/* The levels that are not zero. */
typedef struct {
    int count;
    int16_t places[MAX_CODED];    /* in the scan, rising */
    int16_t multiples[MAX_CODED]; /* of the step, with their signs */
} Levels;

static inline void copy_levels(Levels *to, const Levels *from) {
    to->count = from->count;
    memcpy(to->places, from->places, from->count * sizeof *from->places);
    memcpy(to->multiples, from->multiples, from->count * sizeof *from->multiples);
}

ALWAYS_INLINE int level_of(int multiple) { return (abs(multiple) + 1) >> 1; }

/* A level k stands for 2k steps in an even state, and for 2k - 1 in an odd one. Its parity picks the next state. */
ALWAYS_INLINE int next_state(int state, int level) {
    static const uint8_t NEXT[2][STATES] = {{0, 5, 1, 6, 2, 4, 3, 7}, {2, 7, 3, 4, 0, 6, 1, 5}};
    /* The compiler folds the table into one constant, from which a shift is quicker than a load. */
    uint64_t packed = 0;
#pragma GCC unroll 16
    for (int i = 0; i < 2 * STATES; i++) packed |= (uint64_t)NEXT[i / STATES][i % STATES] << 4 * i;
    return (int)(packed >> 4 * (state + STATES * (level & 1)) & 7);
}

/* The scan is cut into stretches that share their statistics. */
static const int16_t STRETCH_ENDS[] = {1, 2, 3, 5, 8, 12, 20, 32, 64, 128, 256, 512, MAX_CODED};

/* How fast the running mean follows the levels in each stretch, in 1/65536. */
static const int16_t STRETCH_RATES[] = {22938, 22938, 22938, 16384, 14418, 13107, 10486,
                                        7864,  6554,  4588,  3932,  3277,  2621};

/* A zone is one stretch of the blocks of one area. */
static inline int first_zone(Block block) {
    static const int8_t BY_AREA[] = {0, 7, 15, 24, 34, 45, 57};
    return BY_AREA[floor_log2(coded_area(block)) - 4];
}

/* What a level has above ESCAPE_LEVEL is an exponential Golomb code, of this order. */
ALWAYS_INLINE int escape_order(int mean) { return floor_log2(max(mean >> 9, 2)); }

ALWAYS_INLINE int mean_bucket(int mean) { return min((log16(mean + 16) - 64) * 3 >> 4, MEAN_BUCKETS - 1); }

/* Within a zone. */
ALWAYS_INLINE int level_context(int mean, int state, bool after_zero) {
    return mean_bucket(mean) * 4 + (state & 1) * 2 + after_zero;
}

ALWAYS_INLINE int updated_mean(int mean, int level, int rate) {
    return mean + ((min(level, MEAN_CAP) * 256 - mean) * rate >> 16);
}

#endif
