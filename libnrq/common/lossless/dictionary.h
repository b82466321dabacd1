/* The phrases of the LZW mode, as a tree (formats/lossless.md, "The dictionary"). */
#ifndef NRQ_LOSSLESS_DICTIONARY_H
#define NRQ_LOSSLESS_DICTIONARY_H

#include "palette.h"

/* A symbol is a colour's place in the palette, or TRANSPARENT. */
enum { TRANSPARENT = GIF_COLOURS, SYMBOLS, ROOM_BITS = 12 };

typedef struct {
    uint16_t symbol;
    uint16_t child, sibling; /* the first, and the next by rising symbol; 0 for none, as no single symbol is a child */
    uint16_t visits;
} Phrase;

typedef struct {
    int32_t taken, room;                        /* how many phrases have been offered to it, and may be */
    Phrase phrases[SYMBOLS + (1 << ROOM_BITS)]; /* the single symbols first */
} Dictionary;

/* Phrases that a pixel may bring, by rising symbol. */
typedef struct {
    int count;
    Phrase *list[SYMBOLS];
} Candidates;

static inline void clear_dictionary(Dictionary *dictionary) {
    dictionary->taken = 0;
    for (int i = 0; i < SYMBOLS; i++) dictionary->phrases[i] = (Phrase){.symbol = (uint16_t)i};
}

/* A phrase that is there already uses up room too, as it does in a GIF. */
static inline void add_phrase(Dictionary *dictionary, Phrase *prefix, uint16_t symbol) {
    if (dictionary->taken == dictionary->room) return;
    Phrase *phrases = dictionary->phrases;
    uint16_t place = (uint16_t)(SYMBOLS + dictionary->taken++), *link = &prefix->child;
    while (*link && phrases[*link].symbol < symbol) link = &phrases[*link].sibling;
    if (*link && phrases[*link].symbol == symbol) return;
    phrases[place] = (Phrase){.symbol = symbol, .sibling = *link};
    *link = place;
}

ALWAYS_INLINE void list_children(Dictionary *dictionary, const Phrase *phrase, Candidates *children) {
    children->count = 0;
    for (int at = phrase ? phrase->child : 0; at; at = dictionary->phrases[at].sibling)
        children->list[children->count++] = &dictionary->phrases[at];
}

/* NULL if none ends in that symbol. */
ALWAYS_INLINE Phrase *find_symbol(const Candidates *candidates, int symbol) {
    for (int i = 0; i < candidates->count; i++)
        if (candidates->list[i]->symbol == symbol) return candidates->list[i];
    return NULL;
}

#endif
