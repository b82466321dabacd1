/* One pixel of the LZW mode (formats/lossless.md, "Phrases"). A code is not sent whole: each pixel either takes its
 * phrase a step down the dictionary's tree or starts another, so that a prediction of its colour can weigh the steps.
 */
#ifndef NRQ_LOSSLESS_PHRASES_H
#define NRQ_LOSSLESS_PHRASES_H

#include "dictionary.h"
#include "mixer.h"
#include "prediction.h"

enum {
    PHRASE_TERM_BITS = 18,
    SYMBOL_SHIFT = 32,      /* above its shades, a Pixel holds its symbol plus 1 */
    BLUR = 4 << SHADE_BITS, /* a miss that even the surest prediction allows */
    HEAVIEST = 255,         /* log16 of the likeliest candidate's weight */
    ODDS_PER_LOG16 = 89,    /* 2^ODDS_BITS * ln(2) / 16 */
    MAX_VISITS = 4095,
};

typedef enum { GOES_ON, IS_TRANSPARENT, IS_UPPER } Question;

/* What lasts from frame to frame. */
typedef struct {
    Palette palette;
    Predictor predictor;
    FlagModel clears[3], repeats;
    Term terms[1 << PHRASE_TERM_BITS];
} PhraseModels;

typedef struct {
    Canvas canvas;
    PhraseModels *models;
    Shades shades[SYMBOLS]; /* with SHADE_BITS; those of TRANSPARENT are the backdrop's at the pixel */
    bool transparent;
    Dictionary dictionary;
    Phrase *phrase;       /* that the last pixel ended, or NULL */
    int32_t length;       /* of that phrase */
    int32_t taken_before; /* when the dictionary was last cleared */
} Parser;

/* What is known of one pixel. */
typedef struct {
    Surroundings around;
    int symbols[4];       /* of the nearest neighbours, or -1 */
    uint32_t see_through; /* a bit for each of the OWN_TAPS neighbours that is TRANSPARENT, the first highest */
    uint32_t spread;
} Site;

ALWAYS_INLINE uint32_t octave(int32_t count) { return (uint32_t)bit_length((uint32_t)count); }
ALWAYS_INLINE uint32_t join(uint32_t a, uint32_t b, uint32_t c) { return (a << 8 | b) << 8 | c; }

/* `question` keeps the terms of different kinds of flag apart. */
ALWAYS_INLINE bool code_in_contexts(Coder *coder, Parser *parser, Question question, const uint32_t contexts[TERMS],
                                    int32_t prior, bool flag) {
    Term *terms[TERMS];
    for (uint32_t i = 0; i < TERMS; i++)
        terms[i] = &parser->models->terms[hash(contexts[i], TERMS * question + i) >> (32 - PHRASE_TERM_BITS)];
    return code_mixed(coder, terms, prior, flag);
}

ALWAYS_INLINE int32_t miss_of(const Parser *parser, const Site *site, const Phrase *candidate) {
    return distance(parser->shades[candidate->symbol], site->around.prediction);
}

ALWAYS_INLINE uint32_t grade_miss(int32_t miss) { return (uint32_t)log16(16 + miss) >> 3; }

ALWAYS_INLINE bool code_goes_on(Coder *coder, Parser *parser, const Site *site, const Candidates *children, bool flag) {
    int32_t least = INT32_MAX, visits = 0;
    uint32_t offered = 0; /* which neighbours' symbols are among the children */
    for (int i = 0; i < children->count; i++) {
        const Phrase *child = children->list[i];
        least = min(least, miss_of(parser, site, child));
        visits += child->visits;
        for (int n = 0; n < 4; n++) offered |= (uint32_t)(child->symbol == site->symbols[n]) << n;
    }
    uint32_t may_show = children->list[children->count - 1]->symbol == TRANSPARENT, count = octave(children->count);
    uint32_t length = (uint32_t)min(parser->length, 15), miss = grade_miss(least), near = site->see_through >> 8;
    const Colour *voters = site->around.voters;
    const uint32_t contexts[TERMS] = {
        join(miss, site->spread, may_show),
        join(miss, count, length),
        join(octave(visits), (uint32_t)min(children->count, 15), octave(max(parser->phrase->visits - visits, 0))),
        join(offered, near, may_show),
        join(site->see_through, may_show, children->count > 1),
        join(octave(parser->length), octave(parser->dictionary.taken),
             parser->dictionary.taken == parser->dictionary.room),
        hash(hash(voters[0], voters[1]), offered),
        hash(site->around.guide, may_show),
    };
    return code_in_contexts(coder, parser, GOES_ON, contexts, 0, flag);
}

