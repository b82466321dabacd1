/* Reading a block's levels (formats/mixture.md, 8.4), written once over the primitive `symbol_offset`. */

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
    enum { IN_CONTEXT = 3 * LEVEL_SYMBOLS }; /* the bits of a history that choose a row */
    const uint16_t *zones = bank->level_ends + first_zone(block) * ZONE_CONTEXTS * LEVEL_SYMBOLS;
    uint64_t code = stream->state;
    size_t mean = (size_t)seed, history = 0, count = 0;
    for (size_t place = 0, coded = (size_t)coded_area(block); place < coded; place++) {
        const Stretch *stretch = &model->stretches[place];
        size_t bucket = model->mean_offsets[mean], state_row = history / 2 & -LEVEL_SYMBOLS;
        const uint16_t *ends = SETTLED(zones + stretch->offset + (history & IN_CONTEXT)) + bucket;
        __builtin_prefetch(zones + stretch->ahead + bucket),
            __builtin_prefetch(zones + stretch->ahead + bucket + 2 * LEVEL_SYMBOLS);

        /* The next symbol waits for `mean` and `code`, so all that does not depend on this one is worked out first. */
        size_t gain = SETTLED((size_t)stretch->rate * 256 / sizeof *ends);
        size_t kept = SETTLED((mean << 16) - (mean + 256) * stretch->rate);
        size_t offset = symbol_offset(ends, code % RANS_SLOTS), level = offset / sizeof *ends - 1;
        Transition transition;
        if (__builtin_expect(level < ESCAPE_LEVEL, 1)) {
            const uint16_t *end = (const void *)((const char *)ends + offset);
            code = rans_advance(stream, code, end[-1], end[0]);
            transition = model->transitions[state_row + level];
            mean = (kept + offset * gain) >> 16;
        } else if (offset) {
            stream->state = rans_advance(stream, code, ends[ESCAPE_LEVEL], RANS_SLOTS);
            level = (size_t)(ESCAPE_LEVEL + read_escape(stream, (int)mean)), code = stream->state;
            transition = transition_of((int)state_row / LEVEL_SYMBOLS, (int)level);
            mean = (size_t)updated_mean((int)mean, (int)level, (int)stretch->rate);
        } else {
            code = rans_advance(stream, code, 0, ends[END]);
            break;
        }
        levels->places[count] = (int16_t)place, levels->multiples[count] = transition.multiple;
        count += level != 0, history = transition.history;
    }
    stream->state = code;
    read_signs(stream, levels->multiples, levels->count = (int)count);
}
