/* The matched mode, for screens, drawings, masks and palettes (formats/lossless.md, "The matched mode"). A pixel is
 * guessed whole, from what followed the same neighbours before, and spelt out only when every guess is wrong.
 *
 * The shaded mode, for one channel of at most 16 levels, walks the rows alike but codes each pixel as one token. */
#include <stdlib.h>

#include "tile.h"

typedef uint64_t Pixel; /* the indices of its channels, the first in the lowest bits */

enum {
    MARGIN = 3,
    STRETCH = 16, /* pixels that one flag can pass over */
    ORDERS = 3,
    GUESSES = ORDERS + 2,
    HISTORIES = 16,
    ACTIVITIES = 10,
    MAX_TABLE_BITS = 17,
    BILEVEL_NEIGHBOURS = 10,
};

static const uint64_t MULTIPLIER = 0x9E3779B97F4A7C15u;

/* The neighbours whose hash picks a slot: all of them for the first table, and fewer for each next. */
static const int8_t NEIGHBOURS[][2] = {{-1, 0},  {0, -1}, {-1, -1}, {1, -1}, {-2, 0},  {0, -2},
                                       {-2, -1}, {2, -1}, {-1, -2}, {1, -2}, {-2, -2}, {2, -2},
                                       {-3, 0},  {0, -3}, {-3, -1}, {3, -1}, {-1, -3}, {1, -3}};
static const int NEIGHBOUR_COUNTS[ORDERS] = {18, 6, 2};

typedef struct {
    Pixel pixel;
    uint16_t check;
    uint8_t history; /* 0 if empty; else a 1, and then whether it was right, the last three times at most */
} Slot;

typedef struct {
    const Tile *tile;
    ptrdiff_t pitch;
    int positions[MAX_CHANNELS + 1]; /* of each channel's bits in a Pixel */
    int table_bits;
    Slot *tables;  /* one for each order, and one for spelling */
    int stretches; /* whether the last two that had a flag were flat */
    int recalls;   /* whether the last three recalled indices were right */
    FlagModel flat[4];
    FlagModel guessed[GUESSES][HISTORIES][1 << (GUESSES - 1)][2][3];
    FlagModel recalled[MAX_CHANNELS][HISTORIES][8][2];
    TokenModel spelt[MAX_CHANNELS][ACTIVITIES];
    FlagModel bilevel[1 << BILEVEL_NEIGHBOURS];
    TokenModel shades[TOKENS][TOKENS][3];
} State;

ALWAYS_INLINE Pixel neighbour(const State *state, const Pixel *here, int number) {
    return here[NEIGHBOURS[number][1] * state->pitch + NEIGHBOURS[number][0]];
}

