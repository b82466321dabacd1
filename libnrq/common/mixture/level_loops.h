/* Reading a block's levels (formats/mixture.md, 8.4), written once over the primitive `symbol_at`. */

KERNEL ALWAYS_INLINE int read_escape(RansReader *reader, int mean) {
    int bits = escape_order(mean), base = 0;
    while (bits < MAX_ESCAPE_BITS && rans_bits(reader, 1)) base += 1 << bits++;
    return min(base + (int)rans_bits(reader, bits), MAX_LEVEL - ESCAPE_LEVEL);
}

/* May change up to 15 numbers past the last. */
KERNEL ALWAYS_INLINE void read_signs(RansReader *reader, int16_t *multiples, int count) {
    static const uint16_t BITS[SIGNS_AT_ONCE] = {1 << 0, 1 << 1, 1 << 2,  1 << 3,  1 << 4,  1 << 5,  1 << 6,  1 << 7,
                                                 1 << 8, 1 << 9, 1 << 10, 1 << 11, 1 << 12, 1 << 13, 1 << 14, 1 << 15};
    for (; count > 0; count -= SIGNS_AT_ONCE, multiples += SIGNS_AT_ONCE) {
        uint16_t signs = (uint16_t)rans_bits(reader, min(count, SIGNS_AT_ONCE));
#pragma GCC unroll 1
        for (int i = 0; i < SIGNS_AT_ONCE; i++)
            multiples[i] = (int16_t)(signs & BITS[i] ? -multiples[i] : multiples[i]);
    }
}

/* Whether a level is zero is too random to branch on, so every level is stored, and only the others are counted. */
KERNEL static void read_levels(RansReader *stream, const Model *model, const Bank *bank, Block block, int seed,
                               Levels *restrict levels) {
    RansReader reader = *stream;
    const uint16_t *zones = bank->level_ends + first_zone(block) * ZONE_CONTEXTS * LEVEL_SYMBOLS;
    int mean = seed, state = 0, after_zero = 0, count = 0;
    for (int place = 0, coded = coded_area(block); place < coded; place++) {
        Stretch stretch = model->stretches[place];
        const uint16_t *ends = zones + stretch.offset + (2 * (state & 1) + after_zero) * LEVEL_SYMBOLS;
        ends += model->mean_contexts[mean] * (size_t)LEVEL_SYMBOLS;
        int symbol = symbol_at(ends, rans_slot(&reader)), level = symbol - 1;
        if (symbol == END) {
            rans_advance(&reader, 0, ends[END]);
            break;
        }
        rans_advance(&reader, ends[symbol - 1], ends[symbol]);
        if (__builtin_expect(level == ESCAPE_LEVEL, 0)) {
            level += read_escape(&reader, mean);
            mean = updated_mean(mean, level, stretch.rate);
        } else {
            mean = (mean * (65536 - stretch.rate) + level * 256 * stretch.rate) >> 16; /* the same, but sooner known */
        }
        levels->places[count] = (int16_t)place, levels->multiples[count] = (int16_t)(2 * level - (state & 1));
        after_zero = level == 0, count += !after_zero;
        state = next_state(state, level);
    }
    read_signs(&reader, levels->multiples, levels->count = count);
    *stream = reader;
}