/* Each candidate weighs more the more often it has come, and the nearer it is to the prediction. `sums[i]` becomes
 * the weight of those before the i-th. */
ALWAYS_INLINE void weigh(const Parser *parser, const Site *site, const Candidates *candidates, int32_t *sums) {
    int32_t scores[SYMBOLS], best = INT32_MIN, blur = BLUR + exp16(site->around.log_spread) / 2;
    for (int i = 0; i < candidates->count; i++) {
        const Phrase *candidate = candidates->list[i];
        scores[i] = log16(1 + candidate->visits) / 2 - 3 * log16(blur + miss_of(parser, site, candidate));
        best = max(best, scores[i]);
    }
    sums[0] = 0;
    for (int i = 0; i < candidates->count; i++) sums[i + 1] = sums[i] + exp16(max(HEAVIEST + scores[i] - best, 0));
}

/* log16 of the odds for the candidates from `middle` to `end`, against those from `first`. */
ALWAYS_INLINE int32_t lean_of(const int32_t *sums, int first, int middle, int end) {
    return log16(sums[end] - sums[middle]) - log16(sums[middle] - sums[first]);
}

ALWAYS_INLINE uint32_t grade_lean(int32_t lean) { return (uint32_t)(clamp(lean, -128, 127) + 128) >> 3; }

ALWAYS_INLINE bool code_transparent(Coder *coder, Parser *parser, const Site *site, const Candidates *candidates,
                                    bool starts, int32_t lean, bool flag) {
    const Phrase *phrase = candidates->list[candidates->count - 1];
    uint32_t near = site->see_through >> 8;
    const Colour *voters = site->around.voters, guide = site->around.guide;
    const uint32_t contexts[TERMS] = {
        join(grade_lean(lean), near, starts),
        join(0, site->see_through, starts),
        join(grade_miss(miss_of(parser, site, phrase)), site->spread, starts),
        join(octave(phrase->visits), octave(candidates->count), starts ? 0 : octave(parser->length)),
        hash(guide, near),
        hash(guide, voters[0]),
        hash(guide, voters[1]),
        starts,
    };
    return code_in_contexts(coder, parser, IS_TRANSPARENT, contexts, 0, flag);
}

/* Halves the space of colours until one of the first `end` candidates is left. */
ALWAYS_INLINE Phrase *code_opaque(Coder *coder, Parser *parser, const Site *site, Phrase *const *list, int end,
                                  const int32_t *sums, bool starts, int symbol) {
    const Colour *colours = parser->models->palette.colours, *voters = site->around.voters;
    int first = 0;
    while (end - first > 1) {
        Colour highest = colours[list[end - 1]->symbol];
        int bit = floor_log2(colours[list[first]->symbol] ^ highest), middle = first + 1;
        Colour start = highest >> bit << bit;
        for (int above = end - 1; middle < above;) {
            int probe = (middle + above) / 2;
            if (colours[list[probe]->symbol] < start)
                middle = probe + 1;
            else
                above = probe;
        }
        uint32_t votes = 0;
        for (int i = VOTERS - 1; i >= 0; i--) votes = SIDES * votes + side_of(start, bit, voters[i]);
        int32_t lean = lean_of(sums, first, middle, end);
        uint32_t leaves = (middle - first == 1) + 2 * (end - middle == 1), fork = hash(0, start);
        const uint32_t contexts[TERMS] = {
            join(grade_lean(lean), site->spread, starts),
            join(grade_lean(lean), (uint32_t)bit, starts),
            join(votes, leaves, starts),
            join(side_of(start, bit, site->around.guide), leaves, site->see_through >> 10),
            fork + hash(colour_of(site->around.prediction >> (SHADE_BITS + 3)), 0),
            fork + hash(voters[0], 0),
            fork + hash(voters[1], 0),
            fork + hash(site->around.guide, 0),
        };
        if (code_in_contexts(coder, parser, IS_UPPER, contexts, ODDS_PER_LOG16 * lean, symbol >= list[middle]->symbol))
            first = middle;
        else
            end = middle;
    }
    return list[first];
}

