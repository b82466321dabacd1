/* The indexed mode. A pixel that is not its guide is found in the palette by halving the space of colours. Each halving
 * is a mixed flag, which weighs where a linear prediction lies against what followed the same neighbours before. */
#include "indexed.h"

#include "mixer.h"

enum {
    OWN_TAPS = 12,
    GUIDE_TAPS = 5,
    TAPS = OWN_TAPS + GUIDE_TAPS,
    VOTERS = 6,     /* neighbours whose side of a fork is a context */
    TAP_BITS = 14,  /* fractional bits of a tap's weight */
    SHADE_BITS = 4, /* and of a prediction */
    MAX_TAP = 1 << 15,
    DITHER = 8, /* the period of ordered dithers */
    SIDES = 3,
    VOTES = 729, /* SIDES to the power of VOTERS */
    SPREADS = 17,
    GRADES = 32,
    HASHED = 5,
    MAX_TERM_BITS = 21,
};

typedef int32_t Shades __attribute__((vector_size(COLOUR_CHANNELS * sizeof(int32_t)), aligned(4)));

/* Where some colours part, by the highest bit in which they differ. */
typedef struct {
    int16_t next[2];   /* a fork, or the complement of a colour's number */
    int32_t bit, edge; /* `edge` lies between the sides, in the bit's channel, with SHADE_BITS */
    uint32_t key;      /* the hash of `start` */
    Colour start;      /* the bits above `bit`, and then a 1 */
    Shades centres[2]; /* the mean of each side, with SHADE_BITS */
} Fork;

typedef struct {
    int term_bits, root, fork_count;
    Palette palette;
    Fork forks[MAX_COLOURS];
    int32_t taps[2][TAPS];
    Shades biases[DITHER][DITHER];
    Term by_agreement[1 << OWN_TAPS], by_likeness[16][16][4], by_gap[SPREADS][GRADES][16];
    Term by_edge[SPREADS][32][GRADES], by_centres[SPREADS][SIDES][4][GRADES], by_votes[VOTES][SIDES][4];
    Term terms[];
} Indexer;

/* What is known around one pixel. */
typedef struct {
    Shades taps[TAPS]; /* each less the mean of the left and upper neighbours */
    Shades prediction;
    int32_t log_spread; /* of how far the nearest neighbours are from it */
    Colour voters[VOTERS], guide;
} Surroundings;

ALWAYS_INLINE uint32_t hash(uint32_t a, uint32_t b) { return (uint32_t)(((uint64_t)a << 32 | b) * MULTIPLIER >> 32); }

ALWAYS_INLINE int channel_of(int bit) { return COLOUR_CHANNELS - 1 - bit % COLOUR_CHANNELS; }
ALWAYS_INLINE int32_t total(Shades shades) { return shades[0] + shades[1] + shades[2] + shades[3]; }

ALWAYS_INLINE int32_t distance(Shades a, Shades b) {
    Shades difference = a - b, sign = difference >> 31;
    return total((difference ^ sign) - sign);
}

ALWAYS_INLINE Shades shades_of_pixel(const Canvas *canvas, Pixel pixel) {
    Shades shades = {0};
    for (int c = 0; c < COLOUR_CHANNELS; c++) shades[c] = index_in(canvas, pixel, c);
    return shades;
}

ALWAYS_INLINE Colour colour_of(Shades shades) {
    Colour colour = 0;
    for (int c = 0; c < COLOUR_CHANNELS; c++) colour |= spread((uint32_t)shades[c], c);
    return colour;
}

ALWAYS_INLINE Shades shades_of_colour(Colour colour) {
    Shades shades;
    for (int c = 0; c < COLOUR_CHANNELS; c++) {
        uint32_t bits = colour >> (COLOUR_CHANNELS - 1 - c) & 0x11111111;
        bits = (bits | bits >> 3) & 0x03030303;
        bits = (bits | bits >> 6) & 0x000F000F;
        shades[c] = (int32_t)((bits | bits >> 12) & 0xFF);
    }
    return shades;
}

/* The palette */

static int by_value(const void *a, const void *b) {
    return (*(const Colour *)a > *(const Colour *)b) - (*(const Colour *)a < *(const Colour *)b);
}

static bool holds(const Palette *palette, Colour colour) {
    return bsearch(&colour, palette->colours, (size_t)palette->count, sizeof colour, by_value);
}

