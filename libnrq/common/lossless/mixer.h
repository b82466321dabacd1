/* Flags whose chance is a learnt blend of those under several contexts (formats/lossless.md, "Mixed flags"). */
#ifndef NRQ_LOSSLESS_MIXER_H
#define NRQ_LOSSLESS_MIXER_H

#include "coder.h"

enum {
    INPUTS = 8,
    CHANCE_BITS = 12,
    COUNT_BITS = 4,
    MAX_ODDS = 2047, /* log odds are in 1/256 nat */
    UNIT_BITS = 16,  /* of a weight */
    FIRST_WEIGHT = 14000,
    MAX_MIXER_WEIGHT = 1 << 19,
};

/* A chance less a half, in CHANCE_BITS, above a count of the flags seen. Zero is the starting state. */
typedef int16_t Counter;

/* Each is less FIRST_WEIGHT, so that zeros are the starting state. */
typedef struct {
    int32_t weights[INPUTS];
} Mixer;

typedef struct {
    int16_t of_chance[1 << CHANCE_BITS];
} Odds;

/* 65536 / (1 + e^(-odds / 256)), by straight lines between every 128th. */
ALWAYS_INLINE int32_t chance_of(int32_t odds) {
    static const uint16_t POINTS[] = {22,    36,    60,    98,    162,   267,   439,   720,   1179,  1921,  3108,
                                      4971,  7812,  11955, 17625, 24743, 32768, 40793, 47911, 53581, 57724, 60565,
                                      62428, 63615, 64357, 64816, 65097, 65269, 65374, 65438, 65476, 65500, 65514};
    int32_t point = (odds >> 7) + 16, part = odds & 127;
    return (POINTS[point] * (128 - part) + POINTS[point + 1] * part) >> 7;
}

static inline void tabulate_odds(Odds *table) {
    for (int32_t chance = 0, odds = -MAX_ODDS; chance < 1 << CHANCE_BITS; chance++) {
        while (odds < MAX_ODDS && chance_of(odds) < 16 * chance + 8) odds++;
        table->of_chance[chance] = (int16_t)odds;
    }
}

ALWAYS_INLINE void count_flag(Counter *counter, bool flag) {
    static const uint8_t RATES[1 << COUNT_BITS] = {100, 72, 56, 46, 39, 34, 30, 26, 23, 20, 17, 15, 13, 11, 9, 6};
    int32_t count = *counter & ((1 << COUNT_BITS) - 1), lean = *counter >> COUNT_BITS;
    int32_t goal = flag ? (1 << (CHANCE_BITS - 1)) - 1 : -(1 << (CHANCE_BITS - 1));
    lean += ((goal - lean) * RATES[count] + (flag ? 255 : 0)) >> 8;
    *counter = (Counter)(lean * (1 << COUNT_BITS) + min(count + 1, (1 << COUNT_BITS) - 1));
}

ALWAYS_INLINE bool code_mixed(Coder *coder, const Odds *table, Mixer *mixer, Counter *const counters[INPUTS],
                              bool flag) {
    int32_t inputs[INPUTS];
    int64_t sum = 0;
    for (int i = 0; i < INPUTS; i++) {
        inputs[i] = table->of_chance[(*counters[i] >> COUNT_BITS) + (1 << (CHANCE_BITS - 1))];
        sum += (int64_t)inputs[i] * (mixer->weights[i] + FIRST_WEIGHT);
    }
    int32_t chance = chance_of(clamp((int32_t)(sum >> UNIT_BITS), -MAX_ODDS, MAX_ODDS));
    flag = code_chance(coder, chance << (PRECISION - 16), flag);
    int32_t error = (flag << 16) - chance;
    for (int i = 0; i < INPUTS; i++) {
        mixer->weights[i] = clamp(mixer->weights[i] + round_shift(inputs[i] * error, 16), -MAX_MIXER_WEIGHT, MAX_MIXER_WEIGHT);
        count_flag(counters[i], flag);
    }
    return flag;
}

#endif
