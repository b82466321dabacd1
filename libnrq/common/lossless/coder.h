/* A range coder for flags, 16-way tokens and raw bits (formats/lossless.md, "The range coder").
 *
 * Every `code_` function serves both directions: an encoder writes the value that it is given, a decoder ignores it,
 * and both return the value coded. So the syntax is written once.
 *
 * range_coder.h would not do here: its 16-bit probabilities charge too much for a flat picture's near certainties, and
 * it moves a byte at a time, behind a branch that cannot be predicted. */
#ifndef NRQ_LOSSLESS_CODER_H
#define NRQ_LOSSLESS_CODER_H

#include "common/arithmetic.h"

enum {
    TOKENS = 16,
    PRECISION = 22,
    CERTAIN = 1 << PRECISION,
    LEAST = 16, /* no probability falls below LEAST / CERTAIN */
    FLAG_MEMORY = 254,
    TOKEN_MEMORY = 510,
};

typedef struct {
    bool encoding, damaged;
    uint64_t range;
    uint64_t low; /* encoder: the interval's start; decoder: the code value less that start */
    const uint8_t *input;
    uint8_t *output;
    size_t size, position; /* `position` runs past `size`: zeros are then read, and nothing is written */
} Coder;

/* All zeros is the starting state. */
typedef struct {
    int32_t lean; /* the probability of a true flag, less a half */
    int32_t seen;
} FlagModel;

typedef struct {
    int32_t starts[TOKENS + 1];
    int32_t seen;
} TokenModel;

Coder lossless_encoder(uint8_t *output, size_t capacity);
Coder lossless_decoder(const uint8_t *input, size_t size);
void lossless_shift_word(Coder *coder);
void lossless_carry(Coder *coder);

/* The payload's size, which is past the capacity if it did not fit. */
size_t lossless_finish(Coder *coder);

/* Bits coded so far, to the nearest one. */
int64_t lossless_tell(const Coder *coder);

/* Starts a model at a geometric law whose mean is `mean` / 32, trusted like `seen` tokens. */
void lossless_start_model(TokenModel *model, int32_t mean, int32_t seen);

/* Starts a model with its first `count` tokens equally likely. */
void lossless_start_even(TokenModel *model, int32_t count);

ALWAYS_INLINE void narrow(Coder *coder, uint64_t start, uint64_t length) {
    if (coder->encoding) {
        coder->low += start;
        if (coder->low < start) lossless_carry(coder);
    } else {
        coder->low -= start;
        coder->damaged |= coder->low >= length;
    }
    coder->range = length;
    if (length >> 32 == 0) lossless_shift_word(coder);
}

/* `count` is at most PRECISION. */
ALWAYS_INLINE int32_t code_bits(Coder *coder, int count, int32_t value) {
    uint64_t unit = coder->range >> count;
    if (!coder->encoding) value = (int32_t)(coder->low / unit & ((1u << count) - 1));
    narrow(coder, unit * (uint64_t)value, unit);
    return value;
}

/* Models learn as fast as a running mean would, until their memory is full. */
ALWAYS_INLINE int learning_shift(int32_t *seen, int32_t memory) {
    int shift = bit_length((uint32_t)*seen + 2) - 1;
    *seen += *seen < memory;
    return shift;
}

/* `chance` is that of a true flag, out of CERTAIN. */
ALWAYS_INLINE bool code_chance(Coder *coder, int32_t chance, bool flag) {
    uint64_t split = (coder->range >> PRECISION) * (uint64_t)chance;
    if (!coder->encoding) flag = coder->low < split;
    narrow(coder, flag ? 0 : split, flag ? split : coder->range - split);
    return flag;
}

ALWAYS_INLINE bool code_flag(Coder *coder, FlagModel *model, bool flag) {
    flag = code_chance(coder, CERTAIN / 2 + model->lean, flag);
    int32_t goal = flag ? CERTAIN / 2 - LEAST : LEAST - CERTAIN / 2;
    model->lean += (goal - model->lean) >> learning_shift(&model->seen, FLAG_MEMORY);
    return flag;
}