/* Adds to `palette` those of the rising `colours` that start with `start`, bit by bit from `bit` down. */
static void code_colours(Coder *coder, const Tile *tile, FlagModel (*models)[3][2], const Colour *colours, int count,
                         Colour start, int bit, Palette *palette) {
    if (bit < 0) {
        coder->damaged |= palette->count == MAX_COLOURS;
        if (!coder->damaged) palette->colours[palette->count++] = start;
        return;
    }
    int channel = channel_of(bit), zeros = 0;
    while (zeros < count && !(colours[zeros] >> bit & 1)) zeros++;
    Colour upper = start | 1u << bit;
    bool has[2] = {true, false};
    if (channel < tile->count && shades_of_colour(upper)[channel] <= tile->channels[channel].top) {
        FlagModel *pair = models[bit][channel ? 1 + (start >> (bit + 1) & 1) : 0];
        has[1] = code_flag(coder, &pair[0], zeros < count);
        has[0] = !has[1] || code_flag(coder, &pair[1], zeros > 0);
    }
    if (has[0] && !coder->damaged) code_colours(coder, tile, models, colours, zeros, start, bit - 1, palette);
    if (has[1] && !coder->damaged)
        code_colours(coder, tile, models, colours + zeros, count - zeros, upper, bit - 1, palette);
}

/* Makes `palette` the `wanted` one: which of its colours stay, and then the new ones. */
static void code_palette(Coder *coder, const Tile *tile, Palette *palette, const Palette *wanted) {
    Palette added = {0};
    for (int i = 0; i < wanted->count; i++)
        if (!holds(palette, wanted->colours[i])) added.colours[added.count++] = wanted->colours[i];
    FlagModel stays = {0}, models[COLOUR_CHANNELS * COLOUR_BITS][3][2] = {0};
    int count = 0;
    for (int i = 0; i < palette->count; i++)
        if (code_flag(coder, &stays, holds(wanted, palette->colours[i])))
            palette->colours[count++] = palette->colours[i];
    palette->count = count;
    if (code_bits(coder, 1, added.count > 0))
        code_colours(coder, tile, models, added.colours, added.count, 0, COLOUR_CHANNELS * COLOUR_BITS - 1, palette);
    qsort(palette->colours, (size_t)palette->count, sizeof(Colour), by_value);
    coder->damaged |= palette->count == 0;
    for (int i = 1; i < palette->count; i++) coder->damaged |= palette->colours[i] == palette->colours[i - 1];
}

static Shades centre_of(const Colour *colours, int first, int end) {
    Shades sum = {0};
    for (int i = first; i < end; i++) sum += shades_of_colour(colours[i]);
    return sum * (1 << SHADE_BITS) / (end - first);
}

static int16_t grow_forks(Indexer *indexer, int first, int end) {
    if (end - first == 1) return (int16_t)~first;
    const Colour *colours = indexer->palette.colours;
    int bit = floor_log2(colours[first] ^ colours[end - 1]), middle = first, number = indexer->fork_count++;
    while (!(colours[middle] >> bit & 1)) middle++;
    Fork *fork = &indexer->forks[number];
    *fork = (Fork){.bit = bit,
                   .start = colours[middle] >> bit << bit,
                   .centres = {centre_of(colours, first, middle), centre_of(colours, middle, end)}};
    fork->key = hash(0, fork->start);
    fork->edge = (2 * shades_of_colour(fork->start)[channel_of(bit)] - 1) * (1 << (SHADE_BITS - 1));
    fork->next[0] = grow_forks(indexer, first, middle);
    fork->next[1] = grow_forks(indexer, middle, end);
    return (int16_t)number;
}

nrq_error lossless_open_indexer(Coder *coder, Tile *tile, void **opened) {
    if (tile->count > COLOUR_CHANNELS) return NRQ_ERROR_TILE;
    for (int c = 0; c < tile->count; c++)
        if (tile->channels[c].top >> COLOUR_BITS) return NRQ_ERROR_TILE;
    Palette wanted = {0};
    const Indexer *before = tile->learnt[LEARNT_INDEXED].models;
    if (coder->encoding && before) wanted = before->palette;
    if (coder->encoding && !tile->choose_colours(tile, &wanted)) return NRQ_ERROR_TILE;
    qsort(wanted.colours, (size_t)wanted.count, sizeof(Colour), by_value);
    int bits = min(bit_length((uint32_t)(tile->height * tile->width)) + 6, MAX_TERM_BITS);
    Indexer *indexer = lossless_models(&tile->learnt[LEARNT_INDEXED], sizeof *indexer + (sizeof(Term) << bits));
    if (!(*opened = indexer)) return NRQ_ERROR_MEMORY;
    indexer->term_bits = bits;
    code_palette(coder, tile, &indexer->palette, &wanted);
    account_for(tile, coder, PALETTE);
    if (coder->damaged) return NRQ_ERROR_TILE;
    indexer->fork_count = 0;
    indexer->root = grow_forks(indexer, 0, indexer->palette.count);
    return NRQ_OK;
}