ALWAYS_INLINE Phrase *code_candidate(Coder *coder, Parser *parser, const Site *site, const Candidates *candidates,
                                     bool starts, int symbol) {
    int count = candidates->count;
    if (count == 1) return candidates->list[0];
    int32_t sums[SYMBOLS + 1];
    weigh(parser, site, candidates, sums);
    if (candidates->list[count - 1]->symbol == TRANSPARENT) {
        int32_t lean = lean_of(sums, 0, count - 1, count);
        if (code_transparent(coder, parser, site, candidates, starts, lean, symbol == TRANSPARENT))
            return candidates->list[count - 1];
        count--;
    }
    return code_opaque(coder, parser, site, candidates->list, count, sums, starts, symbol);
}

/* The single symbols that the `children` end in if `repeats`, and else the others. */
ALWAYS_INLINE void list_starts(Parser *parser, const Candidates *children, bool repeats, Candidates *starts) {
    int colours = parser->models->palette.count, child = 0;
    starts->count = 0;
    for (int i = 0; i < colours + parser->transparent; i++) {
        int symbol = i < colours ? i : TRANSPARENT;
        bool is_child = child < children->count && children->list[child]->symbol == symbol;
        child += is_child;
        if (is_child == repeats) starts->list[starts->count++] = &parser->dictionary.phrases[symbol];
    }
}

/* A greedy parse ends a phrase only where it cannot go on, so the next hardly ever `repeats` one of its children. */
ALWAYS_INLINE void start_phrase(Coder *coder, Parser *parser, const Site *site, Candidates *children, int symbol,
                                bool clears) {
    Dictionary *dictionary = &parser->dictionary;
    PhraseModels *models = parser->models;
    int due = dictionary->taken == dictionary->room ? 2 : dictionary->taken == parser->taken_before;
    if (parser->phrase && code_flag(coder, &models->clears[due], clears)) {
        parser->taken_before = dictionary->taken;
        clear_dictionary(dictionary);
        parser->phrase = NULL, children->count = 0;
    }
    bool repeats =
        children->count == models->palette.count + parser->transparent ||
        (children->count && code_flag(coder, &models->repeats, coder->encoding && find_symbol(children, symbol)));
    Candidates starts;
    list_starts(parser, children, repeats, &starts);
    Phrase *single = code_candidate(coder, parser, site, &starts, true, symbol);
    if (parser->phrase) add_phrase(dictionary, parser->phrase, single->symbol);
    parser->phrase = single, parser->length = 1;
}

/* An encoder gives the pixel's `symbol` and `marks`, and is damaged if they do not fit. `guide` is the backdrop. */
ALWAYS_INLINE Pixel parse_pixel(Coder *coder, Parser *parser, const Pixel *here, const Pixel *guide, int32_t x,
                                int32_t y, int symbol, int marks) {
    const Canvas *canvas = &parser->canvas;
    Site site;
    survey(canvas, &parser->models->predictor, here, guide, x, y, &site.around);
    site.spread = (uint32_t)site.around.log_spread >> 4;
    site.see_through = 0;
    for (int i = 0; i < OWN_TAPS; i++) {
        int seen = (int)(neighbour(canvas, here, i) >> SYMBOL_SHIFT) - 1;
        site.see_through = 2 * site.see_through + (seen == TRANSPARENT);
        if (i < 4) site.symbols[i] = seen;
    }
    parser->shades[TRANSPARENT] = shades_of_pixel(canvas, *guide) << SHADE_BITS;
    Candidates children;
    list_children(&parser->dictionary, parser->phrase, &children);
    if (children.count && code_goes_on(coder, parser, &site, &children, !(marks & STARTS_PHRASE))) {
        parser->phrase = code_candidate(coder, parser, &site, &children, false, symbol);
        parser->length++;
    } else {
        start_phrase(coder, parser, &site, &children, symbol, marks & CLEARS_DICTIONARY);
    }
    Phrase *phrase = parser->phrase;
    phrase->visits += phrase->visits < MAX_VISITS;
    coder->damaged |= coder->encoding && phrase->symbol != symbol;
    Shades shades = parser->shades[phrase->symbol] >> SHADE_BITS;
    if (parser->length == 1) learn(&site.around, shades); /* an optimiser bends only the later pixels */
    return pixel_of(canvas, shades) | (Pixel)(phrase->symbol + 1) << SYMBOL_SHIFT;
}

#endif
