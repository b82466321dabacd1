#include "palette.h"

static int by_value(const void *a, const void *b) {
    return (*(const Colour *)a > *(const Colour *)b) - (*(const Colour *)a < *(const Colour *)b);
}

int lossless_find_colour(const Palette *palette, Colour colour) {
    const Colour *found = bsearch(&colour, palette->colours, (size_t)palette->count, sizeof colour, by_value);
    return found ? (int)(found - palette->colours) : -1;
}

static bool holds(const Palette *palette, Colour colour) { return lossless_find_colour(palette, colour) >= 0; }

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
static void code_changes(Coder *coder, const Tile *tile, Palette *palette, const Palette *wanted) {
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

bool lossless_code_palette(Coder *coder, Tile *tile, Palette *palette) {
    Palette wanted = {0};
    if (coder->encoding) {
        wanted = *palette;
        if (!tile->choose_colours(tile, &wanted)) return false;
        qsort(wanted.colours, (size_t)wanted.count, sizeof(Colour), by_value);
    }
    code_changes(coder, tile, palette, &wanted);
    account_for(tile, coder, PALETTE);
    return !coder->damaged;
}
