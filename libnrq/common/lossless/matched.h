/* The matched mode, for screens and drawings (formats/lossless.md, "The matched mode"). A pixel is guessed whole, from
 * the guide and from what followed the same neighbours before, and spelt out only when every guess is wrong. */
#ifndef NRQ_LOSSLESS_MATCHED_H
#define NRQ_LOSSLESS_MATCHED_H

#include "canvas.h"

enum { ORDERS = 3, GUESSES = ORDERS + 2, HISTORIES = 16, ACTIVITIES = 10, MAX_TABLE_BITS = 17 };

/* What `nearby` sums, for the pixels to the left and above. */
enum { WAS_SPELT = 1, WAS_COPIED = 3, NEARBY = 2 * WAS_COPIED + 1 };

static const int NEIGHBOUR_COUNTS[ORDERS] = {18, 6, 2}; /* whose hash picks a slot in each table */

typedef struct {
    Pixel pixel;
    uint16_t check;
    uint8_t history; /* 0 if empty; else a 1, and then whether it was right, the last three times at most */
} Slot;

typedef struct {
    int table_bits;
    int recalls; /* whether the last three recalled indices were right */
    FlagModel guided[16][4][1 << GUESSES];
    FlagModel guessed[GUESSES][HISTORIES][1 << (GUESSES - 1)][2][NEARBY];
    FlagModel recalled[MAX_CHANNELS][HISTORIES][8][2];
    TokenModel spelt[MAX_CHANNELS][ACTIVITIES];
    Slot tables[]; /* one for each order, and one for spelling */
} Matcher;

/* NULL without memory. */
static inline Matcher *open_matcher(Tile *tile) {
    int table_bits = min(bit_length((uint32_t)(tile->height * tile->width)), MAX_TABLE_BITS);
    size_t size = sizeof(Matcher) + ((ORDERS + 1) * sizeof(Slot) << table_bits);
    Matcher *matcher = lossless_models(&tile->learnt[LEARNT_MATCHED], size);
    if (!matcher || matcher->table_bits) return matcher;
    matcher->table_bits = table_bits;
    for (int c = 0; c < tile->count; c++)
        for (int i = 0; i < ACTIVITIES; i++) lossless_start_model(&matcher->spelt[c][i], 128 << i / 2, 2);
    return matcher;
}

/* The slot for a hash, emptied if it held another. */
ALWAYS_INLINE Slot *find_slot(Matcher *matcher, int table, uint64_t hash) {
    Slot *slot = &matcher->tables[((size_t)table << matcher->table_bits) + (hash >> (64 - matcher->table_bits))];
    uint16_t check = (uint16_t)(hash >> 31);
    if (slot->check != check) *slot = (Slot){.check = check};
    return slot;
}

/* A slot that was right twice running survives one miss. */
ALWAYS_INLINE void update_slot(Slot *slot, Pixel pixel) {
    int history = slot->history, longer = 2 * history + (slot->pixel == pixel);
    if (history < 4 || (history & 3) != 3) slot->pixel = pixel;
    slot->history = (uint8_t)(history == 0 ? 1 : longer < HISTORIES ? longer : 8 + longer % 8);
}

static Pixel spell_pixel(Coder *coder, const Canvas *canvas, Matcher *matcher, const Pixel *here) {
    Pixel pixel = 0;
    int32_t surprise = 0; /* how far the channel before was from its median prediction */
    int32_t miss = 0;     /* and from its final one */
    for (int c = 0; c < canvas->tile->count; c++) {
        int32_t top = canvas->tile->channels[c].top, index = index_in(canvas, *here, c);
        int32_t left = index_in(canvas, here[-1], c), above = index_in(canvas, here[-canvas->pitch], c);
        int32_t corner = index_in(canvas, here[-canvas->pitch - 1], c);
        int32_t median = clamp(left + above - corner, min(left, above), max(left, above));
        int32_t centre = clamp(median + surprise, 0, top);
        Slot *slot = c ? find_slot(matcher, ORDERS, (pixel * MAX_CHANNELS + (uint64_t)c) * MULTIPLIER) : NULL;
        bool recalled = false;
        if (slot && slot->history) {
            FlagModel *model = &matcher->recalled[c][slot->history][matcher->recalls][slot->pixel == (Pixel)centre];
            recalled = code_flag(coder, model, slot->pixel == (Pixel)index);
            matcher->recalls = (2 * matcher->recalls + recalled) % 8;
        }
        if (recalled) {
            index = (int32_t)slot->pixel;
            coder->damaged |= index > top; /* two channels can share a slot */
        } else {
            int shift = max(0, bit_length((uint32_t)top) - 8);
            int32_t gradients = abs(left - corner) + abs(above - corner);
            int32_t activity = c ? abs(miss) + gradients / 4 : gradients;
            TokenModel *model = &matcher->spelt[c][min(bit_length((uint32_t)activity >> shift), ACTIVITIES - 1)];
            index = centre + code_residual(coder, model, shift, centre, top - centre, index - centre);
        }
        if (slot) update_slot(slot, (Pixel)index);
        surprise = index - median;
        miss = index - centre;
        pixel |= (Pixel)index << canvas->positions[c];
    }
    return pixel;
}

/* Which of the guesses from `first` on are `pixel`. They are then out. */
ALWAYS_INLINE int take_support(const Pixel *guesses, int *histories, int first, Pixel pixel) {
    int support = 0;
    for (int i = first; i < GUESSES; i++) {
        bool agrees = histories[i] && guesses[i] == pixel;
        support = 2 * support + agrees;
        if (agrees) histories[i] = 0;
    }
    return support;
}

/* Codes `*here`, and returns whether it had to be spelt. `guide` may be NULL. */
ALWAYS_INLINE bool match_pixel(Coder *coder, const Canvas *canvas, Matcher *matcher, Pixel *here, const Pixel *guide,
                               int nearby) {
    Slot *slots[ORDERS];
    Pixel guesses[GUESSES] = {[ORDERS] = here[-1], here[-canvas->pitch]};
    int histories[GUESSES] = {[ORDERS] = 1 + (here[-canvas->pitch] == here[-canvas->pitch - 1]),
                              1 + (here[-1] == here[-canvas->pitch - 1])};
    uint64_t hash = 1;
    for (int order = ORDERS - 1, i = 0; order >= 0; order--) {
        for (; i < NEIGHBOUR_COUNTS[order]; i++) hash = (hash + neighbour(canvas, here, i)) * MULTIPLIER;
        slots[order] = find_slot(matcher, order, hash);
        guesses[order] = slots[order]->pixel;
        histories[order] = slots[order]->history;
    }
    bool found = false, missed = false;
    if (guide) {
        int trust = histories[0] < 2 ? histories[0] : 2 + histories[0] % 2;
        int support = take_support(guesses, histories, 0, *guide);
        found = code_flag(coder, &matcher->guided[agreement(canvas, here, guide, 4)][trust][support], *here == *guide);
        if (found) *here = *guide;
        missed = true;
    }
    for (int i = 0; i < GUESSES && !found; i++) {
        if (!histories[i]) continue;
        int support = take_support(guesses, histories, i + 1, guesses[i]);
        found = code_flag(coder, &matcher->guessed[i][histories[i]][support][missed][nearby], *here == guesses[i]);
        if (found) *here = guesses[i];
        missed = true;
    }
    if (!found) *here = spell_pixel(coder, canvas, matcher, here);
    for (int order = 0; order < ORDERS; order++) update_slot(slots[order], *here);
    return !found;
}

#endif
