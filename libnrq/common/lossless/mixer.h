/* Flags whose log odds are a sum of terms, one for each of several contexts (formats/lossless.md, "Mixed flags").
 *
 * It is logistic regression, learnt by a Kalman filter that keeps only each term's own variance: a term that has seen
 * little takes most of the blame for a surprise. */
#ifndef NRQ_LOSSLESS_MIXER_H
#define NRQ_LOSSLESS_MIXER_H

#include "coder.h"

enum {
    TERMS = 8,
    ODDS_BITS = 11, /* log odds are in 1/2048 nat */
    MAX_ODDS = (12 << ODDS_BITS) - 1,
    DOUBT_BITS = 14, /* fractional bits of a variance */
    STEP_BITS = 2 * DOUBT_BITS - ODDS_BITS,
    FIRST_DOUBT = 7000,
};

/* Its log odds times 2^16, plus FIRST_DOUBT less its variance. Zero is the starting state. Rounding stops the variance
 * from falling to nothing. */
typedef int32_t Term;

/* CERTAIN / (1 + e^-odds), by straight lines between every half nat. */
ALWAYS_INLINE int32_t chance_of(int32_t odds) {
    static const int32_t TAIL[] = {2097152, 1583521, 1128022, 765148, 499974, 318173, 198919, 122944, 75440,
                                   46083,   28072,   17071,   10371,  6296,   3821,   2319,   1407,   853,
                                   518,     314,     190,     115,    70,     42,     26};
    int32_t size = min(abs(odds), MAX_ODDS), point = size >> (ODDS_BITS - 1),
            part = size & ((1 << (ODDS_BITS - 1)) - 1);
    int32_t tail = TAIL[point] - ((TAIL[point] - TAIL[point + 1]) * part >> (ODDS_BITS - 1));
    return odds < 0 ? tail : CERTAIN - tail;
}

typedef int32_t Lanes __attribute__((vector_size(TERMS * sizeof(int32_t))));

/* `prior` is log odds that the terms are added to. */
ALWAYS_INLINE bool code_mixed(Coder *coder, Term *const terms[TERMS], int32_t prior, bool flag) {
    Lanes packed = {*terms[0], *terms[1], *terms[2], *terms[3], *terms[4], *terms[5], *terms[6], *terms[7]};
    Lanes odds = packed >> 16, doubts = FIRST_DOUBT - (packed & 0xFFFF);
    int32_t sum = prior, doubt = 0;
    for (int i = 0; i < TERMS; i++) sum += *terms[i] >> 16, doubt += FIRST_DOUBT - (*terms[i] & 0xFFFF);
    int32_t chance = chance_of(sum);
    flag = code_chance(coder, chance, flag);
    int32_t curvature = (chance >> 7) * ((CERTAIN - chance) >> 7) >> 16;
    int32_t gain = (1 << 2 * DOUBT_BITS) / ((1 << DOUBT_BITS) + (curvature * doubt >> DOUBT_BITS));
    int32_t step = (((flag ? CERTAIN : 0) - chance) >> (PRECISION - DOUBT_BITS)) * gain >> DOUBT_BITS;
    int32_t settling = curvature * gain >> (DOUBT_BITS + 1);
    odds += (doubts * step + (1 << (STEP_BITS - 1))) >> STEP_BITS;
    doubts -= ((doubts * doubts >> DOUBT_BITS) * settling + (1 << (DOUBT_BITS - 1))) >> DOUBT_BITS;
    Lanes wild = ((MAX_ODDS - odds) | (MAX_ODDS + odds)) >> 31; /* gcc would compare lane by lane */
    packed = (packed & wild) | ((odds & ~wild) * 65536 + ((FIRST_DOUBT - doubts) & ~wild));
    for (int i = 0; i < TERMS; i++) *terms[i] = packed[i];
    return flag;
}

#endif
