/* The first generation's levels, which share the range coder with all else (formats/mixture.md, 15). */
#include "mixture_levels.h"

enum { V1_SIGNS_AT_ONCE = 12 };

static int read_escape(Coder *coder, int mean) {
    int bits = escape_order(mean), base = 0;
    while (bits < MAX_ESCAPE_BITS && code_bits(coder, 1, 0)) base += 1 << bits++;
    return min(base + (int)code_bits(coder, bits, 0), MAX_LEVEL - ESCAPE_LEVEL);
}

/* range_narrow for a decoder. Whether a symbol takes a byte is too random to branch on; two are rare. */
ALWAYS_INLINE void narrow_and_refill(RangeCoder *range, uint64_t start, uint64_t end) {
    uint64_t next = range->position + 4, ahead = 0, width = end - start;
    if (next < range->size) ahead = range->input[next];
    uint64_t shift = (width - RANGE_FLOOR) >> 60 & 8; /* the subtraction wraps if a byte is due */
    range->low = ((range->low - start) << 8 | ahead) << shift >> 8;
    range->range = width << shift;
    range->position += shift >> 3;
    if (__builtin_expect(range->range < RANGE_FLOOR, 0)) {
        range_shift_in(range);
        range->range <<= 8, range->position++;
    }
}

/* A reader's place in a block, small enough to live in registers. */
typedef struct {
    RangeCoder range;
    int mean, count;
    int history; /* 2 * state + whether the last level was zero, so its low bits are those of the context */
} Reader;

/* Reads the places from `first` to before `end`. Returns false if the block's levels end among them. */
ALWAYS_INLINE bool read_stretch(Reader *reader, Coder *coder, const uint16_t *offsets, const uint16_t *zone, int first,
                                int end, int rate, Levels *levels) {
    RangeCoder *range = &reader->range;
    for (int i = first; i < end; i++) {
        int state = reader->history >> 1, level = 0;
        const uint16_t *ends = zone + offsets[reader->mean] + (reader->history & 3) * LEVEL_SYMBOLS;
        uint64_t unit = range->range >> LEVEL_PRECISION, start = unit * ends[END], stop = unit * ends[1];
        if (range->low < stop) {
            if (range->low < start) {
                narrow_and_refill(range, 0, start);
                return false;
            }
            narrow_and_refill(range, start, stop);
            reader->mean = updated_mean(reader->mean, 0, rate);
            reader->history = 2 * next_state(state, 0) + 1;
            continue;
        }
        do {
            start = stop;
            stop = ++level < ESCAPE_LEVEL ? unit * ends[level + 1] : range->range;
        } while (range->low >= stop);
        narrow_and_refill(range, start, stop);
        if (level == ESCAPE_LEVEL) {
            coder->range = *range;
            level += read_escape(coder, reader->mean);
            *range = coder->range;
        }
        levels->places[reader->count] = (int16_t)i;
        levels->multiples[reader->count++] = (int16_t)(2 * level - (state & 1));
        reader->mean = updated_mean(reader->mean, level, rate);
        reader->history = 2 * next_state(state, level);
    }
    return true;
}

void read_levels_v1(Coder *coder, const Model *model, const Bank *bank, Block block, int seed, Levels *levels) {
    Reader reader = {.range = coder->range, .mean = seed};
    for (int first = 0, stretch = 0, coded = coded_area(block); first < coded; first = STRETCH_ENDS[stretch++]) {
        const uint16_t *zone = bank->level_ends + (first_zone(block) + stretch) * ZONE_CONTEXTS * LEVEL_SYMBOLS;
        int end = min(STRETCH_ENDS[stretch], coded);
        if (!read_stretch(&reader, coder, model->mean_offsets, zone, first, end, STRETCH_RATES[stretch], levels)) break;
    }
    coder->range = reader.range;
    levels->count = reader.count;

    for (int first = 0; first < levels->count; first += V1_SIGNS_AT_ONCE) {
        int count = min(levels->count - first, V1_SIGNS_AT_ONCE), signs = (int)code_bits(coder, count, 0);
        for (int i = first; i < first + count; i++, signs >>= 1) levels->multiples[i] *= (int16_t)(1 - 2 * (signs & 1));
    }
}
