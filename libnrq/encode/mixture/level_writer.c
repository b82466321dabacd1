/* Writing a block's levels (formats/mixture.md, 8.4), and what each would cost. */
#include <math.h>

#include "encoder.h"

static void write_signs(RansWriter *writer, const Levels *levels) {
    for (int first = 0; first < levels->count; first += SIGNS_AT_ONCE) {
        int count = min(levels->count - first, SIGNS_AT_ONCE);
        uint32_t signs = 0;
        for (int i = 0; i < count; i++) signs |= (uint32_t)(levels->multiples[first + i] < 0) << i;
        rans_put_bits(writer, count, signs);
    }
}

static void write_escape(RansWriter *writer, int mean, int excess) {
    int bits = escape_order(mean);
    for (; excess >= 1 << bits; excess -= 1 << bits++) rans_put_bits(writer, 1, 1);
    rans_put_bits(writer, 1, 0); /* no level is so large that the order reaches MAX_ESCAPE_BITS */
    rans_put_bits(writer, bits, (uint32_t)excess);
}

void write_levels(RansWriter *writer, const Bank *bank, Block block, int seed, const Levels *levels,
                  LevelCounts *counts) {
    int mean = seed, state = 0, level = 1, symbol = !END;
    for (int i = 0, stretch = 0, written = 0; i < coded_area(block) && symbol != END; i++) {
        stretch += i == STRETCH_ENDS[stretch];
        int context = (first_zone(block) + stretch) * ZONE_CONTEXTS + level_context(mean, state, level == 0);
        bool ended = written == levels->count;
        level = !ended && levels->places[written] == i ? level_of(levels->multiples[written++]) : 0;
        symbol = ended ? END : min(level, ESCAPE_LEVEL) + 1;
        const uint16_t *ends = bank->level_ends + context * LEVEL_SYMBOLS;
        int start = symbol ? ends[symbol - 1] : 0;
        rans_put(writer, start, ends[symbol] - start, LEVEL_PRECISION);
        if (level >= ESCAPE_LEVEL) write_escape(writer, mean, level - ESCAPE_LEVEL);
        if (counts) counts[context][symbol]++;
        mean = updated_mean(mean, level, STRETCH_RATES[stretch]);
        state = next_state(state, level);
    }
    write_signs(writer, levels);
}

static void price_levels(const Bank *bank, int16_t *prices, int16_t *known) {
    for (const uint16_t *ends = bank->level_ends; ends < bank->level_ends + LEVEL_CONTEXTS * LEVEL_SYMBOLS;
         ends += LEVEL_SYMBOLS)
        for (int i = 0; i < PRICE_STRIDE; i++) {
            int symbol = min(i, LEVEL_SYMBOLS - 1), share = ends[symbol] - (symbol ? ends[symbol - 1] : 0);
            if (!known[share]) known[share] = (int16_t)(COST_OF_BIT * (LEVEL_PRECISION - log2(share)) + 0.5);
            *prices++ = known[share];
        }
}

Prices *nrq_mixture_open_prices(const nrq_codebook *codebook) {
    Prices *prices = malloc(sizeof *prices);
    int16_t known[1 << LEVEL_PRECISION] = {0}; /* by share: most of them recur */
    if (!prices) return NULL;
    prices->model = codebook->mixture, prices->sheets = &codebook->sheets;
    price_levels(&prices->model->luma, prices->levels[0], known);
    price_levels(&prices->model->chroma, prices->levels[1], known);
    return prices;
}

void nrq_mixture_close_prices(Prices *prices) { free(prices); }
