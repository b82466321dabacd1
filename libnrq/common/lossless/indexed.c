/* The indexed mode. A pixel that is not its guide is found in the palette by halving the space of colours. Each halving
 * is a mixed flag, which weighs where a linear prediction lies against what followed the same neighbours before. */
#include "indexed.h"

#include "mixer.h"
#include "prediction.h"

enum {
    VOTES = 729, /* SIDES to the power of VOTERS */
    HASHED = 5,
    MAX_TERM_BITS = 21,
};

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
    Predictor predictor;
    Term by_agreement[1 << OWN_TAPS], by_likeness[16][16][4], by_gap[SPREADS][GRADES][16];
    Term by_edge[SPREADS][32][GRADES], by_centres[SPREADS][SIDES][4][GRADES], by_votes[VOTES][SIDES][4];
    Term terms[];
} Indexer;

/* The forks */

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
    int bits = min(bit_length((uint32_t)(tile->height * tile->width)) + 6, MAX_TERM_BITS);
    Indexer *indexer = lossless_models(&tile->learnt[LEARNT_INDEXED], sizeof *indexer + (sizeof(Term) << bits));
    if (!(*opened = indexer)) return NRQ_ERROR_MEMORY;
    indexer->term_bits = bits;
    if (!lossless_code_palette(coder, tile, &indexer->palette)) return NRQ_ERROR_TILE;
    indexer->fork_count = 0;
    indexer->root = grow_forks(indexer, 0, indexer->palette.count);
    return NRQ_OK;
}

/* The flags */

ALWAYS_INLINE Term *hashed(Indexer *indexer, uint32_t key) { return &indexer->terms[key >> (32 - indexer->term_bits)]; }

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
    return code_mixed(coder, terms, 0, *here == *guide);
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
        uint32_t votes = 0, guide = guided ? side_of(fork->start, fork->bit, around->guide) : 0;
        for (int i = VOTERS - 1; i >= 0; i--) votes = SIDES * votes + side_of(fork->start, fork->bit, voters[i]);
        uint32_t leaves = (fork->next[0] < 0) + 2 * (fork->next[1] < 0);
        int32_t past = prediction[channel_of(fork->bit)] - fork->edge;
        int32_t nearer = distance(prediction, fork->centres[0]) - distance(prediction, fork->centres[1]);
        Term *terms[TERMS] = {
            [HASHED] = &indexer->by_edge[spread][fork->bit][grade(past, around->log_spread)],
            &indexer->by_centres[spread][guide][leaves][grade(nearer, around->log_spread)],
            &indexer->by_votes[votes][guide][leaves],
        };
        for (int i = 0; i < HASHED; i++) terms[i] = hashed(indexer, contexts[i] + fork->key);
        at = fork->next[code_mixed(coder, terms, 0, colour >> fork->bit & 1)];
    }
    return indexer->palette.colours[~at];
}

ALWAYS_INLINE Pixel index_pixel(Coder *coder, const Canvas *canvas, void *models, const Pixel *here, const Pixel *guide,
                                int32_t x, int32_t y) {
    Indexer *indexer = models;
    Surroundings around;
    survey(canvas, &indexer->predictor, here, guide, x, y, &around);
    if (guide && code_as_guide(coder, canvas, indexer, &around, here, guide, (uint32_t)(y * MAX_TILE_SIDE + x)))
        return *guide;
    Shades shades =
        shades_of_colour(code_colour(coder, indexer, &around, guide, colour_of(shades_of_pixel(canvas, *here))));
    learn(&around, shades);
    return pixel_of(canvas, shades);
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