/* A source that has included simd128.h gets these two steps in its vectors. */
#ifdef NRQ_SIMD128_H
#include "token_steps_simd128.h"
#else
#include "token_steps_portable.h"
#endif

ALWAYS_INLINE int32_t code_token(Coder *coder, TokenModel *model, int32_t token) {
    int32_t *starts = model->starts;
    uint64_t unit = coder->range >> PRECISION;
    if (!coder->encoding) token = token_at(starts, (int32_t)(coder->low / unit & (CERTAIN - 1)));
    narrow(coder, unit * (uint64_t)starts[token], unit * (uint64_t)(starts[token + 1] - starts[token]));
    favour_token(starts, token, learning_shift(&model->seen, TOKEN_MEMORY));
    return token;
}

/* A token stands for the numbers from its base to the next token's. The last has no end, and sends a length. */
enum { PLAIN_TOKENS = 8, LONG_TOKEN = TOKENS - 1, LONG_BITS = 7 };
static const uint8_t TOKEN_BASE[TOKENS] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 16, 24, 40, 72, 136};
static const uint8_t TOKEN_BITS[TOKENS] = {0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 3, 4, 5, 6, 0};

/* A number from 0 to below 2^24, however damaged the payload. */
ALWAYS_INLINE int32_t code_number(Coder *coder, TokenModel *model, int32_t number) {
    int32_t token = min(number, PLAIN_TOKENS);
    if (coder->encoding)
        while (token < LONG_TOKEN && number >= TOKEN_BASE[token + 1]) token++;
    token = code_token(coder, model, token);
    if (token < PLAIN_TOKENS) return token;
    int32_t base = TOKEN_BASE[token];
    int bits = TOKEN_BITS[token];
    if (token == LONG_TOKEN) {
        base -= 1 << LONG_BITS;
        bits = LONG_BITS + code_bits(coder, 4, bit_length((uint32_t)(number - base)) - 1 - LONG_BITS);
        base += 1 << bits;
    }
    return base + code_bits(coder, bits, number - base);
}

enum { MAX_MAGNITUDE = (1 << (TOKENS - 1)) - 1 };

/* A number up to MAX_MAGNITUDE whose order of magnitude is all that can be foreseen. */
ALWAYS_INLINE int32_t code_magnitude(Coder *coder, TokenModel *model, int32_t size) {
    if (!model->seen) lossless_start_even(model, TOKENS);
    int length = code_token(coder, model, coder->encoding ? bit_length((uint32_t)size) : 0);
    if (length == 0) return 0;
    int32_t base = 1 << (length - 1);
    return base + code_bits(coder, length - 1, size - base);
}

/* A residual from -`behind` to `ahead`, ranked 0, 1, -1, 2, -2... with the impossible ones left out. The rank's low
 * `shift` bits, at most 16, go raw. */
ALWAYS_INLINE int32_t code_residual(Coder *coder, TokenModel *model, int shift, int32_t behind, int32_t ahead,
                                    int32_t residual) {
    int32_t both = min(behind, ahead), rank = 0;
    if (coder->encoding) {
        int32_t size = residual < 0 ? -residual : residual;
        rank = size > both ? size + both : 2 * size - (residual > 0);
    }
    int64_t coded = (int64_t)code_number(coder, model, rank >> shift) << shift;
    if (shift) coded += code_bits(coder, shift, rank & ((1 << shift) - 1));
    if (coded > behind + ahead) {
        coder->damaged = true;
        return 0;
    }
    if (coder->encoding) return residual;
    rank = (int32_t)coded;
    if (rank > 2 * both) return ahead > behind ? rank - both : both - rank;
    int32_t negative = (rank & 1) - 1; /* a mask, since no processor can predict a residual's sign */
    return (((rank + 1) >> 1) ^ negative) - negative;
}

#endif