/* The prediction */

ALWAYS_INLINE void survey(const Canvas *canvas, const Indexer *indexer, const Pixel *here, const Pixel *guide,
                          Shades bias, Surroundings *around) {
    Shades *taps = around->taps;
    const ptrdiff_t cross[GUIDE_TAPS] = {0, -1, -canvas->pitch, 1, canvas->pitch};
    for (int i = 0; i < OWN_TAPS; i++) taps[i] = shades_of_pixel(canvas, neighbour(canvas, here, i));
    for (int i = 0; guide && i < GUIDE_TAPS; i++) taps[OWN_TAPS + i] = shades_of_pixel(canvas, guide[cross[i]]);
    for (int i = 0; i < VOTERS; i++) around->voters[i] = colour_of(taps[i]);
    around->guide = guide ? colour_of(taps[OWN_TAPS]) : 0;
    Shades base = taps[0] + taps[1], sum = {0}, nearest[4] = {taps[0], taps[1], taps[2], taps[3]};
    for (int i = 0; i < (guide ? TAPS : OWN_TAPS); i++) {
        taps[i] = 2 * taps[i] - base;
        sum += taps[i] * indexer->taps[guide != NULL][i];
    }
    Shades prediction = base * (1 << (SHADE_BITS - 1)) + (sum >> (TAP_BITS + 1 - SHADE_BITS)) + (bias >> 6);
    for (int c = 0; c < COLOUR_CHANNELS; c++) around->prediction[c] = clamp(prediction[c], 0, 255 << SHADE_BITS);
    int32_t spread = 4 << SHADE_BITS;
    for (int i = 0; i < 4; i++) spread += distance(nearest[i] << SHADE_BITS, around->prediction);
    around->log_spread = log16(spread);
}

/* Least mean squares, with steps that are smaller where the taps are large. */
ALWAYS_INLINE void learn(const Surroundings *around, Shades actual, int32_t *weights, int count, Shades *bias) {
    Shades error = (actual << SHADE_BITS) - around->prediction, energy = {0};
    for (int i = 0; i < count; i++) energy += around->taps[i] * around->taps[i];
    int shift = bit_length((uint32_t)total(energy) + 1024) - 5;
    for (int i = 0; i < count; i++)
        weights[i] = clamp(weights[i] + round_shift(total(error * around->taps[i]), shift), -MAX_TAP, MAX_TAP);
    for (int c = 0; c < COLOUR_CHANNELS; c++)
        (*bias)[c] = clamp((*bias)[c] + clamp(error[c], -64, 64) / 2, -MAX_TAP, MAX_TAP);
}

/* The flags */

ALWAYS_INLINE Term *hashed(Indexer *indexer, uint32_t key) { return &indexer->terms[key >> (32 - indexer->term_bits)]; }

/* A signed length against the spread, in steps that widen, from 0 to below GRADES. */
ALWAYS_INLINE uint32_t grade(int32_t length, int32_t log_spread) {
    int32_t size = clamp((log16(1 + abs(length)) - log_spread + 88) / 7, 0, GRADES / 2 - 1);
    return (uint32_t)(2 * size + (length < 0));
}

ALWAYS_INLINE bool code_as_guide(Coder *coder, const Canvas *canvas, Indexer *indexer, const Surroundings *around,
                                 const Pixel *here, const Pixel *guide, uint32_t place) {
    uint32_t agreed = (uint32_t)agreement(canvas, here, guide, OWN_TAPS), near = agreed >> (OWN_TAPS - 4), alike = 0;
    for (int i = 0; i < 4; i++) alike = 2 * alike + (around->voters[i] == around->guide);
    uint32_t even = (guide[1] == *guide) + 2 * (guide[canvas->pitch] == *guide);
    Shades shades = shades_of_pixel(canvas, *guide) << SHADE_BITS;
    uint32_t gap = grade(distance(shades, around->prediction), around->log_spread);
    const Colour *voters = around->voters;
    Term *terms[TERMS] = {
        &indexer->by_agreement[agreed],
        &indexer->by_likeness[near][alike][even],
        &indexer->by_gap[around->log_spread >> 4][gap][near],
        hashed(indexer, hash(around->guide, near)),
        hashed(indexer, hash(hash(around->guide, voters[0]), voters[1])),
        hashed(indexer, hash(hash(around->guide, voters[0]), 16 + (near >> 2))),
        hashed(indexer, hash(hash(around->guide, voters[1]), 20 + (near >> 2))),
        hashed(indexer, hash(place, 24)),
    };
    return code_mixed(coder, terms, *here == *guide);
}

