/* Codes each block's choice of code by how often that code has lain next to its two neighbours' codes.
 * formats/universal.md specifies the model. */
#include <math.h>

#include "common/range_coder.h"
#include "cpu.h"

enum {
    MOST_CODES = 512,
    USE = 16,                /* what one use adds to a code's count */
    MOST_USES = 1 << 20,     /* of all counts together */
    MOST_MEETINGS = 1 << 10, /* of one pair of codes */
    BOTH_WEIGHT = 1 << 6,
    EITHER_WEIGHT = 1 << 12,
    NEITHER_WEIGHT = 1 << 17,
};

typedef struct {
    size_t codes;
    uint32_t *uses;     /* [codes], each at least 1 */
    uint16_t *meetings; /* [codes + 1][codes]; the last row stands for no neighbour, and stays 0 */
    uint64_t total;     /* of `uses` */
} Model;

/* Naive Bayes, P(code | first) P(code | second) / P(code), multiplied out so that each term has a weight of its own.
 * Every weight is from 1 to 2^47. Returns their sum. */
static uint64_t weigh(const Model *model, size_t first, size_t second, uint64_t *weights) {
    const uint16_t *by_first = model->meetings + first * model->codes;
    const uint16_t *by_second = model->meetings + second * model->codes;
    uint32_t per_use = (uint32_t)(((uint64_t)NEITHER_WEIGHT << 12) / model->total);
    uint64_t sum = 0;
    for (size_t code = 0; code < model->codes; code++) {
        uint64_t both = (uint32_t)by_first[code] * by_second[code];
        uint64_t weight =
            1 + (per_use * model->uses[code] >> 12) + EITHER_WEIGHT * (uint32_t)(by_first[code] + by_second[code]);
        if (both) weight += both * (BOTH_WEIGHT * (uint32_t)model->total / model->uses[code]);
        sum += weights[code] = weight;
    }
    return sum;
}

static void accumulate(const uint64_t *weights, uint64_t sum, size_t codes, uint32_t *cumulative) {
    int shift = sum >> 32 ? 32 - __builtin_clzll(sum) : 0;
    uint64_t factor = ((uint64_t)(PROBABILITY_ONE - codes) << 32) / (sum >> shift), running = 0;
    for (size_t code = 0; code < codes; running += weights[code++])
        cumulative[code] = (uint32_t)(code + ((running >> shift) * factor >> 32));
    cumulative[codes] = PROBABILITY_ONE;
}

/* A greedy choice would stay with a poor code all through a flat area, because changing costs more than one block
 * gains. So a code that keeps beating the chosen ones by over a bit saves up `credits`, which count towards the change.
 */
static uint32_t choose(const float *costs, const uint32_t *cumulative, size_t codes, float rate_weight,
                       float *credits) {
    uint32_t best = 0;
    float lowest = INFINITY;
    for (uint32_t code = 0; code < codes; code++) {
        float cost = costs[code] - credits[code];
        if (cost >= lowest) continue;
        int32_t length = probability_cost(cumulative[code + 1] - cumulative[code], true);
        cost += rate_weight / COST_OF_BIT * (float)length;
        if (cost < lowest) {
            lowest = cost;
            best = code;
        }
    }
    for (size_t code = 0; code < codes; code++) {
        float credit = credits[code] + (costs[best] - costs[code] - rate_weight) / 2;
        credits[code] = credit > 0 ? credit : 0;
    }
    credits[best] = 0;
    return best;
}

static void meet(Model *model, size_t neighbour, size_t code) {
    uint16_t *row = model->meetings + neighbour * model->codes;
    if (++row[code] == MOST_MEETINGS)
        for (size_t other = 0; other < model->codes; other++) row[other] = (uint16_t)((row[other] + 1) / 2);
}

static void use(Model *model, size_t code) {
    model->uses[code] += USE;
    model->total += USE;
    if (model->total < MOST_USES) return;
    model->total = 0;
    for (size_t other = 0; other < model->codes; other++)
        model->total += model->uses[other] = (model->uses[other] + 1) / 2;
}

/* Codes choices[start] to choices[stop - 1]. neighbours[i][2] are places before i, or -1. The encoder makes each choice
 * as it goes, by costs[stop - start][codes] plus `rate_weight` for each bit; the decoder reads neither.
 * `uses` and `meetings` are a Model's, and carry it from call to call. */
NRQ_PRIVATE void nrq_neighbour_model_code(RangeCoder *coder, int32_t *choices, size_t start, size_t stop,
                                          const int32_t *neighbours, size_t codes, uint32_t *uses, uint16_t *meetings,
                                          const float *costs, float rate_weight) {
    Model model = {codes, uses, meetings, 0};
    float credits[MOST_CODES] = {0};
    for (size_t code = 0; code < codes; code++) model.total += uses[code];
    for (size_t i = start; i < stop; i++) {
        size_t around[2];
        uint64_t weights[MOST_CODES];
        uint32_t cumulative[MOST_CODES + 1], code = 0;
        for (size_t side = 0; side < 2; side++)
            around[side] = neighbours[2 * i + side] < 0 ? codes : (size_t)choices[neighbours[2 * i + side]];
        accumulate(weights, weigh(&model, around[0], around[1], weights), codes, cumulative);
        if (range_is_encoding(coder))
            code = choose(costs + (i - start) * codes, cumulative, codes, rate_weight, credits);
        code = range_code_static(coder, cumulative, (uint32_t)codes, code);
        choices[i] = (int32_t)code;
        use(&model, code);
        for (size_t side = 0; side < 2; side++) {
            if (around[side] == codes) continue;
            meet(&model, around[side], code);
            meet(&model, code, around[side]);
        }
    }
}
