/* A range coder in integers, specified in formats/range-coder.md.
 *
 * One struct serves both directions. Each range_code_* function writes its last argument when encoding, ignores it when
 * decoding, and returns the value either way, so a method states its syntax once. Any bytes decode to values in range.
 */
#ifndef NRQ_RANGE_CODER_H
#define NRQ_RANGE_CODER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    PROBABILITY_BITS = 16,
    PROBABILITY_ONE = 1 << PROBABILITY_BITS,
    RANGE_FLOOR = 1 << 24,
    COST_OF_BIT = 256,  /* range_tell and the *_cost functions count in 1/256 bit */
    MODEL_MEMORY = 255, /* how many past bits an adaptive probability comes to average over */
    MAGNITUDE_EXPONENTS = 24,
    MAGNITUDE_MODELS = 2 * MAGNITUDE_EXPONENTS,
};

typedef struct {
    uint8_t *output;      /* NULL when decoding */
    const uint8_t *input; /* NULL when encoding */
    uint64_t size;        /* of the buffer; nothing outside it is touched */
    uint64_t position;    /* bytes shifted out so far; may pass `size` */
    uint64_t low;         /* encoder: the interval's start; decoder: the code's offset in the interval */
    uint64_t range;
} RangeCoder;

/* An adaptive probability: P(1) in the high 24 bits, and in the low 8 how many bits it has seen. */
typedef uint32_t BitModel;

/* ---- The interval ---- */

static inline RangeCoder range_encoder(uint8_t *output, size_t capacity) {
    return (RangeCoder){.output = output, .size = capacity, .range = UINT64_C(1) << 32};
}

static inline RangeCoder range_decoder(const uint8_t *input, size_t size) {
    RangeCoder coder = {.input = input, .size = size, .range = UINT64_C(1) << 32};
    for (size_t i = 0; i < 4; i++) coder.low = coder.low << 8 | (i < size ? input[i] : 0);
    return coder;
}

static inline bool range_is_encoding(const RangeCoder *coder) { return coder->output != NULL; }

static inline void range_shift_out(RangeCoder *coder) {
    if (coder->low >> 32 && coder->position <= coder->size)
        for (uint64_t i = coder->position; i > 0 && ++coder->output[i - 1] == 0;) i--;
    if (coder->position < coder->size) coder->output[coder->position] = (uint8_t)(coder->low >> 24);
    coder->low = (coder->low & (RANGE_FLOOR - 1)) << 8;
}

static inline void range_shift_in(RangeCoder *coder) {
    uint64_t next = coder->position + 4;
    coder->low = coder->low << 8 | (next < coder->size ? coder->input[next] : 0);
}

/* Keeps [start, end) of the current range. */
static inline void range_narrow(RangeCoder *coder, uint64_t start, uint64_t end) {
    coder->low = range_is_encoding(coder) ? coder->low + start : coder->low - start;
    for (coder->range = end - start; coder->range < RANGE_FLOOR; coder->range <<= 8, coder->position++) {
        if (range_is_encoding(coder))
            range_shift_out(coder);
        else
            range_shift_in(coder);
    }
}

/* Ends an encode with the shortest string that decodes rightly. Returns its length, or -1 if the buffer was too small.
 */
static inline int64_t range_finish(RangeCoder *coder) {
    uint64_t no_byte = (coder->low + UINT32_MAX) >> 32 << 32, one_byte = (coder->low + RANGE_FLOOR - 1) >> 24 << 24;
    coder->low = no_byte < coder->low + coder->range ? no_byte : one_byte;
    range_shift_out(coder);
    uint64_t length = ++coder->position;
    if (length > coder->size) return -1;
    while (length > 0 && coder->output[length - 1] == 0) length--;
    return (int64_t)length;
}

/* ---- Counting bits ---- */

/* 256 log2(value), to within 1, for a value from 1 to 2^32. */
static inline int32_t fixed_log2(uint64_t value) {
    int exponent = 63 - __builtin_clzll(value);
    uint64_t fraction = (value << 16 >> exponent) - 65536;
    uint64_t bulge = (fraction * (65536 - fraction) >> 16) * (27715 - (10251 * fraction >> 16)) >> 16;
    return exponent * COST_OF_BIT + (int32_t)((fraction + bulge + 128) >> 8);
}

/* What has been coded so far, the same in both directions. The difference of two calls is the cost of a part. */
static inline int64_t range_tell(const RangeCoder *coder) {
    return (int64_t)(8 * coder->position + 32) * COST_OF_BIT - fixed_log2(coder->range);
}

/* `one` is P(1), from 1 to PROBABILITY_ONE - 1. */
static inline int32_t probability_cost(uint32_t one, bool bit) {
    return PROBABILITY_BITS * COST_OF_BIT - fixed_log2(bit ? one : PROBABILITY_ONE - one);
}

/* ---- Given probabilities ---- */

/* `one` is P(1), from 1 to PROBABILITY_ONE - 1. */
static inline bool range_code_with(RangeCoder *coder, uint32_t one, bool bit) {
    uint64_t split = coder->range * (PROBABILITY_ONE - one) >> PROBABILITY_BITS;
    if (!range_is_encoding(coder)) bit = coder->low >= split;
    range_narrow(coder, bit ? split : 0, bit ? coder->range : split);
    return bit;
}

