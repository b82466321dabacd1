/* A linear prediction of a pixel's colour, learnt as the tile is coded (formats/lossless.md, "The prediction"). */
#ifndef NRQ_LOSSLESS_PREDICTION_H
#define NRQ_LOSSLESS_PREDICTION_H

#include "palette.h"

enum {
    OWN_TAPS = 12,
    GUIDE_TAPS = 5,
    TAPS = OWN_TAPS + GUIDE_TAPS,
    VOTERS = 6,     /* neighbours whose colours serve as contexts */
    TAP_BITS = 14,  /* fractional bits of a tap's weight */
    SHADE_BITS = 4, /* and of a prediction */
    MAX_TAP = 1 << 15,
    DITHER = 8, /* the period of ordered dithers */
    SPREADS = 17,
    GRADES = 32,
};

typedef struct {
    int32_t weights[2][TAPS]; /* without and with a guide */
    Shades biases[DITHER][DITHER];
} Predictor;

/* What is known around one pixel. */
typedef struct {
    Shades taps[TAPS];       /* each less the mean of the left and upper neighbours */
    int32_t count, *weights; /* of the taps */
    Shades prediction, *bias;
    int32_t log_spread; /* of how far the nearest neighbours are from it */
    Colour voters[VOTERS], guide;
} Surroundings;

ALWAYS_INLINE void survey(const Canvas *canvas, Predictor *predictor, const Pixel *here, const Pixel *guide, int32_t x,
                          int32_t y, Surroundings *around) {
    Shades *taps = around->taps, bias = *(around->bias = &predictor->biases[y % DITHER][x % DITHER]);
    around->weights = predictor->weights[guide != NULL];
    around->count = guide ? TAPS : OWN_TAPS;
    const ptrdiff_t cross[GUIDE_TAPS] = {0, -1, -canvas->pitch, 1, canvas->pitch};
    for (int i = 0; i < OWN_TAPS; i++) taps[i] = shades_of_pixel(canvas, neighbour(canvas, here, i));
    for (int i = 0; guide && i < GUIDE_TAPS; i++) taps[OWN_TAPS + i] = shades_of_pixel(canvas, guide[cross[i]]);
    for (int i = 0; i < VOTERS; i++) around->voters[i] = colour_of(taps[i]);
    around->guide = guide ? colour_of(taps[OWN_TAPS]) : 0;
    Shades base = taps[0] + taps[1], sum = {0}, nearest[4] = {taps[0], taps[1], taps[2], taps[3]};
    for (int i = 0; i < around->count; i++) {
        taps[i] = 2 * taps[i] - base;
        sum += taps[i] * around->weights[i];
    }
    Shades prediction = base * (1 << (SHADE_BITS - 1)) + (sum >> (TAP_BITS + 1 - SHADE_BITS)) + (bias >> 6);
    for (int c = 0; c < COLOUR_CHANNELS; c++) around->prediction[c] = clamp(prediction[c], 0, 255 << SHADE_BITS);
    int32_t spread = 4 << SHADE_BITS;
    for (int i = 0; i < 4; i++) spread += distance(nearest[i] << SHADE_BITS, around->prediction);
    around->log_spread = log16(spread);
}

/* Least mean squares, with steps that are smaller where the taps are large. */
ALWAYS_INLINE void learn(const Surroundings *around, Shades actual) {
    int32_t *weights = around->weights, count = around->count;
    Shades error = (actual << SHADE_BITS) - around->prediction, energy = {0}, *bias = around->bias;
    for (int i = 0; i < count; i++) energy += around->taps[i] * around->taps[i];
    int shift = bit_length((uint32_t)total(energy) + 1024) - 5;
    for (int i = 0; i < count; i++)
        weights[i] = clamp(weights[i] + round_shift(total(error * around->taps[i]), shift), -MAX_TAP, MAX_TAP);
    for (int c = 0; c < COLOUR_CHANNELS; c++)
        (*bias)[c] = clamp((*bias)[c] + clamp(error[c], -64, 64) / 2, -MAX_TAP, MAX_TAP);
}

/* A signed length against the spread, in steps that widen, from 0 to below GRADES. */
ALWAYS_INLINE uint32_t grade(int32_t length, int32_t log_spread) {
    int32_t size = clamp((log16(1 + abs(length)) - log_spread + 88) / 7, 0, GRADES / 2 - 1);
    return (uint32_t)(2 * size + (length < 0));
}

#endif
