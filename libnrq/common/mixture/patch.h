/* What the restoration filter makes of one patch of 4x4 pixels (formats/mixture.md, 12). */
#ifndef NRQ_MIXTURE_PATCH_H
#define NRQ_MIXTURE_PATCH_H

#include "common/payload.h"
#include "model.h"

enum { ORIENTATIONS = 9, ACTIVITIES = 5, FULL_STRENGTH = 5, MAX_ROW_PATCHES = MAX_TILE_SIDE / CELL + 1 };

/* The taps as (across, down), in opposite pairs. All enter under the near limit, and the first four once more under
 * the far limit. */
enum { TAP_COUNT = 12, GRADIENTS = 4, GRADIENT_LIMIT = 1023 };
static const int8_t TAPS[TAP_COUNT][2] = {{-1, 0}, {1, 0},  {0, -1}, {0, 1}, {-1, -1}, {1, 1},
                                          {-1, 1}, {1, -1}, {-2, 0}, {2, 0}, {0, -2},  {0, 2}};

typedef struct {
    int16_t x;
    int16_t unit;    /* the local step, shifted down */
    uint8_t shift;   /* which leaves 32 to 64 of the step, where it can */
    uint8_t pattern; /* of the edges between blocks */
} Patch;

/* The patches of one row, with corrections that wait until the next row has read the unfiltered pixels. */
typedef struct {
    int count;
    Patch patches[MAX_ROW_PATCHES];
    int16_t corrections[MAX_ROW_PATCHES][PATCH];
} PatchRow;

static inline Patch patch_of_step(int step) {
    int shift = clamp((step >> 6) - 5, 0, 6);
    return (Patch){.unit = (int16_t)(exp2_q4(step) >> (4 + shift)), .shift = (uint8_t)shift};
}

ALWAYS_INLINE int input_limit(int input, int unit) { return input < TAP_COUNT ? unit - unit / 4 : 3 * unit; }

/* Weights are in 1/128, and this is in 1/32768. */
ALWAYS_INLINE int16_t patch_gain(Patch patch, int strength) {
    return (int16_t)(strength * (256 / FULL_STRENGTH) << patch.shift);
}

/* 0 for none, or the octant of the doubled angle of the gradient, plus 1. */
ALWAYS_INLINE int orientation(const int16_t gradients[GRADIENTS]) {
    /* By the two signs, then by which of the two parts stands out, if either. */
    static const int8_t OCTANTS[4][4] = {{5, 1, 3}, {6, 1, 4}, {7, 2, 3}, {8, 2, 4}};
    int straight = 3 * (gradients[0] - gradients[1]), diagonal = 2 * (gradients[2] - gradients[3]);
    int standing_out = (abs(straight) > 2 * abs(diagonal)) + 2 * (abs(diagonal) > 2 * abs(straight));
    int octant = OCTANTS[2 * (straight < 0) + (diagonal < 0)][standing_out];
    return octant & -(max(abs(straight), abs(diagonal)) > gradients[0] + gradients[1]);
}

ALWAYS_INLINE int patch_class(Patch patch, const int16_t gradients[GRADIENTS]) {
    int sum = gradients[0] + gradients[1], unit = patch.unit;
    int activity = (sum >= 3 * unit) + (sum >= 9 * unit) + (sum >= 27 * unit) + (sum >= 81 * unit);
    return (patch.pattern * ACTIVITIES + activity) * ORIENTATIONS + orientation(gradients);
}

/* Fills in the differences from each pixel to each of its taps, shifted down, and returns the patch's class. */
ALWAYS_INLINE int load_patch(int16_t differences[TAP_COUNT][PATCH], Patch patch, const int16_t *corner, int stride) {
    int16_t window[8][8], centre[PATCH], neighbour[PATCH], gradients[GRADIENTS];
    for (int y = 0; y < 8; y++)
#pragma GCC unroll 1
        for (int x = 0; x < 8; x++) window[y][x] = (int16_t)(corner[(y - 2) * stride + x - 2] >> (patch.shift & 15));
    for (int y = 0; y < 4; y++) memcpy(centre + 4 * y, &window[y + 2][2], 4 * sizeof *centre);
#pragma GCC unroll 12
    for (int tap = 0; tap < TAP_COUNT; tap++) {
        for (int y = 0; y < 4; y++)
            memcpy(neighbour + 4 * y, &window[y + 2 + TAPS[tap][1]][2 + TAPS[tap][0]], 4 * sizeof *centre);
        for (int i = 0; i < PATCH; i++) differences[tap][i] = (int16_t)(neighbour[i] - centre[i]);
    }
    for (int axis = 0; axis < GRADIENTS; axis++) {
        int16_t sum = 0;
#pragma GCC unroll 1
        for (int i = 0; i < PATCH; i++)
            sum += min16(distance16(differences[2 * axis][i], differences[2 * axis + 1][i]), GRADIENT_LIMIT);
        gradients[axis] = sum;
    }
    return patch_class(patch, gradients);
}

#endif