/* The slot for a hash, emptied if it held another. */
ALWAYS_INLINE Slot *find_slot(State *state, int table, uint64_t hash) {
    Slot *slot = &state->tables[((size_t)table << state->table_bits) + (hash >> (64 - state->table_bits))];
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

ALWAYS_INLINE int32_t index_in(const State *state, Pixel pixel, int channel) {
    int bits = state->positions[channel + 1] - state->positions[channel];
    return (int32_t)(pixel >> state->positions[channel] & ((1u << bits) - 1));
}

static Pixel spell_pixel(Coder *coder, State *state, const Pixel *here) {
    Pixel pixel = 0;
    int32_t surprise = 0; /* how far the channel before was from its median prediction */
    int32_t miss = 0;     /* and from its final one */
    for (int c = 0; c < state->tile->count; c++) {
        int32_t top = state->tile->channels[c].top, index = index_in(state, *here, c);
        int32_t left = index_in(state, here[-1], c), above = index_in(state, here[-state->pitch], c);
        int32_t corner = index_in(state, here[-state->pitch - 1], c);
        int32_t median = clamp(left + above - corner, min(left, above), max(left, above));
        int32_t centre = clamp(median + surprise, 0, top);
        Slot *slot = c ? find_slot(state, ORDERS, (pixel * MAX_CHANNELS + (uint64_t)c) * MULTIPLIER) : NULL;
        bool recalled = false;
        if (slot && slot->history) {
            FlagModel *model = &state->recalled[c][slot->history][state->recalls][slot->pixel == (Pixel)centre];
            recalled = code_flag(coder, model, slot->pixel == (Pixel)index);
            state->recalls = (2 * state->recalls + recalled) % 8;
        }
        if (recalled) {
            index = (int32_t)slot->pixel;
            coder->damaged |= index > top; /* two channels can share a slot */
        } else {
            int shift = max(0, bit_length((uint32_t)top) - 8);
            int32_t gradients = abs(left - corner) + abs(above - corner);
            int32_t activity = c ? abs(miss) + gradients / 4 : gradients;
            TokenModel *model = &state->spelt[c][min(bit_length((uint32_t)activity >> shift), ACTIVITIES - 1)];
            index = centre + code_residual(coder, model, shift, centre, top - centre, index - centre);
        }
        if (slot) update_slot(slot, (Pixel)index);
        surprise = index - median;
        miss = index - centre;
        pixel |= (Pixel)index << state->positions[c];
    }
    return pixel;
}

/* Codes `*here`, and returns whether it had to be spelt. `spelt_nearby` counts those to the left and above. */
ALWAYS_INLINE bool code_pixel(Coder *coder, State *state, Pixel *here, int spelt_nearby) {
    Slot *slots[ORDERS];
    Pixel guesses[GUESSES] = {[ORDERS] = here[-1], here[-state->pitch]};
    int histories[GUESSES] = {[ORDERS] = 1 + (here[-state->pitch] == here[-state->pitch - 1]),
                              1 + (here[-1] == here[-state->pitch - 1])};
    uint64_t hash = 1;
    for (int order = ORDERS - 1, i = 0; order >= 0; order--) {
        for (; i < NEIGHBOUR_COUNTS[order]; i++) hash = (hash + neighbour(state, here, i)) * MULTIPLIER;
        slots[order] = find_slot(state, order, hash);
        guesses[order] = slots[order]->pixel;
        histories[order] = slots[order]->history;
    }
    bool found = false, missed = false;
    for (int i = 0; i < GUESSES && !found; i++) {
        if (!histories[i]) continue;
        int support = 0;
        for (int later = i + 1; later < GUESSES; later++) {
            bool agrees = histories[later] && guesses[later] == guesses[i];
            support = 2 * support + agrees;
            if (agrees) histories[later] = 0;
        }
        found = code_flag(coder, &state->guessed[i][histories[i]][support][missed][spelt_nearby], *here == guesses[i]);
        if (found) *here = guesses[i];
        missed = true;
    }
    if (!found) *here = spell_pixel(coder, state, here);
    for (int order = 0; order < ORDERS; order++) update_slot(slots[order], *here);
    return !found;
}

ALWAYS_INLINE Pixel code_shade(Coder *coder, State *state, const Pixel *here) {
    int32_t top = state->tile->channels[0].top;
    if (top == 1) {
        Pixel context = 0;
        for (int i = 0; i < BILEVEL_NEIGHBOURS; i++) context = 2 * context + neighbour(state, here, i);
        return code_flag(coder, &state->bilevel[context], *here);
    }
    const Pixel *above = here - state->pitch;
    TokenModel *model = &state->shades[here[-1]][*above][(above[1] > above[-1]) + (above[1] >= above[-1])];
    if (!model->seen) lossless_start_even(model, top + 1);
    int32_t shade = code_token(coder, model, (int32_t)*here);
    coder->damaged |= shade > top;
    return (Pixel)shade;
}

ALWAYS_INLINE bool all_equal(const Pixel *pixels, int count, Pixel value) {
    Pixel differences = 0;
    for (int i = 0; i < count; i++) differences |= pixels[i] ^ value;
    return !differences;
}

/* `spelt` has a byte per column and one before them; it comes in describing the row above. */
static void code_row(Coder *coder, State *state, Pixel *row, uint8_t *spelt) {
    for (int32_t x = 0, width = state->tile->width; x < width; x += STRETCH) {
        int count = min(STRETCH, width - x);
        Pixel above = row[x - state->pitch];
        bool flat = false;
        if ((x == 0 || row[x - 1] == above) && all_equal(row + x - state->pitch, count, above)) {
            flat = code_flag(coder, &state->flat[state->stretches], all_equal(row + x, count, above));
            state->stretches = (2 * state->stretches + flat) % 4;
        }
        for (int32_t i = x; i < x + count; i++) {
            if (flat) {
                row[i] = above;
                spelt[i] = false;
            } else if (state->tile->mode == SHADED) {
                row[i] = code_shade(coder, state, row + i);
            } else {
                spelt[i] = code_pixel(coder, state, row + i, spelt[i - 1] + spelt[i]);
            }
        }
    }
}

static void pack_row(const State *state, const uint16_t *indices, Pixel *row) {
    const Tile *tile = state->tile;
    for (int c = 0; c < tile->count; c++)
        for (ptrdiff_t x = 0; x < tile->width; x++)
            row[x] |= (Pixel)indices[x * tile->stride + tile->channels[c].offset] << state->positions[c];
}

static void unpack_row(const State *state, const Pixel *row, uint16_t *indices) {
    const Tile *tile = state->tile;
    for (int c = 0; c < tile->count; c++)
        for (ptrdiff_t x = 0; x < tile->width; x++)
            indices[x * tile->stride + tile->channels[c].offset] = (uint16_t)index_in(state, row[x], c);
}

static nrq_error code_rows(Coder *coder, State *state, Pixel *pixels, uint8_t *spelt) {
    const Tile *tile = state->tile;
    for (int c = 0; c < tile->count; c++) {
        state->positions[c + 1] = state->positions[c] + bit_length((uint32_t)tile->channels[c].top);
        for (int i = 0; i < ACTIVITIES; i++) lossless_start_model(&state->spelt[c][i], 128 << i / 2, 2);
    }
    if (state->positions[tile->count] > PIXEL_BITS) return NRQ_ERROR_TILE;
    for (ptrdiff_t y = 0; y < tile->height && !coder->damaged; y++) {
        Pixel *row = pixels + (y + MARGIN) * state->pitch + MARGIN;
        uint16_t *indices = tile->indices + y * tile->width * tile->stride;
        if (coder->encoding) pack_row(state, indices, row);
        code_row(coder, state, row, spelt + 1);
        if (!coder->encoding) unpack_row(state, row, indices);
    }
    return NRQ_OK;
}

nrq_error lossless_code_matched(Coder *coder, Tile *tile) {
    bool shaded = tile->mode == SHADED;
    if (shaded && (tile->count > 1 || tile->channels[0].top >= TOKENS)) return NRQ_ERROR_TILE;
    ptrdiff_t pitch = tile->width + 2 * MARGIN;
    int table_bits = shaded ? 0 : min(bit_length((uint32_t)(tile->height * tile->width)), MAX_TABLE_BITS);
    State *state = calloc(1, sizeof *state);
    Slot *tables = calloc((size_t)(ORDERS + 1) << table_bits, sizeof *tables);
    Pixel *pixels = calloc((size_t)pitch * (size_t)(tile->height + MARGIN), sizeof *pixels);
    uint8_t *spelt = calloc((size_t)tile->width + 1, 1);
    nrq_error error = NRQ_ERROR_MEMORY;
    if (state && tables && pixels && spelt) {
        state->tile = tile;
        state->pitch = pitch;
        state->table_bits = table_bits;
        state->tables = tables;
        error = code_rows(coder, state, pixels, spelt);
        account_for(tile, coder, SAMPLES);
    }
    free(state);
    free(tables);
    free(pixels);
    free(spelt);
    return error;
}