/* 1 or 2 if the colour would go down the fork's lower or upper side, else 0. */
ALWAYS_INLINE uint32_t side_of(const Fork *fork, Colour colour) {
    uint32_t difference = (colour ^ fork->start) >> fork->bit;
    return difference < 2 ? 2 - difference : 0;
}

ALWAYS_INLINE Colour code_colour(Coder *coder, Indexer *indexer, const Surroundings *around, bool guided,
                                 Colour colour) {
    const Colour *voters = around->voters;
    Shades prediction = around->prediction;
    uint32_t pair = hash(voters[0], voters[1]), spread = (uint32_t)around->log_spread >> 4;
    const uint32_t contexts[HASHED] = {
        hash(colour_of(prediction >> (SHADE_BITS + 3)), 25),
        hash(voters[0], 26),
        guided ? hash(around->guide, 27) : hash(voters[1], 28),
        hash(pair, 29),
        hash(hash(pair, hash(voters[2], voters[3])), hash(voters[4], voters[5])),
    };
    int at = indexer->root;
    while (at >= 0) {
        const Fork *fork = &indexer->forks[at];
        uint32_t votes = 0, guide = guided ? side_of(fork, around->guide) : 0;
        for (int i = VOTERS - 1; i >= 0; i--) votes = SIDES * votes + side_of(fork, voters[i]);
        uint32_t leaves = (fork->next[0] < 0) + 2 * (fork->next[1] < 0);
        int32_t past = prediction[channel_of(fork->bit)] - fork->edge;
        int32_t nearer = distance(prediction, fork->centres[0]) - distance(prediction, fork->centres[1]);
        Term *terms[TERMS] = {
            [HASHED] = &indexer->by_edge[spread][fork->bit][grade(past, around->log_spread)],
            &indexer->by_centres[spread][guide][leaves][grade(nearer, around->log_spread)],
            &indexer->by_votes[votes][guide][leaves],
        };
        for (int i = 0; i < HASHED; i++) terms[i] = hashed(indexer, contexts[i] + fork->key);
        at = fork->next[code_mixed(coder, terms, colour >> fork->bit & 1)];
    }
    return indexer->palette.colours[~at];
}

ALWAYS_INLINE Pixel index_pixel(Coder *coder, const Canvas *canvas, void *models, const Pixel *here, const Pixel *guide,
                                int32_t x, int32_t y) {
    Indexer *indexer = models;
    Shades *bias = &indexer->biases[y % DITHER][x % DITHER];
    Surroundings around;
    survey(canvas, indexer, here, guide, *bias, &around);
    if (guide && code_as_guide(coder, canvas, indexer, &around, here, guide, (uint32_t)(y * MAX_TILE_SIDE + x)))
        return *guide;
    Shades shades =
        shades_of_colour(code_colour(coder, indexer, &around, guide, colour_of(shades_of_pixel(canvas, *here))));
    learn(&around, shades, indexer->taps[guide != NULL], guide ? TAPS : OWN_TAPS, bias);
    Pixel pixel = 0;
    for (int c = 0; c < COLOUR_CHANNELS; c++) pixel |= (Pixel)shades[c] << canvas->positions[c];
    return pixel;
}

#if NRQ_HAVE_AVX2
NRQ_AVX2 static Pixel index_avx2(Coder *coder, const Canvas *canvas, void *models, const Pixel *here,
                                 const Pixel *guide, int32_t x, int32_t y) {
    return index_pixel(coder, canvas, models, here, guide, x, y);
}
#endif

static Pixel index_portable(Coder *coder, const Canvas *canvas, void *models, const Pixel *here, const Pixel *guide,
                            int32_t x, int32_t y) {
    return index_pixel(coder, canvas, models, here, guide, x, y);
}

IndexKernel *lossless_index_kernel(bool simd) {
#if NRQ_HAVE_AVX2
    if (simd && has_avx2()) return index_avx2;
#endif
    (void)simd;
    return index_portable;
}