/* `width` equiprobable bits, at most 32. */
static inline uint32_t range_code_raw(RangeCoder *coder, int width, uint32_t value) {
    uint32_t coded = 0;
    while (width-- > 0) coded = coded << 1 | range_code_with(coder, PROBABILITY_ONE / 2, value >> width & 1);
    return coded;
}

/* `cumulative` has `count` + 1 entries that never fall, from 0 to PROBABILITY_ONE. A symbol of frequency 0 is never
 * decoded, and must not be encoded. */
static inline uint32_t range_code_static(RangeCoder *coder, const uint32_t *cumulative, uint32_t count,
                                         uint32_t symbol) {
    if (!range_is_encoding(coder)) {
        uint64_t target = (((coder->low + 1) << PROBABILITY_BITS) - 1) / coder->range;
        for (symbol = 0; count > 1; count -= count / 2)
            if (cumulative[symbol + count / 2] <= target) symbol += count / 2;
    }
    range_narrow(coder, coder->range * cumulative[symbol] >> PROBABILITY_BITS,
                 coder->range * cumulative[symbol + 1] >> PROBABILITY_BITS);
    return symbol;
}

/* ---- Adaptive probabilities ---- */

/* A model that starts from P(1) = `one` / PROBABILITY_ONE, trusted as if it had been learnt from `seen` bits. */
static inline BitModel model_from_prior(uint16_t one, uint8_t seen) { return (uint32_t)one << 16 | seen; }

static inline void models_reset(BitModel *models, size_t count) {
    for (size_t i = 0; i < count; i++) models[i] = model_from_prior(PROBABILITY_ONE / 2, 0);
}

static inline uint32_t model_probability(BitModel model) { return model >> 16 | 1; }

static inline int32_t model_cost(BitModel model, bool bit) { return probability_cost(model_probability(model), bit); }

/* The Krichevsky-Trofimov estimate until `memory` (at most 255) bits are seen, and a moving average from then on. */
static inline void model_update(BitModel *model, bool bit, uint32_t memory) {
    uint32_t one = *model >> 8, seen = *model & 255;
    uint32_t step = (bit ? 0xFFFFFF - one : one) / (seen + 2);
    *model = (bit ? one + step : one - step) << 8 | (seen + (seen < memory));
}

static inline bool range_code_bit(RangeCoder *coder, BitModel *model, bool bit) {
    bit = range_code_with(coder, model_probability(*model), bit);
    model_update(model, bit, MODEL_MEMORY);
    return bit;
}

/* A value of `depth` bits, highest first. `tree` has 2^depth models: node n has children 2n and 2n + 1, the root is 1.
 */
static inline uint32_t range_code_tree(RangeCoder *coder, BitModel *tree, int depth, uint32_t value) {
    uint32_t node = 1;
    for (int bit = depth - 1; bit >= 0; bit--) node = 2 * node + range_code_bit(coder, &tree[node], value >> bit & 1);
    return node - (1u << depth);
}

static inline int32_t tree_cost(const BitModel *tree, int depth, uint32_t value) {
    int32_t cost = 0;
    for (uint32_t node = value + (1u << depth); node > 1; node /= 2) cost += model_cost(tree[node / 2], node & 1);
    return cost;
}

/* A value below 2^MAGNITUDE_EXPONENTS - 1, as the Elias gamma code of value + 1, under MAGNITUDE_MODELS models. */
static inline uint32_t range_code_magnitude(RangeCoder *coder, BitModel *models, uint32_t value) {
    uint32_t number = value + 1;
    int exponent = 0;
    while (exponent < MAGNITUDE_EXPONENTS - 1 && range_code_bit(coder, &models[exponent], number >> (exponent + 1)))
        exponent++;
    if (exponent == 0) return 0;
    uint32_t head = 2 + range_code_bit(coder, &models[MAGNITUDE_EXPONENTS + exponent], number >> (exponent - 1) & 1);
    return (head << (exponent - 1) | range_code_raw(coder, exponent - 1, number)) - 1;
}

static inline int32_t magnitude_cost(const BitModel *models, uint32_t value) {
    uint32_t number = value + 1;
    int exponent = 31 - __builtin_clz(number);
    int32_t cost = exponent < MAGNITUDE_EXPONENTS - 1 ? model_cost(models[exponent], false) : 0;
    if (exponent == 0) return cost;
    for (int i = 0; i < exponent; i++) cost += model_cost(models[i], true);
    cost += model_cost(models[MAGNITUDE_EXPONENTS + exponent], number >> (exponent - 1) & 1);
    return cost + (exponent - 1) * COST_OF_BIT;
}

/* The magnitude, then a raw sign unless it is zero. */
static inline int32_t range_code_signed(RangeCoder *coder, BitModel *models, int32_t value) {
    int32_t magnitude =
        (int32_t)range_code_magnitude(coder, models, value < 0 ? 0u - (uint32_t)value : (uint32_t)value);
    return magnitude && range_code_raw(coder, 1, value < 0) ? -magnitude : magnitude;
}

#endif
